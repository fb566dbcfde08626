"""Floors on stored energy, in the form that a plan needs: dear to miss, and always within reach.

A scenario's steps hold each `backup_soc` as a floor with no price. Controllers that go step by
step read it as it is. For a plan it is lowered to what the battery could hold if all load were
served first. Then no price on it can make a plan shed load, or hoard energy in an outage.
"""

from dataclasses import replace

import numpy as np

from gridwear.engines.arrays import Floats, Records
from gridwear.engines.step.equipment import spare_kw
from gridwear.engines.window import Plant, Window, unavailable
from gridwear.scenario import Scenario

# A plan may go below a floor by this share of the capacity, if that saves starting every genset.
_SLACK = 1e-4
# A refill raises a peak that is charged for only so far as to fill the battery in this time.
_SLOW_REFILL_H = 10.0


def has_floors(scenario: Scenario) -> bool:
    """Tell whether any battery has a backup level or needs full charges."""
    return any(own.backup_soc or own.full_charge_every_days for own in scenario.batteries)


def faded(scenario: Scenario, plant: Plant, steps: Records) -> Records:
    """Return a copy of a scenario's steps, with the floors at today's capacities."""
    steps = steps.copy()
    for floor_kwh, cells, own in zip(
        steps["soft_floor_kwh"].T, plant.batteries, scenario.batteries, strict=False
    ):
        share = cells["capacity_kwh"] / own.capacity_kwh
        floor_kwh[:] = np.minimum(floor_kwh * share, cells["max_kwh"])
    return steps


def _spare_kw(window: Window) -> Floats:
    """Return the power that is left for the batteries once all load is served. It may be negative.

    The gensets count only where the grid cannot serve the load.
    """
    plant, steps, state, inverter = window.plant, window.steps, window.state, window.plant.inverter
    net_kw = steps["load_kw"] + inverter.idle_kw - steps["renewable_kw"] + steps["dc_renewable_kw"]
    grid_kw = steps["max_import_kw"]
    if window.demand:
        slow_kw = net_kw + plant.batteries["capacity_kwh"].sum() / _SLOW_REFILL_H
        grid_kw = np.minimum(grid_kw, np.maximum(window.demand.free_kw(steps), slow_kw))
    is_off = np.arange(len(steps))[:, None] < state.held_steps * ~state.on
    genset_kw = ~(is_off | unavailable(steps, len(state.on))) @ plant.gensets["rated_kw"]
    supply_kw = grid_kw + genset_kw * (grid_kw <= np.maximum(net_kw, 0))
    return spare_kw(inverter, steps.view(np.recarray), supply_kw)


def reach_kwh(window: Window, aims_kwh: Floats) -> Floats:
    """Return [step, battery]: what each could hold, up to its aim, if all load came first."""
    step_h, left_kw = window.plant.step_h, _spare_kw(window)
    reach = np.zeros_like(aims_kwh)
    for b in np.flatnonzero(aims_kwh.any(axis=0)):
        cells, kwh = window.plant.batteries[b], window.state.stored_kwh[b]
        into, lowest_kwh = cells["charge_efficiency"], float(min(cells["min_kwh"], kwh))
        kw = left_kw.clip(-cells["max_discharge_kw"], cells["max_charge_kw"])
        rises_kwh = kw * step_h * np.where(kw > 0, into, 1 / cells["discharge_efficiency"])
        levels = [float(kwh)]
        for rise_kwh, aim_kwh in zip(rises_kwh.tolist(), aims_kwh[:, b].tolist(), strict=True):
            levels.append(max(min(levels[-1] + rise_kwh, aim_kwh), lowest_kwh))
        reach[:, b] = levels[1:]
        left_kw = left_kw - np.diff(levels).clip(0) / into / step_h
    return reach


def with_floors(window: Window, floors_kwh: Floats) -> Window:
    """Return the window with floors, by [step, battery], that cost more to miss than to keep."""
    plant, steps, units = window.plant, window.steps.copy(), window.plant.gensets
    per_h = units["running_cost_per_h"] + units["ownership_per_h"]
    per_h += units["cost_per_kwh"] * units["min_kw"]
    starts = (units["start_cost"] + per_h * units["min_up_steps"] * plant.step_h).sum()
    per_kwh = plant.unserved_cost_per_kwh + units["cost_per_kwh"].max(initial=0)
    per_kwh += abs(steps["import_price"]).max() + abs(steps["export_price"]).max()
    if window.demand:
        per_kwh += window.demand.above_per_kw(steps).max() / plant.step_h
    cells = plant.batteries[: floors_kwh.shape[1]]
    price = 2 * per_kwh / cells["charge_efficiency"] + starts / (_SLACK * cells["capacity_kwh"])
    binds = floors_kwh > cells["min_kwh"]
    steps["soft_floor_kwh"], steps["soft_floor_price"] = floors_kwh * binds, price * binds
    return replace(window, steps=steps)


def with_backup(scenario: Scenario, window: Window) -> Window:
    """Return a window of a scenario's steps as a plan needs it. A rising floor is met on time."""
    if not any(own.backup_soc for own in scenario.batteries):
        return window
    floors_kwh = faded(scenario, window.plant, window.steps)["soft_floor_kwh"]
    aims_kwh = np.maximum.accumulate(floors_kwh[::-1])[::-1]
    return with_floors(window, np.minimum(floors_kwh, reach_kwh(window, aims_kwh)))
