"""One window: the day-ahead study."""

import logging
import numbers
import re
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from gridwear.engines.check import check_solution
from gridwear.engines.costing import reserve_shortfall_kw
from gridwear.engines.dp import DpEngine
from gridwear.engines.window import Floats, Ints, Solution, Window
from gridwear.errors import DispatchError, InputError, collect_warnings, warn
from gridwear.scenario import Scenario, load_scenario
from gridwear.scenario.loading import ScenarioSource
from gridwear.simulation import timeline
from gridwear.simulation.pilot import start_tracker
from gridwear.simulation.planner import Customise, milp_engine, refuse_customised_dp, relative_gap
from gridwear.simulation.plant import build_plant, final_energy, initial_state
from gridwear.simulation.results import DispatchResult
from gridwear.simulation.schedule_table import schedule_table
from gridwear.simulation.situation import Situation, describe

Start = int | str | date

_QUICK_STEPS = 48


def _step_at(scenario: Scenario, start: str | date) -> int:
    series = scenario.series
    if series.start is None:
        raise InputError(f"start = {start!r}: the series has no time stamps; give a step number")
    try:
        if isinstance(start, str) and not re.match(r"\d{4}-\d\d-\d\d", start):
            raise ValueError(start)
        time = pd.Timestamp(start)
    except ValueError:
        raise InputError(
            f"start = {start!r}: give a step number, or a time as in {series.start:%Y-%m-%dT%H:%M}"
        ) from None
    if time.tz is None and series.start.tz is not None:
        time = time.tz_localize(series.start.tz, ambiguous="NaT", nonexistent="NaT")
        if time is pd.NaT:
            raise InputError(f"start = {start!r}: the clocks change then; add the offset from UTC")
    elif time.tz is not None and series.start.tz is None:
        raise InputError(f"start = {start!r}: the series has no time zone; leave the offset out")
    step, rest = divmod(time - series.start, pd.Timedelta(minutes=series.step_minutes))
    if rest:
        raise InputError(f"start = {start!r}: no step begins then; the one before is {time - rest}")
    return int(step)


def _rows(scenario: Scenario, start: Start) -> Ints:
    """Return the rows of the series that a window covers. Whole years repeat, as in a project."""
    if isinstance(start, str) and re.fullmatch(r"[+-]?\d+", start.strip()):
        start = int(start)
    if isinstance(start, bool) or not isinstance(start, numbers.Integral | str | date):
        raise InputError(f"start = {start!r}: give a whole step number, or a time")
    first = _step_at(scenario, start) if isinstance(start, str | date) else int(start)
    length, hours = len(scenario.series.values["load"]), scenario.dispatch.horizon_h
    if not 0 <= first < length:
        times = timeline.times_of(scenario, np.array([0, length - 1]))
        span = "" if times is None else f", which is {times[0]} to {times[1]}"
        raise InputError(f"start = {start!r}: outside the series; use step 0 to {length - 1}{span}")
    rows = first + np.arange(round(hours / scenario.step_h))
    if rows[-1] >= length and not scenario.series.year_steps:
        raise InputError(
            f"dispatch.horizon_h = {hours:g}: from step {first} the series has only "
            f"{(length - first) * scenario.step_h:g} h left; shorten the horizon or start earlier"
        )
    if rows[-1] >= length:
        warn("the window runs past the end of the series, and goes on with its beginning")
    return rows


@dataclass(frozen=True, eq=False)
class DayAhead:
    """A window of a scenario, ready for any engine."""

    scenario: Scenario
    rows: Ints
    powers_kw: Floats
    window: Window

    def situation(self) -> Situation:
        """Return the window as a customisation is told of it."""
        times = timeline.times_of(self.scenario, self.rows[:1])
        return describe(
            self.scenario,
            self.window,
            self.powers_kw,
            year=1,
            step=int(self.rows[0]),
            time=None if times is None else times[0],
            commit_steps=len(self.rows),
        )

    def result(self, solution: Solution, engine: str) -> DispatchResult:
        """Check a solution, warn of what it misses, and return it as users see it."""
        scenario, window, schedule = self.scenario, self.window, solution.schedule
        plant, first = window.plant, int(self.rows[0])
        try:
            costs = check_solution(window, solution)._asdict()
        except DispatchError as error:
            raise DispatchError(f"the window from step {first}: {error}") from error
        if solution.custom_cost:
            costs["custom"] = solution.custom_cost
        objective = sum(costs.values())
        gap = relative_gap(objective, solution.bound)
        shortfall_kw = reserve_shortfall_kw(plant, window.steps, window.state, schedule)
        short_kwh = window.final_kwh - schedule.stored_kwh[-1]
        short_kwh[short_kwh < 1e-7 * plant.batteries["capacity_kwh"]] = 0.0
        missed = {
            "unserved_kwh": float(schedule.unserved_kw.sum() * plant.step_h),
            "reserve_shortfall_kwh": float(shortfall_kw.sum() * plant.step_h),
            "final_soc_shortfall_kwh": float(short_kwh.sum()),
        }
        soc = (schedule.stored_kwh / plant.batteries["capacity_kwh"]).clip(0, 1)
        with collect_warnings() as warnings:
            if solution.timed_out:
                warn(
                    f"the time limit stopped the solve at a gap of {gap:.2%}; "
                    "raise dispatch.time_limit_s"
                )
            if missed["unserved_kwh"]:
                warn(f"{missed['unserved_kwh']:.4g} kWh of load is not served")
            if shortfall_kw.any():
                steps = np.count_nonzero(shortfall_kw)
                warn(
                    f"the reserve is missed in {steps} steps, by up to {shortfall_kw.max():.4g} kW"
                )
            for battery, kwh, end in zip(scenario.batteries, short_kwh, soc[-1], strict=True):
                if kwh:
                    warn(
                        f"{battery.name} ends at an SOC of {end:.3f}, {kwh:.4g} kWh "
                        "short of dispatch.final_soc"
                    )
        table = schedule_table(scenario, self.powers_kw, schedule, soc, shortfall_kw)
        times = timeline.times_of(scenario, self.rows)
        table.index = pd.Index(self.rows, name="step") if times is None else times
        return DispatchResult(
            scenario=scenario,
            start_step=first,
            engine=engine,
            status="time_limit" if solution.timed_out else "optimal",
            gap=gap,
            objective=objective,
            costs=costs,
            prices={name: price.value for name, price in window.prices.items()},
            missed=missed,
            schedule=table,
            warnings=tuple(warnings),
        )


def prepare(scenario: Scenario, start: Start) -> DayAhead:
    """Return the window that begins at a step or a time, at the first year's prices."""
    rows = _rows(scenario, start)
    stretch = timeline.Stretch(rows % len(scenario.series.values["load"]), np.ones(len(rows)))
    powers_kw, prices = timeline.powers_kw(scenario, stretch), start_tracker(scenario).prices
    plant = build_plant(scenario, prices)
    state = initial_state(scenario, plant)
    final_kwh = final_energy(scenario.dispatch.final_soc, plant, state)
    steps = timeline.steps_of(scenario, stretch, powers_kw)
    return DayAhead(scenario, rows, powers_kw, Window(plant, steps, state, final_kwh, prices))


def _point_to_dp(window: Window) -> None:
    """Tell of the DP before a solve on which branch and bound is known to be slow."""
    is_hard = len(window.steps) > _QUICK_STEPS or window.plant.batteries["wear_points"].any()
    if is_hard and DpEngine().obstacle(window) is None:
        logging.getLogger("gridwear").warning(
            "The MILP engine can take minutes on a long window or with depth-aware wear; "
            '--engine dp (in Python, engine="dp") finds the exact optimum far sooner.'
        )


def dispatch(
    scenario: ScenarioSource,
    *,
    start: Start = 0,
    engine: str | None = None,
    customise: Customise | None = None,
) -> DispatchResult:
    """Find the least-cost schedule of one window, with ownership at the first year's prices.

    Parameters
    ----------
    scenario
        A scenario file, a folder that holds scenario.toml, a dictionary of the same keys, or a
        `Scenario`.
    start
        The first step: its number from 0, or its time, as in "2023-06-01T06:00". The window lasts
        `dispatch.horizon_h` hours.
    engine
        Overrides `dispatch.engine`. Here "auto" means the MILP.
    customise
        A function that changes the Pyomo model, as in `simulate`.

    Returns
    -------
    DispatchResult
        The schedule in kW, its costs, and the prices behind it.

    Raises
    ------
    InputError
        If the scenario is not valid, or the window lies outside its series.
    DispatchError
        If the window has no schedule, or the engine cannot solve this plant.

    Examples
    --------
    >>> import gridwear
    >>> day = gridwear.dispatch(gridwear.example("village", "site"), start="2023-06-01")
    >>> day.status, day.start_step, len(day.schedule)
    ('optimal', 3624, 24)
    """
    scenario = load_scenario(scenario, {"dispatch.engine": engine} if engine else None)
    settings = scenario.dispatch
    refuse_customised_dp(settings.engine, customise)
    with collect_warnings() as warnings:
        day = prepare(scenario, start)
        if settings.engine == "dp":
            result = day.result(DpEngine().solve(day.window), "dp")
        else:
            if settings.engine == "auto" and not customise:
                _point_to_dp(day.window)
            milp = milp_engine(settings.mip_gap, settings.time_limit_s, customise)
            result = day.result(milp.solve(day.window, day.situation()), "milp")
    arguments = None if customise else {"start": result.start_step}
    return replace(result, warnings=(*scenario.warnings, *warnings), arguments=arguments)
