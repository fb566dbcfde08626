"""The backward pass: the expected cost of the future, on equally spaced levels of stored energy."""

from typing import Any

import numpy as np

from gridwear.engines.adaptive.genset_states import Commitments
from gridwear.engines.arrays import Floats, Ints, Records
from gridwear.engines.compiled import ZERO, kernel, routine
from gridwear.engines.step import stored, supply
from gridwear.engines.step.curves import X, Y, evaluate, rows_needed
from gridwear.engines.step.equipment import most_rise_kwh
from gridwear.engines.window import Plant


@routine
def _first_available(sets: Commitments, order: Ints, mode: int, step: Any) -> int:
    """Return the bits of a mode's cheapest available gensets, or -1 if there are too few."""
    running = 0
    for kind in range(sets.counts.shape[1]):
        wanted = sets.counts[mode, kind]
        for g in order:
            if wanted and sets.kind_of[g] == kind and not step.unavailable >> g & 1:
                running, wanted = running | 1 << g, wanted - 1
        if wanted:
            return -1
    return running


@routine
def _try_move(best: Floats, after: Floats, row: int, levels: float, cost: float) -> None:
    """Lower best[row, i] to cost + after[row, i + levels], read between the levels if need be."""
    size, whole = after.shape[1], int(np.floor(levels + 1e-9))
    part = levels - whole if levels - whole > 1e-9 else 0.0
    beyond = int(part > 0)
    first, end = max(0, -whole), min(size, size - whole - beyond)
    # Unsigned indices spare the test for negative ones, so the loop uses vector instructions.
    own, low, high = np.uint64(first), np.uint64(first + whole), np.uint64(first + whole + beyond)
    for i in range(np.uint64(max(0, end - first))):
        value = cost + after[row, low + i] + part * (after[row, high + i] - after[row, low + i])
        best[row, own + i] = value if value < best[row, own + i] else best[row, own + i]


@routine
def _try_piece(
    best: Floats, after: Floats, row: int, moves: Floats, corner: int, level_kwh: float
) -> None:
    """Try the whole numbers of levels that lie between a corner and the one before it."""
    low, high, size = moves[corner - 1, X] / level_kwh, moves[corner, X] / level_kwh, after.shape[1]
    for whole in range(int(max(np.floor(low) + 1, 1 - size)), int(min(np.ceil(high), size))):
        share = (whole - low) / (high - low)
        cost = moves[corner - 1, Y] + share * (moves[corner, Y] - moves[corner - 1, Y])
        own, other = np.uint64(max(0, -whole)), np.uint64(max(0, whole))
        for i in range(np.uint64(size - abs(whole))):
            value = cost + after[row, other + i]
            best[row, own + i] = value if value < best[row, own + i] else best[row, own + i]


@routine
def _try_moves(
    work: Floats,
    after: Floats,
    moves: Floats,
    first: int,
    last: int,
    states: Ints,
    level_kwh: float,
) -> None:
    """Lower work[0] by charging and idling, and work[1] by discharging, for a mode's states."""
    up, down, deep = work[0], work[1], work[2]
    for corner in range(first, last + 1):
        kwh = moves[corner, X]
        for state in states:
            if kwh < 0:
                _try_move(down, deep, state, kwh / level_kwh, moves[corner, Y])
            else:
                _try_move(up, after, state, kwh / level_kwh, moves[corner, Y])
            if corner > first and kwh <= 0:
                _try_piece(down, deep, state, moves, corner, level_kwh)
            elif corner > first:
                _try_piece(up, after, state, moves, corner, level_kwh)


@routine
def _add_shortfall(values: Floats, levels_kwh: Floats, floor_kwh: float, price: float) -> None:
    """Add to values[state, level] a price on each kWh by which the level is below a floor."""
    for state in range(len(values)):
        for i in range(len(levels_kwh)):
            values[state, i] += price * max(0.0, floor_kwh - levels_kwh[i])


@routine
def _choose_state(before: Floats, running: Floats, sets: Commitments, best: Floats) -> None:
    """Set before[state] to the mean, over its branches, of the cheapest choice in each."""
    before[:] = 0.0
    for branch in range(len(sets.branch_state)):
        best[:] = np.inf
        for choice in range(sets.first_choice[branch], sets.first_choice[branch + 1]):
            target, starts = sets.choice_state[choice], sets.choice_cost[choice]
            for i in range(len(best)):
                value = running[target, i] + starts
                best[i] = value if value < best[i] else best[i]
        state, chance = sets.branch_state[branch], sets.branch_chance[branch]
        for i in range(len(best)):
            before[state, i] += chance * best[i]
    for state in range(len(before)):
        if before[state, 0] == np.inf:  # A genset that is not available stops, held or not.
            for i in range(len(best)):
                before[state, i] = before[sets.released[state], i]


@kernel
def expected_costs(
    plant: Plant,
    sets: Commitments,
    order: Ints,
    steps: Records,
    chances: Floats,
    levels_kwh: Floats,
    wear: Floats,
    caps_kw: Floats,
    above_per_kwh: Floats,
    floor_price: float,
    kept: Floats,
) -> None:
    """Fill kept[t, class, state, level] with W_t, the expected cost of all steps after t:

        W_t(k, s, e) = Σ_j chances_t(k, j) V_t+1(j, s, e)
        V_t(k, s, e) = min over s′, d of starts(s, s′) + cost_t(k, s′, e, d) + W_t(k, s′, e + d)

    The minimum over the move d is exact, as it lies at a level or at a corner of the step's cost.
    `wear` is the depth-aware cost of discharging from full to each level. A kWh that is imported
    above a step's cap costs `above_per_kwh` more. A kWh below a step's floor costs `floor_price`,
    but only where the sources could have given it: so no energy is hoarded in an outage.
    """
    _, classes, states, size = kept.shape
    values, after = np.zeros((classes, states * size)), np.empty((classes, states * size))
    work, best, rows = (
        np.empty((3, states, size)),
        np.empty(size),
        np.empty((rows_needed(plant), 3)),
    )
    level_kwh, extra = levels_kwh[1] - levels_kwh[0], np.zeros((2, size))
    holding, missed = extra[0], extra[1]
    by_mode = [np.flatnonzero(sets.mode_of == mode) for mode in range(len(sets.counts))]
    for t in range(len(steps) - 1, -1, -1):
        cap, floor_kwh = (caps_kw[t], above_per_kwh[t]), steps[t, 0].soft_floor_kwh[0]
        holding[:] = 0.0
        if stored.has_cost_at_end(steps[t, 0]):
            f = stored.cost_at_end(rows, ZERO, plant, steps[t, 0])
            for i in range(size):
                holding[i] = evaluate(rows, f, levels_kwh[i])
        for k in range(classes):
            for state in range(states):
                for i in range(size):
                    after[k, state * size + i] = holding[i]
            for j in range(classes):
                chance = chances[t, k, j]
                for i in range(states * size):
                    after[k, i] += chance * values[j, i]
        for k in range(classes):
            step, own = steps[t, k], after[k].reshape((states, size))
            for state in range(states if t < len(kept) else 0):
                for i in range(size):
                    kept[t, k, state, i] = own[state, i]
            if floor_kwh > levels_kwh[0]:
                _add_shortfall(own, levels_kwh, floor_kwh, floor_price)
            for state in range(states):
                for i in range(size):
                    work[0, state, i] = work[1, state, i] = np.inf
                    work[2, state, i] = own[state, i] + wear[i]
            for mode in range(len(by_mode)):
                running = _first_available(sets, order, mode, step)
                if running < 0:
                    continue
                for way in range(supply.count_ways(plant, step)):
                    first, last = supply.step_cost(rows, ZERO, plant, step, running, way, cap)[0]
                    _try_moves(work, own, rows, first, last, by_mode[mode], level_kwh)
                missed[:] = 0.0
                if stored.reserve_gap_kw(plant, step, running, 0.0) > 0:
                    f = stored.cost_at_start(rows, ZERO, plant, step, running)
                    for i in range(size):
                        missed[i] = evaluate(rows, f, levels_kwh[i])
                for row in by_mode[mode]:
                    for i in range(size):
                        work[0, row, i] = (
                            min(work[0, row, i], work[1, row, i] - wear[i]) + missed[i]
                        )
            before = values[k].reshape((states, size))
            _choose_state(before, work[0], sets, best)
            if floor_kwh > levels_kwh[0]:
                short_kwh = floor_kwh - most_rise_kwh(plant, step, ~step.unavailable)
                _add_shortfall(before, levels_kwh, short_kwh, -floor_price)
