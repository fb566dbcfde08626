"""The rolling windows: plan, carry out the first part, hand the state on, book the wear."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridwear.engines.arrays import Floats, Records
from gridwear.engines.check.costing import reserve_shortfall_kw
from gridwear.engines.check.limits import check_schedule
from gridwear.engines.window import Schedule, State, Window
from gridwear.errors import DispatchError
from gridwear.ownership import Tracker
from gridwear.scenario import Scenario
from gridwear.simulation.accounts.schedule_table import schedule_columns
from gridwear.simulation.accounts.unserved import Shedding
from gridwear.simulation.control.controllers import (
    ForecastWindow,
    OwnController,
    joined,
    make_controller,
)
from gridwear.simulation.control.floors import has_floors
from gridwear.simulation.control.situation import Situation, UserController, describe, read_answer
from gridwear.simulation.control.solver import Customise, Solver
from gridwear.simulation.horizon.verify import Verifier
from gridwear.simulation.inputs import timeline
from gridwear.simulation.inputs.forecasts import YearAhead
from gridwear.simulation.inputs.look_ahead import with_horizon
from gridwear.simulation.inputs.plant import book, build_plant
from gridwear.simulation.inputs.timeline import demand_of
from gridwear.simulation.state.plant_state import PlantState
from gridwear.simulation.tariff.month_caps import MonthCaps
from gridwear.simulation.tariff.window_caps import keep_to_caps, serve_before_saving


class Hooks(NamedTuple):
    """A user's own code in the loop."""

    controller: UserController | None = None
    customise: Customise | None = None


class RealisedYear(NamedTuple):
    """What happened in a year."""

    table: pd.DataFrame
    ahead: YearAhead
    starts: Floats  # by genset
    emergency_starts: int
    schedule: Schedule
    began: State  # at the year's first prices and capacities


def count_windows(scenario: Scenario, years: int) -> int:
    """Return the number of windows in the project's first years."""
    commit = timeline.steps_in(scenario, scenario.simulation.commit_h)
    return sum(math.ceil(steps / commit) for steps in timeline.year_lengths(scenario)[:years])


class Rolling:
    """Operates a plant year after year at the prices of `tracker`, to which it reports all use."""

    def __init__(
        self,
        scenario: Scenario,
        tracker: Tracker,
        hooks: Hooks,
        *,
        engine: str,
        windows: int,
        tick: Callable[[], None],
        verifier: Verifier | None = None,
    ) -> None:
        written_h = scenario.simulation.horizon_h
        if not hooks.controller:
            scenario = with_horizon(scenario, is_customised=bool(hooks.customise))
        self._scenario, self._tracker, self._hooks = scenario, tracker, hooks
        self._tick, self._verifier = tick, verifier
        self._settings = settings = scenario.simulation
        self._commit = timeline.steps_in(scenario, settings.commit_h)
        self._horizon = timeline.steps_in(scenario, settings.horizon_h)
        self._is_longer = settings.horizon_h > written_h
        self._fades = any(battery.capacity_fade for battery in scenario.batteries)
        self.solver = Solver(scenario, engine, windows, hooks.customise)
        self._state = PlantState.new(scenario, 0, tracker)
        make = OwnController if hooks.controller else make_controller
        self._controller = make(scenario, self._state.history, self._plan, self.solver.try_out)
        self._forecast = settings.forecast_in_use or "perfect"
        self._caps: MonthCaps | None = None
        knows_all = settings.controller_kind.plans and self._forecast == "perfect"
        if self._state.demand and knows_all and not hooks.controller:
            self._caps = MonthCaps(scenario, self.solver.try_out)
        self.shedding = Shedding(scenario, may_cap_import=self._caps is not None)

    def _window(self, steps: Records) -> Window:
        return self._state.window(self._plant, self._prices, steps, self._settings.final_soc)

    def _length(self, first: int) -> int:
        """Return the steps of a window. A large battery keeps nothing for after the project."""
        is_cut = self._is_longer and self._ahead.year == self._scenario.economics.project_years
        return min(self._horizon, len(self._ahead.steps) - first) if is_cut else self._horizon

    def run_year(self) -> RealisedYear:
        """Operate the tracker's current year, and leave it to be closed."""
        scenario, tracker = self._scenario, self._tracker
        self._ahead = ahead = YearAhead(scenario, tracker.year, self._horizon, self._forecast)
        steps, self._state.demand = len(ahead.steps), demand_of(scenario, tracker.year)
        soc, shortfall_kw = np.zeros((steps, len(scenario.batteries))), np.zeros(steps)
        self._controller.emergency_starts = self._state.year_step = 0
        if self._caps:
            self._caps.begin_year(ahead.steps)
        # Capacity fade changes the plant after every window; otherwise it lasts the year.
        span = self._commit if self._fades else steps
        commit = self._commit if self._controller.needs_windows else span
        for begin in range(0, steps, span):
            self._prices = self._controller.prices(tracker.prices)
            self._plant = plant = build_plant(scenario, self._prices, tracker.year)
            part = slice(begin, min(begin + span, steps))
            state = self._window(ahead.steps[part]).state
            if begin == 0:
                began, spans = state, []
                self._expect()
            firsts = range(part.start, part.stop, commit)
            spans.append(done := joined([self._run_window(first, commit) for first in firsts]))
            soc[part] = (done.stored_kwh / plant.batteries["capacity_kwh"]).clip(0, 1)
            shortfall_kw[part] = reserve_shortfall_kw(plant, ahead.steps[part], state, done)
            temperatures_c = {name: own[part] for name, own in ahead.temperatures_c.items()}
            book(tracker, scenario, done, soc[part], temperatures_c)
        year = joined(spans)
        self.shedding.add(plant, ahead.steps, year)
        starts = (year.genset_on > np.vstack([began.on, year.genset_on[:-1]])).sum(axis=0)
        table = pd.DataFrame(schedule_columns(scenario, ahead.powers_kw, year, soc, shortfall_kw))
        return RealisedYear(table, ahead, starts, self._controller.emergency_starts, year, began)

    def _expect(self) -> None:
        """Tell the solver of the year's windows, if only their starting states are still open."""
        settings, ahead = self._settings, self._ahead
        is_open = self._fades or settings.final_soc == "initial" or has_floors(self._scenario)
        is_open = is_open or bool(self._state.demand or self._hooks.controller)
        if settings.controller_kind.plans and not is_open:
            firsts = range(0, len(ahead.steps), self._commit)
            self.solver.expect(
                self._window(ahead.forecast(0, self._horizon)[0]),
                (ahead.forecast(first, self._length(first))[0] for first in firsts),
            )

    def _time(self, first: int) -> pd.Timestamp | None:
        times = self._scenario.series.times(self._ahead.rows[first : first + 1])
        return None if times is None else times[0]

    def _run_window(self, first: int, commit: int) -> Schedule:
        ahead, state, part = self._ahead, self._state, slice(first, first + commit)
        truth = self._window(ahead.steps[part])
        steps, powers_kw = ahead.forecast(first, length := self._length(first))
        kept, forecast_kw = len(truth.steps), ahead.forecast_kw(first, length)
        is_certain = self._forecast == "perfect"
        try:
            if self._hooks.controller:  # It only pays the demand charge.
                truth = replace(truth, demand=None)
            elif self._caps:
                truth = replace(truth, demand=self._caps.demand(truth, first))
            self._controller.look_ahead(
                ForecastWindow(
                    truth.over(steps), powers_kw, state.step, kept, forecast_kw, is_certain
                )
            )
            done = self._controller.run(truth)
        except DispatchError as error:
            when = self._time(first) or f"day {int(first * self._plant.step_h / 24) + 1}"
            where = f"year {ahead.year}, the window from step {first} ({when})"
            raise DispatchError(f"{where}: {error}") from error
        if self._controller.learns:
            forecast_kw = None if forecast_kw is None else forecast_kw[:kept]
            state.history.add(ahead.powers_kw[part], truth.steps, forecast_kw)
        if self._caps:
            self._caps.carried_out(truth.steps, done)
        state.advance(truth, done)
        for _ in range(0, kept, self._commit):
            self._tick()
        return done

    def _plan(self, forecast: ForecastWindow) -> Schedule:
        """Return a checked plan for the window as it is forecast."""
        window, state, first = forecast.window, self._state, self._state.year_step
        situation: Situation | None = None
        if self._hooks.controller or self._hooks.customise:
            situation = describe(
                self._scenario,
                window.over(self._ahead.forecast(first, len(window.steps))[0]),
                forecast.powers_kw,
                year=self._tracker.year,
                step=first,
                time=self._time(first),
                commit_steps=forecast.kept,
                month_peak_kw=float(state.peaks_kw[0] * (window.steps["month"][0] == state.month)),
                hours_since_full_charge=self._controller.hours_since_full_charge,
            )
        if self._hooks.controller and situation:
            window = window.over(window.steps[: forecast.kept])
            plan = read_answer(self._scenario, window, self._hooks.controller(situation))
            check_schedule(window, plan)
            return plan
        solve = partial(self.solver.solve, situation=situation)
        if not forecast.is_certain:
            window, solution = serve_before_saving(window, solve)
        elif self._hooks.customise:  # The caps were searched without it, so it may need more.
            solution = solve(window)
        else:
            window, solution = keep_to_caps(window, solve)
        if self._verifier:
            self._verifier.offer(
                self._tracker.year, first, window, solution.objective, solution.bound
            )
        return solution.schedule
