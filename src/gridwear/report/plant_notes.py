"""What a reader must know of the plant behind any result: its parts, and what a cost leaves out."""

from collections.abc import Iterable, Iterator

import numpy as np

from gridwear.report.formatting import MISSING, in_currency, listed, number, plural
from gridwear.report.summary import Listing
from gridwear.scenario import Scenario
from gridwear.scenario.equipment import Owned

Part = tuple[str, str, str, float | None]  # Its name, what it is, its life and its capital cost.


def _series_size(scenario: Scenario, place: str) -> str:
    kw = scenario.series.values[place]
    yearly_kwh = kw.sum() * scenario.step_h / len(scenario.series.year_steps)
    return f"peak {number(kw.max(), 3)} kW, {number(yearly_kwh, 3)} kWh a year"


def _grid_size(scenario: Scenario) -> str:
    def values(key: str) -> np.ndarray:
        return np.asarray(scenario.series.values.get(f"grid.{key}", getattr(scenario.grid, key)))

    size = f"Import up to {number(values('max_import_kw').max(), 3)} kW"
    if export_kw := values("max_export_kw").max():
        size += f", export up to {number(export_kw, 3)} kW"
    if outage_h := np.mean(values("max_import_kw") == 0) * 8760:
        size += f"; no import for {number(outage_h, 3)} h a year"
    return size


def _lasts(owned: Owned) -> str:
    return plural(owned.life_years, "year") if owned.life_years else "the project"


def _parts(scenario: Scenario) -> Iterator[Part]:
    yield "Load", _series_size(scenario, "load").replace("peak", "Peak"), MISSING, np.nan
    for source in scenario.renewables:
        size = _series_size(scenario, f"renewables.{source.name}")
        bus = " on the DC bus" * (source.bus == "dc")
        yield source.name, f"Renewable{bus}, {size}", _lasts(source), source.capital_cost
    for genset in scenario.gensets:
        size, life = f"Genset, {number(genset.rated_kw, 3)} kW", f"{number(genset.life_h)} h"
        yield genset.name, size, life, genset.capital_cost
    for battery in scenario.batteries:
        kwh, kw = number(battery.capacity_kwh, 3), number(battery.max_discharge_kw, 3)
        life = f"{plural(battery.rated_cycles, 'cycle')} to {battery.rated_depth:.0%} depth"
        if battery.shelf_life_years:
            life += f", with a shelf life of {plural(battery.shelf_life_years, 'year')}"
        if battery.calendar_life_years:
            life += f", or {plural(battery.calendar_life_years, 'year')}"
        yield battery.name, f"Battery, {kwh} kWh, {kw} kW", life, battery.capital_cost
    if own := scenario.inverter:
        size = f"{number(own.max_kw, 3)} kW at {own.efficiency:.0%}"
        yield "Inverter", size, _lasts(own), own.capital_cost
    if other := scenario.economics.other_capital_cost:
        yield "Other", "Distribution, land and the like", "the project", other
    if scenario.grid:
        yield "Grid", _grid_size(scenario), MISSING, np.nan


def plant_table(scenario: Scenario) -> Listing:
    """Return the load and each part of a project's plant, with its size, life and capital cost."""
    rows = [
        [*words, "not given" if capital is None else number(capital)]
        for *words, capital in _parts(scenario)
    ]
    header = ["", "Size", "Life", in_currency("Capital cost", scenario.economics.currency)]
    if not (scenario.assets or scenario.renewables):
        return Listing("The plant", header[:2], [row[:2] for row in rows], keys=2)
    return Listing("The plant", header, rows, keys=3)


def fuel_notes(scenario: Scenario) -> Iterator[str]:
    """Give the line that stands for each fuel table, with its error."""
    for genset in scenario.gensets:
        if line := genset.fuel_line:
            yield (
                f"{genset.name}: fuel_l_per_h is fitted as {number(genset.no_load_l_per_h, 3)} L/h "
                f"plus {number(line.slope, 3)} L/kWh, which differs from the table by at most "
                f"{line.largest_error:.1%}."
            )


def left_out(names: Iterable[str]) -> str:
    """Return a sentence on the assets whose capital a cost lacks, or nothing."""
    if not (names := list(dict.fromkeys(names))):
        return ""
    return (
        f"The total leaves out the cost of building {listed(names)}, for which no capital_cost is "
        "given, so it is not the full cost of energy."
    )
