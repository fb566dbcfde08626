"""When to charge a battery fully, so that `full_charge_every_days` is kept at the least cost."""

from collections.abc import Callable

import numpy as np

from gridwear.engines.arrays import Flags, Floats, Ints
from gridwear.engines.check.costing import cost_schedule
from gridwear.engines.window import Schedule, Window
from gridwear.ownership import Tracker
from gridwear.scenario import Scenario
from gridwear.simulation.control.floors import reach_kwh, with_floors
from gridwear.simulation.inputs import timeline

TryOut = Callable[[Window], Schedule]

# A charge begins so many times its usual length before it is due, in case the load is high.
_CAUTION = 1.5


def _charging_kw(scenario: Scenario) -> Floats:
    """Return the power that each battery can usually get from the grid, or else the gensets."""
    whole = timeline.Stretch(np.arange(len(scenario.series.values["load"])))
    load_kw = scenario.series.values["load"].mean()
    supply_kw, genset_kw = 0.0, sum(genset.rated_kw for genset in scenario.gensets)
    if grid := scenario.grid:
        limits_kw = timeline.values_of(scenario, whole, "grid.max_import_kw", grid.max_import_kw)
        supply_kw = limits_kw.mean()
    supply_kw += genset_kw * (supply_kw <= load_kw)
    spare_kw = max(supply_kw - load_kw, 0.1 * supply_kw)
    if inverter := scenario.inverter:
        spare_kw = min(spare_kw, inverter.max_charge_kw) * inverter.charge_efficiency
    spare_kw /= sum(bool(own.full_charge_every_days) for own in scenario.batteries)
    rates_kw = [min(spare_kw, b.max_charge_kw) * b.charge_efficiency for b in scenario.batteries]
    return np.maximum(rates_kw, 1e-9)


class FullCharges:
    """The time since each battery was last full. It runs ahead of the tracker's own count."""

    def __init__(self, scenario: Scenario) -> None:
        self._batteries, self._day = scenario.batteries, timeline.steps_in(scenario)
        self._every_h = np.array(
            [24 * (b.full_charge_every_days or np.inf) for b in self._batteries]
        )
        self._full_soc = np.array([battery.full_soc for battery in self._batteries])
        self._charging_kw = _charging_kw(scenario)
        self.since_h = np.zeros(len(self._batteries))
        self.under_way = np.zeros(len(self._batteries), np.bool_)
        self.had_surplus = False  # of renewable power, in the last step

    def follow(self, tracker: Tracker) -> None:
        """Take the count from a tracker that has booked every step so far."""
        since_h = tracker.hours_since_full_charge
        self.since_h = np.array([since_h.get(battery.name, 0.0) for battery in self._batteries])

    def is_full(self, window: Window, stored_kwh: Floats) -> Flags:
        """Tell which energies, by battery in the last axis, count as a full charge."""
        return stored_kwh / window.plant.batteries["capacity_kwh"] >= self._full_soc

    def count(self, window: Window, done: Schedule) -> None:
        """Move past steps that were carried out."""
        is_full, step_h = self.is_full(window, done.stored_kwh), window.plant.step_h
        without_h = self.since_h + len(is_full) * step_h
        self.since_h = np.where(
            is_full.any(axis=0), is_full[::-1].argmax(axis=0) * step_h, without_h
        )
        self.under_way &= ~is_full.any(axis=0)
        self.had_surplus = bool(window.steps["renewable_kw"][-1] > window.steps["load_kw"][-1])

    @property
    def left_h(self) -> Floats:
        """The hours until each battery has to be full."""
        return self._every_h - self.since_h

    def lead_h(self, window: Window, stored_kwh: Floats | float) -> Floats:
        """Return how long before it is due a charge from these energies has to begin."""
        needed_h = (window.plant.batteries["max_kwh"] - stored_kwh) / self._charging_kw
        return np.minimum(_CAUTION * needed_h + window.plant.step_h, self._every_h / 2)

    def notice_h(self, window: Window) -> Floats:
        """Return how long before it is due a good moment for a charge is taken."""
        return np.minimum(self.lead_h(window, 0.0) + 24, self._every_h / 2)

    def begins(self, step: Window, prices: Floats) -> Flags:
        """Tell which charges should begin in a step, for a controller that makes no plan.

        Where the day's import `prices` vary, it takes the lowest. Otherwise it goes on where a
        surplus of renewable power ends, as the battery is then at its fullest.
        """
        now, prices = step.steps[0], prices[: self._day]
        if prices.min() < prices.max():
            is_cheap = now["import_price"] <= prices.min()
        else:
            is_cheap = self.had_surplus and now["renewable_kw"] <= now["load_kw"]
        lead_h = self.notice_h(step) if is_cheap else self.lead_h(step, step.state.stored_kwh)
        return self.left_h <= lead_h

    def floored(self, step: Window, begins: Flags) -> Window:
        """Return a step with a floor at full charge, for each charge that is under way."""
        self.under_way |= begins
        steps, own = step.steps.copy(), np.flatnonzero(self.under_way)
        steps["soft_floor_kwh"][:, own] = step.plant.batteries["max_kwh"][own]
        return step.over(steps)

    def planned(self, window: Window, kept: int, try_out: TryOut, early_h: float = 0.0) -> Window:
        """Return the window with a floor at the cheapest moment for each charge that falls due.

        A charge that is due in the window's last day is left to the next window, if that can wait.
        """
        step_h, count = window.plant.step_h, len(window.steps)
        for b in np.flatnonzero(np.isfinite(self._every_h)).tolist():
            until = max(count - self._day, kept + self.lead_h(window, 0.0)[b] / step_h)
            every = int((self._every_h[b] - early_h) / step_h + 1e-6)
            full = -1 - round(self.since_h[b] / step_h)  # the last step that ended full
            while full + every < until and full < kept - 1:
                window, full = self._with_charge(window, b, full, full + every, try_out)
        return window

    def _with_charge(
        self, window: Window, b: int, last: int, due: int, try_out: TryOut
    ) -> tuple[Window, int]:
        """Add one charge between the steps `last` and `due`, and return its step too."""
        floors_kwh, first = window.steps["soft_floor_kwh"], max(last + 1, 0)
        aims_kwh = np.zeros_like(floors_kwh)
        aims_kwh[:, b] = window.plant.batteries["max_kwh"][b]
        most_kwh = reach_kwh(window, aims_kwh)[:, b]
        plain = window.capped(window.demand)  # A demand charge is tried as a cap.
        free = try_out(plain)

        def with_floor(t: int, kwh: float) -> Window:
            own_kwh = floors_kwh.copy()
            own_kwh[t, b] = max(own_kwh[t, b], kwh)
            return with_floors(window, own_kwh)

        def cost_per_step(t: int) -> float:
            """An early charge brings the next one forward, so its cost counts for more."""
            trial = with_floor(t, most_kwh[t]).capped(window.demand)
            return (sum(cost_schedule(trial, try_out(trial))) - free_cost) / (t - last)

        steps = np.arange(first, len(most_kwh))
        anyway = steps[
            self.is_full(window, free.stored_kwh)[first:, b] & (steps <= max(due, first))
        ]
        if len(anyway):
            t = int(anyway[-1])
            return with_floor(t, free.stored_kwh[t, b]), t
        possible = steps[self.is_full(window, most_kwh[first:, None])[:, b]]
        if not len(possible):  # Go as far as the sources allow.
            t = first + int(most_kwh[first:].argmax())
            return with_floor(t, most_kwh[t]), len(most_kwh)
        in_time = possible[possible <= max(due, possible[0])]
        free_cost = sum(cost_schedule(plain, free))
        t = min(self._likely(window, free, b, in_time[::-1]), key=cost_per_step)
        return with_floor(t, most_kwh[t]), t

    def _likely(self, window: Window, free: Schedule, b: int, steps: Ints) -> list[int]:
        """Return the steps worth trying, of some that run backwards in time.

        They are the last, and each day's end of a charge, of cheap import and of a genset's run.
        """
        merits = free.stored_kwh[:, b], -window.steps["import_price"], free.genset_on.sum(axis=1)
        days = np.split(steps, np.arange(self._day, len(steps), self._day))
        best = {int(day[merit[day].round(9).argmax()]) for day in days for merit in merits}
        return sorted(best | {int(steps[0])}, reverse=True)
