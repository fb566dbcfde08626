"""Why load was shed, for a run's warnings."""

import numpy as np

from gridwear.engines.arrays import Flags, Floats, Records
from gridwear.engines.window import Plant, Schedule, unavailable
from gridwear.errors import warn
from gridwear.scenario import Scenario
from gridwear.simulation.inputs.timeline import demand_of

_MATERIAL_SHARE = 1e-3
_NOTICEABLE_SHARE = 1e-6
_FEW_HOURS_A_YEAR = 5

_CAUSES = {
    "price": (
        "shedding was cheaper than supplying: unserved load costs {unserved:.4g} a kWh, and the "
        "cheapest source with room to spare cost {source:.4g} or more; check the prices, or raise "
        "economics.unserved_cost_per_kwh"
    ),
    "capacity": (
        "every available source gave all that it could; the plant is too small for those hours"
    ),
    "gaps": (
        "a genset had room to spare, but the gap was too small to pay for a start, or a minimum "
        "time, a ramp or your own code held it back; a higher economics.unserved_cost_per_kwh "
        "makes starts pay"
    ),
}


def is_shed(unserved_kw: Floats, load_kw: Floats) -> Flags:
    """Tell in which steps over 0.1% of the load is unserved.

    A battery that fades overnight is a few Wh short of yesterday's plan, which is no outage.
    """
    return unserved_kw > np.maximum(_MATERIAL_SHARE * load_kw, _NOTICEABLE_SHARE * load_kw.mean())


def _could_start(plant: Plant, steps: Records, on: Flags) -> Flags:
    """Tell in which steps a genset is off, available, and past its minimum down time."""
    now = np.arange(len(on))[:, None]
    off_steps = now - np.maximum.accumulate(np.where(on, now, -np.inf))
    is_free = (off_steps == 1) | (off_steps > plant.gensets["min_down_steps"])
    return np.asarray((is_free & ~unavailable(steps, on.shape[1])).any(axis=1))


class Shedding:
    """Adds up the energy that was shed, by its cause."""

    def __init__(self, scenario: Scenario, *, may_cap_import: bool) -> None:
        self._demand = demand_of(scenario) if may_cap_import else None
        self._for_peaks_kwh = self._hours = self._idle_h = 0.0
        self._load_kwh, self._shed_kwh = 0.0, dict.fromkeys(_CAUSES, 0.0)
        self._prices = {"unserved": 0.0, "source": np.inf}

    def add(self, plant: Plant, steps: Records, done: Schedule) -> None:
        """Take note of steps that were carried out."""
        self._load_kwh += steps["load_kw"].sum() * plant.step_h
        shed = done.unserved_kw > 0
        self._hours += len(steps) * plant.step_h
        if self._demand:
            peaks_kw = self._demand.after(steps, done.import_kw).free_kw(steps)
            has_more = peaks_kw < steps["max_import_kw"]
            has_more &= steps["import_price"] < plant.unserved_cost_per_kwh
            at_cap = has_more & (done.import_kw >= peaks_kw * (1 - 1e-6))
            self._for_peaks_kwh += done.unserved_kw[at_cap].sum() * plant.step_h
            shed &= ~at_cap
        if not shed.any():
            return
        is_idle = _could_start(plant, steps, done.genset_on)
        self._idle_h += (is_idle & is_shed(done.unserved_kw, steps["load_kw"])).sum() * plant.step_h
        steps, units, full = steps[shed], plant.gensets, 1 - 1e-6
        hourly = (units["running_cost_per_h"] + units["ownership_per_h"]) * ~done.genset_on[shed]
        spare = (done.genset_kw[shed] < full * units["rated_kw"]) & ~unavailable(steps, len(units))
        prices = np.where(spare, units["cost_per_kwh"] + hourly / units["rated_kw"], np.inf)
        grid_spare = done.import_kw[shed] < full * steps["max_import_kw"]
        cheapest = np.minimum(
            prices.min(axis=1, initial=np.inf), np.where(grid_spare, steps["import_price"], np.inf)
        )
        too_dear = np.isfinite(cheapest) & (cheapest >= plant.unserved_cost_per_kwh)
        causes = too_dear, np.isinf(cheapest), cheapest < plant.unserved_cost_per_kwh
        for cause, where in zip(_CAUSES, causes, strict=True):
            self._shed_kwh[cause] += done.unserved_kw[shed][where].sum() * plant.step_h
        self._prices["unserved"] = plant.unserved_cost_per_kwh
        self._prices["source"] = cheapest[too_dear].min(initial=self._prices["source"])

    def warn(self) -> None:
        """Warn if a material share was shed, and name each cause of a tenth of that or more."""
        if self._for_peaks_kwh > _NOTICEABLE_SHARE * self._load_kwh:
            warn(
                f"{self._for_peaks_kwh:.4g} kWh of load was shed to lower the demand charge, which "
                "cost more; raise economics.unserved_cost_per_kwh if the plant would not do that"
            )
        if (idle_h := self._idle_h * 8760 / (self._hours or 1)) > _FEW_HOURS_A_YEAR:
            warn(
                f"load was shed in {idle_h:,.0f} hours a year while a genset stood idle. Dispatch "
                "does that where running it costs more than economics.unserved_cost_per_kwh = "
                f"{self._prices['unserved']:g}; raise that key if the plant would start the genset"
            )
        total_kwh = sum(self._shed_kwh.values())
        if total_kwh > _MATERIAL_SHARE * self._load_kwh:
            reasons = [
                f"For {kwh / total_kwh:.0%} of that, {_CAUSES[cause].format(**self._prices)}"
                for cause, kwh in sorted(self._shed_kwh.items(), key=lambda item: -item[1])
                if kwh >= total_kwh / 10
            ]
            share = f"{100 * total_kwh / self._load_kwh:.3g}%"
            warn(". ".join([f"{share} of the load was not served", *reasons]))
