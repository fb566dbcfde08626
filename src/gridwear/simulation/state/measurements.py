"""Checking what a control loop hands over: single measurements, and tables of past or future."""

import math
import numbers
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridwear.engines.arrays import Floats, Records
from gridwear.errors import InputError, warn
from gridwear.scenario import Scenario
from gridwear.simulation.inputs import timeline
from gridwear.simulation.inputs.timeline import demand_of
from gridwear.validation import suggest

# A power this many times all that the scenario knows of is in another unit, or a fault.
_ABSURD = 20

ByName = float | Mapping[str, float] | None


def largest_kw(scenario: Scenario) -> float:
    """Return the most that a measured power can plausibly be."""
    peaks = [scenario.series.values[place].max() for place in timeline.source_places(scenario)]
    firm_kw = sum(genset.rated_kw for genset in scenario.gensets)
    firm_kw += sum(battery.max_discharge_kw for battery in scenario.batteries)
    return _ABSURD * float(max(firm_kw, *peaks)) or math.inf


class Reader:
    """Turns arguments into numbers, and gathers their problems."""

    def __init__(self, most_kw: float = math.inf) -> None:
        self._most_kw = most_kw
        self.problems: list[str] = []

    def number(
        self, place: str, value: Any, least: float = 0.0, most: float = math.inf, remedy: str = ""
    ) -> float:
        """Return a finite number within limits."""
        if isinstance(value, np.bool_):
            value = bool(value)
        if value is None:
            self.problems.append(f"{place}: missing; give the measured value")
        elif not isinstance(value, numbers.Real) or not math.isfinite(value):
            self.problems.append(f"{place} = {value!r}: must be a finite number")
        elif (value := float(value)) < least == 0:
            self.problems.append(f"{place} = {value:g}: must not be negative; check the meter")
        elif not least <= value <= most:
            self.problems.append(f"{place} = {value:g}: {remedy}")
        else:
            return float(value)
        return math.nan

    def kw(self, place: str, value: Any, *, signed: bool = False) -> float:
        """Return a power."""
        remedy = "is far too large for this plant; give kW, not W"
        return self.number(place, value, -self._most_kw if signed else 0, self._most_kw, remedy)

    def soc(self, place: str, value: Any) -> float:
        """Return a state of charge."""
        return self.number(place, value, 0, 1, "is a fraction of 1; divide a percentage by 100")

    def temperature_c(self, place: str, value: Any) -> float:
        """Return a battery's temperature."""
        return self.number(place, value, -100, 100, "no battery is so hot or cold; give °C")

    def flag(self, place: str, value: Any) -> bool:
        """Return a truth value."""
        if isinstance(value, numbers.Real | np.bool_) and value in (0, 1):
            return bool(value)
        self.problems.append(f"{place} = {value!r}: must be True or False")
        return False

    def by_name(self, key: str, given: Any, names: Sequence[str]) -> dict[str, Any]:
        """Return what was given by asset. Where there is only one, it needs no name."""
        if isinstance(given, Mapping | pd.Series):
            for name in set(given.keys()).difference(names):
                self.problems.append(f"{key}[{name!r}]: is unknown; {suggest(name, names)}")
            return {name: given[name] for name in names if name in given}
        if given is not None and len(names) != 1:
            remedy = f"give it by name, for {', '.join(names)}" if names else "leave it out"
            self.problems.append(f"{key} = {given!r}: of which asset? {remedy.capitalize()}")
        return {names[0]: given} if given is not None and len(names) == 1 else {}

    def finish(self) -> None:
        """Raise all that was wrong."""
        if self.problems:
            raise InputError(*self.problems)


class Measured(NamedTuple):
    """The present step as it was measured, and what is known of the one before."""

    powers_kw: Floats  # [1, source]
    soc: Floats
    max_import_kw: float | None
    available: dict[str, bool]
    temperature_c: dict[str, Any]
    ran: dict[str, bool]
    battery_kw: dict[str, float]

    def applied_to(self, scenario: Scenario, step: Records) -> Records:
        """Return a copy of one expected step, with what was measured in its place."""
        step = timeline.with_powers(step, scenario, self.powers_kw)
        if self.max_import_kw is not None:
            timeline.set_import_limit(step, self.max_import_kw)
        timeline.set_temperatures(step, scenario, self.temperature_c)
        for g, genset in enumerate(scenario.gensets):
            if (can_run := self.available.get(genset.name)) is not None:
                step["unavailable"] = step["unavailable"] & ~(1 << g) | (not can_run) << g
        return step


def measure(scenario: Scenario, most_kw: float, **given: Any) -> Measured:
    """Check the arguments of a live step, and raise `InputError` with all that is wrong."""
    reader, limit_kw = Reader(most_kw), given["max_import_kw"]

    def each(key: str, assets: Sequence[Any], read: Any, *, needed: bool = False) -> dict[str, Any]:
        names = [asset.name for asset in assets]
        found = reader.by_name(key, given[key], names)
        return {n: read(f"{key}[{n!r}]", found.get(n)) for n in names if needed or n in found}

    powers_kw = [reader.kw("load_kw", given["load_kw"])]
    powers_kw += each("renewables_kw", scenario.renewables, reader.kw, needed=True).values()
    if limit_kw is not None and not scenario.grid:
        reader.problems.append(f"max_import_kw = {limit_kw}: there is no [grid]; leave it out")
    measured = Measured(
        np.array([powers_kw]),
        np.array([*each("soc", scenario.batteries, reader.soc, needed=True).values()], float),
        None if limit_kw is None else reader.number("max_import_kw", limit_kw),
        each("available", scenario.gensets, reader.flag),
        each("temperature_c", scenario.batteries, reader.temperature_c),
        each("ran", scenario.gensets, reader.flag),
        each("battery_kw", scenario.batteries, partial(reader.kw, signed=True)),
    )
    reader.finish()
    return measured


def metered_peak_kw(scenario: Scenario, value: Any) -> float:
    """Return the month's peak import so far, as a user states it."""
    reader = Reader(largest_kw(scenario))
    peak_kw = reader.kw("month_peak_kw", value)
    if demand_of(scenario) is None:
        reader.problems.append(
            f"month_peak_kw = {value}: there is no grid.demand_charge_per_kw or demand_charges; "
            "leave it out"
        )
    reader.finish()
    if scenario.grid and scenario.grid.demand_charges:
        warn(
            "month_peak_kw is the whole month's peak; those of grid.demand_charges stay as they "
            "are booked, or are lowered to it"
        )
    return peak_kw


def with_measured_soc(scenario: Scenario, soc: Floats, measured: ByName) -> Floats:
    """Return the states of charge, with those that were measured in their place."""
    reader, names = Reader(), [battery.name for battery in scenario.batteries]
    given = reader.by_name("soc", measured, names)
    values = {name: reader.soc(f"soc[{name!r}]", value) for name, value in given.items()}
    reader.finish()
    return np.array([values.get(name, own) for name, own in zip(names, soc, strict=True)], float)


def overfull(scenario: Scenario, soc: Floats) -> Iterator[str]:
    """Say which batteries are fuller than they may be charged."""
    for battery, own in zip(scenario.batteries, soc, strict=True):
        if own > battery.max_soc + 1e-6:
            yield f"{battery.name} is above its max_soc, and is taken to be at {battery.max_soc:g}"


def read_columns(
    key: str, table: Any, scenario: Scenario, known: Sequence[str]
) -> tuple[dict[str, Floats], pd.Timestamp | None]:
    """Return a table's columns, and the time of its first row if its index holds times."""
    try:
        frame = pd.DataFrame(table)
        if "time" in frame.columns:
            frame = frame.drop(columns="time").set_axis(pd.DatetimeIndex(frame["time"].map(str)))
    except (TypeError, ValueError):
        raise InputError(
            f"{key}: must be a DataFrame, or lists of one length by column; any `time` must hold "
            "times in one zone"
        ) from None
    columns, problems, most_kw = {}, [], largest_kw(scenario)
    for name in frame.columns:
        if name not in known:
            problems.append(f"{key}[{name!r}]: is unknown; {suggest(name, known)}")
            continue
        columns[name] = values = pd.to_numeric(frame[name], errors="coerce").to_numpy(float)
        low = -np.inf if name.endswith("_per_kwh") else 0.0
        high = np.inf if name in timeline.GRID_FIELDS else most_kw
        if (bad := ~(np.isfinite(values) & (values >= low) & (values <= high))).any():
            row = int(bad.argmax())
            remedy = "must be a finite number" + (", 0 or more, in kW" if low == 0 else "")
            problems.append(
                f"{key}[{name!r}] = {frame[name].iloc[row]} at {frame.index[row]}: {remedy}"
            )
    if frame.empty:
        problems.append(f"{key}: is empty; give it rows, and columns of {', '.join(known)}")
    times, minutes = frame.index, scenario.series.step_minutes
    is_timed = isinstance(times, pd.DatetimeIndex)
    if is_timed and (uneven := (times[1:] - times[:-1]) != pd.Timedelta(minutes=minutes)).any():
        problems.append(
            f"{key}: the row after {times[uneven.argmax()]} is not {minutes} minutes later; "
            "resample it to the scenario's step, with no gaps"
        )
    if problems:
        raise InputError(*problems)
    return columns, times[0] if is_timed else None
