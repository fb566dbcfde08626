"""Deciding each step from what is measured in it, against the expected cost of the future."""

from typing import Any

import numpy as np

from gridwear.engines.adaptive.genset_states import Commitments
from gridwear.engines.arrays import Floats, Ints, Records
from gridwear.engines.compiled import ZERO, kernel, routine
from gridwear.engines.demand import DemandCharge, cap_at, note_import
from gridwear.engines.step import flows, stored, supply
from gridwear.engines.step.curves import Span, X, evaluate, rows_needed
from gridwear.engines.step.equipment import most_rise_kwh
from gridwear.engines.step.state import advance
from gridwear.engines.window import Plant, Schedule, State

# An import above the cap is priced as if it lasted this long, and so shared the demand charge.
PEAK_H = 2.0


@routine
def _place_among(classes: Records, first: int, count: int, net_kw: float) -> tuple[int, int, float]:
    """Return two neighbouring classes, and how far from the first to the second the net load is.

    Beyond the outermost class it counts as that class, and among equal classes as the middle one.
    """
    noise_kw, below, equal = 1e-9 * abs(net_kw), 0, 0
    for k in range(first, first + count):
        own_kw = classes[k].load_kw - classes[k].renewable_kw
        below += own_kw < net_kw - noise_kw
        equal += abs(own_kw - net_kw) <= noise_kw
    if equal:
        return first + below + (equal - 1) // 2, first + below + equal // 2, 0.5
    low, high = first + max(below - 1, 0), first + min(below, count - 1)
    low_kw = classes[low].load_kw - classes[low].renewable_kw
    high_kw = classes[high].load_kw - classes[high].renewable_kw
    return low, high, (net_kw - low_kw) / (high_kw - low_kw) if high_kw > low_kw else 0.0


@routine
def _commit(sets: Commitments, order: Ints, mode: int, step: Any, state: State) -> int:
    """Return the bits of a mode's gensets: held, then running, then idle ones; -1 if too few."""
    running = 0
    for kind in range(sets.counts.shape[1]):
        wanted = sets.counts[mode, kind]
        for turn in range(3):
            for g in order:
                if sets.kind_of[g] != kind or step.unavailable >> g & 1:
                    continue
                held = state.held_steps[g] > 0
                if turn == 0:
                    chosen = held and state.on[g]
                else:
                    chosen = wanted > 0 and not held and state.on[g] == (turn == 1)
                running, wanted = running | int(chosen) << g, wanted - int(chosen)
        if wanted:
            return -1
    return running


@routine
def _next_state(plant: Plant, sets: Commitments, state: State, running: int) -> tuple[int, float]:
    """Return the number of the state that these gensets lead to, and the cost of the starts."""
    key, starts = 0, 0.0
    for g in range(len(plant.gensets)):
        genset, held, on = plant.gensets[g], state.held_steps[g], running >> g & 1
        if on != state.on[g]:
            held = genset.min_up_steps if on else genset.min_down_steps
            starts += genset.start_cost * on
        key += sets.codes[g, on, int(max(held - 1, 0) * sets.phases_per_step[g, on] + 0.5)]
    number = 0
    while sets.keys[number] < key:
        number += 1
    return number, starts


@routine
def _floor_kwh(plant: Plant, step: Any, state: State) -> float:
    """Return the step's floor, or as much of it as all sources can keep with no load shed."""
    if step.soft_floor_kwh[0] <= plant.batteries[0].min_kwh:
        return -np.inf
    allowed = ~step.unavailable
    for g in range(len(plant.gensets)):
        if state.held_steps[g] > 0 and not state.on[g]:
            allowed &= ~(1 << g)
    most_kwh = state.stored_kwh[0] + most_rise_kwh(plant, step, allowed)
    return min(step.soft_floor_kwh[0], plant.batteries[0].max_kwh, most_kwh)


@routine
def _wear_down_to(wear: Floats, kwh: float) -> float:
    """Return the depth-aware cost of discharging from full to this energy."""
    for i in range(1, wear.shape[1]):
        if kwh <= wear[0, i] or i == wear.shape[1] - 1:
            share = (kwh - wear[0, i - 1]) / (wear[0, i] - wear[0, i - 1])
            return wear[1, i - 1] + share * (wear[1, i] - wear[1, i - 1])
    return 0.0


@routine
def _best_end(
    plant: Plant,
    moves: Floats,
    f: Span,
    stored_kwh: float,
    floor_kwh: float,
    stops_kwh: Floats,
    future: Floats,
) -> tuple[float, float]:
    """Return the least cost of this step and the future, and the stored energy that gives it.

    It lies at a corner of the step's cost `f`, at the floor, or at one of `stops_kwh`: the levels
    and the corners of the wear curve.
    """
    battery, wear = plant.batteries[0], plant.wear[0]
    span_kwh, worn = battery.max_kwh - battery.min_kwh, _wear_down_to(wear, stored_kwh)
    high_kwh = min(max(battery.max_kwh, stored_kwh), stored_kwh + moves[f[1], X])
    low_kwh = max(min(battery.min_kwh, stored_kwh), stored_kwh + moves[f[0], X])
    low_kwh = max(low_kwh, min(floor_kwh, high_kwh))
    best, best_kwh = np.inf, stored_kwh
    for i in range(f[0] - 1, f[1] + 1 + len(stops_kwh)):
        end_kwh = low_kwh
        if i >= f[0]:
            end_kwh = stored_kwh + moves[i, X] if i <= f[1] else stops_kwh[i - f[1] - 1]
        if low_kwh <= end_kwh <= high_kwh:
            place = (end_kwh - battery.min_kwh) / span_kwh * (len(future) - 1)
            level = max(0, min(int(place), len(future) - 2))
            cost = evaluate(moves, f, end_kwh - stored_kwh)
            cost += future[level] + (place - level) * (future[level + 1] - future[level])
            cost += _wear_down_to(wear, end_kwh) - worn if end_kwh < stored_kwh else 0.0
            if cost < best:
                best, best_kwh = cost, end_kwh
    return best, best_kwh


@kernel
def decide_steps(
    plant: Plant,
    sets: Commitments,
    order: Ints,
    classes: Records,
    grid_states: int,
    expected: Floats,
    preference: float,
    stops_kwh: Floats,
    steps: Records,
    least_caps_kw: Floats,
    demand: DemandCharge,
    state: State,
    schedule: Schedule,
) -> None:
    """Fill in `schedule` step by step, and move `state` and `demand` along.

    No step reads a later one. Each level is worth `preference` more than the one below it, so
    that among equal costs the most energy is kept.
    """
    rows, noise_kwh = np.empty((rows_needed(plant), 3)), flows.NOISE * plant.batteries[0].max_kwh
    future, count = np.empty(expected.shape[3]), classes.shape[1] // grid_states
    for t in range(len(steps)):
        step, stored_kwh = steps[t], state.stored_kwh[0]
        cap_kw, per_kw = cap_at(demand, step)
        cap, floor_kwh = (
            (max(cap_kw, least_caps_kw[t]), per_kw / PEAK_H),
            _floor_kwh(plant, step, state),
        )
        first = count if grid_states == 2 and step.max_import_kw == 0 else 0
        low, high, share = _place_among(classes[t], first, count, step.load_kw - step.renewable_kw)
        best, best_running, best_kwh = np.inf, ZERO, stored_kwh
        for mode in range(len(sets.counts)):
            running = _commit(sets, order, mode, step, state)
            if (
                running < 0
                or stored_kwh + most_rise_kwh(plant, step, running) < floor_kwh - noise_kwh
            ):
                continue
            number, fixed = _next_state(plant, sets, state, running)
            if stored.reserve_gap_kw(plant, step, running, 0.0) > 0:
                fixed += evaluate(
                    rows, stored.cost_at_start(rows, ZERO, plant, step, running), stored_kwh
                )
            for i in range(len(future)):
                below = expected[t, low, number, i]
                future[i] = below + share * (expected[t, high, number, i] - below) - preference * i
            for way in range(supply.count_ways(plant, step)):
                f = supply.step_cost(rows, ZERO, plant, step, running, way, cap)[0]
                cost, kwh = _best_end(plant, rows, f, stored_kwh, floor_kwh, stops_kwh, future)
                if fixed + cost < best - 1e-12 * abs(cost):
                    best, best_running, best_kwh = fixed + cost, running, kwh
        flows.write_step(
            rows, ZERO, plant, step, best_running, cap, stored_kwh, best_kwh, schedule, t
        )
        advance(plant, state, schedule, t)
        note_import(demand, step, schedule.import_kw[t])
