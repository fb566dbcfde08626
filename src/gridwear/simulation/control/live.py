"""The controller of a simulation, one step at a time, for a control loop."""

from typing import Any, Self

import numpy as np
import pandas as pd

from gridwear.engines.arrays import Floats, Records
from gridwear.engines.check.costing import reserve_shortfall_kw
from gridwear.engines.window import Schedule, Window
from gridwear.errors import InputError, collect_warnings, warn
from gridwear.ownership import Tracker
from gridwear.scenario import Scenario, ScenarioSource, load_scenario
from gridwear.simulation.accounts.schedule_table import schedule_columns
from gridwear.simulation.control.controllers import ForecastWindow, make_controller
from gridwear.simulation.control.last_step import LastStep
from gridwear.simulation.control.pending import inputs_mark, restore_window, window_record
from gridwear.simulation.control.solver import Solver
from gridwear.simulation.inputs import timeline
from gridwear.simulation.inputs.calendar import (
    Horizon,
    Moment,
    Start,
    known_ahead,
    moment_text,
    read_moment,
)
from gridwear.simulation.inputs.forecasts import net_signs
from gridwear.simulation.inputs.look_ahead import with_horizon
from gridwear.simulation.inputs.plant import Prices, build_plant
from gridwear.simulation.state import measurements
from gridwear.simulation.state.file import StatePath, read_state
from gridwear.simulation.state.forecast import Forecast, forecast_places
from gridwear.simulation.state.measurements import ByName
from gridwear.simulation.state.plant_state import PlantState
from gridwear.simulation.state.prices import guesses_usage, new_plant, reprice
from gridwear.simulation.state.saving import changing, write_state
from gridwear.simulation.tariff.window_caps import serve_before_saving


class LiveController:
    """Operates a plant step by step, with the same code as `simulate`.

    It runs the scenario's `simulation.controller`, books the wear, and closes each year. It reads
    the scenario's series at the plant's own date and time, but not its load or renewables.

    Parameters
    ----------
    scenario : Scenario, path or mapping
        The plant. Its step is the step of the loop.
    history : pandas.DataFrame or dict of lists, optional
        The steps just before the first: `load_kw`, `<renewable>_kw` (as available, before
        curtailment) and, if the grid has failed in them, `max_import_kw`.
    start : int, str or datetime, optional
        When the first step begins. By default that is where `history` ends if its index holds
        times, and otherwise where the scenario's series begins.

    Raises
    ------
    InputError
        If the scenario or the history is not valid, or the controller does not cover the plant.

    Examples
    --------
    >>> import gridwear
    >>> site = gridwear.load_scenario(
    ...     gridwear.example("village", "site"), {"simulation.controller": "adaptive"}
    ... )
    >>> live = gridwear.LiveController(site, start="2023-06-01T18:00")
    >>> points = live.step(load_kw=6.0, renewables_kw=0.0, soc=0.2)
    >>> points["diesel_on"], points["diesel_kw"]
    (1, 6.0)
    """

    def __init__(
        self, scenario: ScenarioSource, *, history: Any = None, start: Start | None = None
    ) -> None:
        scenario = load_scenario(scenario)
        past: dict[str, Floats] = {}
        first = None
        if history is not None:
            known = [name for name in forecast_places(scenario) if name.endswith("_kw")]
            past, first = measurements.read_columns("history", history, scenario, known)
        now = _beginning(scenario, start, past, first)
        self._open(new_plant(scenario, now))
        if past:
            self._remember(past)

    def _open(self, state: PlantState) -> None:
        self._state, scenario = state, state.scenario
        self._scenario, self._most_kw = scenario, measurements.largest_kw(scenario)
        self._horizon = timeline.steps_in(scenario, with_horizon(scenario).simulation.horizon_h)
        self._solver = Solver(scenario, scenario.dispatch.engine, 1, None)
        self._controller = make_controller(
            scenario, state.history, self._plan, self._solver.try_out
        )
        self._forecast, self._forecast_step = Forecast(), state.step
        self._ahead: ForecastWindow | None = None
        self._temperatures_c: dict[str, Floats] = {}  # The scenario's, in the window's steps.
        self._last, self._warned = LastStep(state), set[str]()

    def _remember(self, past: dict[str, Floats]) -> None:
        history, count = self._state.history, len(next(iter(past.values())))
        if missing := [name for name in history.power_columns if name not in past]:
            raise InputError(f"history: has no column {', '.join(missing)}; add it")
        seen = Forecast(past).laid_over(self._scenario, self._state.ahead(count, back=count))
        history.end -= count
        history.add(seen.powers_kw, seen.steps)

    @classmethod
    def resume(cls, scenario: ScenarioSource, state: StatePath) -> Self:
        """Continue from a state file.

        Parameters
        ----------
        scenario : Scenario, path or mapping
            The same plant. Its prices, approach and controller may have changed.
        state : path
            A file that `save` or `record` wrote.

        Returns
        -------
        LiveController
            A controller that decides exactly as the saved one would have.

        Raises
        ------
        InputError
            If the file is missing or damaged, or is the state of another plant.

        Examples
        --------
        >>> import gridwear
        >>> site = gridwear.example("village", "site")
        >>> gridwear.LiveController(site, start="2023-06-01").save("state.json")
        >>> print(gridwear.LiveController.resume(site, "state.json").time)
        2023-06-01 00:00:00
        """
        live = cls.__new__(cls)
        live._open(read_state(load_scenario(scenario), state))
        try:
            live._take_up(live._state.pending)
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
            raise InputError(
                f'{state}: its "pending" is damaged ({error}); replace that value with {{}}'
            ) from None
        return live

    def __repr__(self) -> str:
        return f"<LiveController {self._scenario.name!r} at {moment_text(self.time)}>"

    @property
    def time(self) -> Moment:
        """When the next step begins: a time, or a step number where there are no time stamps."""
        return self._state.now

    @property
    def tracker(self) -> Tracker:
        """The tracker, with today's prices and the life that is left. Do not record into it."""
        return self._state.tracker

    def set_forecast(self, forecast: Any) -> None:
        """Replace the forecast. The next step then makes a new plan.

        Parameters
        ----------
        forecast : pandas.DataFrame, dict of lists, path, or None
            Any of the columns `load_kw`, `<renewable>_kw` and the grid's four keys. The first row
            is the next step, unless it has times. None drops the forecast.

        Raises
        ------
        InputError
            If a column is unknown, a value is impossible, or the next step is not covered. The
            old forecast then stays.

        Examples
        --------
        >>> import gridwear
        >>> live = gridwear.LiveController(gridwear.example("village", "site"))
        >>> live.set_forecast({"load_kw": [4.0] * 48, "pv_kw": [0.0] * 48})
        """
        scenario, settings = self._scenario, self._scenario.simulation
        found = Forecast.read(scenario, forecast).from_moment(scenario, self.time)
        if (
            not settings.controller_kind.uses_forecast
            and found.columns.keys() - timeline.GRID_FIELDS
        ):
            self._warn_once(f"the {settings.controller} controller uses no forecast")
        self._forecast, self._forecast_step, self._ahead = found, self._state.step, None

    def replace(self, asset: str) -> None:
        """Book a new unit now. Until you do, a worn one stays in service, with its fade.

        Parameters
        ----------
        asset : str
            The name of the genset or battery.

        Raises
        ------
        InputError
            If no asset has this name.

        Examples
        --------
        >>> import gridwear
        >>> worn = {"batteries.battery.life_used": 0.9}
        >>> site = gridwear.load_scenario(gridwear.example("village", "site"), worn)
        >>> live = gridwear.LiveController(site)
        >>> live.replace("battery")
        >>> live.tracker.life_left["battery"]
        1.0
        """
        self._state.replace(asset)
        self._ahead = self._last.booked = None

    def step(
        self,
        load_kw: float,
        renewables_kw: ByName = None,
        soc: ByName = None,
        *,
        time: Start | None = None,
        max_import_kw: float | None = None,
        available: Any = None,
        month_peak_kw: float | None = None,
        temperature_c: ByName = None,
        ran: Any = None,
        battery_kw: ByName = None,
    ) -> dict[str, float]:
        """Decide the step that begins now, and book it as carried out.

        The step before is booked again if it went otherwise: as `ran` and `battery_kw` say, or
        else from the measured SOC, where that is more than 0.01 from what was booked.

        Parameters
        ----------
        load_kw : float
            The measured load, in kW.
        renewables_kw : dict of float, or float
            The power that each renewable has available, in kW. A single one needs no name.
        soc : dict of float, or float
            Each battery's measured state of charge, as a fraction. A single one needs no name.
        time : int, str or datetime, optional
            The present time. With it, steps that the loop has missed are noticed and skipped.
        max_import_kw : float, optional
            The grid's present limit, in kW, in place of the scenario's. 0 is an outage, and stops
            export too.
        available : dict of bool, optional
            Whether a genset can run now, in place of the scenario's `available`.
        month_peak_kw : float, optional
            Under a demand charge, the meter's highest import of this month so far, in kW. Without
            it, the controller takes the peak from its own set points.
        temperature_c : dict of float, or float, optional
            A battery's present temperature in °C, in place of the scenario's.
        ran : dict of bool, optional
            Whether a genset really ran in the step before.
        battery_kw : dict of float, or float, optional
            A battery's true mean power in the step before, in kW: positive when discharging.

        Returns
        -------
        dict
            The set points in kW, under the names of a schedule's columns. `<battery>_soc` is the
            state of charge that is expected at the step's end.

        Raises
        ------
        InputError
            If a measurement is missing or impossible. The state is then as it was.
        DispatchError
            If no plan could be made.

        Examples
        --------
        >>> import gridwear
        >>> rule = {"simulation.controller": "load_following"}
        >>> site = gridwear.load_scenario(gridwear.example("village", "site"), rule)
        >>> points = gridwear.LiveController(site).step(3.0, {"pv": 5.0}, {"battery": 0.5})
        >>> points["battery_charge_kw"]
        2.0
        """
        state, scenario = self._state, self._scenario
        now = measurements.measure(
            scenario,
            self._most_kw,
            load_kw=load_kw,
            renewables_kw=renewables_kw,
            soc=soc,
            max_import_kw=max_import_kw,
            available=available,
            temperature_c=temperature_c,
            ran=ran,
            battery_kw=battery_kw,
        )
        if month_peak_kw is not None:
            month_peak_kw = measurements.metered_peak_kw(scenario, month_peak_kw)
        self._catch_up(now, 0 if time is None else self._steps_missed(time))
        if month_peak_kw is not None:
            state.meter_peak(month_peak_kw)
        ahead = self._ahead or self._look_ahead(now.powers_kw[0])
        window, done = ahead.window, state.step - ahead.step
        steps = now.applied_to(scenario, window.steps[done : done + 1])
        truth = state.window(window.plant, window.prices, steps, "free")
        schedule = self._controller.run(truth, done)
        own_c = {name: float(values[done]) for name, values in self._temperatures_c.items()}
        self._last.book(truth, schedule, own_c | now.temperature_c)
        forecast_kw = None if ahead.forecast_kw is None else ahead.forecast_kw[done : done + 1]
        state.history.add(now.powers_kw, steps, forecast_kw)
        self._ahead = ahead if done + 1 < ahead.kept else None
        missed_kw = (
            reserve_shortfall_kw(window.plant, steps, truth.state, schedule)
            if scenario.reserve
            else np.zeros(1)
        )
        columns = schedule_columns(scenario, now.powers_kw, schedule, state.soc[None], missed_kw)
        return {name: values.item() for name, values in columns.items()}

    def save(self, path: StatePath) -> None:
        """Write the whole state. The file is either the old one or the new one, whatever happens.

        If the file holds a newer state or another plant's, that is kept beside it, with a warning.

        Parameters
        ----------
        path : path
            The state file, which `resume`, `record` and `dispatch` read.

        Raises
        ------
        InputError
            If its folder does not exist, or the file is there and is not a plant's state.

        Examples
        --------
        >>> import gridwear
        >>> gridwear.LiveController(gridwear.example("village", "site")).save("state.json")
        """
        self._state.pending = {
            "forecast": {
                name: values.tolist() for name, values in self._forecast_now().columns.items()
            },
            "inputs": inputs_mark(self._scenario),
            "window": window_record(self._controller, self._ahead),
            "last_step": self._last.to_json(),
        }
        with changing(path) as file:
            write_state(self._state, file)

    def _warn_once(self, message: str, about: str | None = None) -> None:
        if (about or message) not in self._warned:
            self._warned.add(about or message)
            warn(message)

    def _steps_missed(self, time: Start) -> int:
        now = self.time
        moment = read_moment(time, now if isinstance(now, pd.Timestamp) else None, "time")
        if isinstance(moment, pd.Timestamp) != isinstance(now, pd.Timestamp):
            raise InputError(
                f"time = {moment_text(moment)}: the controller's next step is {moment_text(now)}; "
                "use times for both or step numbers for both"
            )
        if (missed := int(self._state.steps_until(moment) // 1)) < 0:
            raise InputError(
                f"time = {time}: that step is booked already; the next begins at {moment_text(now)}"
            )
        self._state.check_gap(missed)
        return missed

    def _catch_up(self, now: measurements.Measured, missed: int) -> None:
        """Bring the state to the present step, as it was measured."""
        state, on = self._state, self._state.on.tobytes()
        strays = self._last.correct(now, is_next=not missed)
        if missed or state.on.tobytes() != on:
            self._ahead = None
        if missed:
            state.skip(missed)
        state.soc = now.soc
        self._controller.follow(state.tracker)
        for message in (*strays, *measurements.overfull(self._scenario, now.soc)):
            self._warn_once(message)

    def _plan(self, ahead: ForecastWindow) -> Schedule:
        _, solution = serve_before_saving(ahead.window, lambda w: self._solver.solve(w, None))
        if solution.timed_out:
            self._warn_once("a plan hit dispatch.time_limit_s, and is not proven optimal")
        return solution.schedule

    def _window(self, prices: Prices, steps: Records) -> Window:
        plant = build_plant(self._scenario, prices)
        return self._state.window(plant, prices, steps, self._scenario.simulation.final_soc)

    def _forecast_now(self) -> Forecast:
        return self._forecast.after(self._state.step - self._forecast_step)

    def _expected(self, measured_kw: Floats) -> Horizon:
        """Return the coming steps. A power is as forecast, or as a day before, or as it is now."""
        scenario, history, forecast = self._scenario, self._state.history, self._forecast_now()
        own = self._state.ahead(self._horizon)
        near = timeline.steps_in(scenario, max(48, scenario.simulation.commit_h))
        for place, message in forecast.loans(scenario, own, known_ahead(scenario), near).items():
            self._warn_once(message, about=f"{place} {self._state.step * ('price' in place)}")
        for column, name in enumerate(history.power_columns):
            given = forecast.columns.get(name, np.empty(0))[: len(own.steps)]
            known = np.concatenate((np.full(history.day, np.nan), history.rows[:, column], given))
            rest = own.powers_kw[len(given) :, column]
            rest[:] = np.resize(known[-history.day :], len(rest))
            if np.isnan(rest).any() and scenario.simulation.controller_kind.plans:
                self._warn_once(
                    "with neither a forecast nor a day of history, the plan assumes that the load "
                    "and the renewables stay constant"
                )
            rest[np.isnan(rest)] = measured_kw[column]
        return forecast.laid_over(scenario, own)

    def _look_ahead(self, measured_kw: Floats) -> ForecastWindow:
        """Begin a window, which ends where the simulator's would."""
        state, forecast = self._state, self._forecast_now()
        commit = timeline.steps_in(self._scenario, self._scenario.simulation.commit_h)
        kept = min(commit - state.year_step % commit, state.year_left)
        if guesses_usage(state):
            with collect_warnings(pass_on=False) as found:
                reprice(state)
            for message in found:
                self._warn_once(message)
        own, forecast_kw = self._expected(measured_kw), None
        given = [name in forecast.columns for name in state.history.power_columns]
        if any(given) and len(forecast) >= kept:
            forecast_kw = own.powers_kw @ (net_signs(len(given)) * given)
        window = self._window(self._controller.prices(state.tracker.prices), own.steps)
        ahead = ForecastWindow(window, own.powers_kw, state.step, kept, forecast_kw)
        self._controller.look_ahead(ahead)
        self._temperatures_c = timeline.temperatures_c(self._scenario, own.stretch)
        return ahead

    def _take_up(self, pending: dict[str, Any]) -> None:
        """Go on with the saved forecast; and with the saved window, if the scenario is the same."""
        state, scenario, saved = self._state, self._scenario, pending.get("forecast", {})
        self._forecast = Forecast({name: np.array(own, float) for name, own in saved.items()})
        if "last_step" in pending:
            self._last.restore(pending["last_step"])
        if pending.get("inputs") == inputs_mark(scenario):
            prices = self._controller.prices(state.tracker.prices)
            self._ahead = ahead = restore_window(scenario, pending["window"], prices, self._window)
            self._controller.follow(state.tracker)
            self._controller.restore(pending["window"], ahead)
            if ahead:
                own = state.ahead(len(ahead.window.steps), back=state.step - ahead.step)
                self._temperatures_c = timeline.temperatures_c(scenario, own.stretch)


def _beginning(
    scenario: Scenario, start: Start | None, past: dict[str, Floats], first: pd.Timestamp | None
) -> Moment:
    """Return when the first step begins."""
    series = scenario.series
    moment = None if start is None else read_moment(start, series.start)
    step = pd.Timedelta(minutes=series.step_minutes)
    if isinstance(moment, int) and series.start is not None:
        moment = series.start + moment * step
    if first is None:
        return (0 if series.start is None else series.start) if moment is None else moment
    end = read_moment(first, series.start, "history") + len(next(iter(past.values()))) * step
    if moment is not None and moment != end:
        raise InputError(
            f"start = {start!r}: the history ends at {moment_text(end)}; leave `start` out, and "
            "give `time` with the first step if that is later"
        )
    return end
