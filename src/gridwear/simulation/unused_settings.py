"""Keys that a scenario sets, but that its own choices leave without effect."""

from collections.abc import Iterable

from gridwear.errors import warn
from gridwear.scenario import Scenario
from gridwear.simulation.timeline import source_places


def _unused_settings(scenario: Scenario) -> dict[str, str]:
    """Return each such key with the reason."""
    settings, unused = scenario.simulation, {}
    controller = f"the controller is {settings.controller!r}"
    forecast = f"the forecast is {settings.forecast!r}"
    if settings.controller != "cycle_charging":
        unused["setpoint_soc"] = controller
    if settings.forecast != "noise":
        unused |= dict.fromkeys(("forecast_noise", "forecast_correlation_h"), forecast)
    if settings.controller != "optimal":
        unused |= dict.fromkeys(("forecast", "final_soc", "horizon_h"), controller)
    idle = {
        f"simulation.{key}": because
        for key, because in unused.items()
        if getattr(settings, key) != type(settings).model_fields[key].default
    }
    if settings.forecast != "series":
        places = (f"{place}.forecast" for place in source_places(scenario))
        idle |= {place: forecast for place in places if place in scenario.series.values}
    if settings.controller != "optimal":
        deep = (battery for battery in scenario.batteries if battery.wear_pricing == "depth")
        idle |= {f"batteries.{battery.name}.wear_pricing": controller for battery in deep}
    return idle


def warn_of_unused_settings(scenarios: Iterable[Scenario]) -> None:
    """Warn of each key that has no effect in any of these runs."""
    common: dict[str, str] | None = None
    for idle in map(_unused_settings, scenarios):
        common = idle if common is None else {k: why for k, why in common.items() if k in idle}
    for key, because in (common or {}).items():
        warn(f"{key} has no effect, because {because}")
