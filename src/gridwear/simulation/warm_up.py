"""Compiling a run's kernels before it is handed to other processes."""

import numpy as np

from gridwear.engines.check import check_solution
from gridwear.engines.costing import reserve_shortfall_kw
from gridwear.engines.dp import DpEngine
from gridwear.engines.operate import operate
from gridwear.engines.rules import RuleController
from gridwear.engines.state import state_after
from gridwear.engines.window import BATTERY, GENSET, STEP, Plant, State, Window
from gridwear.scenario import Scenario


def warm_up(scenario: Scenario) -> None:
    """Put what the scenario needs into numba's cache, so that no two workers compile it at once."""
    plant = Plant(1.0, np.zeros(0, GENSET), np.zeros(0, BATTERY), np.zeros((0, 2, 0)), 1.0, 1.0)
    state = State(np.zeros(0, np.bool_), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
    window = Window(plant, np.zeros(2, STEP), state, np.zeros(0), {})
    solution = DpEngine().solve(window)
    check_solution(window, solution)
    state_after(plant, state, solution.schedule)
    reserve_shortfall_kw(plant, window.steps, state, solution.schedule)
    if scenario.simulation.controller != "optimal":
        RuleController(cycle_charging=False, setpoint_soc=0.0).run(window)
    elif scenario.simulation.forecast != "perfect":
        operate(window, solution.schedule)
