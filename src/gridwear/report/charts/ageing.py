"""How the assets age: prices by year, life used, depths of discharge and time by SOC."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from gridwear.report.charts import style
from gridwear.report.charts.style import Chart
from gridwear.report.formatting import named_price
from gridwear.report.tables.comparison import marked
from gridwear.simulation.results import SimulationResult
from gridwear.studies.compare import Comparison

Simulated = SimulationResult | Comparison
# Draws one run's line for one asset, from its years and the times of its replacements.
Trace = Callable[[Axes, pd.DataFrame, np.ndarray, dict[str, Any]], None]

_REPLACED: dict[str, Any] = {"marker": "D", "markersize": 4, "markerfacecolor": "white"}
_PERCENT_EDGES = np.linspace(0, 100, 21)


def _runs(result: Simulated) -> dict[str, SimulationResult]:
    if isinstance(result, Comparison):
        return {label: result.runs[key] for key, label in marked(result).items()}
    return {"": result}


def _legend_of(labels: list[str]) -> list[tuple[str, Artist]]:
    if len(labels) < 2:
        return []
    return [(label, Line2D([], [], **style.line_style(at))) for at, label in enumerate(labels)]


def _by_asset(result: Simulated, trace: Trace, y_label: Callable[[str], str]) -> Figure | None:
    """Draw a panel for each asset, with a line for each run."""
    runs = _runs(result)
    assets = {asset.name: asset for run in runs.values() for asset in run.scenario.assets}
    if not assets:
        return None
    figure, axes = style.panels(list(assets), height_in=2.0 if len(assets) < 4 else 1.7)
    for panel, (name, asset) in zip(axes, assets.items(), strict=True):
        for at, run in enumerate(runs.values()):
            years = run.asset_years[run.asset_years["asset"] == name]
            times = run.replacements.loc[run.replacements["asset"] == name, "time_years"]
            if len(years):
                trace(panel, years, times.to_numpy(), style.line_style(at))
        panel.update_datalim([(1, 0)])
        panel.set_ylim(0, 1.08 * panel.dataLim.y1 or 1)
        panel.set(xlabel="Project year", ylabel=y_label(asset.usage_unit))
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1, steps=[1, 2, 5]))
        style.plain_ticks(panel.yaxis)
    entries = _legend_of(list(runs))
    if any(len(run.replacements) for run in runs.values()):
        entries.append(("replacement", Line2D([], [], color="#444", linestyle="", **_REPLACED)))
    style.add_legend(figure, entries)
    return figure


def _marks(look: dict[str, Any]) -> dict[str, Any]:
    return look | _REPLACED | {"linestyle": ""}


def _price(panel: Axes, years: pd.DataFrame, _: np.ndarray, look: dict[str, Any]) -> None:
    """A price holds for a whole year, so it is drawn as a step centred on the year's number."""
    edges = np.arange(len(years) + 1) + 0.5
    panel.stairs(years["price"], edges, baseline=None, linewidth=1.3, clip_on=False, **look)
    bought = years[years["replacements"] > 0]
    if len(bought):
        panel.plot(bought["year"], bought["price"], clip_on=False, **_marks(look))


def _life(panel: Axes, years: pd.DataFrame, times: np.ndarray, look: dict[str, Any]) -> None:
    at_ends = years["replacements"].cumsum() + 1 - years["life_left"]
    counts = np.arange(1, len(times) + 1)
    points = sorted(zip([0, *years["year"], *times], [0, *at_ends, *counts], strict=True))
    panel.plot(*zip(*points, strict=True), **look)
    panel.plot(times, counts, **_marks(look))
    panel.update_datalim([(0, 1)])


def depth_figure(
    events: Mapping[str, tuple[pd.DataFrame, int]], per: str, units: Mapping[str, str]
) -> Figure | None:
    """Draw each battery's events by depth, from each run's events and its number of periods."""
    names = list(dict.fromkeys(name for table, _ in events.values() for name in table["asset"]))
    if not names:
        return None
    titles = [f"{name}: {what}" for name in names for what in ("events", "wear")]
    figure, axes = style.panels(titles, columns=2)
    for name, by_count, by_wear in zip(names, axes[::2], axes[1::2], strict=True):
        for at, (table, periods) in enumerate(events.values()):
            own = table[table["asset"] == name]
            # A depth on an edge, such as 1 − min_soc, falls in the bin below despite float noise.
            depths = (100 * own["depth"] - 1e-6).clip(0, 100)
            look, fill = style.line_style(at), len(events) == 1
            for panel, weights in ((by_count, None), (by_wear, own["effective_ah"])):
                sums = np.histogram(depths, _PERCENT_EDGES, weights=weights)[0]
                panel.stairs(sums / periods, _PERCENT_EDGES, fill=fill, linewidth=1.3, **look)
        for panel, what in ((by_count, "Events"), (by_wear, f"Effective {units[name]}")):
            panel.set(xlim=(0, 100), xlabel="Depth of discharge, %", ylabel=f"{what} {per}")
            style.plain_ticks(panel.yaxis)
    style.add_legend(figure, _legend_of(list(events)))
    return figure


def _time_by_soc(result: Simulated) -> Figure | None:
    runs = _runs(result)
    names = list(dict.fromkeys(own.name for run in runs.values() for own in run.scenario.batteries))
    if not names:
        return None
    figure, axes = style.panels(names)
    for panel, name in zip(axes, names, strict=True):
        for at, run in enumerate(runs.values()):
            if (soc := run.schedule.get(f"{name}_soc")) is not None:
                counts = np.histogram((100 * soc - 1e-6).clip(0, 100), _PERCENT_EDGES)[0]
                look = style.line_style(at)
                panel.stairs(100 * counts / len(soc), _PERCENT_EDGES, fill=len(runs) == 1, **look)
        panel.set(xlim=(0, 100), xlabel="State of charge, %", ylabel="Share of the time, %")
    style.add_legend(figure, _legend_of(list(runs)))
    return figure


PRICES = Chart[Simulated](
    "prices",
    "Ownership prices by year",
    "These prices steer optimised dispatch. They are not cash, so a lower price does not make a "
    "run cheaper.",
    lambda result: _by_asset(result, _price, lambda unit: named_price(unit, result._currency)),
)
LIFE = Chart[Simulated](
    "life",
    "Life used",
    "How much life is used since the project began. At each whole life, the asset is replaced.",
    lambda result: _by_asset(result, _life, lambda _: "Lives used"),
)
DEPTHS = Chart[Simulated](
    "depths",
    "Depths of discharge events",
    "How many discharges end at each depth, and how much wear they cause, in steps of 5%.",
    lambda result: depth_figure(
        {label: (run.events, len(run.years)) for label, run in _runs(result).items()},
        "a year",
        {a.name: a.usage_unit for run in _runs(result).values() for a in run.scenario.assets},
    ),
)
SOC = Chart[Simulated](
    "soc",
    "Time at each state of charge",
    "The whole project, in steps of 5%. A lithium battery ages fastest when it is full; a "
    "lead-acid battery needs to be full often.",
    _time_by_soc,
)
AGEING = (PRICES, LIFE, DEPTHS, SOC)
