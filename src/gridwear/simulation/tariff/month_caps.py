"""Each month's caps on import where the whole month is known: found by trying the month out."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridwear.engines.arrays import Flags, Floats, Records
from gridwear.engines.check.costing import cost_schedule
from gridwear.engines.demand import DemandCharge, Groups
from gridwear.engines.step.state import state_after
from gridwear.engines.window import Plant, Schedule, State, Window
from gridwear.scenario import Scenario
from gridwear.simulation.control.floors import with_backup
from gridwear.simulation.inputs.plant import final_energy
from gridwear.simulation.tariff.cap_guess import guess_caps_kw
from gridwear.simulation.tariff.cap_search import Caps

# The search ends when no cap can save more than this share of the charge on the month's peak load.
_TOLERANCE = 0.002
# A month that repeats keeps its cap while no ownership price has moved by more than this share.
_SAME_PRICE = 0.05


class _Tried(NamedTuple):
    """A window under some caps. All from its planned peaks up to those give the same."""

    planned_kw: list[float]
    caps_kw: list[float]
    cost: float  # and the rest, of the steps that are kept
    peaks_kw: Floats
    state: State

    def holds_for(self, caps_kw: list[float]) -> bool:
        """Tell whether the window would give this under other caps."""
        ranges = zip(self.planned_kw, caps_kw, self.caps_kw, strict=True)
        return all(low <= own <= high for low, own, high in ranges)


class _Searched(NamedTuple):
    """A month's last search."""

    steps: Records
    plant: Plant
    per_kw: Floats
    caps_kw: Floats  # by charge
    peak_kw: float  # of the net load

    def holds_for(self, steps: Records, plant: Plant, per_kw: Floats) -> bool:
        """Tell whether this is the same month and plant, at nearly the same prices."""
        old = self.plant
        prices = (
            *(
                (plant.gensets[key], old.gensets[key])
                for key in ("ownership_per_h", "cost_per_kwh")
            ),
            (plant.batteries["ownership_per_kwh"], old.batteries["ownership_per_kwh"]),
            (plant.wear, old.wear),
            (per_kw, self.per_kw),
        )
        return (
            np.array_equal(steps, self.steps)
            and np.array_equal(plant.batteries["capacity_kwh"], old.batteries["capacity_kwh"])
            and all(a.shape == b.shape and np.allclose(a, b, _SAME_PRICE, 0) for a, b in prices)
        )


class MonthCaps:
    """Searches a month's caps when a window first looks into that month."""

    def __init__(self, scenario: Scenario, solve: Callable[[Window], Schedule]) -> None:
        self._scenario, self._settings, self._solve = scenario, scenario.simulation, solve
        self._commit = round(self._settings.commit_h / scenario.step_h)
        self._horizon = round(self._settings.horizon_h / scenario.step_h)
        self._searched: dict[int, _Searched] = {}  # by the month's place in the year

    def begin_year(self, steps: Records) -> None:
        """Take all the steps of a year."""
        edges = [0, *np.flatnonzero(np.diff(steps["month"])) + 1, len(steps)]
        self._steps, self._to_search = steps, list(enumerate(pairwise(map(int, edges))))

    def demand(self, window: Window, first: int) -> DemandCharge:
        """Return the charges of the window from this step, with each month's caps as paid for."""
        assert window.demand is not None
        if first == 0:
            self._caps = DemandCharge.of(*window.demand.per_kw)
        while self._to_search and self._to_search[0][1][0] < first + self._horizon:
            place, (begin, end) = self._to_search.pop(0)
            self._search(
                replace(window, steps=self._steps[first:end], demand=None), place, begin - first
            )
        return self._caps.copy()

    def carried_out(self, steps: Records, done: Schedule) -> None:
        """Raise the caps to what was imported."""
        self._caps = self._caps.after(steps, done.import_kw)

    def _search(self, window: Window, place: int, begin: int) -> None:
        """Search the month that fills the window from the step `begin` to its end."""
        own, (per_kw, paid_kw) = window.steps[begin:], self._caps
        month, last = own["month"][0], self._searched.get(place)
        if last and last.holds_for(own, window.plant, per_kw):
            paid_kw[month] = np.maximum(last.caps_kw, paid_kw[month])
            return
        members = (self._caps.applies(window.steps) & (window.steps["month"] == month)[:, None]).T
        if not (used := members.any(axis=1) & (per_kw > 0)).any():
            return
        # Something is paid for where the year began in this month.
        groups, limit_kw = (
            Groups(per_kw[used], paid_kw[month, used], members[used]),
            own["max_import_kw"].max(),
        )
        net_kw = (window.steps["load_kw"] - window.steps["renewable_kw"])[
            groups.members.any(axis=0)
        ]
        peak_kw = min(max(net_kw.max(), 0.0), limit_kw)
        near_kw = _TOLERANCE * min(max(own["load_kw"].max(), 1e-3 * limit_kw), limit_kw)
        run = self._trials(window, groups, (month, used))
        caps = Caps(run, groups.per_kw, groups.paid_kw, limit_kw, near_kw)
        if used.sum() > 1:
            held = window.over(np.concatenate([self._caps.capped(window.steps[:begin]), own]))
            guess_kw = guess_caps_kw(held, groups)
            is_rough = len(window.plant.gensets) > 0 and last is None
            paid_kw[month, used] = caps.improve(guess_kw, is_rough=is_rough)
        elif last:  # Start from last year's cap, moved as far as the peak of the net load has.
            guess_kw = (last.caps_kw[used] + peak_kw - last.peak_kw).clip(max=limit_kw)
            paid_kw[month, used] = caps.along(np.maximum(guess_kw, groups.paid_kw), used[used])
        else:
            first_kw = [limit_kw, peak_kw, 0.7 * peak_kw, 0.35 * peak_kw]
            paid_kw[month, used] = caps.along(groups.paid_kw, used[used], first_kw)
        self._searched[place] = _Searched(own, window.plant, per_kw, paid_kw[month].copy(), peak_kw)

    def _trials(
        self, window: Window, groups: Groups, places: tuple[int, Flags]
    ) -> Callable[[Floats], tuple[float, Floats]]:
        """Return a function that rolls the windows to the month's end, as far as they look."""
        tried: dict[tuple[object, ...], list[_Tried]] = {}
        free_kwh, prices = 0 * window.final_kwh, window.prices

        def run(caps_kw: Floats) -> tuple[float, Floats]:
            caps, listed = self._caps.copy(), caps_kw.tolist()
            caps.paid_kw[places] = caps_kw
            steps, state, kept = window.steps, window.state, []
            for begin in range(0, len(steps), self._commit):
                known = tried.setdefault((begin, *(part.tobytes() for part in state)), [])
                part = slice(begin, begin + self._horizon)
                if (own := next((each for each in known if each.holds_for(listed)), None)) is None:
                    one = Window(window.plant, steps[part], state, free_kwh, prices, caps)
                    own = self._try(one, groups.members[:, part], listed, part.stop >= len(steps))
                    known.append(own)
                state = own.state
                kept.append(own)
                if part.stop >= len(steps):
                    break
            return sum(own.cost for own in kept), np.max([own.peaks_kw for own in kept], axis=0)

        return run

    def _try(self, window: Window, members: Flags, caps_kw: list[float], is_last: bool) -> _Tried:
        plant, state = window.plant, window.state
        assert window.demand is not None
        final_kwh = final_energy(self._settings.final_soc, plant, state)
        steps = window.demand.capped(with_backup(self._scenario, window).steps)
        plan = self._solve(Window(plant, steps, state, final_kwh, window.prices))
        kept = slice(None if is_last else self._commit)
        import_kw, done = members * plan.import_kw, plan.part(kept)
        cost = sum(cost_schedule(Window(plant, steps[kept], state, 0 * final_kwh, {}), done))
        after = state_after(plant, state, done)
        planned_kw = import_kw.max(axis=1).tolist()
        return _Tried(planned_kw, caps_kw, cost, import_kw[:, kept].max(axis=1), after)
