"""The plant's one state: all that it hands from one step to the next, simulated or real."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from gridwear.engines.arrays import Flags, Floats, Records
from gridwear.engines.window import Plant, Schedule, State, Window
from gridwear.errors import InputError, warn
from gridwear.ownership import AssetYear, Tracker
from gridwear.ownership.finance import HOURS_PER_YEAR
from gridwear.ownership.tracking.warnings import worn_out
from gridwear.scenario import Scenario
from gridwear.simulation.inputs import timeline
from gridwear.simulation.inputs.calendar import Calendar, Horizon, Moment, moment_text
from gridwear.simulation.inputs.plant import Prices, final_energy
from gridwear.simulation.inputs.timeline import demand_of
from gridwear.simulation.state.history import History

MOST_YEARS = 200


@dataclass(eq=False)
class PlantState:
    """A plant at the start of a step. The arrays follow the scenario's order.

    `window` and `advance` run for every window of a simulation, so they do no work with dates.
    Whoever moves the state also books the wear in `tracker`, and adds to `history`.
    """

    scenario: Scenario
    began: Moment  # of the project's step 0
    soc: Floats
    on: Flags
    for_h: list[float]  # how long each genset has been on or off; infinite if it always was
    output_kw: Floats  # NaN where a running genset's output is not known
    tracker: Tracker
    history: History
    step: int = 0  # of the project
    year_step: int = 0  # of the tracker's current year
    month: int = 0  # the bill that `peaks_kw` belongs to
    pending: dict[str, Any] = field(default_factory=dict)  # what a live controller was doing
    saved: str | None = None  # its file's text, when it was last read or written

    def __post_init__(self) -> None:
        self.demand = demand_of(self.scenario)
        self.peaks_kw = np.zeros(self.demand.charges if self.demand else 1)  # by charge, flat first

    @classmethod
    def new(cls, scenario: Scenario, now: Moment, tracker: Tracker) -> Self:
        """Return the state in which a project begins: every genset is free to start or stop."""
        on = np.array([genset.initially_on for genset in scenario.gensets], np.bool_)
        soc = np.array([battery.initial_soc for battery in scenario.batteries], float)
        for_h, output_kw = [math.inf] * len(on), np.where(on, np.nan, 0.0)
        return cls(scenario, now, soc, on, for_h, output_kw, tracker, History(scenario))

    def later(self, steps: int) -> Moment:
        """Return the moment so many steps from now."""
        steps += self.step
        if isinstance(self.began, pd.Timestamp):
            return self.began + pd.Timedelta(minutes=steps * self.scenario.series.step_minutes)
        return self.began + steps

    @property
    def now(self) -> Moment:
        """When the next step begins."""
        return self.later(0)

    def steps_until(self, moment: Moment) -> float:
        """Return the steps from now to a moment of the same kind."""
        if isinstance(self.began, pd.Timestamp):
            return (moment - self.now) / pd.Timedelta(minutes=self.scenario.series.step_minutes)
        return moment - self.now

    @property
    def year_left(self) -> int:
        """The steps until the year closes. Years are those of the series, or else of 365 days."""
        lengths = self.scenario.series.year_steps or (365 * self.history.day,)
        return lengths[(self.tracker.year - 1) % len(lengths)] - self.year_step

    def window(
        self,
        plant: Plant,
        prices: Prices,
        steps: Records,
        final_soc: float | Literal["free", "initial"],
    ) -> Window:
        """Return the problem of the steps from now. The month's peaks so far are paid for."""
        units, cells, held_steps = plant.gensets, plant.batteries, np.zeros(len(self.on), np.int64)
        for g, (on, hours) in enumerate(zip(self.on.tolist(), self.for_h, strict=True)):
            least = units["min_up_steps" if on else "min_down_steps"].item(g)
            if (served := max(hours / plant.step_h + 1e-6, 1)) < least:
                held_steps[g] = least - int(served)
        stored_kwh = np.minimum(self.soc * cells["capacity_kwh"], cells["max_kwh"])
        state = State(self.on, held_steps, self.output_kw, stored_kwh)
        final_kwh, demand = final_energy(final_soc, plant, state), self.demand
        if demand and steps["month"][0] == self.month:
            demand = demand.with_peaks(self.month, self.peaks_kw)
        return Window(plant, steps, state, final_kwh, prices, demand)

    def advance(self, window: Window, done: Schedule) -> None:
        """Move past a schedule that was carried out on the window's steps."""
        soc = done.stored_kwh[-1] / window.plant.batteries["capacity_kwh"]
        self.soc = np.minimum(np.maximum(soc, 0.0), 1.0)
        self.note_gensets(done.genset_on, done.genset_kw[-1], window.plant.step_h)
        self.pass_steps(window.steps, done.import_kw)

    def note_gensets(self, on: Flags, output_kw: Floats, row_h: float) -> None:
        """Take note of [row, genset] of running, and of the output in the last row."""
        for g in range(len(self.on)):
            flags = on[:, g].tobytes()
            rows = len(flags) - len(flags.rstrip(flags[-1:]))
            is_unchanged = rows == len(flags) and flags[-1] == self.on.item(g)
            self.for_h[g] = rows * row_h + (self.for_h[g] if is_unchanged else 0.0)
        self.on, self.output_kw = on[-1].copy(), output_kw.copy()

    def pass_steps(self, steps: Records, import_kw: Floats) -> None:
        """Move the clock past steps, and raise the peaks of the month in which they end."""
        self.step, self.year_step = self.step + len(steps), self.year_step + len(steps)
        if self.demand:
            month = int(steps["month"][-1])
            since = np.flatnonzero(steps["month"] != month).max(initial=-1) + 1
            before_kw = self.peaks_kw * (month == self.month and not since)
            paid = self.demand.with_peaks(month, before_kw).after(steps[since:], import_kw[since:])
            self.month, self.peaks_kw = month, paid.peaks_kw(month)

    def close_year(self, *, final: bool = False) -> dict[str, AssetYear]:
        """End the year, as `Tracker.close_year` does."""
        self.year_step = 0
        return self.tracker.close_year(final=final)

    # A simulation needs no more. The rest serves a real plant, which goes by its own calendar.

    def ahead(self, count: int, back: int = 0) -> Horizon:
        """Return the scenario's steps from now on, or from so many steps back."""
        return Calendar(self.scenario).ahead(self.later(-back), count)

    def book(self, step_h: float, usage: dict[str, Any], check: bool = False) -> None:
        """Enter the keywords of `Tracker.record` in the tracker."""
        if self.tracker.assets:
            self.tracker.record(step_h, **usage, check=check)

    def turn_year(self) -> None:
        """Close the year, if it has ended."""
        if self.year_left <= 0:
            self.close_year()

    def peaks_now_kw(self) -> Floats:
        """Return the peaks in the month of the next step. A month that has just begun has none."""
        month = int(Calendar(self.scenario).months(self.now, 1)[0]) if self.demand else 0
        if month != self.month:
            self.month, self.peaks_kw = month, 0 * self.peaks_kw
        return self.peaks_kw

    def meter_peak(self, peak_kw: float) -> None:
        """Take this month's highest import from the meter. No period's peak can be higher."""
        self.peaks_kw = np.append(peak_kw, np.minimum(self.peaks_now_kw()[1:], peak_kw))

    def replace(self, name: str) -> None:
        """Book a new unit of a genset or a battery."""
        tracker = self.tracker
        if tracker.life_left.get(name) == 1 and any(r.asset == name for r in tracker.replacements):
            warn(f"{name}: its last replacement is still unused, so no other is booked")
            return
        tracker.replace(name)
        self.pending = {}

    def warn_of_worn(self) -> None:
        """Warn of each unit that is in service beyond its life."""
        for name in (name for name, left in self.tracker.life_left.items() if not left):
            warn(worn_out(name))

    def check_gap(self, steps: float) -> None:
        """Refuse a gap that only a wrong date can give."""
        if (years := (self.step + steps) * self.scenario.step_h / HOURS_PER_YEAR) > MOST_YEARS:
            raise InputError(f"that is {years:,.0f} years after the state began; check the date")

    def skip(self, count: int) -> None:
        """Book steps of which nothing is known as time without use, and warn of them."""
        scenario, first = self.scenario, moment_text(self.now)
        names = [battery.name for battery in scenario.batteries]
        self.check_gap(count)
        self.history.skip(count)
        self.for_h, self.output_kw = [math.inf] * len(self.on), np.where(self.on, np.nan, 0.0)
        self.pending = {}
        while steps := min(count, self.year_left):
            gap, none = self.ahead(steps), np.zeros(steps)
            usage = {
                "on": {genset.name: none for genset in scenario.gensets},
                "discharge_kw": dict.fromkeys(names, none),
                "soc": {name: none + soc for name, soc in zip(names, self.soc, strict=True)},
                "temperature_c": timeline.temperatures_c(scenario, gap.stretch),
            }
            self.book(scenario.step_h, usage)
            self.pass_steps(gap.steps, none)
            self.turn_year()
            count -= steps
        warn(
            f"there is a gap from {first} to {moment_text(self.now)}; it is booked as time without "
            f"use, so any wear {'and any peak of import ' * bool(self.demand)}in it is missing"
        )
