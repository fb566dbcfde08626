"""The figures of a sweep, a Monte Carlo and an audit."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridwear.report.charts import money as money
from gridwear.report.charts import style
from gridwear.report.charts.ageing import DEPTHS, depth_figure
from gridwear.report.charts.risk import cumulative
from gridwear.report.charts.style import Chart
from gridwear.report.formatting import approach_name, in_currency, value_text
from gridwear.report.tables.runs import swept_runs
from gridwear.studies.logs.audit import Audit
from gridwear.studies.risk.monte_carlo import MonteCarloResult
from gridwear.studies.sweep import SweepResult
from gridwear.validation import is_number

_MOST_LINES = 7
_MOST_RUNS = 10
_MOST_DOTS = 2000


def _is_numeric(values: tuple[object, ...]) -> bool:
    return all(map(is_number, values))


def _against_key(
    panel: Axes, values: tuple[object, ...], costs: np.ndarray, as_lines: bool
) -> list[Artist]:
    """Draw `costs[value, combination of the other keys]`; return the lines, then the best's mark.

    Numbers run along the axis. Any other values are rows, whose names have room at the left.
    """
    numeric, (_, combinations) = _is_numeric(values), costs.shape
    places = np.array(values, float) if numeric else np.arange(len(values))

    def plot(at: np.ndarray, own: np.ndarray, **look: Any) -> Artist:
        if not numeric:
            look["linestyle"] = ""
            return panel.plot(own, at, **look)[0]
        order = at.argsort()
        return panel.plot(at[order], own[order], **look)[0]

    if as_lines:
        drawn = [
            plot(places, own, marker="os^vDPX"[at], **style.line_style(at))
            for at, own in enumerate(costs.T)
        ]
    else:
        dots = {"marker": ".", "linestyle": "", "rasterized": costs.size > _MOST_DOTS}
        drawn = [
            plot(places.repeat(combinations), costs.ravel(), color=style.GREY, **dots),
            plot(places, np.fmin.reduce(costs, axis=1), marker="o", color=style.BLUE),
        ]
    best = np.array([np.nanargmin(costs)])
    ring = {"marker": "o", "markersize": 10, "markerfacecolor": "none", "linestyle": ""}
    drawn.append(plot(places[best // combinations], costs.ravel()[best], color="k", **ring))
    style.plain_ticks(panel.yaxis if numeric else panel.xaxis, 4)
    if numeric:
        style.plain_ticks(panel.xaxis, 8)
    else:
        style.label_rows(panel, [style.wrap(value_text(value)) for value in values])
    return drawn


def _swept(result: SweepResult) -> Figure | None:
    varied = {key: values for key, values in result.values.items() if len(values) > 1}
    if not varied or result.cheapest is None:
        return None
    costs = result.table["net_present_cost"].to_numpy().reshape([*map(len, varied.values())])
    main = max(varied, key=lambda key: (_is_numeric(varied[key]), len(varied[key])))
    has_lines = costs.size // len(varied[main]) <= _MOST_LINES and len(varied) <= 2
    keys = [main] if has_lines else list(varied)
    heights = [
        2.6
        if _is_numeric(varied[key])
        else 0.8 + style.rows_height_in(style.wrap(value_text(v)) for v in varied[key])
        for key in keys
    ]
    figure = style.new_figure(sum(heights))
    axes = figure.subplots(len(keys), squeeze=False, height_ratios=heights)[:, 0]
    for panel, key in zip(axes, keys, strict=True):
        own = np.moveaxis(costs, list(varied).index(key), 0).reshape(len(varied[key]), -1)
        panel.grid(axis="y")
        *lines, ring = _against_key(panel, varied[key], own, has_lines)
        name_axis = panel.set_xlabel if _is_numeric(varied[key]) else panel.set_title
        name_axis(style.wrap(key, 70))
        name_cost = panel.set_ylabel if _is_numeric(varied[key]) else panel.set_xlabel
        name_cost(in_currency("Net present cost", result._currency))
    labels = ["a run", "the least at each value"]
    if has_lines:
        others = [key for key in varied if key != main]
        labels = [f"{key} = {value_text(value)}" for key in others for value in varied[key]]
    style.add_legend(figure, [*zip(labels, lines, strict=False), ("the cheapest run", ring)])
    return figure


def _cheapest_runs(result: SweepResult) -> Figure | None:
    if result.cheapest is None:
        return None
    runs = swept_runs(result).head(_MOST_RUNS)
    return money.compared(runs, result._currency, runs.index[0])


def _paired(result: MonteCarloResult, column: str) -> pd.DataFrame:
    """Return a figure of the runs by draw and approach."""
    runs = result.runs[result.runs["paired"]]
    return runs.pivot(index="draw", columns="approach", values=column)[result.table["approach"]]


def _curves(
    panel: Axes, table: pd.DataFrame, label: str, without: object = None
) -> list[tuple[str, Artist]]:
    entries = []
    for approach, values in table.items():
        if approach != without:
            shares = np.full(len(values), 1 / len(values))
            entries.append(
                (
                    approach_name(approach, first=True),
                    cumulative(panel, np.sort(values), shares, approach),
                )
            )
    panel.set_xlabel(label)
    style.plain_ticks(panel.xaxis, 5)
    return entries


def _money_at_risk(result: MonteCarloResult) -> Figure | None:
    if not result.paired_draws:
        return None
    costs, best = _paired(result, "net_present_cost"), result.cheapest
    titles = ["Net present cost", f"Difference from {best} in the same draw"][: len(costs.columns)]
    figure, axes = style.panels(titles, height_in=2.5)
    entries = _curves(axes[0], costs, in_currency("Present value", result._currency))
    for panel in axes[1:]:
        _curves(
            panel,
            costs.sub(costs[best], axis=0),
            in_currency("Present value", result._currency),
            without=best,
        )
        panel.axvline(0, color=style.BLACK, linewidth=0.6)
    style.add_legend(figure, entries)
    return figure


def _charges(result: MonteCarloResult) -> Figure | None:
    if not result.paired_draws or not result.scenario.assets:
        return None
    misses = _paired(result, "ownership_charged") - _paired(result, "ownership_real")
    figure = style.new_figure(2.4)
    panel = figure.add_subplot()
    panel.grid(axis="y")
    entries = _curves(
        panel,
        misses,
        in_currency("Charged cost minus real cost, as a present value", result._currency),
    )
    panel.axvline(0, color=style.BLACK, linewidth=0.6)
    style.add_legend(figure, entries)
    return figure


SWEEP = (
    Chart(
        "sweep",
        "Net present cost over the values tried",
        "The cost axis does not begin at zero.",
        _swept,
    ),
    Chart("costs", "Cost breakdown of the cheapest runs", money.COMPARED.caption, _cheapest_runs),
)
MONTE_CARLO = (
    Chart(
        "money_at_risk",
        "Distribution of the money spent",
        "The share of draws that cost at most the value shown. Every approach is run on the same "
        "draws, so the approaches can be compared draw by draw.",
        _money_at_risk,
    ),
    Chart(
        "charges",
        "Ownership: the cost that is charged against the real cost",
        "Left of zero, an approach charged less than owning the assets really cost.",
        _charges,
    ),
)
AUDIT: tuple[Chart[Audit], ...] = (
    Chart(
        "life",
        "Life used",
        "The use in the log, as a share of one life.",
        lambda result: money.breakdown(dict(100 * result.assets["life_used"]), "Life used, %"),
    ),
    Chart(
        "costs",
        "Ownership cost by approach",
        "What each approach charges for the wear in the log.",
        lambda result: money.by_approach(
            result.costs, lambda _: in_currency("Cost over the log", result._currency)
        ),
    ),
    Chart(
        DEPTHS.name,
        DEPTHS.title,
        DEPTHS.caption,
        lambda result: depth_figure({"": (result.events, 1)}, "in the log", result.usage_units),
    ),
)
