"""A whole project: every year dispatched, the prices fed back, and the ledger drawn up."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridwear.errors import InputError, collect_warnings, warn
from gridwear.ownership.tracking.start import checked_models
from gridwear.ownership.tracking.tracker import WearModels
from gridwear.scenario import Scenario, ScenarioSource, load_scenario
from gridwear.simulation.accounts.ledger import Ledger
from gridwear.simulation.accounts.project_schedule import ProjectSchedule, check_memory
from gridwear.simulation.control.chatter import warn_of_chatter
from gridwear.simulation.control.situation import UserController
from gridwear.simulation.control.solver import Customise
from gridwear.simulation.horizon.pilot import NO_HOOKS, count_pilot_windows, start_tracker
from gridwear.simulation.horizon.rolling import Hooks, Rolling, count_windows
from gridwear.simulation.horizon.verify import Verifier
from gridwear.simulation.horizon.year_bound import bound_problems, bound_row
from gridwear.simulation.inputs.unused_settings import warn_of_unused_settings
from gridwear.simulation.results import SimulationResult

Progress = Callable[[int, int], None]


class Truth(NamedTuple):
    """What really holds, where dispatch knows only the scenario's estimates."""

    lives: Mapping[str, float] | None = None
    fuel_price_per_l: float | None = None


AS_ESTIMATED = Truth()


def simulate(
    scenario: ScenarioSource,
    *,
    controller: UserController | None = None,
    customise: Customise | None = None,
    wear: WearModels = None,
    verify: int = 0,
    bound: bool = False,
    progress: Progress | None = None,
) -> SimulationResult:
    """Dispatch every window of every project year, updating the ownership prices each year.

    Parameters
    ----------
    scenario
        A scenario file, a folder that holds scenario.toml, a dictionary of the same keys, or a
        `Scenario`.
    controller
        Your own controller, in place of the optimiser. It is given a `Situation` for each window,
        and returns set points in kW by schedule column.
    customise
        A function that changes the Pyomo model once it is built. It may return a second function,
        which is given the `Situation` before each solve.
    wear
        Your own model of a battery's wear, or a dictionary of them by battery. It is given
        `BatterySteps`, and returns the fraction of life that they use. It decides the fade and the
        replacements; dispatch keeps the scenario's prices.
    verify
        The number of sampled windows to solve again with Pyomo and HiGHS.
    bound
        Also solve each year as one window with perfect foresight. `years` then has the run's
        `dispatch_cost` at that year's prices, and the `lower_bound_cost` that no dispatch can beat.
    progress
        Called as `progress(done, total)` after each window.

    Returns
    -------
    SimulationResult
        The net present cost, the ledger by year, and the schedule of every step.

    Raises
    ------
    InputError
        If the scenario is not valid, or the arguments contradict it or each other.
    DispatchError
        If a window has no schedule, or a schedule breaks the balance or a limit.

    Examples
    --------
    >>> import gridwear
    >>> path = gridwear.example("village", "site")
    >>> result = gridwear.simulate(gridwear.load_scenario(path, {"economics.project_years": 1}))
    >>> len(result.schedule), result.net_present_cost == sum(result.costs.values())
    (8760, True)
    """
    scenario, hooks = load_scenario(scenario), Hooks(controller, customise)
    if problems := [*run_problems(scenario, hooks, verify), *bound_problems(scenario, bound)]:
        raise InputError(*problems)
    check_memory([scenario])
    checked_models(scenario.assets, wear)
    with collect_warnings() as warnings:
        warn_of_unused_settings([scenario])
        result = run_project(
            scenario, hooks, wear=wear, verify=verify, bound=bound, progress=progress
        )
    return replace(result, warnings=(*scenario.warnings, *warnings))


def run_problems(scenario: Scenario, hooks: Hooks, verify: int) -> Iterator[str]:
    """Find arguments that contradict each other or the scenario."""
    rule, plans = scenario.simulation.controller, scenario.simulation.controller_kind.plans
    if hooks.controller and hooks.customise:
        yield "customise: has no effect with your own controller; pass only one of the two"
    if any(hooks) and not plans:
        yield f"simulation.controller = {rule!r}: your own code takes its place; use 'optimal'"
    if not isinstance(verify, int | np.integer) or verify < 0:
        yield f"verify = {verify!r}: must be a number of windows, 0 or more"
    elif verify and (any(hooks) or not plans):
        yield f"verify = {verify}: only the optimiser's own model can be verified; leave it out"


def total_windows(scenario: Scenario) -> int:
    """Return the number of windows in a run, those of its pilot years included."""
    return count_pilot_windows(scenario) + count_windows(scenario, scenario.economics.project_years)


def run_project(
    scenario: Scenario,
    hooks: Hooks = NO_HOOKS,
    *,
    truth: Truth = AS_ESTIMATED,
    wear: WearModels = None,
    verify: int = 0,
    bound: bool = False,
    progress: Progress | None = None,
    keep_schedule: bool = True,
) -> SimulationResult:
    """Run a scenario. Its warnings are issued, and left to the caller to put in the result."""
    years = scenario.economics.project_years
    total, done = total_windows(scenario), itertools.count(1)
    tick = (lambda: progress(next(done), total)) if progress else lambda: None
    tracker = start_tracker(scenario, hooks, tick, truth.lives, wear)
    windows, engine = count_windows(scenario, years), scenario.dispatch.engine
    verifier = Verifier(scenario, verify, windows) if verify else None
    rolling = Rolling(
        scenario, tracker, hooks, engine=engine, windows=windows, tick=tick, verifier=verifier
    )
    true = {} if truth.fuel_price_per_l is None else {"fuel_price_per_l": truth.fuel_price_per_l}
    ledger = Ledger(scenario, tracker, scenario.economics.model_copy(update=true))
    schedule = ProjectSchedule(scenario)
    for year in range(1, years + 1):
        prices, realised = tracker.prices, rolling.run_year()
        row = ledger.add_year(realised, tracker.close_year(final=year == years))
        if year == 1:
            warn_of_chatter(scenario, realised.schedule.genset_on)
        if bound:
            row |= bound_row(scenario, prices, realised)
        if keep_schedule:
            schedule.add(year, realised.table, realised.ahead.rows)

    accounts = ledger.close()
    solver, arguments = rolling.solver, {"verify": int(verify)} | ({"bound": True} if bound else {})
    solver.warn_of_misses("")
    rolling.shedding.warn()
    if (missed_kwh := accounts["years"]["reserve_shortfall_kwh"].sum()) > 0:
        warn(f"the reserve was missed by {missed_kwh / years:.4g} kW × h a year on average")
    return SimulationResult(
        scenario=scenario,
        engine="controller"
        if hooks.controller
        else solver.engine or scenario.simulation.controller,
        **accounts,
        events=tracker.events,
        schedule=schedule.table() if keep_schedule else pd.DataFrame(),
        solves={
            "windows": windows,
            "timed_out": solver.timed_out,
            "largest_gap": solver.largest_gap,
            "final_soc_missed": solver.final_soc_missed,
        },
        verification=verifier.solve() if verifier else (),
        warnings=(),
        arguments=None if any(hooks) or wear or truth != AS_ESTIMATED else arguments,
    )
