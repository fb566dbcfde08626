"""What the battery and the inverter do in one step, and what missing load or reserve costs.

`battery` and `step` are single records. A battery's power is at its terminals, positive outwards.
"""

from typing import Any

import numpy as np

from gridwear.engines.compiled import routine
from gridwear.engines.window import Inverter, Plant


@routine
def end_kwh(battery: Any, start_kwh: float, out_kw: float, step_h: float) -> float:
    """Return the energy that is stored after a step at this power."""
    if out_kw > 0:
        return start_kwh - out_kw * step_h / battery.discharge_efficiency
    return start_kwh - out_kw * step_h * battery.charge_efficiency


@routine
def battery_out_kw(battery: Any, start_kwh: float, aim_kwh: float, step_h: float) -> float:
    """Return the power with which a step ends at this energy: the inverse of `end_kwh`."""
    if aim_kwh < start_kwh:
        return (start_kwh - aim_kwh) * battery.discharge_efficiency / step_h
    return (start_kwh - aim_kwh) / battery.charge_efficiency / step_h


@routine
def battery_limits_kw(battery: Any, stored_kwh: float, step_h: float) -> tuple[float, float]:
    """Return the most that the battery can charge and discharge. The second is its reserve too."""
    charge_kw = max(0.0, -battery_out_kw(battery, stored_kwh, battery.max_kwh, step_h))
    discharge_kw = max(0.0, battery_out_kw(battery, stored_kwh, battery.min_kwh, step_h))
    return min(battery.max_charge_kw, charge_kw), min(battery.max_discharge_kw, discharge_kw)


@routine
def to_dc_kw(inverter: Inverter, ac_kw: float) -> float:
    """Return the inverter's flow on the DC side. Both are positive from DC to AC, and unlimited."""
    return ac_kw / inverter.efficiency if ac_kw > 0 else ac_kw * inverter.charge_efficiency


@routine
def to_ac_kw(inverter: Inverter, dc_kw: float) -> float:
    """Return the inverter's flow on the AC side: the inverse of `to_dc_kw`."""
    return dc_kw * inverter.efficiency if dc_kw > 0 else dc_kw / inverter.charge_efficiency


@routine
def spare_kw(inverter: Inverter, step: Any, supply_kw: Any) -> Any:
    """Return what is left for the batteries if the gensets and the grid give so much.

    All load is served first, so it may be negative. `step` may also be a `recarray` of steps.
    """
    ac_kw = step.load_kw + inverter.idle_kw - step.renewable_kw + step.dc_renewable_kw - supply_kw
    ac_kw = np.minimum(np.maximum(ac_kw, -inverter.max_charge_kw), inverter.max_kw)
    dc_kw = np.maximum(ac_kw / inverter.efficiency, ac_kw * inverter.charge_efficiency)
    return step.dc_renewable_kw - dc_kw


@routine
def most_rise_kwh(plant: Plant, step: Any, running: int) -> float:
    """Return the largest rise in the one battery's energy that sheds no load. It may be a fall."""
    battery, supply_kw = plant.batteries[0], step.max_import_kw
    for g in range(len(plant.gensets)):
        supply_kw += (running >> g & 1) * plant.gensets[g].rated_kw
    out_kw = max(-spare_kw(plant.inverter, step, supply_kw), -battery.max_charge_kw)
    return end_kwh(battery, 0.0, min(out_kw, battery.max_discharge_kw), plant.step_h)


@routine
def genset_reserve_kw(inverter: Inverter, step: Any, batteries_kw: float) -> float:
    """Return the rating that must run for reserve, if the batteries stand by with this much."""
    dc_kw = min(inverter.max_kw, to_ac_kw(inverter, step.dc_renewable_kw + batteries_kw))
    ac_kw = step.renewable_kw - step.dc_renewable_kw
    return step.required_kw - ac_kw - step.max_import_kw - dc_kw


@routine
def shedding_per_h(plant: Plant, step: Any, shed_kw: float) -> float:
    """Return the cost of shedding so much: ordinary load, then critical, then the idle draw."""
    critical_kw = max(0.0, shed_kw - (1 - plant.critical_share) * step.load_kw)
    return shed_kw * plant.unserved_cost_per_kwh + critical_kw * plant.critical_extra_per_kwh
