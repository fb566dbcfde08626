"""Laying a log against a plant's state, and booking the part of it that is new."""

from itertools import accumulate
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from gridwear.engines.arrays import Floats
from gridwear.errors import InputError, warn
from gridwear.scenario import Battery, Scenario
from gridwear.simulation.inputs import timeline
from gridwear.simulation.inputs.calendar import Calendar, Moment, Start, moment_text, read_moment
from gridwear.simulation.state.plant_state import PlantState
from gridwear.simulation.state.prices import new_plant
from gridwear.studies.logs.columns import BatteryLog, GensetLog, tracker_keywords


class Logged(NamedTuple):
    """A log that has been read, at its own step."""

    begins: Moment | None
    rows: int
    row_h: float
    operation: dict[str, GensetLog | BatteryLog]
    powers_kw: Floats | None  # [row, source]: the load, then each renewable
    measured_at: Literal["bus", "cells"]
    import_kw: Floats | None


def _rows_per_step(scenario: Scenario, logged: Logged) -> int:
    ratio, minutes = scenario.step_h / logged.row_h, scenario.series.step_minutes
    if abs(ratio - round(ratio)) > 1e-6 or ratio < 0.5:
        raise InputError(
            f"the log's step of {logged.row_h * 60:g} minutes does not divide the scenario's "
            f'{minutes}; give `resample = "hold"` with `step_minutes = {minutes}`'
        )
    return round(ratio)


def _stated_beginning(
    scenario: Scenario, state: PlantState | None, logged: Logged, start: Start | None
) -> Moment:
    like = scenario.series.start if state is None else state.now
    like = like if isinstance(like, pd.Timestamp) else None
    if start is not None:
        return read_moment(start, like)
    if logged.begins is None and state is not None:
        raise InputError(
            "the log has no dates, so an overlap or a gap could not be seen; if it follows the "
            f'state directly, give `start = "{moment_text(state.now)}"`'
        )
    if logged.begins is None:
        if like is not None:
            warn(f"the log has no dates, and is taken to begin at {moment_text(like)}")
        return 0 if like is None else like
    zone = getattr(logged.begins, "tz", None) and getattr(like, "tz", None)
    return pd.Timestamp(logged.begins).tz_convert(zone) if zone else logged.begins


def _clock(moment: Moment) -> str:
    if not isinstance(moment, pd.Timestamp):
        return "step numbers"
    return "times with a zone" if moment.tz else "times without a zone"


def _beginning(
    scenario: Scenario, state: PlantState | None, logged: Logged, start: Start | None
) -> tuple[Moment, int]:
    """Return when the log's first whole step begins, and the rows that come before it."""
    begins = _stated_beginning(scenario, state, logged, start)
    per_step = _rows_per_step(scenario, logged)
    if state is not None and _clock(begins) != _clock(state.now):
        raise InputError(
            f"the log has {_clock(begins)}, and the state has {_clock(state.now)} (it is at "
            f"{moment_text(state.now)}); give `start` as the log's first row on the state's clock"
        )
    if not isinstance(begins, pd.Timestamp):
        return begins, 0
    edge = scenario.series.start if state is None else state.now
    edge = edge if edge is not None and _clock(edge) == _clock(begins) else begins.normalize()
    early = (edge - begins) % pd.Timedelta(minutes=scenario.series.step_minutes)
    rows = early / pd.Timedelta(hours=scenario.step_h) * per_step
    if abs(rows - round(rows)) > 1e-6:
        raise InputError(
            f"the log begins at {begins}, and its rows do not line up with the plant's steps. One "
            f"such step begins at {moment_text(begins + early)}; shift or resample it"
        )
    if rows and state is None:
        warn(
            f"the log's rows before {moment_text(begins + early)} do not fill a step, and are "
            "left out"
        )
    return begins + early, round(rows)


def _soc_after(battery: Battery, soc: float, logged: Logged, rows: slice) -> float:
    """Return a battery's SOC after some rows. If it was not logged, its power tells."""
    own = logged.operation[battery.name]
    assert isinstance(own, BatteryLog)
    if own.soc is not None:
        return float(own.soc[rows.stop - 1])
    warn(
        f"{battery.name}: no `soc` is named, so the state's SOC is estimated from its power, and "
        "will drift; give the measured SOC with each plan"
    )
    at_bus = logged.measured_at == "bus"
    rise_kw = -own.discharge_kw[rows] / battery.discharge_efficiency**at_bus
    if own.charge_kw is not None:
        rise_kw += own.charge_kw[rows] * battery.charge_efficiency**at_bus
    rises = (rise_kw * logged.row_h / battery.capacity_kwh).tolist()
    *_, soc = accumulate(rises, lambda x, rise: min(max(x + rise, 0), battery.max_soc), initial=soc)
    return soc


def _book_steps(state: PlantState, logged: Logged, first: int, steps: int) -> None:
    """Book steps of one year, from a row of the log on."""
    scenario, own = state.scenario, state.ahead(steps)
    per_step = _rows_per_step(scenario, logged)
    rows = slice(first, first + steps * per_step)
    usage = tracker_keywords(logged.operation, rows)
    for name, values in timeline.temperatures_c(scenario, own.stretch).items():
        if name not in usage["temperature_c"]:
            usage["temperature_c"][name] = values.repeat(per_step)
            place = f"batteries.{name}.temperature_c"
            warn(*Calendar(scenario).loans(own.stretch, [place]).values())
    state.book(logged.row_h, usage | {"measured_at": logged.measured_at})
    cells = zip(scenario.batteries, state.soc, strict=True)
    state.soc = np.array([_soc_after(battery, soc, logged, rows) for battery, soc in cells], float)
    if gensets := [unit for unit in logged.operation.values() if isinstance(unit, GensetLog)]:
        on = np.column_stack([unit.on[rows] > 0 for unit in gensets])
        last_kw = [np.nan if unit.power_kw is None else unit.power_kw[rows][-1] for unit in gensets]
        state.note_gensets(on, np.where(on[-1], last_kw, 0.0), logged.row_h)
    if logged.powers_kw is None:
        state.history.skip(steps)
    else:
        state.history.add(logged.powers_kw[rows].reshape(steps, per_step, -1).mean(1), own.steps)
    import_kw = np.zeros(steps) if logged.import_kw is None else logged.import_kw[rows]
    state.pass_steps(own.steps, import_kw.reshape(steps, -1).mean(axis=1))
    state.turn_year()
    state.pending = {}


def book_log(
    scenario: Scenario,
    state: PlantState | None,
    logged: Logged,
    start: Start | None,
    accept_gap: bool,
    *,
    must_end: bool,
) -> tuple[PlantState, int]:
    """Book the log's whole steps that come after a state, or begin one. Return how many, too.

    With `must_end`, the log may not end before the state.
    """
    begins, skipped = _beginning(scenario, state, logged, start)
    state, per_step = state or new_plant(scenario, begins), _rows_per_step(scenario, logged)
    gap, (whole, spare) = round(state.steps_until(begins)), divmod(logged.rows - skipped, per_step)
    if whole <= 0:
        raise InputError(f"the log has no whole step of {scenario.series.step_minutes} minutes")
    if gap > 0 and not accept_gap:
        raise InputError(
            f"there is a gap of {gap * scenario.step_h:g} h: the state ends at "
            f"{moment_text(state.now)}, and the log begins at {moment_text(begins)}; record the "
            "missing log first, or give `accept_gap` to book the gap as time without use"
        )
    if must_end and gap + whole < 0:
        raise InputError(
            f"the state is booked up to {moment_text(state.now)}, beyond the log's end; to book a "
            "replacement at that time, give `replaced` without a log"
        )
    if gap > 0:
        state.skip(gap)
    done = old = min(max(-gap, 0), whole)
    if old:
        warn(
            f"{old * scenario.step_h:g} h of the log lie before {moment_text(state.now)}. The "
            "state is already booked up to that time, so they are not counted again"
        )
    while steps := min(whole - done, state.year_left):
        _book_steps(state, logged, skipped + done * per_step, steps)
        done += steps
    if spare and done > old:
        warn(
            "the log's last rows do not fill a step; begin the next log at "
            f"{moment_text(state.now)}"
        )
    return state, done - old
