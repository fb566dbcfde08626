"""What things cost: the parts of a cost, runs set against each other, and the price table."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridwear.report.charts import style
from gridwear.report.charts.style import Chart
from gridwear.report.cost_wording import PARTS, cost_parts, rivals
from gridwear.report.kinds.dispatch_report import objective_terms
from gridwear.report.wording import TIE, number, usage_unit
from gridwear.simulation import DispatchResult, SimulationResult
from gridwear.studies.compare import Comparison
from gridwear.studies.cost import PriceTable

_COLOURS = dict(
    zip(
        PARTS.values(),
        (
            style.GREY,
            style.BLUE,
            style.VERMILLION,
            style.SKY,
            style.YELLOW,
            style.GREEN,
            style.PURPLE,
        ),
        strict=True,
    )
)


def breakdown(amounts: Mapping[str, float], unit: str) -> Figure | None:
    """Draw a bar for each amount that is not zero."""
    amounts = {label: value for label, value in amounts.items() if value}
    if not amounts:
        return None
    figure = style.new_figure(0.6 + style.rows_height_in(map(style.wrap, amounts)))
    style.bars(figure.add_subplot(), amounts, unit)
    return figure


def _stack(panel: Axes, parts: pd.DataFrame) -> dict[str, Artist]:
    """Stack each row's parts, negative ones to the left, and write its sum beyond them."""
    right, left, entries = np.zeros(len(parts)), np.zeros(len(parts)), {}
    for label, column in parts.items():
        values = column.to_numpy()
        if values.any():
            starts = np.where(values < 0, left, right)
            drawn = panel.barh(range(len(parts)), values, 0.62, starts, color=_COLOURS[label])
            entries[label] = drawn[0]
            right, left = right + values.clip(min=0), left + values.clip(max=0)
    for row, (end, total) in enumerate(zip(right, parts.sum(axis=1), strict=True)):
        text = number(total, 3)
        panel.annotate(text, (end, row), (7, 0), textcoords="offset points", va="center")
    span = right.max() - left.min() or 1.0
    panel.set_xlim(left.min() - 0.03 * span * left.any(), right.max() + 0.42 * span)
    panel.axvline(0, color=style.BLACK, linewidth=0.6)
    style.plain_ticks(panel.xaxis, 3 if span > 1e5 else 5)
    return entries


def compared(table: pd.DataFrame) -> Figure:
    """Draw the runs of a table of summaries, and how each differs from the cheapest."""
    parts = pd.DataFrame([cost_parts(row) for _, row in table.iterrows()], table.index)
    extra = parts - parts.loc[rivals(table)[0][0]]
    extra = extra.where(extra.abs() > TIE * parts.abs().max().max(), 0.0)
    labels = [style.wrap(label, 30) for label in table.index]
    figure = style.new_figure(0.8 + style.rows_height_in(labels))
    axes = figure.subplots(1, 2 if extra.any(axis=None) else 1, sharey=True, squeeze=False)[0]
    entries = _stack(axes[0], parts)
    axes[0].set_title("Net present cost")
    for panel in axes[1:]:
        _stack(panel, extra)
        look = {"color": style.BLACK, "markerfacecolor": "white", "markersize": 4.5}
        (entries["net difference"],) = panel.plot(extra.sum(axis=1), range(len(extra)), "D", **look)
        panel.set_title("Above the cheapest run")
    for panel in axes:
        style.label_rows(panel, labels)
        panel.set_xlabel("Present value")
    style.add_legend(figure, list(entries.items()))
    return figure


def by_approach(table: pd.DataFrame, unit: Callable[[str], str]) -> Figure | None:
    """Draw a panel for each asset's row, with a bar for each approach's column."""
    if table.empty:
        return None
    figure, axes = style.panels(list(table.index), height_in=1.5)
    for panel, (name, row) in zip(axes, table.iterrows(), strict=True):
        style.bars(panel, row.dropna().to_dict(), unit(name))
    return figure


def _prices(result: PriceTable) -> Figure | None:
    prices, units = result.prices.drop(columns="none"), result.usage_units
    return by_approach(prices, lambda name: f"Price per {usage_unit(units[name])}")


def _in_currency(label: str, result: DispatchResult | SimulationResult) -> str:
    currency = result.scenario.economics.currency
    return f"{label}, {currency}" if currency else label


_CURRENCY = "in the scenario's currency"
_NET = "Net replacements are less the credit for life left at the end."
OBJECTIVE = Chart[DispatchResult](
    "costs",
    "Cost breakdown",
    f"The terms of the objective, {_CURRENCY}.",
    lambda result: breakdown(objective_terms(result), _in_currency("Cost over the window", result)),
)
BREAKDOWN = Chart[SimulationResult](
    "costs",
    "Cost breakdown",
    f"The parts of the net present cost, {_CURRENCY}. {_NET}",
    lambda result: breakdown(cost_parts(result.summary), _in_currency("Present value", result)),
)
COMPARED = Chart[Comparison](
    "costs",
    "Cost breakdown",
    f"What was really spent, {_CURRENCY}. {_NET} Beside the cheapest run, a run spends less on the "
    "parts left of zero and more on those right of it; the number is their sum.",
    lambda result: compared(result.table),
)
PRICES = Chart("prices", "Prices by approach", f"The first year's prices, {_CURRENCY}.", _prices)
