"""Balancing one step by moving sources in a given order, for controllers that do not optimise.

`sources` has a row for each genset, then for each battery, then for the grid. Gaps are on the AC
bus, with the inverter passing on all that it can. What is spilled is decided when the step ends.
"""

from typing import Any

import numpy as np

from gridwear.engines.arrays import Floats, Records
from gridwear.engines.compiled import inlined, kernel, routine
from gridwear.engines.step import equipment
from gridwear.engines.step.equipment import to_ac_kw, to_dc_kw
from gridwear.engines.step.flows import write_inverter
from gridwear.engines.step.state import advance
from gridwear.engines.window import Plant, Schedule, State, Window

_SOURCE = np.dtype(
    [
        ("kw", "f8"),  # net output; a battery's is at its terminals
        ("low_kw", "f8"),
        ("high_kw", "f8"),  # a battery's keeps its soft floor, so it is negative below that
        ("most_kw", "f8"),  # what a battery can give if it ignores its soft floor
        ("price", "f8"),  # of one more kWh on the AC bus
        ("on", "i8"),
        ("merit", "i8"),  # the row of the source that has this rank, cheapest first
    ]
)


def new_sources(plant: Plant) -> Records:
    """Return the table that a kernel works in."""
    return np.zeros(len(plant.gensets) + len(plant.batteries) + 1, _SOURCE)


@routine
def noise_kw(step: Any) -> float:
    """Return the largest imbalance that is rounding noise, and so no reason to start a genset."""
    return 1e-9 * (1e-3 + step.load_kw + step.renewable_kw)


@routine
def is_available(step: Any, g: int) -> bool:
    """Tell whether a genset is allowed to run in this step."""
    return step.unavailable >> g & 1 == 0


@inlined
def may_run(plant: Plant, step: Any, state: State, g: int, wish: bool) -> bool:
    """Return whether a genset runs. Availability comes first, then minimum times and ramps."""
    genset = plant.gensets[g]
    if not is_available(step, g):
        return False
    if state.held_steps[g] > 0:
        return state.on[g]
    too_high_to_stop = state.output_kw[g] > max(genset.min_kw, genset.ramp_kw) * (1 + 1e-7)
    return wish or (state.on[g] and too_high_to_stop)


@routine
def output_range(genset: Any, last_kw: float) -> tuple[float, float]:
    """Return the least and the most that a genset can give if it runs in this step."""
    if np.isnan(last_kw):
        return genset.min_kw, genset.rated_kw
    low_kw = max(genset.min_kw, last_kw - genset.ramp_kw)
    return low_kw, max(low_kw, min(genset.rated_kw, last_kw + genset.ramp_kw))


@routine
def set_power(source: Any, wish_kw: float) -> None:
    """Set a source as near to `wish_kw` as its range allows."""
    source.kw = min(max(wish_kw, source.low_kw), source.high_kw)


@routine
def run_genset(source: Any, genset: Any, last_kw: float, wish_kw: float) -> None:
    """Run a genset as near to `wish_kw` as it can."""
    source.on = 1
    source.low_kw, source.high_kw = output_range(genset, last_kw)
    set_power(source, wish_kw)


@inlined
def is_battery(plant: Plant, row: int) -> bool:
    """Tell whether a row of the sources is a battery."""
    return 0 <= row - len(plant.gensets) < len(plant.batteries)


@inlined
def batteries_kw(sources: Records, plant: Plant) -> tuple[float, float, float, float]:
    """Return the batteries' sums of `kw`, `low_kw`, `high_kw` and `most_kw`."""
    kw = low_kw = high_kw = most_kw = 0.0
    for row in range(len(plant.gensets), len(sources) - 1):
        own = sources[row]
        kw, low_kw = kw + own.kw, low_kw + own.low_kw
        high_kw, most_kw = high_kw + own.high_kw, most_kw + own.most_kw
    return kw, low_kw, high_kw, most_kw


@inlined
def _inverted_kw(plant: Plant, dc_kw: float) -> float:
    """Return what reaches the AC bus of a surplus on the DC bus; a deficit is negative."""
    inverter = plant.inverter
    return min(max(to_ac_kw(inverter, dc_kw), -inverter.max_charge_kw), inverter.max_kw)


@inlined
def lack_kw(plant: Plant, step: Any, battery_kw: float) -> float:
    """Return what the gensets and the grid must give if the batteries together give so much."""
    ac_kw = step.renewable_kw - step.dc_renewable_kw - plant.inverter.idle_kw
    return step.load_kw - ac_kw - _inverted_kw(plant, step.dc_renewable_kw + battery_kw)


@inlined
def gap_kw(sources: Records, plant: Plant, step: Any) -> float:
    """Return the load that is not yet met; a surplus is negative."""
    gap = lack_kw(plant, step, batteries_kw(sources, plant)[0]) - sources[-1].kw
    for g in range(len(plant.gensets)):
        gap -= sources[g].kw
    return gap


@inlined
def spillable_kw(sources: Records, plant: Plant, step: Any) -> float:
    """Return the largest surplus that may be spilled."""
    battery_kw = batteries_kw(sources, plant)[0]
    most_kw = step.renewable_kw - step.dc_renewable_kw - _inverted_kw(plant, battery_kw)
    most_kw += _inverted_kw(plant, step.dc_renewable_kw + battery_kw)
    for g in range(len(plant.gensets)):
        most_kw += sources[g].low_kw
    return most_kw


@inlined
def _sort_by_price(sources: Records, plant: Plant) -> None:
    """Fill in `merit`. At equal prices the batteries come first and the grid last."""
    gensets, batteries = len(plant.gensets), len(plant.batteries)
    for count in range(len(sources)):
        row = rank = count
        if count < gensets + batteries:
            row = count + gensets if count < batteries else count - batteries
        while rank and sources[sources[rank - 1].merit].price > sources[row].price:
            sources[rank].merit = sources[rank - 1].merit
            rank -= 1
        sources[rank].merit = row


@inlined
def begin_step(sources: Records, plant: Plant, step: Any, state: State) -> None:
    """Turn every genset off. A battery takes what its soft floor needs, and what is clipped."""
    for g in range(len(plant.gensets)):
        own = sources[g]
        own.kw = own.low_kw = own.high_kw = 0.0
        own.on, own.price = 0, plant.gensets[g].cost_per_kwh
    room_kw = step.dc_renewable_kw - to_dc_kw(plant.inverter, -plant.inverter.max_charge_kw)
    for b in range(len(plant.batteries)):
        own, battery, kwh = sources[len(plant.gensets) + b], plant.batteries[b], state.stored_kwh[b]
        charge_kw, own.most_kw = equipment.battery_limits_kw(battery, kwh, plant.step_h)
        own.low_kw, own.high_kw = -charge_kw, own.most_kw
        if b < len(step.soft_floor_kwh) and step.soft_floor_kwh[b] > 0:
            floor_kw = equipment.battery_out_kw(battery, kwh, step.soft_floor_kwh[b], plant.step_h)
            own.high_kw = min(max(floor_kw, -charge_kw, -room_kw), own.most_kw)
        own.kw = min(own.high_kw, 0.0)
        room_kw += own.kw
        share = battery.discharge_efficiency * plant.inverter.efficiency
        own.price = battery.ownership_per_kwh / share
    grid = sources[-1]
    grid.kw, grid.price = 0.0, step.import_price
    grid.low_kw, grid.high_kw = -step.max_export_kw, step.max_import_kw
    _sort_by_price(sources, plant)
    keep_to_inverter(sources, plant, step, 0.0)


@inlined
def keep_to_inverter(sources: Records, plant: Plant, step: Any, clipped_kw: float) -> None:
    """Move the batteries until the inverter can carry the DC bus's balance, less `clipped_kw`."""
    inverter = plant.inverter
    if inverter.max_kw < np.inf:
        low_kw = to_dc_kw(inverter, -inverter.max_charge_kw)
        high_kw = to_dc_kw(inverter, inverter.max_kw) + min(clipped_kw, step.dc_renewable_kw)
        for row in range(len(plant.gensets), len(sources) - 1):
            dc_kw = step.dc_renewable_kw + batteries_kw(sources, plant)[0]
            set_power(sources[row], sources[row].kw + (min(max(dc_kw, low_kw), high_kw) - dc_kw))


@inlined
def shift(sources: Records, plant: Plant, step: Any, row: int, kw: float, worth: float) -> None:
    """Let a source give `kw` more to the AC bus, if it can. None is used at over `worth` a kWh."""
    source, inverter = sources[row], plant.inverter
    if inverter.max_kw < np.inf and is_battery(plant, row):
        dc_kw = step.dc_renewable_kw + batteries_kw(sources, plant)[0]
        ac_kw = min(max(_inverted_kw(plant, dc_kw) + kw, -inverter.max_charge_kw), inverter.max_kw)
        kw = to_dc_kw(inverter, ac_kw) - dc_kw
    set_power(source, source.kw + (min(kw, max(-source.kw, 0.0)) if source.price > worth else kw))


@inlined
def close_gap(sources: Records, plant: Plant, step: Any, left_kw: float, worth: float) -> None:
    """Move the batteries, then the running gensets and the grid, until the gap is `left_kw`.

    A deficit goes to the cheapest energy first. A surplus comes off the dearest genset first and
    off the grid last, and is spilled where trading it would lose money.
    """
    noise, grid, gap = noise_kw(step), sources[-1], gap_kw(sources, plant, step)
    for row in range(len(plant.gensets), len(sources) - 1):
        if abs(gap - left_kw) > noise:
            shift(sources, plant, step, row, gap - left_kw, worth)
            gap = gap_kw(sources, plant, step)
    if left_kw < 0:
        left_kw = max(left_kw, -spillable_kw(sources, plant, step))
    for rank in range(len(sources)):
        if abs(gap - left_kw) <= noise:
            return
        row = sources[rank if gap > left_kw else len(sources) - 1 - rank].merit
        if row < len(plant.gensets) or (row == len(sources) - 1 and gap > left_kw):
            shift(sources, plant, step, row, gap - left_kw, worth)
            gap = gap_kw(sources, plant, step)
    if gap - left_kw < -noise:
        if grid.kw > 0 and step.import_price < 0:
            set_power(grid, grid.kw + min(0.0, gap + spillable_kw(sources, plant, step)))
        elif step.export_price < 0:
            set_power(grid, max(grid.kw + gap - left_kw, min(grid.kw, 0.0)))
        else:
            set_power(grid, grid.kw + gap - left_kw)


@inlined
def keeps_floor(sources: Records, plant: Plant) -> bool:
    """Tell whether a soft floor holds a battery back."""
    _, _, high_kw, most_kw = batteries_kw(sources, plant)
    return high_kw < most_kw


@inlined
def lift_floors(sources: Records, plant: Plant) -> None:
    """Let the batteries go below their soft floors."""
    for row in range(len(plant.gensets), len(sources) - 1):
        sources[row].high_kw = sources[row].most_kw


@inlined
def _settle_step(plant: Plant, step: Any, stored_kwh: Floats, schedule: Schedule, t: int) -> None:
    """Write what follows from step t's set points. They may break limits, which the check finds.

    A surplus is spilled on the DC bus first, and is rectified only if it cannot be spilled.
    """
    inverter, ac_kw = plant.inverter, step.renewable_kw - step.dc_renewable_kw
    need_kw = step.load_kw + inverter.idle_kw - ac_kw
    need_kw -= schedule.import_kw[t] - schedule.export_kw[t]
    spillable, battery_kw = ac_kw, 0.0
    for g in range(len(plant.gensets)):
        need_kw -= schedule.genset_kw[t, g]
        spillable += plant.gensets[g].min_kw * schedule.genset_on[t, g]
    for b in range(len(plant.batteries)):
        kw = schedule.discharge_kw[t, b] - schedule.charge_kw[t, b]
        kwh = equipment.end_kwh(plant.batteries[b], stored_kwh[b], kw, plant.step_h)
        schedule.stored_kwh[t, b], battery_kw = kwh, battery_kw + kw
    flow_kw = max(min(max(need_kw, 0.0), need_kw + spillable), -inverter.max_charge_kw)
    flow_kw = min(flow_kw, inverter.max_kw, to_ac_kw(inverter, step.dc_renewable_kw + battery_kw))
    flow_kw = max(flow_kw, to_ac_kw(inverter, battery_kw))
    gap, noise = need_kw - flow_kw, noise_kw(step)
    clipped_kw = step.dc_renewable_kw + battery_kw - to_dc_kw(inverter, flow_kw)
    schedule.dc_spilled_kw[t] = clipped_kw if clipped_kw > noise else 0.0
    schedule.spilled_kw[t] = schedule.dc_spilled_kw[t] + (-gap if gap < -noise else 0.0)
    write_inverter(schedule, t, plant, step, flow_kw, gap if gap > noise else 0.0)


@inlined
def finish_step(
    sources: Records, plant: Plant, step: Any, state: State, schedule: Schedule, t: int
) -> None:
    """Write step t, with what is left of the gap unserved or spilled, and move `state` past it."""
    for g in range(len(plant.gensets)):
        schedule.genset_on[t, g], schedule.genset_kw[t, g] = sources[g].on > 0, sources[g].kw
    for b in range(len(plant.batteries)):
        kw = sources[len(plant.gensets) + b].kw
        schedule.charge_kw[t, b], schedule.discharge_kw[t, b] = max(0.0, -kw), max(0.0, kw)
    kw = sources[-1].kw
    schedule.import_kw[t], schedule.export_kw[t] = max(0.0, kw), max(0.0, -kw)
    _settle_step(plant, step, state.stored_kwh, schedule, t)
    for b in range(len(plant.batteries)):
        schedule.stored_kwh[t, b] = max(0.0, schedule.stored_kwh[t, b])
    advance(plant, state, schedule, t)


@kernel
def _settle(plant: Plant, steps: Records, stored_kwh: Floats, schedule: Schedule) -> None:
    for t in range(len(steps)):
        _settle_step(plant, steps[t], schedule.stored_kwh[t - 1] if t else stored_kwh, schedule, t)


def settle(window: Window, schedule: Schedule) -> None:
    """Fill in stored energy, the inverter, and unserved and spilled power from the set points."""
    _settle(window.plant, window.steps, window.state.stored_kwh, schedule)
