"""A project's first year: its energy by month, its hours against its days, and the grid's bill."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize
from matplotlib.figure import Figure

from gridwear.report.charts import style
from gridwear.report.charts.operation import layers
from gridwear.report.charts.style import Chart
from gridwear.report.formatting import MONTHS, in_currency
from gridwear.report.tables.project import first_bills
from gridwear.simulation.inputs import timeline
from gridwear.simulation.results import SimulationResult

_NO_DATES = "The series has no dates, so it is taken to begin on 1 January"
_LEAST_SHARE = 1e-4  # of the load: a map of less would look empty
_BILL = {
    "energy_cost": ("energy, less exports", style.GREEN),
    "demand_charge": ("demand charge", style.ORANGE),
    "fixed_charge": ("fixed charge", style.GREY),
}


class _Map(NamedTuple):
    """A panel of the heat map."""

    title: str
    values: pd.Series
    colours: Any
    scale: Normalize
    ticks: Any = None


def _first_year(run: SimulationResult) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the first year's steps, and the month of each."""
    table = run.schedule[run.schedule["year"] == 1]
    return table, timeline.months_of(run.scenario, np.arange(len(table)))


def _energy(run: SimulationResult) -> Figure:
    table, months = _first_year(run)

    def monthly_kwh(kw: pd.Series) -> np.ndarray:
        return kw.groupby(months, sort=False).sum().to_numpy() * run.scenario.step_h

    figure = style.new_figure(2.7)
    panel = figure.add_subplot()
    above, below = layers(run.scenario, table)
    entries = style.columns(
        panel,
        [MONTHS[month - 1] for month in pd.unique(months)],
        [
            style.Band(own.label, sign * monthly_kwh(own.values), own.colour, own.hatch)
            for sign, side in ((1, above), (-1, below))
            for own in side
        ],
    )
    load_kwh = monthly_kwh(table["load_kw"])
    entries.append(("load", panel.plot(load_kwh, "o", color=style.BLACK, mfc="white")[0]))
    panel.set(ylabel="Energy, kWh", xlabel="" if "time" in table else _NO_DATES)
    style.add_legend(figure, entries)
    return figure


def day_and_slot(table: pd.DataFrame, step_minutes: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each step's day from 0, and its number within that day on the local clock."""
    if "time" not in table:
        return np.divmod(np.arange(len(table)), 1440 // step_minutes)
    clock = pd.DatetimeIndex(table["time"]).tz_localize(None)
    minutes = (clock - clock[0].normalize()) // pd.Timedelta(minutes=1)
    return np.divmod(minutes.to_numpy() // step_minutes, 1440 // step_minutes)


def _maps(run: SimulationResult, table: pd.DataFrame) -> list[_Map]:
    gensets, batteries, maps = run.scenario.gensets, run.scenario.batteries, []
    if count := len(gensets):
        running = table[[f"{genset.name}_on" for genset in gensets]].sum(axis=1)
        reds = colormaps["Oranges"](np.linspace(0.35, 1, count) if count > 1 else [0.75])
        scale = BoundaryNorm(np.arange(count + 2) - 0.5, count + 1)
        ticks = range(0, count + 1, 1 + count // 7)
        maps.append(
            _Map("Gensets running", running, ListedColormap(["#F1F1F1", *reds]), scale, ticks)
        )
    if batteries:
        sizes_kwh = np.array([battery.capacity_kwh for battery in batteries])
        soc = table[[f"{battery.name}_soc" for battery in batteries]] @ sizes_kwh / sizes_kwh.sum()
        title = "State of charge" + " of all batteries" * (len(batteries) > 1)
        maps.append(_Map(f"{title}, %", 100 * soc, "Blues", Normalize(0, 100), [0, 50, 100]))
    for key, title, colours in (
        ("import_kw", "Grid import, kW", "Greens"),
        ("unserved_kw", "Unserved load, kW", "RdPu"),
    ):
        if table[key].sum() > _LEAST_SHARE * table["load_kw"].sum():
            maps.append(_Map(title, table[key], colours, Normalize(0, table[key].max())))
    return maps


def _day_axis(panel: Axes, table: pd.DataFrame, days: np.ndarray, months: np.ndarray) -> None:
    if "time" not in table:
        panel.set_xlabel("Day of the year (the series has no dates)")
        return
    firsts = np.flatnonzero(np.diff(months, prepend=0))
    firsts = firsts[np.diff(days[firsts], append=np.inf) > 14]
    panel.set_xticks(days[firsts], [MONTHS[month - 1] for month in months[firsts]], ha="left")
    begins = table["time"].iloc[0]
    zone = f"; local time in {begins.tz}" if begins.tz else ""
    panel.set_xlabel(f"From {begins:%Y-%m-%d}{zone}")


def _heat_map(run: SimulationResult) -> Figure | None:
    table, months = _first_year(run)
    if not (maps := _maps(run, table)):
        return None
    days, slots = day_and_slot(table, run.scenario.series.step_minutes)
    figure = style.new_figure(0.45 + 1.4 * len(maps))
    axes = figure.subplots(len(maps), sharex=True, squeeze=False)[:, 0]
    for panel, own in zip(axes, maps, strict=True):
        grid = own.values.groupby([slots, days]).mean().unstack().to_numpy()
        place: dict[str, Any] = {"extent": (0, grid.shape[1], 0, 24), "origin": "lower"}
        image = panel.imshow(
            grid, own.colours, own.scale, aspect="auto", interpolation="none", **place
        )
        figure.colorbar(image, ax=panel, ticks=own.ticks, pad=0.015, aspect=10).minorticks_off()
        panel.set(title=own.title, ylabel="Hour of day", yticks=range(0, 25, 6))
    _day_axis(axes[-1], table, days, months)
    return figure


def _bill(run: SimulationResult) -> Figure | None:
    if not run.scenario.grid:
        return None
    months = first_bills(run)
    figure, (peaks, bills) = style.panels(["Highest import", "Bill"], height_in=2.1)
    names = list(months.index)
    style.columns(peaks, names, [style.Band("", months["peak_import_kw"], style.BLUE)])
    parts = [style.Band(label, months[key], colour) for key, (label, colour) in _BILL.items()]
    entries = style.columns(bills, names, parts)
    peaks.set_ylabel("Power, kW")
    bills.set_ylabel(in_currency("Cost", run._currency))
    for panel in (peaks, bills):
        panel.tick_params(axis="x", labelrotation=90)
    style.add_legend(figure, entries if len(entries) > 1 else [])
    return figure


ENERGY = Chart(
    "energy",
    "Energy by month in year 1",
    "Above zero are the sources, with curtailed energy on top. Below zero is the energy that does "
    "not go to the load.",
    _energy,
)
HEAT_MAP = Chart(
    "year",
    "Year 1, by day and hour",
    "Each column is one day, from midnight at the bottom to midnight at the top.",
    _heat_map,
)
BILL = Chart(
    "bill",
    "Monthly peaks and the grid's bill in year 1",
    "The peak is the month's highest import in one step. A flat demand charge is paid on it.",
    _bill,
)
