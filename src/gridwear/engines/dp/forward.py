"""The forward pass: from the cost-to-go to a schedule."""

from typing import Any

import numpy as np

from gridwear.engines.compiled import ZERO, routine
from gridwear.engines.dp import merit
from gridwear.engines.dp.backward import shortfall_cost
from gridwear.engines.dp.modes import Modes
from gridwear.engines.dp.piecewise import evaluate, joined, plus, push, restricted
from gridwear.engines.window import Flags, Floats, Ints, Plant, Schedule

# Costs this close, relative to their size, are equal, and more stored energy decides.
TIE = 1e-11
# Powers and energies this small, relative to the plant's, are rounding noise.
NOISE = 1e-10


@routine
def _cost_over_next_energy(cost: Floats, stored_kwh: float, plant: Plant, wear: Floats) -> Floats:
    """Return the step's cost and wear over the energies that it can reach."""
    battery = plant.batteries[0]
    f = np.empty((len(cost), 2))
    count = ZERO
    for i in range(len(cost)):
        count = push(f, count, stored_kwh + cost[i, 0], cost[i, 1])
    f = f[:count]
    low_kwh = max(f[0, 0], min(stored_kwh, battery.min_kwh))
    high_kwh = max(stored_kwh, min(f[count - 1, 0], battery.max_kwh))
    if len(wear) == 0:
        return restricted(f, low_kwh, high_kwh)
    falling = plus(restricted(f, low_kwh, stored_kwh), wear, 1.0)
    worn = evaluate(wear, stored_kwh)
    for i in range(len(falling)):
        falling[i, 1] -= worn
    return joined(falling, restricted(f, stored_kwh, high_kwh))


@routine
def _transition(plant: Plant, modes: Modes, step: Any, state: int, mode: int) -> tuple[int, float]:
    """Return the state that `mode` leads to, or -1 if a minimum time forbids it, and the starts."""
    starts = 0.0
    for group in range(len(modes.members)):
        count = modes.counts[mode, group]
        start_cost = plant.gensets[modes.members[group, 0]].start_cost
        starts += start_cost * max(0, count - modes.running[state, group])
        state = merit.next_state(modes, step, state, group, count)
        if state < 0:
            break
    return state, starts


@routine
def best_move(
    after: list[Floats],
    plant: Plant,
    modes: Modes,
    step: Any,
    contends: Flags,
    wear: Floats,
    state: int,
    stored_kwh: float,
) -> tuple[int, int, float]:
    """Return the next state, the grid option and the next stored energy.

    The best move is at a breakpoint of the step's cost plus the next cost-to-go.
    """
    least, best_state, best_option, best_kwh = np.inf, state, 0, stored_kwh
    noise_kwh = NOISE * plant.batteries[0].capacity_kwh
    for mode in range(len(contends)):
        target, fixed = _transition(plant, modes, step, state, mode)
        if target < 0 or not contends[mode]:
            continue
        gap_kw = merit.reserve_gap_kw(plant, modes, step, mode)
        fixed += evaluate(shortfall_cost(plant, gap_kw), stored_kwh)
        for option in range(merit.grid_options(step)):
            cost, _ = merit.step_cost(plant, modes, step, mode, option)
            total = plus(_cost_over_next_energy(cost, stored_kwh, plant, wear), after[target], 1.0)
            for i in range(len(total)):
                value = total[i, 1] + fixed
                tie = TIE * (1.0 + abs(value))
                if value < least - tie or (
                    value <= least + tie and total[i, 0] > best_kwh + noise_kwh
                ):
                    best_state, best_option, best_kwh = target, option, total[i, 0]
                    least = min(least, value)
    moves = abs(best_kwh - stored_kwh) > noise_kwh
    return best_state, best_option, best_kwh if moves else stored_kwh


@routine
def switch_units(
    plant: Plant, modes: Modes, step: Any, mode: int, on: Flags, held_steps: Ints
) -> None:
    """Bring each group to its count: start its cheapest free units, or stop its dearest."""
    largest = modes.members.shape[1]
    for group in range(len(modes.members)):
        change = modes.counts[mode, group]
        for rank in range(largest):
            unit = modes.members[group, rank]
            change -= unit >= 0 and on[unit]
        starting = change > 0
        for turn in range(largest):
            unit = modes.members[group, turn if starting else largest - 1 - turn]
            if unit < 0:
                continue
            is_free = held_steps[unit] == 0 or merit.is_out(modes, step, group)
            if change != 0 and on[unit] != starting and is_free:
                genset = plant.gensets[unit]
                on[unit] = starting
                held_steps[unit] = genset.min_up_steps if starting else genset.min_down_steps
                change += -1 if starting else 1
            held_steps[unit] = max(held_steps[unit] - 1, 0)


@routine
def write_supply(
    schedule: Schedule,
    t: int,
    plant: Plant,
    modes: Modes,
    step: Any,
    mode: int,
    option: int,
    demand_kw: float,
) -> None:
    """Meet `demand_kw` in merit order from the gensets that `schedule` has running in step t."""
    blocks, start_kw, _ = merit.merit_order(plant, modes, step, mode, option)
    for unit in range(len(plant.gensets)):
        schedule.genset_kw[t, unit] = plant.gensets[unit].min_kw * schedule.genset_on[t, unit]
    noise_kw = NOISE * (step.load_kw + abs(demand_kw))
    left_kw, grid_kw = demand_kw - start_kw, start_kw
    for i in range(len(blocks)):
        used_kw, source = blocks[i, merit.KW], int(blocks[i, merit.SOURCE])
        if left_kw < used_kw - noise_kw:
            used_kw = left_kw if left_kw > noise_kw else 0.0
        left_kw -= used_kw
        if source == merit.FREE:
            schedule.spilled_kw[t] = blocks[i, merit.KW] - used_kw
        elif source == merit.UNSERVED:
            schedule.unserved_kw[t] = used_kw
        elif source < 0:
            grid_kw += used_kw
        else:
            for rank in range(modes.members.shape[1]):
                unit = modes.members[source, rank]
                if unit >= 0 and schedule.genset_on[t, unit]:
                    output_kw = schedule.genset_kw[t, unit] + used_kw / modes.counts[mode, source]
                    schedule.genset_kw[t, unit] = min(output_kw, plant.gensets[unit].rated_kw)
    schedule.import_kw[t] = grid_kw if grid_kw > 0 else 0.0
    schedule.export_kw[t] = -grid_kw if grid_kw < 0 else 0.0
