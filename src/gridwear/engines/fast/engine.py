"""Two engines that start from the DP's commitments: one stops early, and one proves its answer."""

import math
import time
from typing import Any

import numpy as np

from gridwear.engines.arrays import Flags, Floats
from gridwear.engines.dp.engine import keeps_ramps
from gridwear.engines.dp.relaxations import merged, merging_is_a_bound
from gridwear.engines.fast.commitments import by_dp, with_time_to_ramp_down
from gridwear.engines.fast.search import Search
from gridwear.engines.fast.surrogates import averaged
from gridwear.engines.milp import MilpEngine
from gridwear.engines.milp.problem import Problem
from gridwear.engines.milp.search import Found, improved, share_of
from gridwear.engines.window import Solution, Window
from gridwear.errors import DispatchError

# `fast` asks HiGHS for no more than this gap.
_GOOD_GAP = 0.005
# A customised schedule within this gap is only crossed with the others that were tried.
_FAIR_GAP = 0.05
# A schedule is suspect if it costs this much more than the DP's without ramps: for one battery,
# and for the average of several, which is a few per cent dearer than they are.
_SUSPECT = 0.09, 0.05
# One that is not suspect may shed this share of the load, as the optimum does to save a start.
_MATERIAL = 1e-3


def _for_dp(window: Window) -> Window:
    """Return the window without its demand charge, which can only add to the cost."""
    return with_time_to_ramp_down(window.capped(None))


def _first(window: Window) -> Solution:
    """Return the DP's answer with one battery and no ramps; its bound holds for the window."""
    first = by_dp(merged(window))
    return first if merging_is_a_bound(window) else first._replace(bound=-math.inf)


class GuidedEngine(MilpEngine):
    """Solves to the gap: by the DP's bound where that is met, and else by HiGHS from a start."""

    def solve(
        self, window: Window, situation: Any = None, plain: Solution | None = None
    ) -> Solution:
        """Return the best schedule. `plain` is the DP's without customise, if it is at hand."""
        problem, simpler = self.pose(window, situation), _for_dp(window)
        deadline, problem.deadline = problem.deadline, share_of(problem.deadline, 0.5)
        try:
            search = Search(problem, simpler, plain or _first(simpler), self.mip_gap)
            start, bound = search.values, search.bound
        except DispatchError:  # The window is too large for the DP.
            start, bound = None, -math.inf
        problem.deadline = deadline
        if start is not None and problem.is_within(start, bound, self.mip_gap):
            return self.solution(problem, Found(start, bound))
        return self.solution(problem, self.find(problem, start, bound))


class FastEngine(MilpEngine):
    """Finds a schedule that keeps to every limit, and a lower bound where it can."""

    def solve(
        self, window: Window, situation: Any = None, plain: Solution | None = None
    ) -> Solution:
        """Return a good schedule. `plain` is the DP's without customise, if it is at hand."""
        simpler = _for_dp(window)
        first = plain or _first(simpler)
        is_whole = len(window.final_kwh) < 2 and not (self.customise or window.demand)
        if is_whole and math.isfinite(first.bound) and keeps_ramps(simpler, first.schedule):
            return first
        problem = self.pose(window, situation)
        problem.deadline = math.inf  # The time limit is for HiGHS's search alone.
        search = Search(problem, simpler, first, self.mip_gap)
        values, bound = search.values, search.bound
        problem.deadline = time.monotonic() + (self.time_limit_s or math.inf)
        if values is None or self._is_suspect(problem, search, first):
            values, bound = improved(problem, values, bound, _GOOD_GAP)
        elif self.customise or _sheds(problem, values, first, _MATERIAL).any():
            # Search only where it sheds, or where the commitments that were tried differ.
            on = problem.schedule(values).genset_on
            is_open = (np.array(search.commitments or [on]) != on).any(axis=0)
            is_open[_sheds(problem, values, first)] = True
            values = improved(problem, values, bound, _GOOD_GAP, np.where(is_open, np.nan, on))[0]
        found = self.find(problem) if values is None else Found(values, bound)
        return self.solution(problem, found)

    def _is_suspect(self, problem: Problem, search: Search, first: Solution) -> bool:
        """Tell whether the search's schedule costs too much more than the DP leads us to expect."""
        assert search.values is not None
        if self.customise:
            return not search.is_within(_FAIR_GAP if len(search.commitments) > 1 else _GOOD_GAP)
        is_merged = len(problem.window.final_kwh) > 1
        expected = by_dp(averaged(_for_dp(problem.window))) if is_merged else first
        excess = 0.0 if _sheds(problem, search.values, first).any() else _SUSPECT[is_merged]
        return not problem.is_within(search.values, expected.objective, excess)


def _sheds(problem: Problem, values: Floats, first: Solution, share: float = 1e-7) -> Flags:
    """Return the steps that shed, if this share of the load more is shed than the DP sheds."""
    shed_kw = values[problem.columns("unserved_kw")]
    more_kw = shed_kw.sum() - first.schedule.unserved_kw.sum()
    return (shed_kw > 0) & (more_kw > share * problem.window.steps["load_kw"].sum())
