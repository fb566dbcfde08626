"""The first year's prices: from the scenario's estimates of use, or from pilot years."""

from collections.abc import Callable, Mapping

from gridwear.errors import InputError, collect_warnings, warn
from gridwear.ownership import Asset, AssetYear, Tracker, follows_usage, needs_usage
from gridwear.ownership.pricing.approaches import usage_key
from gridwear.ownership.pricing.yearly_update import is_priced_with_age
from gridwear.ownership.tracking.start import unestimated
from gridwear.ownership.tracking.tracker import WearModels
from gridwear.ownership.tracking.warnings import guessed_price
from gridwear.scenario import Genset, Scenario, ScenarioSource, load_scenario
from gridwear.simulation.horizon.rolling import Hooks, Rolling, count_windows

NO_HOOKS = Hooks()

_MOST_PILOT_YEARS = 6
_SETTLED = 0.01  # of (replacement − salvage) / life

Tick = Callable[[], None]


def _unestimated(scenario: Scenario) -> list[Asset]:
    return unestimated(scenario.assets, scenario.economics, scenario.uncertainty)


def _searched(scenario: Scenario) -> list[Asset]:
    """Return the batteries whose first price is found by trying several."""
    if not scenario.simulation.controller_kind.uses_prices:
        return []
    return [
        asset for asset in _unestimated(scenario) if is_priced_with_age(asset, scenario.economics)
    ]


def needs_pilot(scenario: Scenario) -> bool:
    """Tell whether a pilot year is run, because the prices follow a usage that has no estimate.

    The marginal price also runs one to find a battery's stress, and does without one where the
    series is too short for it.
    """
    finance, unknown = scenario.economics, bool(_unestimated(scenario))
    if not scenario.series.year_steps:
        return needs_usage(finance) and unknown
    return (follows_usage(finance) and unknown) or _needs_stress(scenario)


def _needs_stress(scenario: Scenario) -> bool:
    is_used = (
        scenario.economics.approach == "marginal"
        and scenario.simulation.controller_kind.uses_prices
    )
    return is_used and any(
        battery.wear_pricing == "flat"
        and (battery.u0 or battery.u1 or battery.cycles_at_depth or battery.capacity_at_current)
        for battery in scenario.batteries
    )


def count_pilot_windows(scenario: Scenario) -> int:
    """Return how many times `start_tracker` ticks: once for each window that it may run."""
    if not needs_pilot(scenario):
        return 0
    return count_windows(scenario, 1) * (_MOST_PILOT_YEARS if _searched(scenario) else 1)


def _run_year(
    scenario: Scenario, tracker: Tracker, hooks: Hooks, tick: Tick
) -> dict[str, AssetYear]:
    with collect_warnings(pass_on=False):  # The run itself repeats the tracker's warnings.
        windows = count_windows(scenario, 1)
        engine = "fast" if scenario.dispatch.engine == "fast" else "auto"
        rolling = Rolling(scenario, tracker, hooks, engine=engine, windows=windows, tick=tick)
        rolling.run_year()
        closed = tracker.close_year(final=True)
    rolling.solver.warn_of_misses(" of the pilot year")
    return closed


def _year_at_approach_ii(scenario: Scenario, hooks: Hooks, tick: Tick) -> dict[str, AssetYear]:
    """Dispatch the first year at Approach II prices, which need no usage."""
    if not scenario.series.year_steps:
        raise InputError(
            *(
                f"{'gensets' if isinstance(asset, Genset) else 'batteries'}.{asset.name}."
                f"{usage_key(asset)}: missing. The price depends on a year's use, and the series "
                "is not a whole year, so no pilot year can be run; add it, or set "
                'economics.approach = "II" or "marginal"'
                for asset in scenario.assets
                if asset.annual_usage is None
            )
        )
    finance = scenario.economics.model_copy(update={"approach": "II", "use_expected_price": False})
    with collect_warnings(pass_on=False):
        tracker = Tracker(scenario.assets, finance)
    return _run_year(scenario, tracker, hooks, tick)


def _years_at_marginal_prices(
    scenario: Scenario, hooks: Hooks, tick: Tick
) -> list[dict[str, AssetYear]]:
    """Dispatch the first year repeatedly, each time at better prices, until they settle."""
    years: list[dict[str, AssetYear]] = []
    searched = _searched(scenario)
    while len(years) < _MOST_PILOT_YEARS:
        with collect_warnings(pass_on=False):
            tracker = _tracker(scenario, years)
        if years and all(_is_settled(asset, tracker, years[-1]) for asset in searched):
            break
        years.append(_run_year(scenario, tracker, hooks, tick))
    for _ in range(count_pilot_windows(scenario) - len(years) * count_windows(scenario, 1)):
        tick()
    return years


def _is_settled(asset: Asset, tracker: Tracker, last: Mapping[str, AssetYear]) -> bool:
    full = (asset.replacement - asset.salvage_value) / asset.life * asset.price_multiplier
    return abs(tracker.prices[asset.name].value - last[asset.name].price) <= _SETTLED * full


def _tracker(
    scenario: Scenario,
    pilot_years: list[dict[str, AssetYear]],
    true_lives: Mapping[str, float] | None = None,
    wear: WearModels = None,
) -> Tracker:
    return Tracker(
        scenario.assets,
        scenario.economics,
        true_lives=true_lives,
        uncertainty=scenario.uncertainty,
        pilot_years=pilot_years,
        price_advice=scenario.simulation.controller_kind.uses_prices,
        wear=wear,
    )


def first_year_usage(scenario: ScenarioSource) -> dict[str, float]:
    """Return each asset's yearly hours or effective A.h: its estimate, or else a pilot year's."""
    scenario = load_scenario(scenario)
    known = {a.name: a.annual_usage for a in scenario.assets if a.annual_usage is not None}
    if len(known) == len(scenario.assets):
        return known
    closed = _year_at_approach_ii(scenario, NO_HOOKS, lambda: None)
    return {name: year.usage for name, year in closed.items()} | known


def start_tracker(
    scenario: Scenario,
    hooks: Hooks = NO_HOOKS,
    tick: Tick = lambda: None,
    true_lives: Mapping[str, float] | None = None,
    wear: WearModels = None,
) -> Tracker:
    """Return the tracker at the project's start, after pilot years if its prices need them."""
    if not needs_pilot(scenario):
        for battery in _searched(scenario):
            warn(guessed_price(battery, "a series of a whole year"))
        years = []
    elif scenario.economics.approach == "marginal":
        years = _years_at_marginal_prices(scenario, hooks, tick)
    else:
        years = [_year_at_approach_ii(scenario, hooks, tick)]
    return _tracker(scenario, years, true_lives, wear)
