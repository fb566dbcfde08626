"""The engine: one model, kept and solved again with each window's values."""

import math
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.common.util import IncompatibleModelError

from gridwear.engines.milp.highs import Translator
from gridwear.engines.milp.model import build, set_window
from gridwear.engines.milp.reading import active_objectives, read
from gridwear.engines.milp.search import find
from gridwear.engines.milp.structure import Structure
from gridwear.engines.milp.variable_roles import find_columns
from gridwear.engines.window import Solution, Window
from gridwear.errors import DispatchError, InputError


class MilpEngine:
    """Solve windows with Pyomo and HiGHS.

    `customise(model)` is called once for each model built. It may add variables and constraints,
    and costs with `model.custom_cost += term`. If it returns a function, that is called with the
    `situation` before each solve, once the model holds the window's values.
    """

    def __init__(
        self,
        *,
        mip_gap: float = 1e-4,
        time_limit_s: float | None = None,
        customise: Callable[[Any], Any] | None = None,
    ) -> None:
        problems = []
        if not 0 <= mip_gap <= 1:
            problems.append(f"mip_gap = {mip_gap!r}: must be a fraction from 0 to 1")
        if time_limit_s is not None and not time_limit_s > 0:
            problems.append(f"time_limit_s = {time_limit_s!r}: must be above 0")
        if customise is not None and not callable(customise):
            problems.append(f"customise = {customise!r}: must be a function of the Pyomo model")
        if problems:
            raise InputError(*problems)
        self.mip_gap, self.time_limit_s, self.customise = float(mip_gap), time_limit_s, customise
        self.model: Any = None
        self.before_solve: Callable[[Any], Any] | None = None
        self._structure: Structure | None = None
        self._translator: Translator | None = None

    def solve(self, window: Window, situation: Any = None) -> Solution:
        """Return the window's best schedule, or raise `DispatchError` saying why there is none."""
        self._take(window)
        if self.before_solve is not None:
            self.before_solve(situation)
        if self.customise is not None:
            _check_customised(self.model)
        translator = self._translate()
        problem, columns = translator.problem(), find_columns(self.model, translator, window)
        try:
            found = find(problem, columns, self.mip_gap, self.time_limit_s)
        except DispatchError as error:
            if self.customise is None:
                raise
            raise DispatchError(
                f"{error}; the model's own limits always leave a schedule, so look at what "
                "customise added, and give a limit that can conflict a priced slack variable"
            ) from None
        translator.assign(found.values)
        objective, custom_cost = problem.cost(found.values), 0.0
        if self.customise is not None:
            custom_cost = active_objectives(self.model)[0]() - self.model.dispatch_cost()
        schedule = read(self.model, window)
        bound = min(found.bound, objective)
        return Solution(schedule, objective, bound, found.timed_out, custom_cost)

    def _take(self, window: Window) -> None:
        """Give the window's values to the model, building one if the last has another shape."""
        structure = Structure.of(window)
        if self._structure is not None:
            structure = structure.keeping(self._structure)
        if structure == self._structure:
            set_window(self.model, window, structure)
            return
        model = build(window, structure)
        hook = None if self.customise is None else self.customise(model)
        # Pyomo's components can be called too, and a lambda may well return the one that it added.
        is_hook = callable(hook) and not hasattr(hook, "is_component_type")
        self.before_solve = hook if is_hook else None
        self.model, self._structure, self._translator = model, structure, None

    def _translate(self) -> Translator:
        # A translator that fails half way is not kept.
        translator, self._translator = self._translator, None
        try:
            if translator is None:
                translator = Translator()
                translator.set_instance(self.model)
                if self.customise is None:
                    translator.watch_only_parameters()
            else:
                translator.update()
        except (IncompatibleModelError, NotImplementedError) as error:
            raise DispatchError(
                f"HiGHS cannot take what customise added ({error}): keep it linear, or use "
                "build_model with another solver"
            ) from error
        self._translator = translator
        return translator


def _check_customised(model: Any) -> None:
    """Refuse what HiGHS would solve without complaint to a wrong answer."""
    objectives = active_objectives(model)
    if len(objectives) != 1 or not objectives[0].is_minimizing():
        raise InputError(
            "customise must leave one objective, minimised: add costs with model.custom_cost += ..."
        )
    for param in model.component_objects(pyo.Param):
        for index, number in param.extract_values_sparse().items():
            if isinstance(number, float) and math.isnan(number):
                place = param.name if index is None else f"{param.name}[{index!r}]"
                raise InputError(f"customise set {place} to NaN: give it a number")
