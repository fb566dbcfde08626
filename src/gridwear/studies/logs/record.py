"""Booking a log of real operation into a plant's state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from gridwear.errors import InputError, collect_warnings, warn
from gridwear.ownership.tracking.warnings import worn_out
from gridwear.result import Result
from gridwear.scenario import Scenario, ScenarioSource, load_scenario
from gridwear.series import Data, Log
from gridwear.simulation.inputs.calendar import Start, moment_text
from gridwear.simulation.inputs.timeline import demand_of
from gridwear.simulation.state.file import StatePath, read_state
from gridwear.simulation.state.measurements import metered_peak_kw
from gridwear.simulation.state.prices import reprice
from gridwear.simulation.state.saving import changing, write_state
from gridwear.studies.logs.columns import Columns, Metering, columns_by_asset, read_operation
from gridwear.studies.logs.new_usage import Logged, book_log
from gridwear.studies.logs.own_schedule import own_roles, own_schedule
from gridwear.validation import suggest

_NAME_THE_COLUMNS = (
    "a log that is not a schedule of this plant needs a column named for every genset (`power` or "
    "`on`) and every battery (`discharge` or `charge`, with `soc`)"
)


@dataclass(frozen=True, eq=False, repr=False)
class RecordResult(Result):
    """A plant's state after a log was booked, as `record` returns it.

    Attributes
    ----------
    scenario : Scenario
        The plant.
    time : str
        When the next step begins: a time, or a step number if the logs have no time stamps.
    booked_h : float
        The hours that this log added.
    year : int
        The project's year that is now running, from 1.
    soc : dict of str to float
        Each battery's state of charge.
    on : dict of str to bool
        Whether each genset is running.
    life_left : dict of str to float
        The fraction of life left in each genset and battery.
    usage : dict of str to float
        The running hours or effective A.h of this year so far.
    prices : dict of str to float
        Today's ownership prices, per running hour or per effective A.h.
    warnings : tuple of str
        What was assumed, looks doubtful, or was missed.
    month_peak_kw : float or None
        Under a demand charge, the highest import so far in the month of `time`.
    replaced : list of str
        The units that are now new.
    period_peaks_kw : list of float
        The highest import so far in that month, within each period of `grid.demand_charges`.
    hours_since_full_charge : dict of str to float
        For each battery that is lead-acid, or has `full_charge_every_days`.
    arguments : None
        Not used, because a booking cannot be repeated.
    """

    kind = "record"

    scenario: Scenario
    time: str
    booked_h: float
    year: int
    soc: dict[str, float]
    on: dict[str, bool]
    life_left: dict[str, float]
    usage: dict[str, float]
    prices: dict[str, float]
    warnings: tuple[str, ...]
    month_peak_kw: float | None = None
    replaced: list[str] = field(default_factory=list)
    period_peaks_kw: list[float] = field(default_factory=list)
    hours_since_full_charge: dict[str, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<RecordResult {self.scenario.name!r}: {self.booked_h:g} h up to {self.time}>"

    def to_dict(self) -> dict[str, Any]:
        """Return what `gridwear record --json` prints."""
        keys = ("time", "booked_h", "year", "soc", "on", "life_left", "usage", "prices")
        more = ("month_peak_kw", "replaced", "period_peaks_kw", "hours_since_full_charge")
        return self._record(*keys, *more)


def record(
    scenario: ScenarioSource,
    log: Data | None = None,
    *,
    state: StatePath,
    start: Start | None = None,
    accept_gap: bool = False,
    load: str | None = None,
    renewable: Columns = None,
    imported: str | None = None,
    month_peak_kw: float | None = None,
    replaced: str | Sequence[str] | None = None,
    power: Columns = None,
    on: Columns = None,
    discharge: Columns = None,
    charge: Columns = None,
    soc: Columns = None,
    temperature: Columns = None,
    unit: str | None = None,
    measured_at: Literal["bus", "cells"] = "bus",
    soc_at: Literal["start", "end"] = "end",
    idle_kw: float = 0.0,
    **options: Any,
) -> RecordResult:
    """Book a log into a plant's state file, and make that file if there is none.

    Rows that are already booked are skipped, and each complete year is closed. For gridwear's own
    schedules, you need not name any column. For any other log, name the columns of every genset and
    battery, as in `audit`.

    Parameters
    ----------
    scenario
        The plant, as for `dispatch`.
    log
        A file (delimited text, .xlsx or Parquet) or a DataFrame. Its step is the scenario's, or
        divides it. It may be left out with `replaced` or `month_peak_kw`.
    state
        The state file. It is replaced completely, or not at all, and by one writer at a time.
    start
        The time or step number of the first row, for a log that does not say.
    accept_gap
        Book the time between the state and the log as time without use.
    load
        The column of the load. With `renewable`, it gives the history that controllers learn from.
    renewable
        The column of the power that a renewable had available.
    imported
        The column of the power from the grid. Under a demand charge it gives the month's peak.
        Values below 0 are export.
    month_peak_kw
        The meter's highest import, in kW, of the month in which the state ends. It replaces the
        peak that was booked, as on a first morning in the middle of a month.
    replaced
        The gensets and batteries that are new at the log's end. No other unit is ever replaced.
    power, on, discharge, charge, soc, temperature
        The columns of the gensets and batteries, as for `audit`.
    unit, measured_at, soc_at, idle_kw
        How those were measured, as for `audit`.
    **options
        How to read the file, as in `read_series`.

    Returns
    -------
    RecordResult
        The state after the log: stored energy, life left and prices.

    Raises
    ------
    InputError
        If the log cannot be read or leaves a gap, or the state is of another plant. The state
        file is then as it was.

    Examples
    --------
    >>> import gridwear
    >>> site = gridwear.example("village", "site")
    >>> day = gridwear.dispatch(site, start="2023-06-01")
    >>> gridwear.record(site, day.schedule, state="state.json").time
    '2023-06-02T00:00'
    """
    scenario = load_scenario(scenario)
    measured = {"unit": unit, "measured_at": measured_at, "soc_at": soc_at, "idle_kw": idle_kw}
    roles = {"power": power, "on": on, "discharge": discharge, "charge": charge, "soc": soc}
    roles["temperature"] = temperature
    with collect_warnings() as warnings, changing(state) as file:
        plant = read_state(scenario, state) if log is None or file.exists() else None
        peak_kw = None if month_peak_kw is None else metered_peak_kw(scenario, month_peak_kw)
        new, booked = _new_assets(scenario, replaced), 0
        if log is not None:
            metering = Metering._parse(measured)
            logged = _read(scenario, log, metering, roles, load, renewable, imported, options)
            plant, booked = book_log(scenario, plant, logged, start, accept_gap, must_end=bool(new))
            if booked and plant.demand and logged.import_kw is None and peak_kw is None:
                warn(
                    "no `imported` column is named, so the month's peak may be too low and plans "
                    "may spend too much on keeping import low; name it, or give `month_peak_kw`"
                )
        elif any((*roles.values(), start, load, renewable, imported, not new and peak_kw is None)):
            raise InputError("log: missing; give one, or only `replaced` or `month_peak_kw`")
        assert plant is not None
        if peak_kw is not None:
            plant.meter_peak(peak_kw)
        for name in new:
            plant.replace(name)
        if booked or new or peak_kw is not None:
            reprice(plant)
            write_state(plant, file)
        warnings[:] = [own for own in warnings if own not in map(worn_out, new)]
        plant.warn_of_worn()
    tracker, peaks_kw = plant.tracker, plant.peaks_now_kw()
    return RecordResult(
        scenario=scenario,
        time=moment_text(plant.now),
        booked_h=booked * scenario.step_h,
        year=tracker.year,
        soc=dict(zip((own.name for own in scenario.batteries), plant.soc.tolist(), strict=True)),
        on=dict(zip((own.name for own in scenario.gensets), plant.on.tolist(), strict=True)),
        life_left={name: float(value) for name, value in tracker.life_left.items()},
        usage=tracker.usage,
        prices={name: price.value for name, price in tracker.prices.items()},
        warnings=(*scenario.warnings, *warnings),
        month_peak_kw=float(peaks_kw[0]) if plant.demand else None,
        replaced=new,
        period_peaks_kw=peaks_kw[1:].tolist(),
        hours_since_full_charge=tracker.hours_since_full_charge,
    )


def _new_assets(scenario: Scenario, replaced: str | Sequence[str] | None) -> list[str]:
    given = [replaced] if isinstance(replaced, str) else list(replaced or ())
    names = [asset.name for asset in scenario.assets]
    if problems := [
        f"`replaced`: no genset or battery is named {name!r}; {suggest(name, names)}"
        for name in given
        if name not in names
    ]:
        raise InputError(*problems)
    return list(dict.fromkeys(given))


def _power_columns(scenario: Scenario, load: str | None, renewable: Columns) -> list[Any]:
    """Return the columns of the load and of each renewable; none if the log has no history."""
    names = [source.name for source in scenario.renewables]
    if load is None and renewable is None:
        if scenario.simulation.controller == "adaptive":
            warn(
                "no `load` column is named, so the adaptive controller learns nothing from this log"
            )
        elif demand_of(scenario):
            warn("no `load` column is named, so this log does not help to set the cap on import")
        return []
    if renewable is not None and not isinstance(renewable, Mapping) and len(names) != 1:
        raise InputError(f"renewable = {renewable!r}: of which renewable? Give its name")
    given = renewable or {} if isinstance(renewable, Mapping | None) else {names[0]: renewable}
    problems = [
        f"renewable: none is named {n!r}; {suggest(n, names)}" for n in given if n not in names
    ]
    problems += [
        f"{n}: the history needs its power too; give `renewable`" for n in names if n not in given
    ]
    if load is None or problems:
        raise InputError(*problems or ["the history needs the load too; give `load`"])
    return [load, *(given[name] for name in names)]


def _read(
    scenario: Scenario,
    log: Data,
    metering: Metering,
    roles: Mapping[str, Columns],
    load: str | None,
    renewable: Columns,
    imported: str | None,
    options: dict[str, Any],
) -> Logged:
    own, has_charge = None, demand_of(scenario) is not None
    if imported and not has_charge:
        raise InputError(
            f"imported = {imported!r}: there is no grid.demand_charge_per_kw or demand_charges; "
            "leave it out"
        )
    heat = {"temperature": roles["temperature"]}  # A schedule has none, but may be given one.
    if unnamed := not any((*(roles[role] for role in roles if role not in heat), load, renewable)):
        own = None if any(options.values()) else own_schedule(log, scenario)
        named, imported = own_roles(scenario), imported or ("import_kw" if has_charge else None)
        roles = {role: named.get(role) for role in roles} | heat
        load, renewable = "load_kw", named.get("renewable")
    if own:
        table = Log(own.table.reset_index(drop=True), step_minutes=scenario.series.step_minutes)
    else:
        zone = options.get("timezone") or scenario.time.timezone
        table = Log(log, **options | {"timezone": zone})
    with collect_warnings(pass_on=False):
        columns = columns_by_asset(scenario.assets, roles) if scenario.assets else {}
    if missing := [asset.name for asset in scenario.assets if asset.name not in columns]:
        raise InputError(f"{', '.join(missing)}: no column is named; {_NAME_THE_COLUMNS}")
    try:
        with collect_warnings(pass_on=own is None):  # Doubts about meters do not apply to a plan.
            operation = read_operation(table, scenario.assets, columns, metering)
    except InputError as error:
        if unnamed and own is None:
            raise InputError(error.problems[0], _NAME_THE_COLUMNS) from None
        raise
    powers = [
        table.power_kw(name, metering.unit) for name in _power_columns(scenario, load, renewable)
    ]
    begins: pd.Timestamp | int | None = own.begins if own else table.start
    powers_kw = np.column_stack(powers) if powers else None
    import_kw = table.power_kw(imported, metering.unit, signed=True).clip(0) if imported else None
    return Logged(
        begins, table.steps, table.step_h, operation, powers_kw, metering.measured_at, import_kw
    )
