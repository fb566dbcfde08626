"""The first year's prices: from the scenario's estimates of use, or from a pilot year."""

from collections.abc import Callable, Mapping

from gridwear.errors import InputError, collect_warnings
from gridwear.ownership import Tracker, needs_usage
from gridwear.ownership.approaches import usage_key
from gridwear.scenario import Genset, Scenario, load_scenario
from gridwear.scenario.loading import ScenarioSource
from gridwear.simulation.rolling import Hooks, Rolling, count_windows

NO_HOOKS = Hooks()


def needs_pilot(scenario: Scenario) -> bool:
    """Tell whether the scenario's approach needs a usage that it does not estimate."""
    return needs_usage(scenario.economics) and bool(_unestimated(scenario))


def _unestimated(scenario: Scenario) -> list[str]:
    expected = scenario.economics.use_expected_price
    return [
        asset.name
        for asset in scenario.assets
        if asset.annual_usage is None
        and not (expected and "annual_usage" in scenario.uncertainty.price_sources(asset.name))
    ]


def _pilot_year(scenario: Scenario, hooks: Hooks, tick: Callable[[], None]) -> dict[str, float]:
    """Dispatch the first year at Approach II prices, which need no usage, and return its usage."""
    if not scenario.series.year_steps:
        raise InputError(
            *(
                f"{'gensets' if isinstance(asset, Genset) else 'batteries'}.{asset.name}."
                f"{usage_key(asset)}: missing. The price depends on a year's use, and the series "
                "is not a whole year, so no pilot year can be run; add it, or set "
                'economics.approach = "II"'
                for asset in scenario.assets
                if asset.annual_usage is None
            )
        )
    finance = scenario.economics.model_copy(update={"approach": "II", "use_expected_price": False})
    with collect_warnings(pass_on=False):  # The run itself repeats the tracker's warnings.
        tracker = Tracker(scenario.assets, finance)
        windows = count_windows(scenario, 1)
        rolling = Rolling(scenario, tracker, hooks, engine="auto", windows=windows, tick=tick)
        rolling.run_year()
        closed = tracker.close_year(final=True)
    rolling.planner.warn_of_misses(" of the pilot year")
    return {name: year.usage for name, year in closed.items()}


def first_year_usage(scenario: ScenarioSource) -> dict[str, float]:
    """Return each asset's yearly hours or effective A.h: its estimate, or else a pilot year's."""
    scenario = load_scenario(scenario)
    known = {a.name: a.annual_usage for a in scenario.assets if a.annual_usage is not None}
    if len(known) == len(scenario.assets):
        return known
    return _pilot_year(scenario, NO_HOOKS, lambda: None) | known


def start_tracker(
    scenario: Scenario,
    hooks: Hooks = NO_HOOKS,
    tick: Callable[[], None] = lambda: None,
    true_lives: Mapping[str, float] | None = None,
) -> Tracker:
    """Return the tracker at the project's start, after a pilot year if its prices need one."""
    usage = {}
    if needs_pilot(scenario):
        piloted = _pilot_year(scenario, hooks, tick)
        usage = {name: piloted[name] for name in _unestimated(scenario)}
    return Tracker(
        scenario.assets,
        scenario.economics,
        first_year_usage=usage,
        true_lives=true_lives,
        uncertainty=scenario.uncertainty,
    )
