"""The scenario's series laid out over the project's years."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridwear.engines.arrays import Flags, Floats, Ints, Records
from gridwear.engines.demand import DemandCharge
from gridwear.engines.window import step_type
from gridwear.errors import InputError
from gridwear.scenario import Scenario
from gridwear.series.alignment.periods import applies

GRID_FIELDS = {
    "max_import_kw": "max_import_kw",
    "max_export_kw": "max_export_kw",
    "import_price_per_kwh": "import_price",
    "export_price_per_kwh": "export_price",
}


class Stretch(NamedTuple):
    """Consecutive steps: the rows of the series that they use, and the years of growth in each."""

    rows: Ints
    years: Ints | int = 0
    # Only a real plant has these. A study's steps have the times of their rows.
    times: pd.DatetimeIndex | None = None
    sun_rows: Ints | None = None  # at the same standard time, where `rows` keep to the clock
    borrowed: Flags | None = None


def steps_in(scenario: Scenario, hours: float = 24) -> int:
    """Return the number of steps in so many hours, by default in a day."""
    return round(hours / scenario.step_h)


def year_lengths(scenario: Scenario) -> list[int]:
    """Return the number of steps in each project year."""
    lengths = scenario.series.year_steps
    if not lengths:
        days = len(scenario.series.values["load"]) * scenario.step_h / 24
        raise InputError(
            f"load: the series covers {days:g} days, and a simulation needs whole years of 365 or "
            f"366 days; under [load], {scenario.series.way_to_a_year()}, or use `dispatch` for a "
            "single window"
        )
    return [lengths[year % len(lengths)] for year in range(scenario.economics.project_years)]


def stretch_of_year(scenario: Scenario, year: int, before: int, after: int) -> Stretch:
    """Return a project year with steps added on both sides, from the years that adjoin it.

    The series' years are used in turn. Before the first year stands the last of the series, without
    growth; after the last, the project is imagined to go on.
    """
    lengths = np.array(scenario.series.year_steps)
    edges = np.concatenate([[0], np.cumsum(lengths)])
    rounds, own = divmod(year - 1, len(lengths))
    laps, rows = np.divmod(np.arange(edges[own] - before, edges[own + 1] + after), edges[-1])
    years_gone = (rounds + laps) * len(lengths) + np.searchsorted(edges, rows, side="right") - 1
    return Stretch(rows, np.maximum(years_gone, 0))


def source_places(scenario: Scenario) -> list[str]:
    """Return the places of the load and of each renewable."""
    return ["load", *(f"renewables.{source.name}" for source in scenario.renewables)]


def power_columns(scenario: Scenario) -> list[str]:
    """Return the columns of the load and of each renewable, as users' tables name them."""
    return ["load_kw", *(f"{source.name}_kw" for source in scenario.renewables)]


def values_of(scenario: Scenario, stretch: Stretch, place: str, key: object = None) -> Floats:
    """Return the series at a place in each step, or else the number that its `key` holds."""
    if place not in scenario.series.values:
        return np.full(len(stretch.rows), key, float)
    is_natural = place.startswith("renewables.") or place.endswith(".temperature_c")
    rows = stretch.sun_rows if is_natural and stretch.sun_rows is not None else stretch.rows
    return scenario.series.at(place, stretch.times, rows)


def powers_kw(scenario: Scenario, stretch: Stretch, *, forecast: bool = False) -> Floats:
    """Return [step, source]: the load, then each renewable; or the user's forecasts of them."""
    columns = []
    for place in source_places(scenario):
        has_own = forecast and f"{place}.forecast" in scenario.series.values
        columns.append(values_of(scenario, stretch, f"{place}.forecast" if has_own else place))
    columns[0] *= (1 + scenario.simulation.load_growth) ** stretch.years
    for column, source in zip(columns[1:], scenario.renewables, strict=True):
        if source.degradation_per_year:
            age = np.floor(stretch.years % (source.life_years or np.inf) + 1e-9)
            column *= (1 - source.degradation_per_year) ** age
    return np.column_stack(columns)


def temperatures_c(scenario: Scenario, stretch: Stretch) -> dict[str, Floats]:
    """Return the temperature in each step, for each battery that ages with time."""
    return {
        own.name: values_of(
            scenario, stretch, f"batteries.{own.name}.temperature_c", own.temperature_c
        )
        for own in scenario.batteries
        if own.ageing
    }


def with_powers(steps: Records, scenario: Scenario, powers: Floats) -> Records:
    """Return a copy of `steps` with this load and these renewables, and the reserve they need."""
    steps = steps.copy()
    steps["load_kw"], steps["renewable_kw"] = powers[:, 0], powers[:, 1:].sum(axis=1)
    if scenario.inverter:
        is_dc = [source.bus == "dc" for source in scenario.renewables]
        steps["dc_renewable_kw"] = (powers[:, 1:] * is_dc).sum(axis=1)
    if reserve := scenario.reserve:
        shares = [reserve.renewable_shares.get(source.name, 0.0) for source in scenario.renewables]
        steps["required_kw"] = (powers * [1 + reserve.load_share, *shares]).sum(axis=1)
    return steps


def set_import_limit(steps: Records, limit_kw: Floats | float) -> None:
    """Put another limit on import into steps. A fall to 0 is an outage, and stops export too."""
    steps["max_export_kw"][(limit_kw == 0) & (steps["max_import_kw"] > 0)] = 0.0
    steps["max_import_kw"] = limit_kw


def set_temperatures(steps: Records, scenario: Scenario, by_name: Mapping[str, Floats]) -> None:
    """Put batteries' temperatures, in °C, into steps."""
    for b, battery in enumerate(scenario.batteries):
        if battery.ageing and battery.name in by_name:
            steps["holding_factor"][:, b] = battery.ageing.heat_factor(by_name[battery.name])


def blank_steps(scenario: Scenario, count: int) -> Records:
    """Return steps of zeros, with room for each battery that needs a value of its own."""
    needs = [b.ageing or b.backup_soc or b.full_charge_every_days for b in scenario.batteries]
    return np.zeros(count, step_type(len(needs) if any(needs[1:]) else 1))


def _set_grid(steps: Records, scenario: Scenario, stretch: Stretch) -> None:
    for key, field in GRID_FIELDS.items():
        steps[field] = values_of(scenario, stretch, f"grid.{key}", getattr(scenario.grid, key))
    series = scenario.series.values
    if "grid.max_import_kw" in series and "grid.max_export_kw" not in series:
        steps["max_export_kw"][steps["max_import_kw"] == 0] = 0.0
    for field in ("import_price", "export_price"):
        steps[field] *= (1 + scenario.economics.grid_price_growth) ** stretch.years


def demand_of(scenario: Scenario, year: int = 1) -> DemandCharge | None:
    """Return a project year's demand charges, if there are any, with nothing paid for."""
    if (grid := scenario.grid) is None:
        return None
    rates = [grid.demand_charge_per_kw, *(period.per_kw for period in grid.demand_charges)]
    growth = (1 + scenario.economics.grid_price_growth) ** (year - 1)
    return DemandCharge.of(*(growth * rate for rate in rates)) if any(rates) else None


def _set_clock(steps: Records, scenario: Scenario, stretch: Stretch) -> None:
    series, times = scenario.series, stretch.times
    clock = series.clock_of_rows(stretch.rows) if times is None else series.clock_times(times)
    if scenario.simulation.thresholds:
        steps["hour"] = clock.hour + clock.minute / 60
    if scenario.grid:
        steps["month"] = clock.month
        for bit, period in enumerate(scenario.grid.demand_charges, 1):
            steps["charges"][applies(period, clock)] |= 1 << bit


def steps_of(scenario: Scenario, stretch: Stretch, powers: Floats) -> Records:
    """Return the steps as engines read them. Each `backup_soc` is a floor with no price."""
    steps = blank_steps(scenario, len(stretch.rows))
    if scenario.grid:
        _set_grid(steps, scenario, stretch)
    if scenario.grid or scenario.simulation.thresholds:
        _set_clock(steps, scenario, stretch)
    for g, genset in enumerate(scenario.gensets):
        if genset.available:
            available = values_of(scenario, stretch, f"gensets.{genset.name}.available")
            steps["unavailable"][available < 1] |= 1 << g
    for b, own in enumerate(scenario.batteries):
        if own.backup_soc:
            soc = values_of(scenario, stretch, f"batteries.{own.name}.backup_soc", own.backup_soc)
            steps["soft_floor_kwh"][:, b] = soc * own.capacity_kwh
    set_temperatures(steps, scenario, temperatures_c(scenario, stretch))
    return with_powers(steps, scenario, powers)


def times_from(start: pd.Timestamp, scenario: Scenario, steps: Ints) -> pd.DatetimeIndex:
    """Return the times that lie so many steps after `start`."""
    offsets = pd.TimedeltaIndex(steps * np.timedelta64(60 * scenario.series.step_minutes, "s"))
    return (start + offsets).rename("time")


def months_of(scenario: Scenario, rows: Ints) -> Ints:
    """Return the month, 1 to 12, in which each row begins on the site's clock."""
    return scenario.series.clock_of_rows(rows).month.to_numpy(np.int64)
