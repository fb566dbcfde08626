"""The engine: which windows it solves exactly, and by which passes."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gridwear.engines.arrays import Ints, Records
from gridwear.engines.dp import passes
from gridwear.engines.dp.modes import Groups, count_modes, count_states, group_gensets
from gridwear.engines.dp.parts import PassInParts
from gridwear.engines.dp.passes import CostToGo, PassInputs, TooLarge
from gridwear.engines.dp.threads import PassesAhead
from gridwear.engines.penalties import solve_tempered, tempered
from gridwear.engines.window import Schedule, Solution, Window, unavailable
from gridwear.errors import InputError

# Beyond these the MILP is the faster or the smaller engine: functions are kept for every mode in
# every step.
MAX_MODES = 1024
MAX_MODE_STEPS = 100_000
# With more modes than this, it is faster to smooth the cost-to-go and then search. But what
# smoothing takes off adds up over the steps, so it is not done in long windows.
FEW_MODES = 8
_SHORT_H = 168.0
# With no more states than this, one search of them all is faster than several narrow ones.
_FEW_STATES = 12
# A run gives up making passes ahead after so many in a row that did not fit.
_MOST_MISSES = 4


class Layout(NamedTuple):
    """What a window's gensets mean for the passes."""

    groups: Groups
    listed: Groups  # the same, with twins in an order that does not depend on which of them run
    modes: int
    states: int  # modes, counting every hold
    scale: float  # a small cost: a share of a start and a step of idling
    has_ramps: bool

    @classmethod
    def of(cls, window: Window, free: Iterable[int] | None = None) -> "Layout":
        """Return the layout in which the `free` gensets, by default all, are chosen."""
        gensets, step_h = window.plant.gensets, window.plant.step_h
        free = list(range(len(gensets)) if free is None else free)
        outages = sorted(set(window.steps["unavailable"].tolist()))
        groups = group_gensets(gensets, window.state, outages, free)
        price = gensets["ownership_per_h"].tolist()
        listed = tuple(tuple(sorted(units, key=lambda g: (price[g], g))) for units in groups)
        costs = gensets["start_cost"] + (gensets["running_cost_per_h"] + price) * step_h
        scale = float(costs[free].mean()) / 4 if free else 0.0
        return cls(
            groups,
            listed,
            count_modes(groups),
            count_states(gensets, groups),
            scale,
            window.plant.has_ramps,
        )

    def height(self, window: Window) -> float:
        """Return the height of the peaks that smoothing cuts off the cost-to-go."""
        is_smoothed = self.modes > FEW_MODES and len(window.steps) * window.plant.step_h <= _SHORT_H
        return self.scale if is_smoothed else 0.0

    def terms(self, window: Window) -> PassInputs:
        """Return what the window's backward pass depends on."""
        return passes.terms_of(window, self.listed, self.height(window))


def solve_without_ramps(
    window: Window, layout: Layout, fixed: Ints, to_go: CostToGo | None = None
) -> Solution:
    """Return the optimum with no limit on ramps. Its cost leaves out the `fixed` starts."""
    height = layout.height(window)
    to_go = to_go or passes.backward(layout.terms(window), window.steps[None], fixed)[0]
    if not height and (solution := passes.forward(window, layout.groups, fixed, to_go)):
        return solution
    slack = layout.scale / 4 if height else layout.scale
    if layout.states <= _FEW_STATES and not height:
        slack = np.inf
    cost, running = passes.best_commitment(window, layout.groups, fixed, to_go, slack)
    return Solution(passes.with_commitment(window, running).schedule, cost, cost)


def keeps_ramps(window: Window, schedule: Schedule) -> bool:
    """Tell whether a schedule happens to keep to the gensets' ramps."""
    gensets, state = window.plant.gensets, window.state
    rise_kw = np.diff(schedule.genset_kw, axis=0, prepend=state.output_kw[None])
    switches = np.diff(schedule.genset_on, axis=0, prepend=state.on[None])
    most_kw = np.maximum(gensets["ramp_kw"], gensets["min_kw"] * switches)
    too_fast = abs(rise_kw) > most_kw + 1e-9 * gensets["rated_kw"]
    return not (too_fast & ~unavailable(window.steps, len(gensets))).any()


def is_small(window: Window) -> bool:
    """Tell whether plain Python solves the window in about the time that numba takes to load."""
    return len(window.steps) * max(Layout.of(window).modes ** 2, 8) <= 3200


class NotExact(InputError):
    """The DP cannot find a window's optimum, for the given `reason`."""

    reason: str

    @classmethod
    def because(cls, reason: str) -> "NotExact":
        """Return the error for this reason."""
        error = cls(
            f"engine = 'dp': it is not exact here, because {reason}; use 'auto', 'milp' or 'fast'"
        )
        error.reason = reason
        return error


class DpEngine:
    """Solves a window to its exact optimum, or says why it cannot. Each thread needs its own."""

    def __init__(self) -> None:
        self._layouts: dict[object, Layout] = {}
        self._ahead: PassesAhead | None = None
        self._misses = 0

    def _layout(self, window: Window) -> Layout:
        """Return the window's layout; windows mostly repeat it."""
        plant, outages = window.plant, frozenset(window.steps["unavailable"].tolist())
        key = plant.gensets.tobytes(), plant.step_h, window.state.on.tobytes(), outages
        if key not in self._layouts:
            if len(self._layouts) >= MAX_MODES:
                self._layouts.clear()
            self._layouts[key] = Layout.of(window)
        return self._layouts[key]

    def obstacle(self, window: Window) -> str | None:
        """Return why this engine may fail on the window, or None if it is sure to solve it."""
        layout = self._layout(window)
        if obstacle := _obstacle(window, layout):
            return obstacle
        if layout.has_ramps:
            return "a genset's ramp_kw_per_h can bind"
        if layout.states > _most_modes(window):
            return "the gensets' minimum times can make too many modes"
        return None

    def expect(self, window: Window, upcoming: Iterable[Records], threads: int) -> None:
        """Prepare, on so many threads in all, for windows like this one with the `upcoming` steps.

        It saves time if they are then solved in that order, and never changes a result.
        """
        self._stop_expecting()
        batteries, state = window.plant.batteries, window.state
        stored_kwh = np.maximum(state.stored_kwh, batteries["min_kwh"])
        usual = state._replace(on=np.zeros_like(state.on), stored_kwh=stored_kwh)
        first = Window(window.plant, window.steps, usual, window.final_kwh, window.prices)
        if _obstacle(first, self._layout(first)) is None and tempered(first) is first:
            self._ahead = PassesAhead(self._with_terms(first, upcoming), threads)

    def _with_terms(
        self, first: Window, upcoming: Iterable[Records]
    ) -> Iterator[tuple[PassInputs, Records]]:
        """Yield each window's terms. They change only with its length and the gensets' outages."""
        before = None
        for steps in upcoming:
            if (outages := steps["unavailable"].tobytes()) != before:
                window, before = first.over(steps), outages
                terms = self._layout(window).terms(window)
            yield terms, steps

    def _stop_expecting(self) -> None:
        if self._ahead:
            self._ahead.close()
        self._ahead, self._misses = None, 0

    def _expected(self, window: Window, layout: Layout) -> CostToGo | None:
        if self._ahead is None:
            return None
        to_go = self._ahead.take(layout.terms(window), window.steps)
        self._misses = 0 if to_go else self._misses + 1
        if self._misses >= _MOST_MISSES:
            self._stop_expecting()
        return to_go

    def _solve(self, window: Window) -> Solution:
        layout = self._layout(window)
        if obstacle := _obstacle(window, layout):
            self._stop_expecting()
            raise NotExact.because(obstacle)
        fixed = np.zeros(len(window.steps), np.int64)
        try:
            solution = solve_without_ramps(window, layout, fixed, self._expected(window, layout))
        except TooLarge:
            self._stop_expecting()
            solution = _solve_in_parts(window, layout)
        if layout.has_ramps and not keeps_ramps(window, solution.schedule):
            raise NotExact.because("a genset's ramp_kw_per_h binds")
        return solution

    def solve(self, window: Window) -> Solution:
        """Return the optimum, or raise `NotExact` where this engine is not exact."""
        return solve_tempered(self._solve, window)

    def attempt(self, window: Window) -> Solution | str:
        """Return the optimum, or else the reason why this engine cannot find it."""
        try:
            return self.solve(window)
        except NotExact as error:
            return error.reason


def _solve_in_parts(window: Window, layout: Layout) -> Solution:
    """Solve a window that is too large to be solved at once."""
    size = f"in a window of {len(window.steps)} steps"
    if layout.states > layout.modes or window.state.held_steps.any():
        raise NotExact.because(f"the gensets' minimum times leave too many choices {size}")
    try:
        return PassInParts(window, layout.groups).solve()
    except TooLarge:
        raise NotExact.because(f"it needs too much memory {size}") from None


def _most_modes(window: Window) -> int:
    return min(MAX_MODES, MAX_MODE_STEPS // len(window.steps))


def _obstacle(window: Window, layout: Layout) -> str | None:
    """Return why the window is not worth trying."""
    if len(window.final_kwh) > 1:
        return f"there are {len(window.final_kwh)} batteries"
    most = _most_modes(window)
    if layout.modes > most:
        return (
            f"the gensets make too many modes ({layout.modes}, where windows of "
            f"{len(window.steps)} steps allow {most})"
        )
    return None
