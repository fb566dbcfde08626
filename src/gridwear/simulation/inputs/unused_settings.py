"""Keys that a scenario sets, but that its own choices leave without effect."""

from collections.abc import Iterable

from gridwear.controllers import CONTROLLERS
from gridwear.errors import warn
from gridwear.scenario import Scenario
from gridwear.simulation.inputs.timeline import demand_of, source_places


def _unused_settings(scenario: Scenario) -> dict[str, str]:
    """Return each such key with the reason."""
    settings, kind = scenario.simulation, scenario.simulation.controller_kind
    controller = f"the controller is {settings.controller!r}"
    forecast = f"the forecast is {settings.forecast!r}" if kind.uses_forecast else controller
    others = {key for other in CONTROLLERS.values() for key in other.keys}
    reasons = dict.fromkeys(sorted(others.difference(kind.keys)), controller)
    if kind.plans and settings.forecast != "perfect" and demand_of(scenario):
        del reasons["history_days"]  # The cap on import is learnt from them.
    if settings.forecast_in_use is None:
        reasons["forecast"] = controller
    if settings.forecast_in_use != "noise":
        reasons |= dict.fromkeys(("forecast_noise", "forecast_correlation_h"), forecast)
    unused = {
        f"simulation.{key}": because
        for key, because in reasons.items()
        if getattr(settings, key) != type(settings).model_fields[key].default
    }
    if settings.forecast_in_use != "series":
        places = (f"{place}.forecast" for place in source_places(scenario))
        unused |= {place: forecast for place in places if place in scenario.series.values}
    if not kind.uses_prices:
        deep = (battery for battery in scenario.batteries if battery.wear_pricing == "depth")
        unused |= {f"batteries.{battery.name}.wear_pricing": controller for battery in deep}
    lacking = {
        "fuel_price_growth": ("genset", scenario.gensets),
        "grid_price_growth": ("grid", scenario.grid),
    }
    for key, (name, part) in lacking.items():
        if getattr(scenario.economics, key) and not part:
            unused[f"economics.{key}"] = f"there is no {name}"
    if not (scenario.grid or scenario.gensets):
        kept = (f"batteries.{own.name}.backup_soc" for own in scenario.batteries if own.backup_soc)
        unused |= dict.fromkeys(kept, "there is no grid or genset to serve the load in its place")
    return unused


def warn_of_unused_settings(scenarios: Iterable[Scenario]) -> None:
    """Warn of each key that has no effect in any of these runs."""
    common: dict[str, str] | None = None
    for unused in map(_unused_settings, scenarios):
        common = unused if common is None else {k: why for k, why in common.items() if k in unused}
    for key, because in (common or {}).items():
        warn(f"{key} has no effect, because {because}")
