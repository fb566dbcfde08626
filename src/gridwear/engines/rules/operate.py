"""Carrying out a plan when load and renewables turn out otherwise than forecast.

Only the error is taken up: what the plan chose to shed or to spill stays so. The cost therefore
tends to the plan's own as the error tends to zero.
"""

from typing import Any

import numpy as np

from gridwear.engines.arrays import Records
from gridwear.engines.compiled import YES, lean_kernel, routine
from gridwear.engines.demand import NO_DEMAND, DemandCharge, cap_at, note_import
from gridwear.engines.step import balancing, equipment
from gridwear.engines.step.balancing import gap_kw, noise_kw, set_power
from gridwear.engines.step.equipment import to_ac_kw, to_dc_kw
from gridwear.engines.step.state import copy_state
from gridwear.engines.window import Plant, Schedule, State, Window


@routine
def _back_to_plan_kw(plant: Plant, state: State, plan: Schedule, t: int, b: int) -> float:
    """Return the power with which a battery ends this step at its planned energy."""
    battery, aim_kwh = plant.batteries[b], plan.stored_kwh[t, b]
    return equipment.battery_out_kw(battery, state.stored_kwh[b], aim_kwh, plant.step_h)


@routine
def _follow_plan(
    sources: Records, plant: Plant, steps: Records, state: State, plan: Schedule, t: int
) -> None:
    for g in range(len(plant.gensets)):
        wish = plan.genset_on[t, g]
        if state.on[g]:  # After an emergency start, stopping must not block a planned start.
            for later in range(t, min(t + plant.gensets[g].min_down_steps, len(plan.genset_on))):
                if later < len(steps) and not balancing.is_available(steps[later], g):
                    break
                wish = wish or plan.genset_on[later, g]
        if balancing.may_run(plant, steps[t], state, g, wish):
            planned_kw = plan.genset_kw[t, g]
            balancing.run_genset(sources[g], plant.gensets[g], state.output_kw[g], planned_kw)
    for b in range(len(plant.batteries)):
        set_power(sources[len(plant.gensets) + b], plan.discharge_kw[t, b] - plan.charge_kw[t, b])
    balancing.keep_to_inverter(sources, plant, steps[t], plan.dc_spilled_kw[t])
    set_power(sources[-1], plan.import_kw[t] - plan.export_kw[t])


@routine
def _towards_plan(
    sources: Records, plant: Plant, step: Any, b: int, on_plan_kw: float, kw: float
) -> None:
    """Let a battery give up to `kw` more to the AC bus, as far as that nears its planned energy."""
    row = len(plant.gensets) + b
    own, before_kw = sources[row], sources[row].kw
    if min(abs(on_plan_kw - before_kw), abs(kw)) > noise_kw(step):
        balancing.shift(sources, plant, step, row, kw, np.inf)
        set_power(own, min(max(on_plan_kw, min(before_kw, own.kw)), max(before_kw, own.kw)))


@routine
def _planned_gap_kw(sources: Records, plant: Plant, step: Any, plan: Schedule, t: int) -> float:
    """Return as much of the gap as the plan chose to spill, or to shed of the ordinary load.

    Nothing is shed by choice while a battery is at its soft floor.
    """
    inverter, flow_kw, dc_spilled_kw = plant.inverter, plan.inverter_kw[t], plan.dc_spilled_kw[t]
    unspilled_kw = to_ac_kw(inverter, to_dc_kw(inverter, flow_kw) + dc_spilled_kw)
    spill_kw = plan.spilled_kw[t] - dc_spilled_kw + min(unspilled_kw, inverter.max_kw) - flow_kw
    spill_kw = min(spill_kw, balancing.spillable_kw(sources, plant, step))
    shed_kw = min(plan.unserved_kw[t], (1 - plant.critical_share) * step.load_kw)
    shed_kw = 0.0 if balancing.keeps_floor(sources, plant) else shed_kw
    return min(max(gap_kw(sources, plant, step), -spill_kw), shed_kw)


@routine
def _standby(
    sources: Records, plant: Plant, step: Any, state: State, left_kw: float, worth: float
) -> int:
    """Return the genset to add that saves most against shedding the gap, or -1 if none saves.

    A start pays for the whole minimum time, at minimum load after this step. To keep a soft floor
    it need save nothing, unless the grid can still give more.
    """
    best, gap = -1, gap_kw(sources, plant, step)
    if gap - left_kw <= noise_kw(step):
        return best
    best_saving = -np.inf if worth == np.inf and balancing.keeps_floor(sources, plant) else 0.0
    for g in range(len(plant.gensets)):
        if sources[g].on or not balancing.may_run(plant, step, state, g, YES):
            continue
        genset = plant.gensets[g]
        low_kw, high_kw = balancing.output_range(genset, state.output_kw[g])
        served_kw = min(gap - left_kw, high_kw)
        avoided = equipment.shedding_per_h(plant, step, gap)
        avoided -= equipment.shedding_per_h(plant, step, gap - served_kw)
        idle_per_h = genset.running_cost_per_h + genset.ownership_per_h
        per_h = idle_per_h + genset.cost_per_kwh * max(served_kw, low_kw)
        saving = (min(avoided, worth * served_kw) - per_h) * plant.step_h
        if not state.on[g]:
            later_per_h = idle_per_h + genset.cost_per_kwh * genset.min_kw
            saving -= genset.start_cost + (genset.min_up_steps - 1) * plant.step_h * later_per_h
        if saving > best_saving:
            best, best_saving = g, saving
    return best


@routine
def _take_up_error(
    sources: Records, plant: Plant, step: Any, state: State, left_kw: float, worth: float
) -> int:
    """Balance the step but for `left_kw`, and return the number of emergency starts.

    No kWh is supplied for more than `worth`, or for more than shedding it would cost.
    """
    starts, ordinary_kw = 0, (1 - plant.critical_share) * step.load_kw
    while True:
        balancing.close_gap(sources, plant, step, left_kw, min(worth, plant.unserved_cost_per_kwh))
        if gap_kw(sources, plant, step) > ordinary_kw:
            critical = plant.unserved_cost_per_kwh + plant.critical_extra_per_kwh
            balancing.close_gap(sources, plant, step, ordinary_kw, min(worth, critical))
        g = _standby(sources, plant, step, state, left_kw, worth)
        if g < 0:
            return starts
        wish_kw = gap_kw(sources, plant, step)
        balancing.run_genset(sources[g], plant.gensets[g], state.output_kw[g], wish_kw)
        left_kw = min(left_kw, max(0.0, gap_kw(sources, plant, step)))
        starts += not state.on[g]


@routine
def _import_deficit(sources: Records, plant: Plant, step: Any, left_kw: float) -> None:
    set_power(sources[-1], sources[-1].kw + max(gap_kw(sources, plant, step) - left_kw, 0.0))


@routine
def _refill_from_grid(
    sources: Records, plant: Plant, step: Any, state: State, plan: Schedule, t: int
) -> None:
    """Bring the batteries up to their plan with what the grid has left under its cap."""
    grid = sources[-1]
    for b in range(len(plant.batteries)):
        if plan.discharge_kw[t, b] == 0:
            gap = gap_kw(sources, plant, step)
            on_plan_kw = _back_to_plan_kw(plant, state, plan, t, b)
            _towards_plan(sources, plant, step, b, on_plan_kw, grid.kw - grid.high_kw)
            _import_deficit(sources, plant, step, gap)


@lean_kernel
def _operate(
    sources: Records,
    plant: Plant,
    steps: Records,
    state: State,
    plan: Schedule,
    demand: DemandCharge,
    schedule: Schedule,
) -> int:
    starts = 0
    for t in range(len(schedule.genset_on)):
        step = steps[t]
        balancing.begin_step(sources, plant, step, state)
        _follow_plan(sources, plant, steps, state, plan, t)
        for b in range(len(plant.batteries)):  # Earlier errors may have moved it.
            on_plan_kw = _back_to_plan_kw(plant, state, plan, t, b)
            _towards_plan(sources, plant, step, b, on_plan_kw, gap_kw(sources, plant, step))
        left_kw = _planned_gap_kw(sources, plant, step, plan, t)
        cap_kw, per_kw = cap_at(demand, step)
        if per_kw > 0 and step.import_price < plant.unserved_cost_per_kwh:
            # Above the cap, the grid competes with the other sources at the price of a higher peak.
            sources[-1].high_kw = min(step.max_import_kw, cap_kw)
            _import_deficit(sources, plant, step, left_kw)
            _refill_from_grid(sources, plant, step, state, plan, t)
            above = min(step.import_price + per_kw / plant.step_h, plant.unserved_cost_per_kwh)
            starts += _take_up_error(sources, plant, step, state, left_kw, above)
            sources[-1].high_kw = step.max_import_kw
            _import_deficit(sources, plant, step, left_kw)
            left_kw = min(left_kw, max(gap_kw(sources, plant, step), min(left_kw, 0.0)))
        starts += _take_up_error(sources, plant, step, state, left_kw, np.inf)
        if gap_kw(sources, plant, step) > left_kw and balancing.keeps_floor(sources, plant):
            balancing.lift_floors(sources, plant)
            starts += _take_up_error(sources, plant, step, state, left_kw, np.inf)
        balancing.finish_step(sources, plant, step, state, schedule, t)
        note_import(demand, step, schedule.import_kw[t])
    return starts


def operate(truth: Window, plan: Schedule, later: Records | None = None) -> tuple[Schedule, int]:
    """Run the first steps of `plan` on what really happens; also count the emergency starts.

    The commitment is kept. The batteries take up the error, then the running gensets and the
    grid, and a further genset starts where that is cheaper than shedding. Of the `later` steps,
    only the gensets' availability is read. Under a demand charge the grid comes first, as far as
    what is paid for, which must cover the plan's imports; it goes higher only as a last resort.
    """
    plant, steps, state = truth.plant, truth.steps, copy_state(truth.state)
    schedule, demand = Schedule.zeros(len(steps), plant), (truth.demand or NO_DEMAND).copy()
    if later is not None and later["unavailable"].any():
        steps = np.concatenate((steps, later))
    sources = balancing.new_sources(plant)
    return schedule, _operate(sources, plant, steps, state, plan, demand, schedule)
