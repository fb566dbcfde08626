"""Find the cheapest schedule, then the one among its equals that stores the most."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gridwear.engines.milp.highs import Outcome, Problem, Status
from gridwear.engines.window import Floats, Ints
from gridwear.errors import DispatchError

EXACT = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": 1e-7}
# On small problems these cost more time than they save.
LEAN = {
    "presolve": "off",
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
SMALL_BINARIES = 200
# The reward for stored energy, in all, as a share of the cost; the next is tried if one is not
# small enough to leave the cost as it is.
REWARD_SHARES = (1e-5, 1e-8)
TIE_NODES = 50
SAME_COST = 1e-10


@dataclass(frozen=True, slots=True)
class Columns:
    """The columns that the search treats specially."""

    on: Ints
    safe_on: Floats  # values of `on` that always allow a schedule
    loose: Ints  # binaries that only describe the flows, and so may change to settle a tie
    stored: Ints
    stored_kwh: float  # the most that `stored` can sum to


@dataclass(frozen=True, slots=True)
class Found:
    """The values of all columns, and what is proved about them."""

    values: Floats
    bound: float
    timed_out: bool


def find(problem: Problem, columns: Columns, mip_gap: float, time_limit_s: float | None) -> Found:
    """Return the best solution within the gap and the time, or raise `DispatchError`."""
    small = problem.integer.sum() <= SMALL_BINARIES
    options = {**EXACT, **(LEAN if small else {}), "mip_rel_gap": mip_gap}
    limit = {} if time_limit_s is None else {"time_limit": float(time_limit_s)}
    outcome = problem.search(options | limit)
    timed_out = outcome.status == Status.kTimeLimit
    if timed_out:
        outcome = _after_time_limit(problem, columns, outcome)
    if outcome.values is None:
        raise DispatchError(_why_none(outcome.status))
    values = _polished(problem, outcome.values, problem.costs)
    return Found(_storing_most(problem, columns, values, limit), outcome.bound, timed_out)


def _after_time_limit(problem: Problem, columns: Columns, outcome: Outcome) -> Outcome:
    """Make up for a search that ended before it had a solution or a useful bound."""
    first = EXACT | LEAN | {"mip_max_improving_sols": 1, "mip_heuristic_run_feasibility_jump": True}
    if outcome.values is not None:
        values = outcome.values
    elif (safe := problem.search(first, fixed=(columns.on, columns.safe_on))).values is not None:
        values = safe.values
    elif (free := problem.search(first)).values is not None:
        values = free.values
    else:
        return free
    relaxation = problem.search({}, relaxed=np.flatnonzero(problem.integer))
    return Outcome(outcome.status, values, max(outcome.bound, relaxation.bound))


def _why_none(status: Any) -> str:
    if status == Status.kInfeasible:
        return "no schedule meets all of the constraints"
    if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible):
        return "the cost has no lower limit, or no schedule meets all of the constraints"
    return f"HiGHS ended with status {status.name.removeprefix('k')} and no schedule"


def _polished(problem: Problem, values: Floats, costs: Floats) -> Floats:
    """Solve again with the integers exactly whole, so that nothing leaks past a closed switch."""
    whole = np.flatnonzero(problem.integer)
    options = {"presolve": "off", "primal_feasibility_tolerance": 1e-9}
    exact = problem.search(options, fixed=(whole, values[whole].round()), costs=costs).values
    return values if exact is None else exact


def _storing_most(
    problem: Problem, columns: Columns, values: Floats, limit: dict[str, float]
) -> Floats:
    """Return a solution of the same commitment and no greater cost, with the most stored energy."""
    if not len(columns.stored) or not columns.stored_kwh:
        return values
    cost = problem.cost(values)
    size = max(abs(cost), 1e-3 * float(np.abs(problem.costs).max())) or 1.0
    kept = np.setdiff1d(np.flatnonzero(problem.integer), columns.loose)
    options = EXACT | LEAN | {"mip_max_nodes": TIE_NODES} | limit
    for share in REWARD_SHARES:
        # Scaled so that the reward stands well clear of the solver's tolerances.
        costs = problem.costs * (1e-4 * columns.stored_kwh / (share * size))
        costs[columns.stored] -= 1e-4
        start = (np.arange(len(values)), values)
        fixed = (kept, values[kept].round())
        fuller = problem.search(options, fixed=fixed, costs=costs, start=start).values
        fuller = _polished(problem, values if fuller is None else fuller, costs)
        if problem.cost(fuller) <= cost + SAME_COST * size:
            return fuller
    return values
