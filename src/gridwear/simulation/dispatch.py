"""One window: the day-ahead study."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gridwear.engines.arrays import Floats
from gridwear.engines.check.costing import cost_schedule, demand_cost, reserve_shortfall_kw
from gridwear.engines.check.limits import check_solution
from gridwear.engines.compiled import uncompiled
from gridwear.engines.dp import DpEngine, is_small, marginal_values
from gridwear.engines.window import Schedule, Solution
from gridwear.errors import DispatchError, collect_warnings, warn
from gridwear.scenario import ScenarioSource, load_scenario
from gridwear.simulation.accounts.schedule_table import schedule_columns
from gridwear.simulation.control.solver import Customise, Solver, refuse_customised_dp, relative_gap
from gridwear.simulation.dispatch_result import DispatchResult
from gridwear.simulation.inputs.calendar import Start, moment_text
from gridwear.simulation.state.file import FORECAST_FILE, STATE_FILE, StatePath, read_state
from gridwear.simulation.state.measurements import ByName
from gridwear.simulation.state.window import DayWindow, prepare
from gridwear.simulation.tariff.window_caps import serve_before_saving

_QUICK_STEPS = 48


@contextmanager
def _naming_the_window(day: DayWindow) -> Iterator[None]:
    try:
        yield
    except DispatchError as error:
        raise DispatchError(f"the window from step {day.first_row}: {error}") from error


def _missed(day: DayWindow, solution: Solution, shortfall_kw: Floats) -> dict[str, float]:
    """Return the soft limits that are missed, and warn of each."""
    plant, schedule = day.window.plant, solution.schedule
    size_kwh, end_kwh = plant.batteries["capacity_kwh"], schedule.stored_kwh[-1]
    short_kwh = day.window.final_kwh - end_kwh
    short_kwh[short_kwh < 1e-7 * size_kwh] = 0.0
    kept = len(day.index)
    unserved_kw, load_kw = schedule.unserved_kw[:kept], day.powers_kw[:kept, 0]
    critical_kwh = (unserved_kw - (1 - plant.critical_share) * load_kw).clip(0).sum() * plant.step_h
    if unserved_kwh := float(unserved_kw.sum() * plant.step_h):
        critical = f", {critical_kwh:.4g} kWh of it critical" if critical_kwh > 1e-6 else ""
        warn(f"{unserved_kwh:.4g} kWh of load is not served{critical}")
    if steps := np.count_nonzero(shortfall_kw):
        warn(f"the reserve is missed in {steps} steps, by up to {shortfall_kw.max():.4g} kW")
    for b in np.flatnonzero(short_kwh):
        ends = f"{day.scenario.batteries[b].name} ends at an SOC of {end_kwh[b] / size_kwh[b]:.3f}"
        warn(f"{ends}, {short_kwh[b]:.4g} kWh short of dispatch.final_soc")
    return {
        "unserved_kwh": unserved_kwh,
        "reserve_shortfall_kwh": float(shortfall_kw.sum() * plant.step_h),
        "final_soc_shortfall_kwh": float(short_kwh.sum()),
    }


def _peak(day: DayWindow, schedule: Schedule) -> dict[str, float] | None:
    if day.window.demand is None:
        return None
    months = day.window.steps["month"][: len(day.index)]
    return {
        "so_far_kw": day.month_peak_kw,
        "cap_kw": float(day.window.demand.peaks_kw(months[0])[0]),
        "planned_kw": float(schedule.import_kw[months == months[0]].max()),
    }


def day_result(day: DayWindow, solution: Solution, engine: str) -> DispatchResult:
    """Check a solution, warn of what it misses, and return it without its look-ahead."""
    scenario, window, kept = day.scenario, day.window, len(day.index)
    with _naming_the_window(day):
        costs = check_solution(window, solution)
    plan_objective = sum(costs) + demand_cost(window, solution.schedule) + solution.custom_cost
    ahead_h = (len(window.steps) - kept) * scenario.step_h
    schedule, steps = solution.schedule.part(slice(kept)), window.steps[:kept]
    if ahead_h:
        costs = cost_schedule(
            replace(window, steps=steps, final_kwh=0 * window.final_kwh), schedule
        )
    terms = costs._asdict() | ({"custom": solution.custom_cost} if solution.custom_cost else {})
    if window.demand:
        terms["demand_charge"] = demand_cost(window.over(steps), schedule)
    gap = relative_gap(plan_objective, solution.bound)
    is_searched = engine == "dp" and window.demand is not None
    is_open = engine == "fast" or (is_searched and gap > 2 * scenario.dispatch.mip_gap + 1e-6)
    shortfall_kw = reserve_shortfall_kw(window.plant, steps, window.state, schedule)
    with collect_warnings() as warnings:
        if solution.timed_out:
            warn(
                f"the time limit stopped the solve at a gap of {gap:.2%}; "
                "raise dispatch.time_limit_s"
            )
        missed = _missed(day, solution, shortfall_kw)
    soc = (schedule.stored_kwh / window.plant.batteries["capacity_kwh"]).clip(0, 1)
    table = schedule_columns(scenario, day.powers_kw[:kept], schedule, soc, shortfall_kw)
    return DispatchResult(
        scenario=scenario,
        start_step=day.first_row,
        engine=engine,
        status="time_limit" if solution.timed_out else "feasible" if is_open else "optimal",
        gap=gap,
        objective=sum(terms.values()),
        costs=terms,
        prices={name: price.value for name, price in window.prices.items()},
        missed=missed,
        schedule=pd.DataFrame(table, day.index),
        warnings=tuple(warnings),
        peak=_peak(day, schedule),
        look_ahead={"hours": ahead_h, "objective": plan_objective} if ahead_h else None,
        was_on={
            own.name: bool(on) for own, on in zip(scenario.gensets, window.state.on, strict=True)
        },
    )


def _marginal_table(day: DayWindow, solution: Solution) -> pd.DataFrame:
    window = day.window
    if window.demand:  # The values are those at the plan's own peak.
        window = window.capped(window.demand.after(window.steps, solution.schedule.import_kw))
    if (values := marginal_values(window, solution.schedule)) is None:
        return pd.DataFrame()
    stored = {"stored": values.stored_per_kwh} if day.scenario.batteries else {}
    table = pd.DataFrame({"load": values.load_per_kwh} | stored)
    return table[: len(day.index)].set_axis(day.index)


def _engine(day: DayWindow, has_state: bool, customise: Customise | None) -> str:
    """Return the engine to ask for. A plan that is one of many is solved as `simulate` would."""
    settings, window = day.scenario.dispatch, day.window
    if settings.engine != "auto" or customise or has_state or settings.look_ahead_h:
        return settings.engine
    from gridwear.engines.highs_release import outdated_highs

    if (outdated := outdated_highs()) and DpEngine().obstacle(window) is None:
        warn(f"the DP engine was used, which is exact here, because {outdated}")
        return "auto"
    is_hard = len(window.steps) > _QUICK_STEPS or window.plant.batteries["wear_points"].any()
    if is_hard and DpEngine().obstacle(window) is None:
        logging.getLogger("gridwear").warning(
            "The MILP engine can take minutes on a long window or with depth-aware wear; --engine "
            'dp (in Python, engine="dp") finds the exact optimum much faster.'
        )
    return "milp"


def _solved(day: DayWindow, engine: str, customise: Customise | None) -> DispatchResult:
    solver = Solver(day.scenario, engine, 1, customise)
    with uncompiled(engine == "milp" or is_small(day.window)):
        with _naming_the_window(day):
            solve = partial(solver.find, situation=day.situation() if customise else None)
            window, solution = serve_before_saving(day.window, solve)
        day = replace(day, window=window)
        result = day_result(day, solution, solver.engine)
        if solver.engine == "dp":
            result = replace(result, marginal=_marginal_table(day, solution))
    return result


def dispatch(
    scenario: ScenarioSource,
    *,
    start: Start | None = None,
    engine: str | None = None,
    customise: Customise | None = None,
    state: StatePath | None = None,
    soc: ByName = None,
    month_peak_kw: float | None = None,
    forecast: Any = None,
) -> DispatchResult:
    """Find the least-cost schedule of one window, such as the day ahead.

    Ownership has the first year's prices or, from a state, today's.

    Parameters
    ----------
    scenario
        A scenario file, a folder that holds scenario.toml, a dictionary of the same keys, or a
        `Scenario`.
    start
        The first step: its number from 0, or its time, as in "2023-06-01T06:00". The window lasts
        `dispatch.horizon_h` hours. By default it begins at the state's time, or else where a
        forecast's dates begin, or else at step 0.
    engine
        Overrides `dispatch.engine`. Here "auto" means the MILP; with a state or a look-ahead it
        means the DP where that is exact, as in `simulate`.
    customise
        A function that changes the Pyomo model, as in `simulate`.
    state
        A file that `record` or a `LiveController` wrote. The plan begins with its stored energy,
        running gensets and minimum times. The file is not changed.
    soc
        Measured states of charge for this plan alone, as fractions by battery. A single battery
        needs no name.
    month_peak_kw
        Under a demand charge, the meter's highest import of this month so far, in kW, for this
        plan alone. By default it is the state's, or else 0.
    forecast
        A file, a DataFrame or a dictionary of lists, in place of the scenario's series. Its columns
        are any of `load_kw`, `<renewable>_kw` and the grid's limits and prices, such as
        `import_price_per_kwh`. Without times, its first row is the plan's first step.

    Returns
    -------
    DispatchResult
        The schedule in kW, its costs, and the prices behind it.

    Raises
    ------
    InputError
        If the scenario is not valid, the window lies outside its series, or the state is of
        another plant.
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
    refuse_customised_dp(scenario.dispatch.engine, customise)
    with collect_warnings() as warnings:
        carried = None if state is None else read_state(scenario, state)
        day = prepare(scenario, start, carried, soc, month_peak_kw, forecast)
        result = _solved(day, _engine(day, carried is not None, customise), customise)
    arguments: dict[str, Any] = {"start": result.start_step}
    if carried is not None or day.forecast:
        # As text, even step 0 is a flag that a command gives.
        first = moment_text(day.index[0]) if carried is None else start
        arguments = {"start": None if first is None else str(first)}
    if carried is not None:
        arguments["state"], result = STATE_FILE, replace(result, state=carried.saved)
    if day.forecast:
        text = day.forecast.as_csv(len(day.window.steps))
        arguments["forecast"], result = FORECAST_FILE, replace(result, forecast=text)
    if month_peak_kw is not None:
        arguments["month_peak_kw"] = day.month_peak_kw
    if soc is not None:
        names = [battery.name for battery in scenario.batteries]
        arguments["soc"] = dict(zip(names, day.soc.tolist(), strict=True))
    return replace(
        result, warnings=(*scenario.warnings, *warnings), arguments=None if customise else arguments
    )
