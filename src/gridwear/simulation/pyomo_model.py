"""Our dispatch model, handed to the user as an ordinary Pyomo model."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gridwear.engines.arrays import Floats
from gridwear.engines.milp.model import build
from gridwear.engines.milp.reading import read
from gridwear.engines.milp.structure import Structure
from gridwear.engines.milp.user_parts import first_broken
from gridwear.engines.window import Solution
from gridwear.errors import DispatchError, InputError
from gridwear.scenario import ScenarioSource, load_scenario
from gridwear.simulation.control.solver import Solver
from gridwear.simulation.dispatch import day_result
from gridwear.simulation.inputs.calendar import Start
from gridwear.simulation.state.window import prepare
from gridwear.simulation.tariff.window_caps import serve_before_saving

# Wider than solvers' own tolerances, relative to the size of a constraint's terms.
TOLERANCE = 1e-4

_SCHEDULED = ("genset_on", "genset_kw", "charge_kw", "discharge_kw", "stored_kwh", "unserved_kw")


def build_model(scenario: ScenarioSource, *, start: Start = 0) -> Any:
    """Return the `ConcreteModel` of the window that `dispatch` would solve.

    Extend it, solve it with any solver that Pyomo knows, or export it with `model.write`.

    Parameters
    ----------
    scenario : Scenario, path or mapping
        The plant and its series, in any form that `load_scenario` takes.
    start : int, str or datetime, default 0
        The window's first step: its number, from 0, or its time.

    Returns
    -------
    ConcreteModel
        The unsolved model, with power in kW and energy in kWh. Add your own costs with
        `model.custom_cost += term`.

    Raises
    ------
    InputError
        If the scenario has a mistake, or `start` is outside its series.

    Examples
    --------
    >>> import gridwear
    >>> import pyomo.environ as pyo
    >>> model = gridwear.build_model(gridwear.example("village", "site"), start=24 * 180)
    >>> model.quiet = pyo.Constraint(expr=model.genset_on["diesel", 23] == 0)
    >>> len(model.steps), list(model.gensets)
    (48, ['diesel'])
    """
    day = prepare(load_scenario(scenario), start)
    if day.window.demand:
        solver = Solver(day.scenario, "auto", 1, None)
        day = replace(
            day, window=serve_before_saving(day.window, lambda w: solver.solve(w, None))[0]
        )
    model = build(day.window, Structure.of(day.window))
    model._day_ahead = day
    return model


def read_schedule(model: Any) -> pd.DataFrame:
    """Return the schedule of a solved model from `build_model`, as `dispatch` gives it.

    Parameters
    ----------
    model : ConcreteModel
        A model from `build_model`, after your solver has solved it.

    Returns
    -------
    DataFrame
        One row for each step. A column whose name ends in `_kw` is the step's mean power in kW.

    Raises
    ------
    InputError
        If the model is not from `build_model`, or holds no solution.
    DispatchError
        If its values break one of its constraints of any kind, the scenario's balance or a limit.

    Examples
    --------
    >>> import gridwear
    >>> import pyomo.environ as pyo
    >>> model = gridwear.build_model(gridwear.example("village", "site"), start=24 * 180)
    >>> model.quiet = pyo.Constraint(expr=model.genset_on["diesel", 23] == 0)
    >>> results = pyo.SolverFactory("highs").solve(model)
    >>> float(gridwear.read_schedule(model)["diesel_kw"].iloc[23])
    0.0
    """
    day = getattr(model, "_day_ahead", None)
    if day is None:
        raise InputError(
            "model: it was not made by gridwear.build_model; read its variables instead"
        )

    def values(name: str) -> Floats:
        return np.array([item.value for item in model.component(name).values()], dtype=float)

    if any(np.isnan(values(name)).any() for name in _SCHEDULED):
        raise InputError("model: it holds no solution; solve it, and check the solver's status")
    _check_solved(model)
    solution = Solution(read(values, day.window), objective=math.inf, bound=-math.inf)
    return day_result(day, solution, "pyomo").schedule


def _check_solved(model: Any) -> None:
    """Refuse a relaxation's values, and those that a failed or an earlier solve left behind."""
    for variable in model.genset_on.values():
        if abs(variable.value - round(variable.value)) > TOLERANCE:
            raise DispatchError(
                f"{variable.name} is {variable.value:.4g}: use a solver for integer variables"
            )
    if broken := first_broken(model, TOLERANCE):
        raise DispatchError(
            f"the model's values break {broken}: the last solve failed, or the model has changed "
            "since; solve it again and check the solver's status"
        )
