"""Our dispatch model, handed to the user as an ordinary Pyomo model."""

import math
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from gridwear.engines.milp.model import build
from gridwear.engines.milp.reading import read, values_of
from gridwear.engines.milp.structure import Structure
from gridwear.engines.window import Solution
from gridwear.errors import DispatchError, InputError
from gridwear.scenario import load_scenario
from gridwear.scenario.loading import ScenarioSource
from gridwear.simulation.day_ahead import Start, prepare

# Wider than solvers' own tolerances, relative to the size of a constraint's terms.
TOLERANCE = 1e-4

_SCHEDULED = ("genset_on", "genset_kw", "charge_kw", "discharge_kw", "stored_kwh", "unserved_kw")


def build_model(scenario: ScenarioSource, *, start: Start = 0) -> Any:
    """Return the `ConcreteModel` of the window that `dispatch` would solve.

    Extend it, solve it with any solver that Pyomo knows, or export it with `model.write`.
    `start` is a step number or a time.
    """
    day = prepare(load_scenario(scenario), start)
    model = build(day.window, Structure.of(day.window))
    model._day_ahead = day
    return model


def read_schedule(model: Any) -> pd.DataFrame:
    """Return the schedule of a solved model from `build_model`, as `dispatch` gives it.

    Raises `InputError` if the model holds no solution, and `DispatchError` if what it holds breaks
    one of its constraints, the scenario's balance or a limit.
    """
    day = getattr(model, "_day_ahead", None)
    if day is None:
        raise InputError(
            "model: it was not made by gridwear.build_model; read its variables instead"
        )
    if any(np.isnan(values_of(model.component(name))).any() for name in _SCHEDULED):
        raise InputError("model: it holds no solution; solve it, and check the solver's status")
    _check_solved(model)
    solution = Solution(read(model, day.window), objective=math.inf, bound=-math.inf)
    return day.result(solution, "pyomo").schedule


def _check_solved(model: Any) -> None:
    """Refuse a relaxation's values, and those that a failed or an earlier solve left behind."""
    for variable in model.genset_on.values():
        if abs(variable.value - round(variable.value)) > TOLERANCE:
            raise DispatchError(
                f"{variable.name} is {variable.value:.4g}: use a solver for integer variables"
            )
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        variables = list(identify_variables(constraint.body))
        values = [variable.value for variable in variables]
        if None in values or constraint.slack() < -TOLERANCE * max([1.0, *map(abs, values)]):
            raise DispatchError(
                f"the model's values break {constraint.name}: the last solve failed, or the model "
                "has changed since; solve it again and check the solver's status"
            )
