"""The window of a day-ahead plan: its steps, its prices and the state that it begins in."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gridwear.engines.arrays import Floats, Records
from gridwear.engines.window import Window
from gridwear.errors import InputError, warn
from gridwear.scenario import Scenario
from gridwear.simulation.control.floors import with_backup
from gridwear.simulation.control.full_charges import FullCharges
from gridwear.simulation.control.learning import Learner
from gridwear.simulation.control.situation import Situation, describe
from gridwear.simulation.control.solver import Solver
from gridwear.simulation.horizon.pilot import start_tracker
from gridwear.simulation.inputs import timeline
from gridwear.simulation.inputs.calendar import Calendar, Horizon, Moment, Start, known_ahead
from gridwear.simulation.inputs.plant import build_plant
from gridwear.simulation.state.forecast import Forecast
from gridwear.simulation.state.history import History, whole_days
from gridwear.simulation.state.measurements import (
    ByName,
    metered_peak_kw,
    overfull,
    with_measured_soc,
)
from gridwear.simulation.state.plan_start import PlanStart, first_start, start_from
from gridwear.simulation.state.plant_state import PlantState

_RECENT_DAYS = 7


@dataclass(frozen=True, eq=False)
class DayWindow:
    """A window, ready for any engine. It has the steps of `index`, and then any look-ahead."""

    scenario: Scenario
    first_row: int
    index: pd.Index
    year: int
    powers_kw: Floats
    window: Window
    month_peak_kw: float  # before the first step
    own_steps: Records  # with the scenario's floors on stored energy, and not yet the plan's
    hours_since_full_charge: dict[str, float]
    soc: Floats
    forecast: Forecast  # from the first step on

    def situation(self) -> Situation:
        """Return the window as a customisation sees it."""
        return describe(
            self.scenario,
            self.window.over(self.own_steps),
            self.powers_kw,
            year=self.year,
            step=self.first_row,
            time=self.index[0] if isinstance(self.index, pd.DatetimeIndex) else None,
            commit_steps=len(self.index),
            month_peak_kw=self.month_peak_kw,
            hours_since_full_charge=self.hours_since_full_charge,
        )


def _beyond_the_series(state: PlantState, ahead: Horizon, left: int) -> Horizon:
    """Fill the steps after the series' end with the mean of recent days, or else drop them."""
    scenario, day, first = state.scenario, state.history.day, ahead.stretch.rows[0]
    length, missing_h = first + left, (len(ahead.steps) - left) * scenario.step_h
    own_kw = timeline.powers_kw(scenario, timeline.Stretch(np.arange(length)))
    past_kw = state.history.powers_kw
    if len(past_kw) and not np.isnan(past_kw[-day:]).any():
        own_kw = np.vstack((past_kw, own_kw[first:]))
    days_kw = whole_days(own_kw, day, _RECENT_DAYS)
    if not len(days_kw) or (length < day and known_ahead(scenario)):
        warn(
            f"dispatch.look_ahead_h is cut short by {missing_h:g} h: the series ends, and has no "
            "whole day to extend it from; give a longer series"
        )
        return ahead._replace(steps=ahead.steps[:left], powers_kw=ahead.powers_kw[:left])
    recent = "the last day" if len(days_kw) == 1 else f"the mean of the last {len(days_kw)} days"
    warn(f"the series ends {missing_h:g} h before the look-ahead does, and is extended by {recent}")
    prices = [place for place in known_ahead(scenario) if "price" in place]
    warn(*Calendar(scenario).loans(ahead.stretch, prices).values())
    powers_kw = ahead.powers_kw
    powers_kw[left:] = days_kw.mean(axis=0)[np.arange(len(powers_kw) - left) % day]
    return ahead._replace(steps=timeline.with_powers(ahead.steps, scenario, powers_kw))


def _own_steps(scenario: Scenario, start: PlanStart, count: int, grown: bool) -> Horizon:
    calendar = Calendar(scenario)
    if start.row is None or isinstance(start.moment, pd.Timestamp):
        return calendar.ahead(start.moment, count, grown=grown, row=start.row)
    ahead = calendar.ahead(start.row, count, grown=grown)  # With no true time, the row tells it.
    ahead.steps["month"] = calendar.months(start.moment, count)
    return ahead


def _steps(state: PlantState, start: PlanStart, forecast: Forecast, grown: bool) -> Horizon:
    """Return the plan's steps, and say which of them the series or the forecast lacks."""
    scenario, settings, series = state.scenario, state.scenario.dispatch, state.scenario.series
    reported = timeline.steps_in(scenario, settings.horizon_h)
    count = reported + timeline.steps_in(scenario, settings.look_ahead_h)
    ahead = _own_steps(scenario, start, count, grown)
    first = int(ahead.stretch.rows[0])
    left, places = len(series.values["load"]) - first, timeline.source_places(scenario)
    if not (series.year_steps or forecast or count <= left):
        if reported > left:
            raise InputError(
                f"dispatch.horizon_h = {settings.horizon_h:g}: from step {first} the series has "
                f"only {left * scenario.step_h:g} h left; shorten the horizon or start earlier"
            )
        return _beyond_the_series(state, ahead, left)
    if 0 < len(forecast) < count:
        what = "window" if len(forecast) < reported else "look-ahead"
        warn(
            f"the forecast ends after {len(forecast) * scenario.step_h:g} h, within the {what}; "
            "the scenario's series give the rest"
        )
    loans = forecast.loans(scenario, ahead, places + known_ahead(scenario), count)
    if loans and series.start is None and series.year_steps:  # With no dates, years only repeat.
        what = "window" if reported > left else "look-ahead"
        if count > left:
            warn(f"the {what} runs past the end of the series, and continues from its beginning")
        loans = {place: message for place, message in loans.items() if "price" in place}
    warn(*loans.values())
    return forecast.laid_over(scenario, ahead) if forecast else ahead


def _days_before(scenario: Scenario, first: int) -> History:
    """Return the series up to a row, as the history of a plan that has no state."""
    count = min(first, scenario.simulation.history_days * timeline.steps_in(scenario))
    history, stretch = History(scenario, -count), timeline.Stretch(np.arange(first - count, first))
    powers_kw = timeline.powers_kw(scenario, stretch)
    history.add(powers_kw, timeline.steps_of(scenario, stretch, powers_kw))
    return history


def _move(state: PlantState, begins: Moment, month_peak_kw: float | None) -> int:
    """Put the state at another moment, and return how far. Its peaks hold within their month."""
    late = round(state.steps_until(begins))
    state.step += late
    state.peaks_now_kw()[:] *= abs(late) <= 31 * state.history.day
    if month_peak_kw is not None:
        state.meter_peak(metered_peak_kw(state.scenario, month_peak_kw))
    return late


def _take_soc(state: PlantState, soc: ByName) -> None:
    scenario, settings = state.scenario, state.scenario.dispatch
    state.soc = with_measured_soc(scenario, state.soc, soc)
    warn(*overfull(scenario, state.soc))
    if settings.look_ahead_h and settings.final_soc == "initial" and scenario.batteries:
        warn(
            'dispatch.final_soc = "initial" makes a battery that starts fuller also end the '
            "look-ahead fuller; remove it, so that the plan values stored energy correctly"
        )


def _since_full_h(state: PlantState) -> dict[str, float]:
    """Return the tracker's hours since a full charge, or 0 for a battery that is full now."""
    hours, batteries = state.tracker.hours_since_full_charge, state.scenario.batteries
    full = [own.name for own, soc in zip(batteries, state.soc, strict=True) if soc >= own.full_soc]
    return {name: 0.0 if name in full else since_h for name, since_h in hours.items()}


def _with_floors(scenario: Scenario, window: Window, since_full_h: dict[str, float]) -> Window:
    window = with_backup(scenario, window)
    if not any(battery.full_charge_every_days for battery in scenario.batteries):
        return window
    charges, settings = FullCharges(scenario), scenario.dispatch
    charges.since_h = np.array([since_full_h.get(own.name, 0.0) for own in scenario.batteries])
    solver = Solver(scenario, "fast" if settings.engine == "fast" else "auto", 1, None)
    return charges.planned(window, timeline.steps_in(scenario, settings.horizon_h), solver.try_out)


def prepare(
    scenario: Scenario,
    start: Start | None,
    state: PlantState | None = None,
    soc: ByName = None,
    month_peak_kw: float | None = None,
    forecast: Any = None,
) -> DayWindow:
    """Return the window from a plant's state, which it uses up, or else from a new plant."""
    is_real, given = state is not None, Forecast.read(scenario, forecast)
    if state is not None:
        begins = start_from(state, start, bool(given))
        state.warn_of_worn()
    else:
        start = start if start is not None else 0 if given.first is None else given.first
        begins = first_start(scenario, start, bool(given))
        state = PlantState.new(scenario, begins.moment, start_tracker(scenario))
    given = given.from_moment(scenario, begins.moment)
    ahead, prices = _steps(state, begins, given, grown=is_real), state.tracker.prices
    _take_soc(state, soc)
    late, row = _move(state, begins.moment, month_peak_kw), int(ahead.stretch.rows[0])
    plant = build_plant(scenario, prices)
    window = state.window(plant, prices, ahead.steps, scenario.dispatch.final_soc)
    if window.demand:  # It is paid on all that is above the month's peak and the cap from history.
        history = state.history if is_real else _days_before(scenario, row)
        cap = Learner(scenario, history).demand(window, history.end, is_forecast=True, late=late)
        window = replace(window, demand=cap)
    numbers = np.arange(timeline.steps_in(scenario, scenario.dispatch.horizon_h))
    if isinstance(begins.moment, pd.Timestamp):
        index = timeline.times_from(begins.moment, scenario, numbers)
    else:
        index = pd.Index(begins.moment + numbers, name="step")
    since_full_h = _since_full_h(state)
    return DayWindow(
        scenario=scenario,
        first_row=row,
        index=index,
        year=state.tracker.year,
        powers_kw=ahead.powers_kw,
        window=_with_floors(scenario, window, since_full_h),
        month_peak_kw=float(state.peaks_kw[0]),
        own_steps=ahead.steps,
        hours_since_full_charge=since_full_h,
        soc=state.soc,
        forecast=given,
    )
