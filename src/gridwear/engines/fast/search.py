"""The search over commitments: the DP proposes them, and a linear programme sets the powers."""

import math

import numpy as np

from gridwear.engines.arrays import Flags, Floats
from gridwear.engines.fast.budgets import proposals
from gridwear.engines.fast.commitments import by_dp, neighbours
from gridwear.engines.fast.surrogates import around_one_battery, surrogates
from gridwear.engines.milp.problem import Answer, Problem
from gridwear.engines.window import Schedule, Solution, Window

# The most commitments that are tried for each day of a window.
_TRIES_A_DAY = 60


class Search:
    """Improves one window's schedule until it is proven, or for as long as that is quick.

    `window` is the problem's own, as the DP takes it, and `first` the DP's answer to it.
    """

    def __init__(self, problem: Problem, window: Window, first: Solution, gap: float) -> None:
        self._problem, self._window, self._rewards = problem, window, problem.rewards()
        self._tries_left = _TRIES_A_DAY * max(1.0, len(window.steps) * window.plant.step_h / 24)
        self._tried: set[bytes] = set()
        self._best = self._last = Answer(None)
        self._schedule, self.bound = first.schedule, -math.inf
        self.commitments: list[Flags] = []  # those that were tried
        for guide, bound in proposals(problem, window, first):
            self.bound = max(self.bound, bound)
            if problem.is_customised and len(window.final_kwh) < 2 and not self._tried:
                self._keep(Answer(problem.whole(problem.following(guide), self._rewards)))
            if not self.is_within(gap):
                self._try(guide)
            if self.is_within(gap):
                return
        for surrogate in surrogates(window):
            self._try(by_dp(surrogate).schedule)
        while self.values is not None and (self._try_neighbours() or self._try_each_battery()):
            pass

    @property
    def values(self) -> Floats | None:
        """The best values, or None if a user's constraints allow no commitment that was tried."""
        return self._best.values

    def is_within(self, gap: float) -> bool:
        """Tell whether the best values are proven to be within a relative gap of the optimum."""
        return self._problem.is_within(self.values, self.bound, gap)

    def _to_beat(self) -> float:
        if self.values is None:
            return math.inf
        return self._problem.cost(self.values) - self._problem.allowance(self.values, 1e-6)

    def _keep(self, answer: Answer) -> bool:
        """Keep an answer if it is the best so far, and tell whether it is."""
        if answer.values is None or self._problem.cost(answer.values) >= self._to_beat():
            return False
        self._best, self._schedule = answer, self._problem.schedule(answer.values)
        return True

    def _try(self, guide: Schedule) -> bool:
        """Set the powers for a commitment, and tell whether it is the best so far."""
        problem, steps = self._problem, self._window.steps
        # Where importing in order to export would pay, a relaxed switch tells nothing.
        trade = np.where(
            steps["import_price"] < steps["export_price"], guide.export_kw == 0, np.nan
        )
        fixed = problem.fixing(genset_on=guide.genset_on, may_import=trade)
        if len(problem.borders) and guide.stored_kwh.shape[1] == len(self._window.final_kwh):
            depths = problem.switches(problem.fixing(stored_kwh=guide.stored_kwh))
            fixed[problem.borders] = depths[problem.borders]
        if self._tries_left <= 0 or fixed.tobytes() in self._tried:
            return False
        self._tried.add(fixed.tobytes())
        self._tries_left -= 1
        self.commitments.append(guide.genset_on)
        self._last = problem.answer(fixed, self._rewards, self._to_beat())
        return self._keep(self._last)

    def _try_each_battery(self) -> bool:
        """Choose the commitment anew with each battery, while the others do as before."""
        is_better, count = False, len(self._window.final_kwh)
        for b in range(count if count > 1 else 0):
            best = self._schedule
            found = by_dp(around_one_battery(self._window, best, b), best.genset_on).schedule
            stored_kwh = np.where(np.arange(count) == b, found.stored_kwh, best.stored_kwh)
            is_better |= self._try(found._replace(stored_kwh=stored_kwh))
        return is_better

    def _least_costs(self, answer: Answer, on: Flags, near: Flags) -> Floats:
        """Return, by the reduced costs of an answer for `on`, the least that each can cost."""
        if answer.reduced_costs is None:
            return np.full(len(near), -np.inf)
        per_step = answer.reduced_costs[self._problem.columns("genset_on")].reshape(on.T.shape).T
        return answer.least + ((near.astype(np.int8) - on) * per_step).sum(axis=(1, 2))

    def _try_neighbours(self) -> bool:
        """Where ramps hold a genset back, move its starts and stops, the most promising first."""
        best, has_ramps = self._schedule, self._window.plant.has_ramps
        if not len(near := np.array(neighbours(self._window, best.genset_on) if has_ramps else [])):
            return False
        least = self._least_costs(self._best, best.genset_on, near)
        while least.min() < self._to_beat():
            chosen = least.argmin()
            if self._try(best._replace(genset_on=near[chosen])):
                return True
            least = np.maximum(least, self._least_costs(self._last, self.commitments[-1], near))
            least[chosen] = np.inf
        return False
