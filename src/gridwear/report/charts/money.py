"""What things cost: by part, by year, by run and by approach."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridwear.report.charts import style
from gridwear.report.charts.style import Chart
from gridwear.report.cost_wording import PARTS, cost_parts, objective_terms
from gridwear.report.formatting import TIE, in_currency, named_price, number
from gridwear.report.tables.comparison import marked
from gridwear.simulation.dispatch_result import DispatchResult
from gridwear.simulation.results import SimulationResult
from gridwear.studies.compare import Comparison
from gridwear.studies.cost import PriceTable

_MOST_LINES = 7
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
    amounts = {label: value for label, value in amounts.items() if abs(value) > 1e-9}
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


def compared(table: pd.DataFrame, currency: str | None, against: str) -> Figure:
    """Draw the runs of a table of summaries, and how each differs from one of them."""
    parts = pd.DataFrame([cost_parts(row) for _, row in table.iterrows()], table.index)
    extra = parts - parts.loc[against]
    extra = extra.where(extra.abs() > TIE * parts.abs().max().max(), 0.0)
    labels = [style.wrap(label, 30) for label in table.index]
    figure = style.new_figure(0.9 + style.rows_height_in([*labels, style.wrap(against, 30)]))
    axes = figure.subplots(1, 2 if extra.any(axis=None) else 1, sharey=True, squeeze=False)[0]
    entries = _stack(axes[0], parts)
    axes[0].set_title("Net present cost")
    for panel in axes[1:]:
        _stack(panel, extra)
        look = {"color": style.BLACK, "markerfacecolor": "white", "markersize": 4.5}
        (entries["net difference"],) = panel.plot(extra.sum(axis=1), range(len(extra)), "D", **look)
        panel.set_title(style.wrap(f"Difference from {against}", 34))
    for panel in axes:
        style.label_rows(panel, labels)
        panel.set_xlabel(in_currency("Present value", currency))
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
    return by_approach(prices, lambda name: named_price(units[name], result._currency))


def _cash_flow(run: SimulationResult) -> Figure:
    table, figure = run.cash_flow, style.new_figure(2.5)
    panel, labels = figure.add_subplot(), {part: PARTS.get(part, "") for part in run.costs}
    bands = {
        part: style.Band(label, table[part], _COLOURS.get(label)) for part, label in labels.items()
    }
    bands["replacement"] = style.Band("replacements", table["replacement"], style.BLUE)
    bands["end_credit"] = style.Band(
        "credit for life left", table["end_credit"], style.BLUE, "////"
    )
    entries = style.columns(panel, [*map(str, table.index)], bands.values())
    panel.set(xlabel="Project year", ylabel=in_currency("Cost", run._currency))
    style.add_legend(figure, entries)
    return figure


def _compared(result: Comparison) -> Figure:
    labels, currency = marked(result), result._currency
    return compared(result.table.rename(labels), currency, labels[result.reference])


def _saving(result: Comparison) -> Figure | None:
    """Draw what each run has saved by each year's end, or only in all if that shows as much."""
    labels, against = marked(result), result.reference
    paid = {key: run.cash_flow["present_value"] for key, run in result.runs.items()}
    saved = pd.DataFrame(paid).fillna(0.0).cumsum()
    saved = saved.rsub(saved[against], axis=0).drop(columns=against)
    if not (saved.abs() > TIE * abs(result.runs[against].net_present_cost)).any(axis=None):
        return None
    by_year = len(saved) > 2 and len(saved.columns) <= _MOST_LINES
    title = style.wrap(f"Saving against {labels[against]}", 60)
    rows_in = 0.5 + style.rows_height_in(style.wrap(labels[key]) for key in saved)
    heights = [rows_in, 1.9] if by_year else [rows_in]
    figure = style.new_figure(sum(heights) + 0.2 + style.LINE_IN * style.lines_in([title]))
    axes = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    style.bars(
        axes[0], dict(saved.iloc[-1].rename(labels)), in_currency("Present value", result._currency)
    )
    axes[0].set_title(title)
    looks = {key: style.line_style(at) for at, key in enumerate(result.runs)}
    for bar, key in zip(axes[0].patches, saved, strict=True):
        bar.set(facecolor=looks[key]["color"], edgecolor="white", linewidth=0)
        bar.set_hatch("////" if key in result.yardsticks else "")
    for panel in axes[1:]:
        lines = [(labels[key], panel.plot(saved[key], **looks[key])[0]) for key in saved]
        panel.axhline(0, color=style.BLACK, linewidth=0.6)
        panel.set(xlabel="Project year", ylabel=in_currency("Saved so far", result._currency))
        panel.xaxis.set_major_locator(MaxNLocator(10, integer=True, steps=[1, 2, 5]))
        panel.grid(axis="y")
        style.plain_ticks(panel.yaxis)
        style.add_legend(figure, [*lines])
    return figure


_NET = "Net replacements are the replacements minus the credit for the life left at the end."
OBJECTIVE = Chart[DispatchResult](
    "costs",
    "Cost breakdown",
    "The costs that the plan minimises. Ownership is a price on wear, not cash.",
    lambda result: breakdown(
        objective_terms(result.costs), in_currency("Cost over the window", result._currency)
    ),
)
BREAKDOWN = Chart[SimulationResult](
    "costs",
    "Cost breakdown",
    f"The parts of the net present cost. {_NET}",
    lambda result: breakdown(
        cost_parts(result.summary), in_currency("Present value", result._currency)
    ),
)
CASH_FLOW = Chart(
    "cash_flow",
    "Cash flow by year",
    "What is paid in each year, at today's prices and not discounted. Year 0 is the start. In "
    "the present values, a replacement is discounted from its own date, and all else from the end "
    "of its year.",
    _cash_flow,
)
COMPARED = Chart(
    "costs",
    "Cost breakdown",
    f"What is really spent. {_NET} In a difference, a run spends less on the parts left of zero, "
    "and more on those right of it. The number is their sum.",
    _compared,
)
SAVING = Chart(
    "saving",
    "Saving against the baseline",
    "A negative saving means that the run costs more than the baseline. A run with foresight "
    "had perfect forecasts, which no real plant has.",
    _saving,
)
PRICES = Chart("prices", "Prices by approach", "The ownership prices in the first year.", _prices)
