"""The objective of a given schedule, term by term. Like the check, it shares no engine's code."""

from typing import Any, NamedTuple

import numpy as np

from gridwear.engines.arrays import Floats, Records
from gridwear.engines.compiled import kernel, routine
from gridwear.engines.window import Plant, Schedule, State, Window


class Costs(NamedTuple):
    """The terms of a window's objective."""

    fuel_and_om: float
    starts: float
    genset_ownership: float
    battery_ownership: float  # of discharging, and of holding energy
    grid: float
    unserved: float
    reserve_shortfall: float
    final_soc_shortfall: float  # energy missing at the end, or below a step's soft floor


@routine
def idle_draw_kw(plant: Plant, schedule: Schedule, t: int) -> float:
    """Return the part of the inverter's loss that is not lost in conversion."""
    inverter, kw = plant.inverter, schedule.inverter_kw[t]
    lost_kw = kw / inverter.efficiency - kw if kw > 0 else kw * inverter.charge_efficiency - kw
    return schedule.inverter_loss_kw[t] - lost_kw


@kernel
def reserve_shortfall_kw(plant: Plant, steps: Records, state: State, schedule: Schedule) -> Floats:
    """Return the reserve that is missed in each step."""
    missed_kw = np.zeros(len(steps))
    for t in range(len(steps)):
        dc_kw = steps[t].dc_renewable_kw
        held_kw = steps[t].renewable_kw - dc_kw + steps[t].max_import_kw
        for g in range(len(plant.gensets)):
            held_kw += plant.gensets[g].rated_kw * schedule.genset_on[t, g]
        for b in range(len(plant.batteries)):
            battery = plant.batteries[b]
            stored_kwh = schedule.stored_kwh[t - 1, b] if t else state.stored_kwh[b]
            usable_kwh = max(0.0, stored_kwh - battery.min_kwh) * battery.discharge_efficiency
            dc_kw += min(battery.max_discharge_kw, usable_kwh / plant.step_h)
        held_kw += min(plant.inverter.max_kw, dc_kw * plant.inverter.efficiency)
        if steps[t].required_kw > held_kw * (1 + 1e-9):
            missed_kw[t] = steps[t].required_kw - held_kw
    return missed_kw


@routine
def _wear_between(plant: Plant, b: int, high_kwh: float, low_kwh: float) -> float:
    """Return the depth-aware cost of discharging between two energies, segment by segment."""
    cost = 0.0
    for k in range(1, plant.batteries[b].wear_points):
        bottom_kwh, top_kwh = plant.wear[b, 0, k - 1], plant.wear[b, 0, k]
        crossed_kwh = max(0.0, min(high_kwh, top_kwh) - max(low_kwh, bottom_kwh))
        cost += (
            crossed_kwh / (top_kwh - bottom_kwh) * (plant.wear[b, 1, k - 1] - plant.wear[b, 1, k])
        )
    return cost


@routine
def _holding_per_h(plant: Plant, b: int, kwh: float) -> float:
    """Return the cost of holding this energy at 25 °C: the highest of its segments' lines."""
    cost = -np.inf
    for k in range(1, plant.holding.shape[2]):
        low_kwh, high_kwh = plant.holding[b, 0, k - 1], plant.holding[b, 0, k]
        if high_kwh > low_kwh:
            low, high = plant.holding[b, 1, k - 1], plant.holding[b, 1, k]
            cost = max(cost, low + (high - low) * (kwh - low_kwh) / (high_kwh - low_kwh))
    return cost if cost > -np.inf else 0.0


@routine
def _beyond_noise(value: float, scale: float) -> float:
    """Return a shortfall, or 0 for one of rounding noise, which a large penalty would magnify."""
    return value if value > 1e-9 * scale else 0.0


@routine
def _shedding_per_h(plant: Plant, step: Any, schedule: Schedule, t: int) -> float:
    """Return the cost of unserved load, and of the inverter's idle draw where that is missed."""
    idle_kw, scale = plant.inverter.idle_kw, step.load_kw + abs(schedule.inverter_kw[t])
    shed_kw = schedule.unserved_kw[t]
    shed_kw += _beyond_noise(idle_kw - idle_draw_kw(plant, schedule, t), scale + idle_kw)
    critical_kw = _beyond_noise(shed_kw - (1 - plant.critical_share) * step.load_kw, scale)
    return shed_kw * plant.unserved_cost_per_kwh + critical_kw * plant.critical_extra_per_kwh


@kernel
def cost_terms(
    plant: Plant, steps: Records, state: State, schedule: Schedule, final_kwh: Floats
) -> tuple[float, ...]:
    """Return the fields of `Costs`."""
    running = starts = hours = wear = grid = unserved = reserve = short = 0.0
    missed_kw = reserve_shortfall_kw(plant, steps, state, schedule)
    for t in range(len(steps)):
        for g in range(len(plant.gensets)):
            genset = plant.gensets[g]
            if schedule.genset_on[t, g]:
                running += (
                    genset.running_cost_per_h + genset.cost_per_kwh * schedule.genset_kw[t, g]
                )
                hours += genset.ownership_per_h
                if not (schedule.genset_on[t - 1, g] if t else state.on[g]):
                    starts += genset.start_cost
        for b in range(len(plant.batteries)):
            before_kwh = schedule.stored_kwh[t - 1, b] if t else state.stored_kwh[b]
            after_kwh = schedule.stored_kwh[t, b]
            wear += plant.batteries[b].ownership_per_kwh * max(0.0, before_kwh - after_kwh)
            wear += _wear_between(plant, b, before_kwh, after_kwh)
            if b < len(steps[t].holding_factor):
                hours_held = plant.step_h * steps[t].holding_factor[b]
                wear += hours_held * _holding_per_h(plant, b, after_kwh)
                below_kwh = _beyond_noise(steps[t].soft_floor_kwh[b] - after_kwh, after_kwh)
                short += below_kwh * steps[t].soft_floor_price[b]
        grid += schedule.import_kw[t] * steps[t].import_price
        grid -= schedule.export_kw[t] * steps[t].export_price
        unserved += _shedding_per_h(plant, steps[t], schedule, t)
        reserve += missed_kw[t] * plant.shortfall_cost_per_kwh
    for b in range(len(plant.batteries)):
        last_kwh = schedule.stored_kwh[len(steps) - 1, b]
        short += _beyond_noise(final_kwh[b] - last_kwh, last_kwh) * plant.unserved_cost_per_kwh
    h = plant.step_h
    return running * h, starts, hours * h, wear, grid * h, unserved * h, reserve * h, short


def cost_schedule(window: Window, schedule: Schedule) -> Costs:
    """Return what a schedule costs at its window's prices."""
    return Costs(*cost_terms(window.plant, window.steps, window.state, schedule, window.final_kwh))


def demand_cost(window: Window, schedule: Schedule) -> float:
    """Return what a schedule adds to the demand charge, which is not among its `Costs`."""
    return window.demand.cost(window.steps, schedule.import_kw) if window.demand else 0.0
