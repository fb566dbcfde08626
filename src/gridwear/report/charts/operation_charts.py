"""The dispatch stack with SOC: of a window, of one week, and of two runs side by side."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from gridwear.report.charts import style
from gridwear.report.charts.style import Chart
from gridwear.report.cost_wording import rivals
from gridwear.scenario import Scenario
from gridwear.simulation import DispatchResult, SimulationResult
from gridwear.studies.compare import Comparison

_WEEK_DAYS = 7
_MOST_SHADES = 6
_TICK_HOURS = (1, 2, 3, 6, 12, 24, 48, 96, 168, 336, 720, 1440, 2880, 8760)
_REDS = LinearSegmentedColormap.from_list("gensets", [style.VERMILLION, "#5E2400"])
_BLUES = LinearSegmentedColormap.from_list("batteries", [style.BLUE, "#002B45"])
_SKIES = LinearSegmentedColormap.from_list("charging", [style.SKY, "#CDE9F9"])


class _Layer(NamedTuple):
    """A band of the stack: above zero if it supplies the bus, below if it takes from it."""

    label: str
    kw: pd.Series
    colour: Any
    hatch: str | None = None


class _Stretch(NamedTuple):
    """Consecutive rows of a schedule, indexed by time if it has a calendar, or else by step."""

    title: str
    scenario: Scenario
    table: pd.DataFrame


def _shaded(
    table: pd.DataFrame, columns: dict[str, str], shades: LinearSegmentedColormap, together: str
) -> list[_Layer]:
    """Return a layer for each label and column, or their sum if shades could not part them."""
    if len(columns) > _MOST_SHADES:
        return [_Layer(together, table[list(columns.values())].sum(axis=1), shades(0.0))]
    return [
        _Layer(label, table[column], shades(at / max(len(columns) - 1, 1)), "\\\\\\" * (at % 2))
        for at, (label, column) in enumerate(columns.items())
    ]


def _layers(scenario: Scenario, table: pd.DataFrame) -> tuple[list[_Layer], list[_Layer]]:
    renewables = [source.name for source in scenario.renewables]
    gensets = {genset.name: f"{genset.name}_kw" for genset in scenario.gensets}
    discharge, charge = (
        {f"{battery.name}, {way}": f"{battery.name}_{way}_kw" for battery in scenario.batteries}
        for way in ("discharge", "charge")
    )
    used_kw = table[[f"{name}_kw" for name in renewables]].sum(axis=1) - table["curtailed_kw"]
    above = [
        *_shaded(table, gensets, _REDS, "all gensets"),
        _Layer(
            f"{renewables[0] if len(renewables) == 1 else 'renewables'}, used", used_kw, "#F2CF3A"
        ),
        *_shaded(table, discharge, _BLUES, "all batteries, discharge"),
        _Layer("import", table["import_kw"], style.GREEN),
        _Layer("unserved load", table["unserved_kw"], style.PURPLE, "xxxx"),
        _Layer("curtailed", table["curtailed_kw"], "#FAF1C2"),
    ]
    below = [
        *_shaded(table, charge, _SKIES, "all batteries, charge"),
        _Layer("export", table["export_kw"], "#8FD9C2"),
        _Layer("dumped", table["dumped_kw"], style.GREY),
    ]
    return above, below


def _draw_stack(panel: Axes, stretch: _Stretch, edges_h: np.ndarray) -> dict[str, Artist]:
    entries: dict[str, Artist] = {}
    panel.use_sticky_edges = False
    for sign, layers in zip((1, -1), _layers(stretch.scenario, stretch.table), strict=True):
        base = np.zeros(len(stretch.table))
        for layer in layers:
            if layer.kw.max() > 1e-9:
                top = base + sign * layer.kw.to_numpy()
                look: dict[str, Any] = {
                    "facecolor": layer.colour,
                    "edgecolor": "white",
                    "hatch": layer.hatch,
                }
                band = panel.stairs(top, edges_h, baseline=base, fill=True, linewidth=0, **look)
                entries[f"{layer.label}\0{layer.colour}"], base = band, top
    load_kw = stretch.table["load_kw"]
    entries["load"] = panel.stairs(
        load_kw, edges_h, baseline=None, color=style.BLACK, linewidth=0.9
    )
    panel.axhline(0, color=style.BLACK, linewidth=0.5)
    panel.set_title(stretch.title)
    panel.grid(axis="y")
    style.plain_ticks(panel.yaxis, 7)
    return entries


def _draw_soc(panel: Axes, stretch: _Stretch, edges_h: np.ndarray) -> dict[str, Artist]:
    entries: dict[str, Artist] = {}
    for at, battery in enumerate(stretch.scenario.batteries):
        soc = 100 * stretch.table[f"{battery.name}_soc"]
        marker, look = "o" if len(soc) == 1 else "", style.line_style(at)
        (entries[f"{battery.name}, SOC"],) = panel.plot(edges_h[1:], soc, marker=marker, **look)
    panel.set(ylim=(0, 104), yticks=[0, 50, 100])
    panel.grid(axis="y")
    return entries


def _time_axis(panel: Axes, stretch: _Stretch, edges_h: np.ndarray, most: int) -> None:
    """The axis counts elapsed hours and is labelled by the clock, so clock changes leave no gap."""
    index, span_h = stretch.table.index, edges_h[-1]
    every_h = next((hours for hours in _TICK_HOURS if span_h / hours <= most), _TICK_HOURS[-1])
    if isinstance(index, pd.DatetimeIndex):
        minutes = np.asarray(index.hour * 60 + index.minute)
        at = np.flatnonzero(minutes % (60 * min(every_h, 24)) < 60 * stretch.scenario.step_h)
        at = at[:: max(every_h // 24, 1)] if len(at) else np.array([0])
        clock = "%d %b" if every_h >= 24 else "%H:%M" if span_h <= 24 else "%H:%M\n%d %b"
        panel.set_xticks(edges_h[at], index[at].strftime(clock))
        zone = "" if index.tz is None else f" ({index.tz})"
        panel.set_xlabel(f"Time{zone}, from {index[0]:%Y-%m-%d}")
    else:
        panel.set_xticks(np.arange(0, span_h + 1e-9, every_h))
        panel.set_xlabel(f"Hours from step {index[0]}")
    panel.set_xlim(0, span_h)


def _side_by_side(stretches: list[_Stretch]) -> Figure:
    has_soc = any(stretch.scenario.batteries for stretch in stretches)
    titles_in = style.LINE_IN * style.lines_in(stretch.title for stretch in stretches)
    figure = style.new_figure((3.7 if has_soc else 2.9) + titles_in)
    heights = [3, 1] if has_soc else [1]
    axes = figure.subplots(
        len(heights),
        len(stretches),
        sharex="col",
        sharey="row",
        squeeze=False,
        height_ratios=heights,
    )
    entries: dict[str, Artist] = {}
    lines: dict[str, Artist] = {}
    for column, stretch in zip(axes.T, stretches, strict=True):
        edges_h = np.arange(len(stretch.table) + 1) * stretch.scenario.step_h
        entries |= _draw_stack(column[0], stretch, edges_h)
        lines["load"] = entries.pop("load")
        if has_soc:
            lines |= _draw_soc(column[1], stretch, edges_h)
        _time_axis(column[-1], stretch, edges_h, 12 if len(stretches) == 1 else 4)
    for panel, label in zip(axes[:, 0], ("Power, kW", "SOC, %"), strict=False):
        panel.set_ylabel(label)
    figure.align_ylabels()
    bands = [(key.partition("\0")[0], band) for key, band in entries.items()]
    style.add_legend(figure, [*bands, *lines.items()])
    return figure


def _window(result: DispatchResult) -> Figure:
    return _side_by_side([_Stretch("", result.scenario, result.schedule)])


def _week(run: SimulationResult, year: int, day: int, title: str) -> _Stretch:
    per_day = round(24 / run.scenario.step_h)
    table = run.schedule[run.schedule["year"] == year].iloc[day * per_day :][: _WEEK_DAYS * per_day]
    return _Stretch(title, run.scenario, table.set_index("time" if "time" in table else "step"))


def _peak_week(result: SimulationResult) -> Figure:
    load_kw = result.schedule.loc[result.schedule["year"] == 1, "load_kw"].to_numpy()
    daily_kw = load_kw.reshape(-1, round(24 / result.scenario.step_h)).max(axis=1)
    day = int(np.clip(daily_kw.argmax() - _WEEK_DAYS // 2, 0, len(daily_kw) - _WEEK_DAYS))
    return _side_by_side([_week(result, 1, day, "")])


def _decisions_kw(run: SimulationResult, year: int, columns: list[str], minutes: int) -> np.ndarray:
    """Return [day, interval, column]: mean powers over intervals of `minutes`."""
    table = run.schedule[run.schedule["year"] == year].reindex(columns=columns, fill_value=0.0)
    shape = (-1, 1440 // minutes, minutes // run.scenario.series.step_minutes, len(columns))
    return table.to_numpy().reshape(shape).mean(axis=2)


def most_different_week(one: SimulationResult, other: SimulationResult) -> tuple[int, int] | None:
    """Return the year and first day of the week whose powers differ most, if any differ."""
    names = dict.fromkeys([*one.schedule, *other.schedule])
    columns = [name for name in names if name.endswith("_kw")]
    minutes = math.lcm(one.scenario.series.step_minutes, other.scenario.series.step_minutes)
    most_kw, found = 1e-6, None
    for year in range(1, min(len(one.years), len(other.years)) + 1):
        first, second = (_decisions_kw(run, year, columns, minutes) for run in (one, other))
        days = min(len(first), len(second))
        daily_kw = np.abs(first[:days] - second[:days]).sum(axis=(1, 2))
        weekly_kw = np.convolve(daily_kw, np.ones(_WEEK_DAYS), "valid")
        if weekly_kw.max() > most_kw:
            most_kw, found = weekly_kw.max(), (year, int(weekly_kw.argmax()))
    return found


def _compared_week(result: Comparison) -> Figure:
    cheapest, others = rivals(result.table)
    best, runs = cheapest[0], result.runs
    for rival in (*others, *cheapest[1:]):
        if week := most_different_week(runs[best], runs[rival]):
            titles = {label: style.wrap(f"{label}, year {week[0]}", 36) for label in (best, rival)}
            return _side_by_side([_week(runs[key], *week, title) for key, title in titles.items()])
    figure = _peak_week(runs[best])
    alike = "No two runs differ: " if len(runs) > 1 else ""
    figure.axes[0].set_title(f"{alike}the week of the first year's peak load".capitalize())
    return figure


_STACK = (
    "Above zero is what supplies the bus, with curtailed power on top; below is what takes power "
    "beside the load. SOC is at each step's end."
)
WINDOW = Chart("dispatch", "Dispatch", _STACK, _window)
PEAK_WEEK = Chart(
    "dispatch", "Dispatch in the week of the first year's peak load", _STACK, _peak_week
)
MOST_DIFFERENT_WEEK = Chart(
    "week",
    "The week that differs most",
    f"The cheapest run (left) and the next cheapest that dispatches differently. {_STACK}",
    _compared_week,
)
