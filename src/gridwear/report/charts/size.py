"""The figures of a search for sizes."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridwear.report.charts import style
from gridwear.report.charts.style import Chart
from gridwear.report.formatting import in_currency
from gridwear.studies.sizing.size import NEAR, SizeResult

_SHOWN_AROUND_BEST = 0.25


def _dots(panel: Axes, result: SizeResult, places: np.ndarray) -> list[tuple[str, Artist]]:
    """Draw each design's cost at its place. Very expensive ones would flatten the others."""
    costs, allowed = (result.table[name].to_numpy() for name in ("net_present_cost", "allowed"))
    rows, near = np.arange(len(costs)), result.near.index
    shown = np.isfinite(costs)
    if (best := result.net_present_cost) is not None:
        distances = np.abs(costs - best)
        shown &= distances <= max(_SHOWN_AROUND_BEST * abs(best), np.nanquantile(distances, 0.7))
    entries: list[tuple[str, Artist]] = []
    for label, chosen, marker, colour, size in (
        ("too much unserved", ~allowed, "x", style.VERMILLION, 3),
        ("a design", allowed & ~np.isin(rows, near), "o", style.GREY, 3),
        (f"within {NEAR:.0%} of the best", np.isin(rows, near), "o", style.BLUE, 3),
        ("the best", np.isin(rows, near[:1]), "o", style.BLACK, 10),
    ):
        if (own := chosen & shown).any():
            fill = "none" if size > 3 else colour
            (dots,) = panel.plot(places[own], costs[own], marker, c=colour, ms=size, mfc=fill)
            entries.append((label, dots))
    style.plain_ticks(panel.yaxis, 4)
    style.plain_ticks(panel.xaxis, 5)
    panel.set_ylabel(in_currency("Net present cost", result._currency))
    return entries


def _against_keys(result: SizeResult) -> Figure | None:
    if result.failed == len(result.table):
        return None
    figure, axes = style.panels(list(result.between), columns=min(2, len(result.between)))
    for panel, (key, (low, high, _)) in zip(axes, result.between.items(), strict=True):
        entries = _dots(panel, result, result.table[key].to_numpy())
        bounds = [panel.axvline(at, c=style.BLACK, lw=0.6, ls=":") for at in (low, high)]
    style.add_legend(figure, [*entries, ("a bound", bounds[0])])
    return figure


def _by_run(result: SizeResult) -> Figure | None:
    if result.failed == len(result.table):
        return None
    figure = style.new_figure(2.2)
    panel = figure.add_subplot()
    panel.grid(axis="y")
    style.add_legend(figure, _dots(panel, result, result.table.index.to_numpy()))
    panel.set_xlabel("Run")
    return figure


SIZE = (
    Chart(
        "sizes",
        "Net present cost against each key",
        "Each mark is one design, and all the keys vary between marks. Designs far from the best "
        "cost are left out, and the cost axis does not begin at zero.",
        _against_keys,
    ),
    Chart("search", "How the search went", "The same designs, in the order tried.", _by_run),
)
