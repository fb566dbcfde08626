"""The code behind each controller. The simulator and the live controller both drive these."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gridwear.engines.adaptive import PAST, Chain, Policy, fit_chain, obstacles
from gridwear.engines.arrays import Flags, Floats, Records
from gridwear.engines.check.limits import check_schedule
from gridwear.engines.demand import DemandCharge
from gridwear.engines.rules.commitment import candidate_sets
from gridwear.engines.rules.operate import operate
from gridwear.engines.rules.priority import Rule, Rules
from gridwear.engines.rules.thresholds import Levels, run_thresholds
from gridwear.engines.step.state import state_after
from gridwear.engines.window import Schedule, Window
from gridwear.errors import InputError
from gridwear.ownership import BatteryPrice, GensetPrice, Tracker
from gridwear.scenario import Scenario
from gridwear.simulation.control.floors import faded, has_floors, with_backup
from gridwear.simulation.control.full_charges import FullCharges, TryOut
from gridwear.simulation.control.learning import Learner
from gridwear.simulation.inputs.plant import Prices, build_plant, genset_table
from gridwear.simulation.inputs.timeline import demand_of
from gridwear.simulation.state.history import History

_MOST_KEPT_BYTES = 2**25
_EARLY_H = 3.0  # A plan on an uncertain forecast aims to be full so long before that is due.
_NEARLY_FULL = 0.9
_KNOWN_AHEAD = (
    *("import_price", "export_price", "charges", "unavailable"),
    *("holding_factor", "soft_floor_kwh"),
)


class ForecastWindow(NamedTuple):
    """What is known and forecast at the start of a window."""

    window: Window  # as far as `simulation.horizon_h`, with the forecast load and renewables
    powers_kw: Floats  # [step, source], as forecast
    step: int  # of the project
    kept: int  # the steps that are carried out before the next window
    forecast_kw: Floats | None = None  # the net load of the sources that have a real forecast
    is_certain: bool = False


Plan = Callable[[ForecastWindow], Schedule]


def joined(parts: list[Schedule]) -> Schedule:
    """Return consecutive schedules as one."""
    if len(parts) == 1:
        return parts[0]
    return Schedule._make(map(np.concatenate, zip(*parts, strict=True)))


class Controller:
    """Operates a plant: `look_ahead` at the start of each window, then `run` for its steps.

    It keeps no peak of its own. Each window's `demand` holds the month's peak before that window.
    """

    learns = False  # It reads the history, so that has to be kept.
    needs_windows = True  # Its decisions depend on where the windows begin.
    emergency_starts = 0

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._has_floors = scenario, has_floors(scenario)
        needs_them = any(battery.full_charge_every_days for battery in scenario.batteries)
        self._charges = FullCharges(scenario) if needs_them else None

    def prices(self, prices: Prices) -> Prices:
        """Return the prices that it dispatches at, given those of the approach."""
        return prices

    def follow(self, tracker: Tracker) -> None:
        """Take the time since each full charge from a tracker that has booked every step."""
        if self._charges:
            self._charges.follow(tracker)

    @property
    def hours_since_full_charge(self) -> dict[str, float]:
        """For each battery that has `full_charge_every_days`."""
        hours = self._charges.since_h.tolist() if self._charges else []
        pairs = zip(self._scenario.batteries, hours, strict=False)
        return {battery.name: own for battery, own in pairs if battery.full_charge_every_days}

    def look_ahead(self, forecast: ForecastWindow) -> None:
        """Prepare for a window."""
        self._ahead = forecast

    def run(self, truth: Window, done: int = 0) -> Schedule:
        """Return the checked schedule of some steps, after `done` steps of the window."""
        if self._has_floors:
            truth = truth.over(faded(self._scenario, truth.plant, truth.steps))
        if not (charges := self._charges):
            return self._checked(truth, done)
        hours = len(truth.steps) * truth.plant.step_h
        if (charges.left_h - hours > self._notice_h(charges, truth)).all():
            schedule = self._checked(truth, done)
            charges.count(truth, schedule)
            return schedule
        steps, parts = truth.steps, []
        for t in range(len(steps)):  # A full charge ends in the very step that completes it.
            step = truth.over(steps[t : t + 1])
            step = charges.floored(step, self._charges_begin(charges, step, done + t))
            parts.append(part := self._checked(step, done + t))
            charges.count(step, part)
            demand = step.demand and step.demand.after(step.steps, part.import_kw)
            truth = replace(truth, state=state_after(step.plant, step.state, part), demand=demand)
        return joined(parts)

    def memory(self) -> dict[str, Any]:
        """Return, for JSON, what it could not work out again from the plant's state."""
        if not (charges := self._charges):
            return {}
        return {"full_charge": charges.under_way.tolist(), "had_surplus": charges.had_surplus}

    def restore(self, memory: dict[str, Any], forecast: ForecastWindow | None) -> None:
        """Go on where `memory` was taken: in the middle of a window, or between two."""
        if self._charges:
            self._charges.under_way[:] = memory["full_charge"]
            self._charges.had_surplus = bool(memory["had_surplus"])
        if forecast:
            self._resume(memory, forecast)

    def compile(self, window: Window, is_certain: bool) -> None:
        """Call each of its kernels once, on a window that has no equipment."""
        self._has_floors, self._charges = False, None
        self._compile(
            ForecastWindow(window, np.zeros((1, 1)), 0, len(window.steps), None, is_certain)
        )
        self.run(window)

    def _compile(self, forecast: ForecastWindow) -> None:
        self.look_ahead(forecast)

    def _resume(self, memory: dict[str, Any], forecast: ForecastWindow) -> None:
        self.look_ahead(forecast)

    def _notice_h(self, charges: FullCharges, truth: Window) -> Floats:
        return charges.notice_h(truth)

    def _charges_begin(self, charges: FullCharges, step: Window, done: int) -> Flags:
        return charges.begins(step, self._ahead.window.steps["import_price"])

    def _checked(self, truth: Window, done: int) -> Schedule:
        schedule = self._decide(truth, done)
        check_schedule(truth, schedule)
        return schedule

    def _decide(self, truth: Window, done: int) -> Schedule:
        raise NotImplementedError


def _with_caps(truth: Window, caps: DemandCharge | None) -> Window:
    """Return the steps to carry out, with the caps raised to the peak that is paid for by now."""
    if truth.demand is None:
        return truth
    return replace(truth, demand=caps and truth.demand.raised_to(caps))


class StepController(Controller):
    """It sees one step at a time, and prices wear as HOMER does, whatever the approach."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.needs_windows = bool(self._charges)  # It then looks ahead at the day's prices.

    def prices(self, prices: Prices) -> Prices:
        """Return replacement cost over life; for a battery, over the root of its efficiency too."""
        own: dict[str, GensetPrice | BatteryPrice] = {
            genset.name: GensetPrice(genset.replacement / genset.life_h)
            for genset in self._scenario.gensets
        }
        for battery in self._scenario.batteries:
            price = prices[battery.name]
            assert isinstance(price, BatteryPrice)
            own[battery.name] = replace(
                price,
                per_effective_ah=battery.replacement / battery.life,
                stress=(battery.discharge_efficiency / battery.charge_efficiency) ** 0.5,
                depth_curve=None,
                ageing=None,
            )
        return own


class RuleController(StepController):
    """Load following, cycle charging or least cost."""

    def __init__(self, scenario: Scenario, rule: Rule) -> None:
        super().__init__(scenario)
        self.rules = Rules(rule, scenario.simulation.setpoint_soc)

    def memory(self) -> dict[str, Any]:
        """Return whether a charging cycle is under way."""
        return super().memory() | {"charging": bool(self.rules.charging)}

    def restore(self, memory: dict[str, Any], forecast: ForecastWindow | None) -> None:
        """Take that up again."""
        super().restore(memory, forecast)
        self.rules.charging = bool(memory["charging"])

    def _decide(self, truth: Window, done: int) -> Schedule:
        return self.rules.run(truth)


class ThresholdController(StepController):
    """An inverter's start and stop settings."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._levels = Levels.of(dict(scenario.simulation.thresholds or ()))
        self._requests = np.zeros(2, np.bool_)
        self._sets: Flags | None = None

    def memory(self) -> dict[str, Any]:
        """Return whether the requests for SOC and for load are on."""
        return super().memory() | {"requests": self._requests.tolist()}

    def restore(self, memory: dict[str, Any], forecast: ForecastWindow | None) -> None:
        """Take those up again."""
        super().restore(memory, forecast)
        self._requests[:] = memory["requests"]

    def _decide(self, truth: Window, done: int) -> Schedule:
        if self._sets is None:
            self._sets = candidate_sets(truth.plant.gensets)
        return run_thresholds(truth, self._sets, self._levels, self._requests)


class OptimalController(Controller):
    """Plans each window on its forecast, and carries the plan out on what really happens."""

    def __init__(self, scenario: Scenario, history: History, plan: Plan, try_out: TryOut) -> None:
        super().__init__(scenario)
        self._make_plan, self._try_out, self._learner = plan, try_out, Learner(scenario, history)
        self.learns = demand_of(scenario) is not None
        self._caps: DemandCharge | None = None
        self._plan: Schedule | None = None

    def _capped(self, forecast: ForecastWindow) -> Window:
        """Add the cap from history. A certain future comes with its own."""
        window = forecast.window
        if window.demand is None or forecast.is_certain:
            return window
        return replace(window, demand=self._learner.demand(window, forecast.step, is_forecast=True))

    def look_ahead(self, forecast: ForecastWindow) -> None:
        """Make the window's plan."""
        window = self._capped(forecast)
        window = with_backup(self._scenario, window) if self._has_floors else window
        if self._charges:
            early_h = 0.0 if forecast.is_certain else _EARLY_H
            window = self._charges.planned(window, forecast.kept, self._try_out, early_h)
        plan = self._make_plan(ForecastWindow(window, *forecast[1:]))
        if self._has_floors and _sheds_for_a_floor(window, plan, forecast.kept):
            plan = plan._replace(unserved_kw=np.zeros_like(plan.unserved_kw))
            forecast = forecast._replace(is_certain=False)
        self._take(forecast, plan, window.demand)

    def _take(self, forecast: ForecastWindow, plan: Schedule, caps: DemandCharge | None) -> None:
        self._ahead, self._plan, self._caps = forecast, plan, None
        if caps and not forecast.is_certain:
            kept = slice(forecast.kept)
            self._caps = caps.after(forecast.window.steps[kept], plan.import_kw[kept])

    def memory(self) -> dict[str, Any]:
        """Return the plan too."""
        columns = self._plan._asdict() if self._plan else {}
        return super().memory() | {"plan": {name: own.tolist() for name, own in columns.items()}}

    def _resume(self, memory: dict[str, Any], forecast: ForecastWindow) -> None:
        """Follow the saved plan. A column that an older release did not save is 0."""
        plan = Schedule.zeros(len(forecast.window.steps), forecast.window.plant)
        for name, values in memory["plan"].items():
            plan._asdict()[name][:] = values
        self._take(forecast, plan, self._capped(forecast).demand)

    def run(self, truth: Window, done: int = 0) -> Schedule:
        """Return the checked schedule. A plan for a certain future needs no second check."""
        assert self._plan is not None
        if not self._ahead.is_certain:
            return super().run(truth, done)
        schedule = self._plan.part(slice(done, done + len(truth.steps)))
        if self._charges:
            self._charges.count(truth, schedule)
        return schedule

    def _notice_h(self, charges: FullCharges, truth: Window) -> Floats:
        return np.full(len(charges.left_h), len(self._ahead.window.steps) * truth.plant.step_h)

    def _charges_begin(self, charges: FullCharges, step: Window, done: int) -> Flags:
        """Finish a planned charge that the forecast's error has left short, if that is worth it."""
        assert self._plan is not None
        cells, left_h = step.plant.batteries, charges.left_h
        most_kwh = step.state.stored_kwh + cells["max_charge_kw"] * step.plant.step_h
        is_worth = (most_kwh >= _NEARLY_FULL * cells["max_kwh"]) | (left_h <= 24)
        is_worth &= left_h <= np.minimum(self._notice_h(charges, step), charges.since_h)
        is_planned = charges.is_full(step, self._plan.stored_kwh[done])
        return (is_planned & is_worth) | (left_h <= _EARLY_H)

    def _decide(self, truth: Window, done: int) -> Schedule:
        assert self._plan is not None
        later = self._ahead.window.steps[done + len(truth.steps) :]
        truth, plan = _with_caps(truth, self._caps), self._plan.part(slice(done, None))
        if self._has_floors:  # A plan that still sheds is saving for the critical load.
            truth.steps["soft_floor_kwh"][plan.unserved_kw[: len(truth.steps)] > 0] = 0.0
        schedule, starts = operate(truth, plan, later)
        self.emergency_starts += starts
        return schedule


def _sheds_for_a_floor(window: Window, plan: Schedule, kept: int) -> bool:
    """Tell whether a plan sheds load beside a floor, and not for the critical load's sake."""
    if not (plan.unserved_kw[:kept].any() and window.steps["soft_floor_price"].any()):
        return False
    runs_out = plan.stored_kwh <= window.plant.batteries["min_kwh"] * (1 + 1e-6) + 1e-6
    return not (window.plant.critical_share and runs_out.all(axis=1).any())


class OwnController(OptimalController):
    """Carries out a user's set points. Floors and demand charges are the user's to weigh."""

    def look_ahead(self, forecast: ForecastWindow) -> None:
        """Ask for the set points."""
        self._take(forecast, self._make_plan(forecast), None)

    def _charges_begin(self, charges: FullCharges, step: Window, done: int) -> Flags:
        return charges.under_way

    def _decide(self, truth: Window, done: int) -> Schedule:
        steps = truth.steps.copy()
        steps["soft_floor_kwh"] = 0.0
        return super()._decide(truth.over(steps), done)


class AdaptiveController(Controller):
    """Decides each step against the expected cost of the future, learnt from the history."""

    learns = True

    def __init__(self, scenario: Scenario, history: History) -> None:
        check_controller(scenario)
        super().__init__(scenario)
        self._history, self._learner = history, Learner(scenario, history)
        self._chain: Chain | None = None
        self._caps: DemandCharge | None = None
        self._policies: dict[tuple[object, ...], Policy] = {}

    def _known(self, forecast: ForecastWindow) -> tuple[Records, Floats]:
        """Return all that it may know ahead: prices, availability and a forecast, if any.

        It looks at least a day beyond the steps that are kept, if need be by repeating the last.
        """
        steps, day = forecast.window.steps, self._history.day
        rows = np.arange(max(len(steps), forecast.kept + day))
        rows[len(steps) :] = np.maximum(rows[len(steps) :] - day, 0)
        known, ahead = np.zeros(len(rows), steps.dtype), rows if len(rows) > len(steps) else ...
        for field in _KNOWN_AHEAD:
            known[field] = steps[field][ahead]
        if forecast.window.demand:
            known["month"] = steps["month"].take(np.arange(len(rows)), mode="clip")
        forecast_kw = forecast.forecast_kw
        return known, np.zeros(len(rows)) if forecast_kw is None else forecast_kw[rows]

    def _rounded(self, prices: Prices) -> Prices:
        """Round fade to 1% of capacity, so that it does not call for a new policy every day."""
        own = dict(prices)
        for battery in (each for each in self._scenario.batteries if each.capacity_fade):
            price = prices[battery.name]
            assert isinstance(price, BatteryPrice)
            share = max(0.01, round(price.capacity_ah / battery.capacity_ah, 2))
            own[battery.name] = replace(price, capacity_ah=share * battery.capacity_ah)
        return own

    def look_ahead(self, forecast: ForecastWindow) -> None:
        """Compute the window's policy, unless an earlier window had the very same inputs."""
        super().look_ahead(forecast)
        chain = self._learner.chain(forecast.step, forecast.forecast_kw is not None)
        if chain is not self._chain:
            self._chain, self._policies = chain, {}
        self._caps = caps = self._learner.demand(forecast.window, forecast.step, is_forecast=False)
        prices, time = self._rounded(forecast.window.prices), forecast.step % self._history.day
        known, forecast_kw = self._known(forecast)
        gensets = forecast.window.plant.gensets  # at this year's price of fuel
        arrays = [known, forecast_kw, gensets]
        arrays += [caps.free_kw(known), caps.above_per_kw(known)] if caps else []
        key = time, forecast.kept, *(array.tobytes() for array in arrays), *prices.values()
        if key not in self._policies:
            if sum(policy.size_bytes for policy in self._policies.values()) > _MOST_KEPT_BYTES:
                self._policies.clear()
            plant = forecast.window.plant
            if prices != forecast.window.prices:
                plant = build_plant(self._scenario, prices)._replace(gensets=gensets)
            known = faded(self._scenario, plant, known) if self._has_floors else known
            self._policies[key] = Policy(
                plant, chain, time, known, forecast_kw, forecast.kept, caps
            )
        self._policy = self._policies[key]

    def _compile(self, forecast: ForecastWindow) -> None:
        plant, steps = forecast.window.plant, forecast.window.steps
        chain = fit_chain(np.zeros((1, 1), PAST), use_forecast=False)
        self._policy = Policy(plant, chain, 0, steps, np.zeros(len(steps)), len(steps))

    def _decide(self, truth: Window, done: int) -> Schedule:
        return self._policy.run(_with_caps(truth, self._caps), done)


def check_controller(scenario: Scenario) -> None:
    """Raise `InputError` if the scenario has something that its controller does not cover."""
    if scenario.simulation.controller == "adaptive":
        names = [genset.name for genset in scenario.gensets]
        gensets = genset_table(scenario, dict.fromkeys(names, GensetPrice(0.0)))
        if problems := [
            f"simulation.controller = 'adaptive': {obstacle}; use 'optimal' or a rule"
            for obstacle in obstacles(gensets, names, len(scenario.batteries))
        ]:
            raise InputError(*problems)


def make_controller(
    scenario: Scenario, history: History, plan: Plan, try_out: TryOut
) -> Controller:
    """Return the scenario's controller. `plan` solves and checks; `try_out` only solves."""
    match name := scenario.simulation.controller:
        case "optimal":
            return OptimalController(scenario, history, plan, try_out)
        case "adaptive":
            return AdaptiveController(scenario, history)
        case "thresholds":
            return ThresholdController(scenario)
    return RuleController(scenario, Rule[name.upper()])
