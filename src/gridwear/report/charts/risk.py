"""The distributions of ownership prices, and their sensitivity to life and use."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridwear.report.charts import style
from gridwear.report.charts.style import Chart
from gridwear.report.formatting import approach_name, named_price, number
from gridwear.studies.risk.prices import RiskResult

_MOST_TICKS = 6


def cumulative(panel: Axes, values: np.ndarray, shares: np.ndarray, approach: str) -> Artist:
    """Draw a cumulative distribution in percent, from rising values and their probabilities."""
    x, y = [values[0], *values], [0, *(100 * shares.cumsum())]
    panel.set(ylim=(0, 103), ylabel="Cumulative probability, %")
    return panel.step(x, y, where="post", **style.approach_style(approach))[0]


def _unit(result: RiskResult, name: str) -> str:
    return next(asset.usage_unit for asset in result.scenario.assets if asset.name == name)


def _price_label(result: RiskResult, name: str) -> str:
    return named_price(_unit(result, name), result._currency)


def _distributions(result: RiskResult) -> Figure | None:
    by_asset = dict(list(result.distributions.groupby("asset", sort=False)))
    if not any(result.sources.values()):
        return None
    figure, axes = style.panels(list(by_asset), height_in=2.3)
    entries = {}
    for panel, (name, table) in zip(axes, by_asset.items(), strict=True):
        for approach, own in table.groupby("approach", sort=False):
            prices, shares = own["price"].to_numpy(), own["probability"].to_numpy()
            entries[approach_name(approach, first=True)] = cumulative(
                panel, prices, shares, approach
            )
        panel.set_xlabel(_price_label(result, name))
        style.plain_ticks(panel.xaxis, 3 if len(axes) > 2 else 5)
    style.add_legend(figure, list(entries.items()))
    return figure


def price_grids(axes: Sequence[Axes], grids: Sequence[pd.DataFrame], usage: str, unit: str) -> None:
    """Draw one asset's prices by life (rows) and annual usage (columns) on one scale."""
    low, high = min(g.min().min() for g in grids), max(g.max().max() for g in grids)
    for panel, grid in zip(axes, grids, strict=True):
        mesh = panel.pcolormesh(grid.to_numpy(), cmap="cividis", vmin=low, vmax=high)
        for axis, values in ((panel.xaxis, grid.columns), (panel.yaxis, grid.index)):
            at = np.arange(0, len(values), -(-len(values) // _MOST_TICKS))
            axis.set_ticks(at + 0.5, [number(value, 3) for value in values[at]])
        panel.tick_params(axis="x", labelrotation=90)
        panel.tick_params(axis="y", labelleft=panel is axes[0])
        panel.grid(False)
        panel.set_xlabel(f"Use, {usage} a year")
    axes[0].set_ylabel(f"Life, {usage}")
    axes[0].figure.colorbar(mesh, ax=list(axes), label=unit, pad=0.02)


def _sensitivity(result: RiskResult) -> Figure | None:
    by_asset = {
        name: {
            approach: own.pivot(index="life", columns="annual_usage", values="price")
            for approach, own in table.groupby("approach", sort=False)
        }
        for name, table in result.grids.groupby("asset", sort=False)
        if len(table) > table["approach"].nunique()
    }
    if not by_asset:
        return None
    names = [style.wrap(name, 70) for name in by_asset]
    figure = style.new_figure(len(names) * (2.3 + style.LINE_IN * style.lines_in(names)))
    rows = figure.subfigures(len(names), squeeze=False)[:, 0]
    for row, title, (name, grids) in zip(rows, names, by_asset.items(), strict=True):
        axes, usage = list(row.subplots(1, len(grids))), _unit(result, name)
        row.suptitle(title, x=0.01, ha="left", fontsize=8.5, fontweight="bold")
        for panel, approach in zip(axes, grids, strict=True):
            panel.set_title(approach_name(approach, first=True), fontweight="normal")
        price_grids(axes, list(grids.values()), usage, _price_label(result, name))
    return figure


DISTRIBUTIONS = Chart(
    "distributions",
    "Distributions of the prices",
    "The probability that the first year's price is at most the value shown. A steeper curve "
    "means less risk.",
    _distributions,
)
SENSITIVITY = Chart(
    "sensitivity",
    "Sensitivity to life and use",
    "The price at each outcome of life and annual use, averaged over any other uncertain input.",
    _sensitivity,
)
