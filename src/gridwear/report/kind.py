"""The kinds of result. Each is the `KIND` of a module `kinds/<name>.py`.

A module is imported only when its kind is wanted, so that printing prices loads no solver.
"""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from gridwear.errors import InputError
from gridwear.report import kinds
from gridwear.report.plant_notes import fuel_notes
from gridwear.report.summary import Section, Summary
from gridwear.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


R = TypeVar("R", bound=Result)

KIND_NAMES = tuple(m.name for m in pkgutil.iter_modules(kinds.__path__))


@dataclass(frozen=True)
class Kind(Generic[R]):
    """How a class of result is shown. Its figures are in `charts/catalogue.py`."""

    result: type[R]
    title: str
    summarise: Callable[[R], Summary]


def kind_named(name: str) -> Kind[Any]:
    """Return the kind that is stored under a name, or raise `KeyError`."""
    if name not in KIND_NAMES:
        raise KeyError(name)
    return import_module(f"{kinds.__name__}.{name}").KIND


def kind_of(result: R) -> Kind[R]:
    """Return the kind of a result, and refuse anything else."""
    if not isinstance(result, Result):
        raise InputError(
            f"result: is a {type(result).__name__}; pass the whole result of gridwear.simulate, "
            "gridwear.compare or another study"
        )
    return kind_named(result.kind)


def summarise(result: Result) -> Summary:
    """Return the summary of any result, with the notes that its scenario calls for."""
    summary, scenario = kind_of(result).summarise(result), getattr(result, "scenario", None)
    if scenario is None:
        return summary
    currency = scenario.economics.currency
    prices = f"Money is in {currency}, at today's prices." if currency else ""
    return summary._replace(
        details=[*summary.details, Section("Notes"), *fuel_notes(scenario), prices]
    )


def figures(result: Result) -> dict[str, "Figure"]:
    """Draw the figures of a result's report.

    They are made without pyplot, and leave matplotlib's backend and settings as they were.

    Parameters
    ----------
    result
        What `dispatch`, `simulate`, `compare`, another study or `load_result` returned.

    Returns
    -------
    dict of str to matplotlib.figure.Figure
        The figures by name. A figure with nothing to show is left out.

    Raises
    ------
    InputError
        If `result` is something else, such as one table of a result.

    Examples
    --------
    >>> import gridwear
    >>> drawn = gridwear.figures(gridwear.cost(gridwear.example("village", "site")))
    >>> list(drawn)
    ['prices']
    >>> drawn["prices"].savefig("prices.pdf")
    """
    from gridwear.report.charts.catalogue import CHARTS
    from gridwear.report.charts.style import draw_all

    return draw_all(CHARTS[kind_of(result).result.kind], result)
