"""The errors and warnings that gridwear raises."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike
from typing import Any, Self


class Problem(str):
    """The message about a fault in a table, which also holds its place as data.

    `row` is numbered as a spreadsheet shows it, and `time` is that row's time. `columns` has
    several names where they share the fault. `key` names the scenario's series, if there is one.
    """

    fault: str
    file: str
    columns: tuple[str, ...]
    row: int | None
    time: str
    key: str

    def __new__(
        cls,
        fault: str,
        file: str | PathLike[str],
        columns: tuple[str, ...] = (),
        row: int | None = None,
        time: str = "",
        key: str = "",
    ) -> Self:
        place = f"{key}: {file}" if key else str(file)
        if columns:
            place += f", column{'s' * (len(columns) > 1)} {', '.join(map(repr, columns))}"
        if row is not None:
            row = int(row)
            place += f", row {row} ({time})" if time else f", row {row}"
        self = super().__new__(cls, f"{place}: {fault}")
        self.fault, self.file, self.columns = fault, str(file), columns
        self.row, self.time, self.key = row, time, key
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.fault, self.file, self.columns, self.row, self.time, self.key

    @property
    def column(self) -> str | None:
        """The column at fault, or the first of several."""
        return self.columns[0] if self.columns else None

    def changed(self, **parts: Any) -> Self:
        """Return the problem with some of its parts replaced."""
        return type(self)(**vars(self) | parts)


class InputError(ValueError):
    """Bad input. The command exits with code 2.

    Parameters
    ----------
    *problems : str
        Each names a place, the value found there and the remedy. All that were found are listed,
        and are kept in the attribute `problems`.

    Examples
    --------
    >>> import gridwear
    >>> try:
    ...     gridwear.Finance(interest_rate=3.5)
    ... except gridwear.InputError as error:
    ...     print(error.problems[0])
    Finance.interest_rate = 3.5: is a fraction, not a percentage: for 3.5% write 0.035
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n".join([f"{len(self.problems)} problems:", *(f"- {p}" for p in self.problems)])


class DispatchError(RuntimeError):
    """A window has no schedule, or its schedule breaks the balance or a limit.

    The command exits with code 1.

    Examples
    --------
    >>> import gridwear
    >>> def overload(situation):
    ...     return {"diesel_on": [1] * 24, "diesel_kw": [1000] * 24}
    >>> try:
    ...     gridwear.simulate(gridwear.example("village", "site"), controller=overload)
    ... except gridwear.DispatchError:
    ...     print("no such schedule is possible")
    no such schedule is possible
    """


class GridwearWarning(UserWarning):
    """Something that a reader of the numbers should know. Results keep these in `warnings`.

    Examples
    --------
    To stop at the first one:

    >>> import warnings, gridwear
    >>> with warnings.catch_warnings(action="error", category=gridwear.GridwearWarning):
    ...     gridwear.load_scenario(gridwear.example("village", "site"), {"load.scale": 1000})
    Traceback (most recent call last):
    gridwear.errors.GridwearWarning: load: its mean of ... check its unit and scale
    """


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def _depth_of_caller() -> int:
    """Return how many frames up from `warn` the user's own code is."""
    frame, depth = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").startswith(("gridwear.", "contextlib")):
        frame, depth = frame.f_back, depth + 1
    return depth


def warn(*messages: str) -> None:
    """Issue warnings, or hand them to the innermost `collect_warnings`."""
    collected = _collected.get()
    for message in map(str, messages):
        if collected is None:
            warnings.warn(message, GridwearWarning, stacklevel=_depth_of_caller())
        elif message not in collected:
            collected.append(message)


@contextmanager
def needing_packages() -> Iterator[None]:
    """Say what to install if a package is missing, as it may be after a light install."""
    try:
        yield
    except ModuleNotFoundError as error:
        package = (error.name or "gridwear").partition(".")[0]
        if package == "gridwear":
            raise
        raise ModuleNotFoundError(
            f"this part of gridwear needs {package}: run `pip install {package}`, or install "
            "gridwear without --no-deps to get everything",
            name=error.name,
        ) from None


@contextmanager
def collect_warnings(*, pass_on: bool = True) -> Iterator[list[str]]:
    """Gather distinct warnings, so that a result can keep them.

    With `pass_on` they are issued again when the block ends.
    """
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)
        if pass_on:
            warn(*collected)
