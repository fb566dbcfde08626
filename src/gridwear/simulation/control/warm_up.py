"""Compiling a run's kernels before it is handed to other processes."""

import numpy as np

from gridwear.engines.check.costing import cost_schedule, reserve_shortfall_kw
from gridwear.engines.check.limits import check_solution
from gridwear.engines.dp import DpEngine
from gridwear.engines.step.state import state_after
from gridwear.engines.window import BATTERY, GENSET, STEP, Plant, Schedule, State, Window
from gridwear.scenario import Scenario
from gridwear.simulation.control.controllers import make_controller
from gridwear.simulation.state.history import History


def _solve(window: Window) -> Schedule:
    solution = DpEngine().solve(window)
    check_solution(window, solution)
    return solution.schedule


def _search_once(window: Window) -> None:
    """Solve a window in which a minimum time binds, as the DP must for many gensets too."""
    genset, steps = np.ones(1, GENSET), window.steps.copy()
    genset["min_up_steps"], steps["load_kw"][0] = 2, 1.0
    plant = window.plant._replace(gensets=genset, unserved_cost_per_kwh=10.0)
    state = State(np.zeros(1, np.bool_), np.zeros(1, np.int64), np.zeros(1), np.zeros(0))
    DpEngine().solve(Window(plant, steps, state, window.final_kwh, {}))


def warm_up(scenario: Scenario) -> None:
    """Put what the scenario needs into numba's cache, so that no two workers compile it at once."""
    plant = Plant(1.0, np.zeros(0, GENSET), np.zeros(0, BATTERY), np.zeros((0, 2, 0)), 1.0, 1.0)
    state = State(np.zeros(0, np.bool_), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
    window = Window(plant, np.zeros(2, STEP), state, np.zeros(0), {})
    idle = Schedule.zeros(len(window.steps), plant)
    state_after(plant, state, idle)
    cost_schedule(window, idle)
    reserve_shortfall_kw(plant, window.steps, state, idle)
    controller = make_controller(
        scenario, History(scenario), lambda own: _solve(own.window), _solve
    )
    controller.compile(window, scenario.simulation.forecast == "perfect")
    is_timed = any(max(g.min_up_h, g.min_down_h) > scenario.step_h for g in scenario.gensets)
    if scenario.simulation.controller_kind.plans and (is_timed or len(scenario.gensets) > 3):
        _search_once(window)
