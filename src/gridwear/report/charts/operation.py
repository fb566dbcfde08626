"""The dispatch stack with SOC and prices: of a window, of a week, or of two runs side by side."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from gridwear.report.charts import style
from gridwear.report.charts.style import Band, Chart
from gridwear.report.formatting import MARGINAL
from gridwear.report.tables.comparison import featured
from gridwear.scenario import Scenario
from gridwear.simulation.accounts.selection import some_days
from gridwear.simulation.dispatch_result import DispatchResult
from gridwear.simulation.inputs import timeline
from gridwear.simulation.results import SimulationResult
from gridwear.studies.compare import Comparison
from gridwear.studies.tune.tune import TuneResult

_WEEK_DAYS = 7
_FORESIGHT = "\n(with perfect forecasts)"
_MOST_SHADES = 6
_TICK_HOURS = (1, 2, 3, 6, 12, 24, 48, 96, 168, 336, 720, 1440, 2880, 8760)
_REDS = LinearSegmentedColormap.from_list("gensets", [style.VERMILLION, "#5E2400"])
_BLUES = LinearSegmentedColormap.from_list("batteries", [style.BLUE, "#002B45"])
_SKIES = LinearSegmentedColormap.from_list("charging", [style.SKY, "#CDE9F9"])


class Stretch(NamedTuple):
    """Consecutive rows of a schedule, indexed by time if it has a calendar, or else by step.

    `rows` are their places in the scenario's series, and `marginal` any marginal values.
    """

    title: str
    scenario: Scenario
    table: pd.DataFrame
    rows: np.ndarray
    marginal: pd.DataFrame | None = None
    year: int = 1


_Draw = Callable[[Axes, Stretch, np.ndarray], dict[str, Artist]]


def _shaded(
    table: pd.DataFrame, columns: dict[str, str], shades: LinearSegmentedColormap, together: str
) -> list[Band]:
    """Return a band for each column, or one for their sum if they are too many to tell apart."""
    if len(columns) > _MOST_SHADES:
        return [Band(together, table[list(columns.values())].sum(axis=1), shades(0.0))]
    return [
        Band(label, table[column], shades(at / max(len(columns) - 1, 1)), "\\\\\\" * (at % 2))
        for at, (label, column) in enumerate(columns.items())
    ]


def layers(scenario: Scenario, table: pd.DataFrame) -> tuple[list[Band], list[Band]]:
    """Return the powers that supply the bus, and those that take from it beside the load."""
    renewables = [source.name for source in scenario.renewables]
    gensets = {genset.name: f"{genset.name}_kw" for genset in scenario.gensets}
    discharge, charge = (
        {f"{battery.name}, {way}": f"{battery.name}_{way}_kw" for battery in scenario.batteries}
        for way in ("discharge", "charge")
    )
    used_kw = table[[f"{name}_kw" for name in renewables]].sum(axis=1) - table["curtailed_kw"]
    above = [
        *_shaded(table, gensets, _REDS, "all gensets"),
        Band(
            f"{renewables[0] if len(renewables) == 1 else 'renewables'}, used", used_kw, "#F2CF3A"
        ),
        *_shaded(table, discharge, _BLUES, "all batteries, discharge"),
        Band("import", table["import_kw"], style.GREEN),
        Band("unserved load", table["unserved_kw"], style.PURPLE, "xxxx"),
        Band("curtailed", table["curtailed_kw"], "#FAF1C2"),
    ]
    below = [
        *_shaded(table, charge, _SKIES, "all batteries, charge"),
        Band("export", table["export_kw"], "#8FD9C2"),
        Band("dumped", table["dumped_kw"], style.GREY),
    ]
    if "inverter_loss_kw" in table:
        below.append(Band("inverter losses", table["inverter_loss_kw"], style.ORANGE))
    return above, below


def _draw_stack(panel: Axes, stretch: Stretch, edges_h: np.ndarray) -> dict[str, Artist]:
    entries: dict[str, Artist] = {}
    panel.use_sticky_edges = False
    for sign, side in zip((1, -1), layers(stretch.scenario, stretch.table), strict=True):
        base = np.zeros(len(stretch.table))
        for layer in side:
            if layer.values.max() > 1e-9:
                top = base + sign * layer.values.to_numpy()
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


def _draw_soc(panel: Axes, stretch: Stretch, edges_h: np.ndarray) -> dict[str, Artist]:
    entries: dict[str, Artist] = {}
    for at, battery in enumerate(stretch.scenario.batteries):
        soc = 100 * stretch.table[f"{battery.name}_soc"]
        marker, look = "o" if len(soc) == 1 else "", style.line_style(at)
        (entries[f"{battery.name}, SOC"],) = panel.plot(edges_h[1:], soc, marker=marker, **look)
    if not entries:
        panel.text(0.5, 0.5, "no battery", ha="center", va="center", transform=panel.transAxes)
    panel.set(ylim=(0, 104), yticks=[0, 50, 100])
    panel.grid(axis="y")
    return entries


def _draw_prices(panel: Axes, stretch: Stretch, edges_h: np.ndarray) -> dict[str, Artist]:
    """Draw each of the grid's prices while trade is possible, and shade times without import."""
    entries: dict[str, Artist] = {}
    if not stretch.scenario.grid:
        panel.text(0.5, 0.5, "no grid", ha="center", va="center", transform=panel.transAxes)
        return entries
    span = timeline.Stretch(stretch.rows, stretch.year - 1)
    steps = timeline.steps_of(stretch.scenario, span, timeline.powers_kw(stretch.scenario, span))
    for way, dashes in (("import", "-"), ("export", "--")):
        if (is_open := steps[f"max_{way}_kw"] > 0).any():
            prices = np.where(is_open, steps[f"{way}_price"], np.nan)
            look: dict[str, Any] = {"color": style.GREEN, "linestyle": dashes, "linewidth": 1.2}
            entries[f"{way} price"] = panel.stairs(prices, edges_h, baseline=None, **look)
    if (is_out := steps["max_import_kw"] == 0).any():
        entries["no import possible"] = panel.fill_between(
            edges_h,
            np.append(is_out, 0).astype(float),
            step="post",
            transform=panel.get_xaxis_transform(),
            facecolor="#DDDDDD",
            zorder=0,
        )
    _from_zero(panel)
    return entries


def _draw_marginal(panel: Axes, stretch: Stretch, edges_h: np.ndarray) -> dict[str, Artist]:
    entries: dict[str, Artist] = {}
    assert stretch.marginal is not None
    for key, values in stretch.marginal.items():
        look: dict[str, Any] = {"color": style.PURPLE, "linewidth": 1.3}
        look |= {"color": style.BLUE, "linestyle": ":"} if key == "stored" else {}
        finite = values.where(np.isfinite(values))
        entries[MARGINAL[key].lower()] = panel.stairs(finite, edges_h, baseline=None, **look)
    _from_zero(panel)
    return entries


def _from_zero(panel: Axes) -> None:
    panel.axhline(0, color=style.BLACK, linewidth=0.5)
    panel.set_ymargin(0.1)
    panel.grid(axis="y")
    style.plain_ticks(panel.yaxis, 3)


def _panels(stretches: list[Stretch]) -> dict[str, _Draw]:
    """Return what is drawn under the stack, by the label of its axis."""
    scenarios, marginal = [stretch.scenario for stretch in stretches], stretches[0].marginal
    per_kwh = f"{scenarios[0].economics.currency or ''} per kWh".strip()
    wanted = [
        ("SOC, %", _draw_soc, any(scenario.batteries for scenario in scenarios)),
        (f"Grid price,\n{per_kwh}", _draw_prices, any(scenario.grid for scenario in scenarios)),
        (
            f"Marginal value,\n{per_kwh}",
            _draw_marginal,
            marginal is not None and not marginal.empty,
        ),
    ]
    return {label: draw for label, draw, is_wanted in wanted if is_wanted}


def _time_axis(panel: Axes, stretch: Stretch, edges_h: np.ndarray, most: int) -> None:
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


def _side_by_side(stretches: list[Stretch]) -> Figure:
    below = _panels(stretches)
    titles_in = style.LINE_IN * style.lines_in(stretch.title for stretch in stretches)
    figure = style.new_figure(2.8 + 0.9 * len(below) + titles_in)
    heights = [3] + [1] * len(below)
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
        for panel, draw in zip(column[1:], below.values(), strict=True):
            lines |= draw(panel, stretch, edges_h)
        _time_axis(column[-1], stretch, edges_h, 12 if len(stretches) == 1 else 4)
    for panel, label in zip(axes[:, 0], ("Power, kW", *below), strict=True):
        panel.set_ylabel(label)
    figure.align_ylabels()
    bands = [(key.partition("\0")[0], band) for key, band in entries.items()]
    style.add_legend(figure, [*bands, *lines.items()])
    return figure


def _window(result: DispatchResult) -> Figure:
    scenario, table = result.scenario, result.schedule
    rows = (result.start_step + np.arange(len(table))) % len(scenario.series.values["load"])
    return _side_by_side([Stretch("", scenario, table, rows, result.marginal)])


def _days(
    run: SimulationResult, start: object, days: float, year: int | None, title: str
) -> Stretch:
    table = some_days(run.schedule, run.scenario.step_h, start, days, year)
    steps = table.get("step", table.index)
    year = int(table["year"].iloc[0])
    rows = timeline.stretch_of_year(run.scenario, year, 0, 0).rows[steps]
    return Stretch(title, run.scenario, table, rows, year=year)


def _week(run: SimulationResult, year: int, day: int, title: str) -> Stretch:
    return _days(run, round(day * 24 / run.scenario.step_h), _WEEK_DAYS, year, title)


def days_figure(run: SimulationResult, start: object, days: float, year: int | None) -> Figure:
    """Draw some days of a simulation, as its report draws a week."""
    stretch = _days(run, start, days, year, "")
    stretch = stretch._replace(title=f"Project year {stretch.year}")
    return style.draw_all([Chart("days", "", "", _side_by_side)], [stretch])["days"]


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
    best, runs = featured(result), result.runs
    others = sorted(runs, key=lambda key: (key in result.yardsticks, runs[key].net_present_cost))
    for rival in dict.fromkeys([result.reference, *others]):
        if rival != best and (week := most_different_week(runs[best], runs[rival])):
            titles = {
                key: style.wrap(f"{key}, year {week[0]}", 36)
                + _FORESIGHT * (key in result.yardsticks)
                for key in (best, rival)
            }
            return _side_by_side([_week(runs[key], *week, title) for key, title in titles.items()])
    figure = _peak_week(runs[best])
    alike = "No two runs differ: " if len(runs) > 1 else ""
    figure.axes[0].set_title(f"{alike}the week of the first year's peak load".capitalize())
    return figure


def _tuned_week(result: TuneResult) -> Figure:
    scenario, stretches = result.scenario, []
    rows = timeline.stretch_of_year(scenario, 1, 0, 0).rows
    for name, week in result.week.groupby("run", sort=False):
        table = week.set_index("time" if "time" in week else "step")
        stretches.append(Stretch(f"The {name} settings", scenario, table, rows[week["step"]]))
    return _side_by_side(stretches)


STACK = (
    "Above zero are the sources, with curtailed power on top. Below zero is the power that does "
    "not go to the load."
)
WINDOW = Chart("dispatch", "Dispatch", STACK, _window)
PEAK_WEEK = Chart(
    "dispatch", "Dispatch in the week of the first year's peak load", STACK, _peak_week
)
MOST_DIFFERENT_WEEK = Chart(
    "week", "The week in which these runs differ most", STACK, _compared_week
)
TUNED_WEEK = Chart("week", "The week that the tuned settings change most", STACK, _tuned_week)
