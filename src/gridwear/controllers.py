"""What each controller is. Validation, the studies, the wording and the command all read this."""

from typing import NamedTuple


class ControllerKind(NamedTuple):
    """One way of operating a plant. `simulation/drivers.py` builds the code that does it."""

    # The keys of `[simulation]` that it reads, among those that some controller does not.
    keys: tuple[str, ...] = ()
    # It dispatches at the approach's ownership prices, flat or depth-aware.
    uses_prices: bool = False
    # It hands whole windows to an engine, so its model can be verified, customised or replaced.
    plans: bool = False

    @property
    def uses_forecast(self) -> bool:
        """Tell whether `simulation.forecast` changes what it does."""
        return "forecast" in self.keys


CONTROLLERS = {
    "optimal": ControllerKind(("forecast", "final_soc", "horizon_h"), uses_prices=True, plans=True),
    "load_following": ControllerKind(),
    "cycle_charging": ControllerKind(("setpoint_soc",)),
}
