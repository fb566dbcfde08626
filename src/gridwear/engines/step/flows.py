"""Writing a step into a schedule, once its gensets and its battery's move are chosen."""

from typing import Any

import numpy as np

from gridwear.engines.arrays import Floats
from gridwear.engines.compiled import inlined, routine
from gridwear.engines.step import supply
from gridwear.engines.step.equipment import battery_out_kw, to_ac_kw, to_dc_kw
from gridwear.engines.step.supply import KW, PRICE, SOURCE, Cap, MeritOrder
from gridwear.engines.window import Plant, Schedule

# Costs this close, relative to their size, are equal.
TIE = 1e-11
# Powers and energies this small, relative to the plant's, are rounding noise.
NOISE = 1e-10


@inlined
def write_inverter(
    schedule: Schedule, t: int, plant: Plant, step: Any, ac_kw: float, shed_kw: float
) -> None:
    """Write the inverter's flow and loss, and the unserved load. Its idle draw is shed last."""
    inverter, unserved_kw = plant.inverter, min(shed_kw, step.load_kw)
    schedule.unserved_kw[t] = unserved_kw
    if inverter.max_kw < np.inf:
        idle_kw = max(0.0, inverter.idle_kw - (shed_kw - unserved_kw))
        schedule.inverter_kw[t] = ac_kw
        schedule.inverter_loss_kw[t] = to_dc_kw(inverter, ac_kw) - ac_kw + idle_kw


@routine
def _used_kw(left_kw: float, block_kw: float, noise_kw: float) -> float:
    """Return how much of a block goes to meet what is left."""
    if left_kw >= block_kw - noise_kw:
        return block_kw
    return left_kw if left_kw > noise_kw else 0.0


@inlined
def _draw_on(
    blocks: Floats, order: MeritOrder, out_kw: float, noise_kw: float
) -> tuple[float, float, float]:
    """Return the power that does not balance, the cost per hour, and what the DC bus spills."""
    left_kw, cost_per_h, spilled_kw = -out_kw - order[2], order[3], 0.0
    for row in range(order[0], order[1]):
        used_kw = _used_kw(left_kw, blocks[row, KW], noise_kw)
        left_kw, cost_per_h = left_kw - used_kw, cost_per_h + used_kw * blocks[row, PRICE]
        if blocks[row, SOURCE] == supply.DC_RENEWABLE:
            spilled_kw = blocks[row, KW] - used_kw
    return max(0.0, abs(left_kw) - noise_kw), cost_per_h, spilled_kw


@inlined
def _share_out(schedule: Schedule, t: int, plant: Plant, like: Any, share: float) -> None:
    """Give the running gensets that are alike this share of their range above minimum load."""
    for g in range(len(plant.gensets)):
        if schedule.genset_on[t, g] and supply.are_alike(plant.gensets[g], like):
            output_kw = like.min_kw + share * (like.rated_kw - like.min_kw)
            schedule.genset_kw[t, g] = like.rated_kw if share == 1 else output_kw


@inlined
def _write_ac_bus(
    blocks: Floats,
    order: MeritOrder,
    plant: Plant,
    step: Any,
    ac_kw: float,
    noise_kw: float,
    schedule: Schedule,
    t: int,
) -> None:
    """Meet, in merit order, what the battery or the inverter leaves when it gives `ac_kw`."""
    left_kw, grid_kw, shed_kw, spilled_kw = -ac_kw - order[2], 0.0, 0.0, schedule.dc_spilled_kw[t]
    for row in range(order[0], order[1]):
        kw, source = blocks[row, KW], int(blocks[row, SOURCE])
        used_kw = _used_kw(left_kw, kw, noise_kw)
        left_kw -= used_kw
        if source >= 0:
            _share_out(schedule, t, plant, plant.gensets[source], used_kw / kw)
        elif source == supply.SHED:
            shed_kw += used_kw
        elif source == supply.IMPORT:
            grid_kw += used_kw
        elif source == supply.EXPORT_FORGONE:
            grid_kw -= kw - used_kw
        else:
            spilled_kw += kw - used_kw
    schedule.import_kw[t], schedule.export_kw[t] = max(0.0, grid_kw), max(0.0, -grid_kw)
    schedule.spilled_kw[t] = spilled_kw
    write_inverter(schedule, t, plant, step, ac_kw, shed_kw)


@inlined
def write_step(
    blocks: Floats,
    first: int,
    plant: Plant,
    step: Any,
    running: int,
    cap: Cap,
    stored_kwh: float,
    end_kwh: float,
    schedule: Schedule,
    t: int,
) -> None:
    """Write all of step t: move the battery to `end_kwh`, and meet the rest at the least cost."""
    battery, inverter = plant.batteries[0], plant.inverter
    out_kw = battery_out_kw(battery, stored_kwh, end_kwh, plant.step_h)
    for b in range(schedule.stored_kwh.shape[1]):
        schedule.charge_kw[t, b] = min(max(0.0, -out_kw), battery.max_charge_kw)
        schedule.discharge_kw[t, b] = min(max(0.0, out_kw), battery.max_discharge_kw)
        schedule.stored_kwh[t, b] = end_kwh
    for g in range(len(plant.gensets)):
        schedule.genset_on[t, g] = running >> g & 1
        schedule.genset_kw[t, g] = plant.gensets[g].min_kw * (running >> g & 1)
    noise_kw = NOISE * (step.load_kw + step.renewable_kw + battery.capacity_kwh / plant.step_h)
    least_kw, least = np.inf, np.inf
    for way in range(supply.count_ways(plant, step)):
        ac = supply.ac_merit_order(blocks, first, plant, step, running, way, cap)
        order = supply.dc_merit_order(blocks, ac, plant, step, way)
        off_kw, cost, spilled_kw = _draw_on(blocks, order, out_kw, noise_kw)
        if off_kw < least_kw or (off_kw == least_kw and cost < least - TIE * (1.0 + abs(cost))):
            least_kw, least, schedule.dc_spilled_kw[t] = off_kw, cost, spilled_kw
            ac_kw = to_ac_kw(inverter, step.dc_renewable_kw - spilled_kw + out_kw)
            ac_kw = min(max(ac_kw, -inverter.max_charge_kw), inverter.max_kw)
            ac_kw = ac_kw if abs(ac_kw) > noise_kw else 0.0
            _write_ac_bus(blocks, ac, plant, step, ac_kw, noise_kw, schedule, t)
