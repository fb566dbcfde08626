"""A quick estimate of what settings cost over the project, from one year that stands for all.

Each week of that year is taken from another project year, in proportion to its discount factor,
so growth and series of several years count. Wear is the ledger's own. Due full charges are left
out, a rainflow cycle is taken to be one discharge, and a battery keeps its mean capacity.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridwear.engines.arrays import Floats
from gridwear.engines.check.costing import cost_schedule, demand_cost
from gridwear.engines.rules.commitment import candidate_sets
from gridwear.engines.rules.thresholds import Levels, run_thresholds
from gridwear.engines.window import Schedule, Window
from gridwear.ownership import Asset, Tracker, effective_ah, ownership_cost
from gridwear.ownership.wear.events import discharging_steps, join_runs
from gridwear.scenario import Scenario
from gridwear.simulation.control.controllers import ThresholdController
from gridwear.simulation.inputs import timeline
from gridwear.simulation.inputs.forecasts import YearAhead
from gridwear.simulation.inputs.plant import build_plant, fuel_price_per_l
from gridwear.simulation.inputs.timeline import demand_of
from gridwear.simulation.results import SimulationResult
from gridwear.simulation.state.plant_state import PlantState
from gridwear.studies.tune.space import keys_of

_GOLDEN = (5**0.5 - 1) / 2  # Its multiples spread evenly between 0 and 1.


class Figures(NamedTuple):
    """What a search weighs. An estimated cost lacks the part that no setting changes."""

    cost: float
    starts_per_day: float
    unserved_share: float


def _discounts(scenario: Scenario) -> Floats:
    finance = scenario.economics
    return (1 + finance.real_rate) ** -np.arange(1.0, finance.project_years + 1)


def typical_year(run: SimulationResult) -> Window:
    """Return the year that stands for a project under `thresholds`, which gives its fade."""
    scenario, discounts = run.scenario, _discounts(run.scenario)
    shares, years = discounts / discounts.sum(), range(1, len(discounts) + 1)
    weeks = np.arange(min(timeline.year_lengths(scenario))) // round(168 / scenario.step_h)
    own_year = 1 + shares.cumsum().searchsorted((weeks + 0.5) * _GOLDEN % 1)
    steps = timeline.blank_steps(scenario, len(weeks))
    for year in np.unique(own_year).tolist():
        rows = np.flatnonzero(own_year == year)
        steps[rows] = YearAhead(scenario, year, 0, "perfect").steps[rows]
    fuel_price = float(shares @ [fuel_price_per_l(scenario, year) for year in years])
    finance = scenario.economics.model_copy(update={"approach": "II", "use_expected_price": False})
    tracker = Tracker(scenario.assets, finance, price_advice=False)
    prices = dict(ThresholdController(scenario).prices(tracker.prices))
    used = 1 - run.asset_years.groupby("asset")["life_left"].mean()
    for b, own in enumerate(scenario.batteries):
        left = 1 - own.capacity_fade * used[own.name]
        prices[own.name] = replace(prices[own.name], capacity_ah=left * own.capacity_ah)  # type: ignore[call-arg]
        if own.backup_soc:
            steps["soft_floor_kwh"][:, b] *= left
    plant = build_plant(scenario.with_overrides({"economics.fuel_price_per_l": fuel_price}), prices)
    window = PlantState.new(scenario, 0, tracker).window(plant, prices, steps, "free")
    return replace(window, demand=demand_of(scenario, round(shares @ years)))


class Estimate:
    """Estimates `Figures` on every `nth` week of the typical year, from week `first` on."""

    def __init__(self, scenario: Scenario, year: Window, first: int = 0, nth: int = 1) -> None:
        weeks = np.arange(len(year.steps)) // round(168 / scenario.step_h)
        self._scenario, self._window = scenario, year.over(year.steps[weeks % nth == first])
        self._sets, self._annuity = candidate_sets(year.plant.gensets), _discounts(scenario).sum()
        self._years = len(self._window.steps) / len(year.steps)
        self._load_kw = self._window.steps["load_kw"].sum() or 1.0
        self._step_h = np.full(len(self._window.steps), scenario.step_h)
        self._known: dict[Levels, Figures] = {}

    def __call__(self, levels: Levels) -> Figures:
        """Return the figures of some settings."""
        levels = Levels.of(keys_of(levels))  # with times from 0 to 24
        if levels not in self._known:
            self._known[levels] = self._figures(levels)
        return self._known[levels]

    def _figures(self, levels: Levels) -> Figures:
        window, scenario = self._window, self._scenario
        done = run_thresholds(window, self._sets, levels, np.zeros(2, np.bool_))
        costs, on = cost_schedule(window, done), done.genset_on
        yearly = (costs.fuel_and_om + costs.starts + costs.grid + costs.unserved) / self._years
        usage = [float(np.count_nonzero(own) * scenario.step_h) for own in on.T]
        usage += [self._effective_ah(done, b) for b in range(len(scenario.batteries))]
        owning = sum(map(self._owning, scenario.assets, np.divide(usage, self._years).tolist()))
        return Figures(
            (yearly + demand_cost(window, done)) * self._annuity + owning,
            np.count_nonzero(on[1:] > on[:-1]) * 24 / (len(on) * scenario.step_h),
            done.unserved_kw.sum() / self._load_kw,
        )

    def _effective_ah(self, done: Schedule, b: int) -> float:
        battery, window = self._scenario.batteries[b], self._window
        soc = np.minimum(done.stored_kwh[:, b] / window.plant.batteries["capacity_kwh"][b], 1.0)
        cells_kw = done.discharge_kw[:, b] / battery.discharge_efficiency
        steps = discharging_steps(battery, self._step_h, cells_kw, done.charge_kw[:, b], soc, None)
        events, _, last = join_runs(None, *steps)
        actual_ah, hours, start_soc, end_soc = (np.vstack([events, last]) if last else events).T
        depth = (1 if battery.cycle_counting == "events" else start_soc.clip(max=1)) - end_soc
        total = effective_ah(battery, actual_ah, depth, current_a=actual_ah / hours).sum()
        if battery.ageing:
            heat = window.steps["holding_factor"][:, b]
            total += (battery.ageing.at_soc(soc) * heat).sum() * self._scenario.step_h
        return float(total)

    def _owning(self, asset: Asset, usage: float) -> float:
        """Return the ledger's present cost of an asset that has this usage in every year."""
        finance = self._scenario.economics
        most_years = getattr(asset, "calendar_life_years", None) or math.inf
        lives = max(usage / asset.life, 1 / most_years)
        used = asset.life_used + lives * finance.project_years
        bought = range(1, math.ceil(used))
        times = [min((unit - asset.life_used) / lives, finance.project_years) for unit in bought]
        left = len(bought) + 1 - used
        return ownership_cost(asset, finance, times, left, finance.project_years).total
