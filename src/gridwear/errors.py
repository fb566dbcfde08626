"""The errors and warnings that gridwear raises."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """Bad input. Each of `problems` names a place, the value found there and the remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n".join([f"{len(self.problems)} problems:", *(f"- {p}" for p in self.problems)])


class DispatchError(RuntimeError):
    """A window has no schedule, or its schedule breaks the balance or a limit."""


class GridwearWarning(UserWarning):
    """Something that a reader of the numbers should know."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def _depth_of_caller() -> int:
    """Return how many frames up from `warn` the user's own code is."""
    frame, depth = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").startswith(("gridwear.", "contextlib")):
        frame, depth = frame.f_back, depth + 1
    return depth


def warn(message: str) -> None:
    """Issue a warning, or hand it to the innermost `collect_warnings`."""
    collected = _collected.get()
    if collected is None:
        warnings.warn(message, GridwearWarning, stacklevel=_depth_of_caller())
    elif message not in collected:
        collected.append(message)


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
            for message in collected:
                warn(message)
