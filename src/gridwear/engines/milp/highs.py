"""Between Pyomo and HiGHS.

Pyomo's persistent interface keeps the matrix in step with the model. Each search then runs on a
fresh HiGHS instance, so no option, clock, callback or old solution survives from the last.
"""

import threading
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from pyomo.contrib.solver.solvers.highs import Highs

from gridwear.engines.window import Flags, Floats, Ints
from gridwear.errors import DispatchError

Status = highspy.HighsModelStatus


def _quiet_highs() -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


class Translator(Highs):
    """Pyomo's HiGHS interface, without its capture of the process's output.

    The capture redirects file descriptors for every thread, which swallows the caller's log lines
    and breaks concurrent solves. This class alone touches the interface's private attributes.
    """

    def set_instance(self, model: Any) -> None:
        self._model, self._solver_model = model, _quiet_highs()
        self.add_block(model)

    def watch_only_parameters(self) -> None:
        """Skip the search for new or changed components at each update."""
        for check in self.config.auto_updates:
            self.config.auto_updates[check] = check == "update_parameters"

    def problem(self) -> "Problem":
        """Return the model as it stood at the last update."""
        if self._solver_model.getHessianNumNz():
            raise DispatchError(
                "the objective is quadratic, which HiGHS cannot solve with on/off variables: make "
                "the added terms linear, or use build_model with another solver"
            )
        return Problem(self._solver_model.getLp())

    def columns(self, variables: Iterable[Any]) -> Ints:
        """Return the columns of those variables that are free and in the problem."""
        column = self._pyomo_var_to_solver_var_map
        found = [column[id(v)] for v in variables if id(v) in column and not v.fixed]
        return np.array(found, dtype=np.int64)

    def assign(self, values: Floats) -> None:
        """Give the model's variables the values of their columns."""
        numbers = values.tolist()
        for key, column in self._pyomo_var_to_solver_var_map.items():
            self._vars[key][0].set_value(numbers[column], skip_validation=True)


@dataclass(frozen=True, slots=True)
class Outcome:
    """How a search ended."""

    status: Any
    values: Floats | None  # by column; None where nothing feasible was found
    bound: float


class Problem:
    """A mixed-integer problem that can be searched with columns fixed, relaxed or priced anew."""

    def __init__(self, lp: Any) -> None:
        self._lp = lp
        self.costs: Floats = np.array(lp.col_cost_)
        # The solver's tolerances are absolute, and would swallow costs that are given in millions.
        self._scale = max(1.0, 5 / (float(np.abs(self.costs).max()) or 5))
        self.integer: Flags = np.zeros(lp.num_col_, dtype=np.bool_)
        self.integer[: len(lp.integrality_)] = [int(kind) for kind in lp.integrality_]

    def cost(self, values: Floats) -> float:
        """Return the objective at these values."""
        return float(self.costs @ values + self._lp.offset_)

    def search(
        self,
        options: Mapping[str, Any],
        *,
        fixed: tuple[Ints, Floats] | None = None,
        relaxed: Ints | None = None,
        costs: Floats | None = None,
        start: tuple[Ints, Floats] | None = None,
    ) -> Outcome:
        """Run HiGHS. `fixed` and `start` are columns and their values."""
        highs = _quiet_highs()
        for name, value in options.items():
            _require(highs.setOptionValue(name, value), f"the option {name} = {value!r}")
        _require(highs.passModel(self._lp), "the model, which may hold a number beyond 1e15")
        continuous = ~self.integer
        if fixed is not None:
            columns, values = fixed
            highs.changeColsBounds(len(columns), columns, values, values)
            continuous[columns] = True
        if relaxed is not None:
            continuous[relaxed] = True
        every = np.arange(len(continuous))
        highs.changeColsIntegrality(len(every), every, (~continuous).astype(np.uint8))
        scale = self._scale if costs is None else 1.0
        highs.changeColsCost(len(every), every, scale * self.costs if costs is None else costs)
        highs.changeObjectiveOffset(scale * self._lp.offset_)
        if start is not None:
            highs.setSolution(len(start[0]), *start)
        _run(highs)
        return _outcome(highs, scale, is_lp=bool(continuous.all()))


def _run(highs: Any) -> None:
    """Run in a thread of its own, so that Ctrl-C reaches the caller at once and ends the search.

    HiGHS keeps its workers per calling thread, so `threads` cannot clash with the caller's solves.
    """
    left = threading.Event()

    def work() -> None:
        try:
            highs.run()
        finally:
            highspy.Highs.resetThreadScheduler(False)

    highs.setOptionValue("threads", 1)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(left.is_set()))
    with ThreadPoolExecutor(1) as pool:
        try:
            pool.submit(work).result()
        finally:
            left.set()


def _require(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise DispatchError(f"HiGHS refused {what}")


def _outcome(highs: Any, scale: float, *, is_lp: bool) -> Outcome:
    status, info = highs.getModelStatus(), highs.getInfo()
    feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    usable = status == Status.kOptimal or (
        feasible and status in (Status.kTimeLimit, Status.kSolutionLimit)
    )
    if not is_lp:
        bound = info.mip_dual_bound if info.valid else -np.inf
    else:
        bound = info.objective_function_value if status == Status.kOptimal else -np.inf
    values = np.array(highs.getSolution().col_value) if usable else None
    return Outcome(status, values, bound / scale)
