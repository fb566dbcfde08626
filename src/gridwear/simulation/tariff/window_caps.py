"""Weighing demand charges within one window."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gridwear.engines.arrays import Floats
from gridwear.engines.check.costing import cost_schedule, demand_cost
from gridwear.engines.demand import Groups
from gridwear.engines.window import Schedule, Solution, Window
from gridwear.simulation.tariff.cap_guess import guess_caps_kw
from gridwear.simulation.tariff.cap_search import Caps, Trial, best_cap

Solve = Callable[[Window], Solution]

_FINEST_GAP = 1e-7
_FINEST_CAP = 1e-3  # of the highest load, where several are searched


def _total(window: Window, schedule: Schedule) -> float:
    return sum(cost_schedule(window, schedule)) + demand_cost(window, schedule)


def solve_by_caps(window: Window, solve: Solve, gap: float) -> Solution:
    """Solve a window with an engine that knows no demand charge, to within a relative gap.

    With one charge, each month is searched with the others' caps held. The bound is that of the
    first search, which leaves the others without a cap or a charge. With several charges, it is the
    cost without any.
    """
    if window.demand is None:
        return solve(window)
    free = solve(replace(window, demand=None))
    if not demand_cost(window, free.schedule):
        return free
    tolerance = max(gap, _FINEST_GAP) * max(
        sum(map(abs, cost_schedule(window, free.schedule))), 1e-6
    )
    months = list(dict.fromkeys(window.steps["month"].tolist()))
    trials, bound = _Trials(window, solve, months, free.schedule), free.bound
    if len(set(trials.places[1])) > 1:
        trials.search_together(tolerance)
    else:
        caps_kw = np.full(len(trials.groups.per_kw), np.inf)
        for turn, group in enumerate([*range(len(caps_kw)), *range(len(caps_kw) - 1)]):
            least = trials.search_alone(caps_kw, group, tolerance)
            caps_kw[group] = trials.peaks_kw(trials.best)[group]
            bound = bound if turn else max(bound, least)
    objective = _total(window, trials.best)
    return Solution(trials.best, objective, min(bound, objective))


class _Trials:
    """A window under caps on the groups of its steps that are charged for, and the best so far."""

    def __init__(self, window: Window, solve: Solve, months: list[int], start: Schedule) -> None:
        assert window.demand is not None
        self._window, self._solve, self._demand = window, solve, window.demand
        every = window.demand.groups(window.steps, len(months))
        (own,) = np.nonzero(every.members.any(axis=1) & (every.per_kw > 0))
        self.groups = Groups._make(part[own] for part in every)
        self.places = np.take(months, own % len(months)), own // len(months)  # month, charge
        self.best, self._least = start, _total(window, start)
        self._solved: dict[bytes, Solution] = {}

    def peaks_kw(self, schedule: Schedule) -> Floats:
        return np.maximum(
            (self.groups.members * schedule.import_kw).max(axis=1), self.groups.paid_kw
        )

    def _under(self, caps_kw: Floats) -> Solution:
        if (key := caps_kw.tobytes()) not in self._solved:
            caps = self._demand.copy()
            caps.paid_kw[self.places] = caps_kw
            own = self._solved[key] = self._solve(self._window.capped(caps))
            if (total := _total(self._window, own.schedule)) < self._least:
                self.best, self._least = own.schedule, total
        return self._solved[key]

    def _run(self, caps_kw: Floats) -> tuple[float, Floats]:
        solution = self._under(caps_kw)
        return solution.objective, self.peaks_kw(solution.schedule)

    def search_alone(self, caps_kw: Floats, group: int, tolerance: float) -> float:
        """Search one cap with the others held, and return a bound without the others' charges."""

        def run(cap_kw: float) -> Trial:
            cost, peaks_kw = self._run(np.where(np.arange(len(caps_kw)) == group, cap_kw, caps_kw))
            return Trial(cost, peaks_kw[group])

        per_kw, paid_kw, members = (part[group] for part in self.groups)
        limits_kw = paid_kw, max(paid_kw, self._window.steps["max_import_kw"][members].max())
        return best_cap(run, per_kw, limits_kw, limits_kw, tolerance, is_convex=False).bound

    def search_together(self, tolerance: float) -> None:
        """Search all caps, unless no genset runs at those that are paid for, and no rise pays."""
        (per_kw, paid_kw, _), steps = self.groups, self._window.steps
        near_kw = max(tolerance / per_kw.sum(), _FINEST_CAP * steps["load_kw"].max())
        caps = Caps(self._run, per_kw, paid_kw, steps["max_import_kw"].max(), near_kw)
        rises = (caps.total(paid_kw + near_kw * moved) for moved in caps.directions)
        if self._under(paid_kw).schedule.genset_on.any() or min(rises) < caps.total(paid_kw):
            guess_kw = guess_caps_kw(self._window, self.groups)
            caps.improve(guess_kw, is_rough=self._under(guess_kw).schedule.genset_on.any().item())


def _sheds_under_cap(window: Window, plan: Schedule) -> bool:
    """Tell whether load is shed although the grid, at some time, had more to give than the cap."""
    assert window.demand is not None
    if not plan.unserved_kw.any():
        return False
    steps = window.steps
    caps_kw = window.demand.after(steps, plan.import_kw).free_kw(steps)
    at_cap = (plan.import_kw >= caps_kw * (1 - 1e-6)) & (caps_kw < steps["max_import_kw"])
    return bool(at_cap.any())


def keep_to_caps(window: Window, solve: Solve) -> tuple[Window, Solution]:
    """Solve within caps that were searched, and weigh raising them only for load or a floor.

    Return the problem that was solved, too.
    """
    if window.demand:
        solution = solve(own := window.capped(window.demand))
        floors_kwh = window.steps["soft_floor_kwh"] * (window.steps["soft_floor_price"] > 0)
        stored_kwh = solution.schedule.stored_kwh[:, : floors_kwh.shape[1]]
        is_short = floors_kwh.any() and (stored_kwh < (1 - 1e-3) * floors_kwh).any()
        if not (is_short or _sheds_under_cap(window, solution.schedule)):
            return own, solution
    return window, solve(window)


def serve_before_saving(window: Window, solve: Solve) -> tuple[Window, Solution]:
    """Solve a window, and count as paid for any peak that is needed to serve the load.

    One window may find an hour's shedding cheaper than the charge, and so would every other
    window of the month. Return the problem that was solved, too.
    """
    solution = solve(window)
    if window.demand and _sheds_under_cap(window, solution.schedule):
        plant, steps = window.plant, window.steps
        dear = plant.unserved_cost_per_kwh + 2 * window.demand.per_kw.sum() / plant.step_h
        served = solve(replace(window, plant=plant._replace(unserved_cost_per_kwh=dear))).schedule
        # The search may stop a sliver short of the cap that serves all.
        needed_kw = np.minimum(served.import_kw + served.unserved_kw, steps["max_import_kw"])
        window = replace(window, demand=window.demand.after(steps, needed_kw))
        solution = solve(window)
    return window, solution
