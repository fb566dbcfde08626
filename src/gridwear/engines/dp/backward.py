"""The backward pass: the cost-to-go of every state as a function of stored energy."""

from typing import Any

import numpy as np

from gridwear.engines.compiled import NO, YES, ZERO, routine
from gridwear.engines.dp.merit import grid_options, next_state, reserve_gap_kw, step_cost
from gridwear.engines.dp.modes import Modes
from gridwear.engines.dp.piecewise import (
    joined,
    lower,
    plus,
    restricted,
    rises_faster,
    slid,
    transformed,
)
from gridwear.engines.window import Flags, Floats, Plant


@routine
def hinge(start: float, end: float, before: float, after: float) -> Floats:
    """Return the function that goes from `before` at `start` to `after` at `end`."""
    f = np.empty((2, 2))
    f[0, 0], f[0, 1], f[1, 0], f[1, 1] = start, before, end, after
    return f


@routine
def shortfall_cost(plant: Plant, gap_kw: float) -> Floats:
    """Return the cost of missed reserve over the energy at the step's start."""
    battery = plant.batteries[0]
    covered_kw = min(gap_kw, battery.max_discharge_kw)
    needed_kwh = covered_kw * plant.step_h / battery.discharge_efficiency
    price = plant.shortfall_cost_per_kwh * plant.step_h
    end_kwh = battery.min_kwh + needed_kwh
    return hinge(battery.min_kwh, end_kwh, price * gap_kw, price * (gap_kw - covered_kw))


@routine
def _slope(cost: Floats, start: int, end: int) -> float:
    return (cost[end, 1] - cost[start, 1]) / abs(cost[end, 0] - cost[start, 0])


@routine
def _convolved(f: Floats, cost: Floats, idle: int, last: int) -> Floats:
    """Convolve f with the pieces of the step's cost from row `idle` out to row `last`."""
    room_kwh = f[len(f) - 1, 0] - f[0, 0]
    outward = 1 if last > idle else -1
    for row in range(idle, last, outward):
        slope = _slope(cost, row, row + outward)
        if abs(cost[row, 0]) >= room_kwh or not rises_faster(f, slope):
            break
        f = slid(f, abs(cost[row + outward, 0] - cost[row, 0]), slope)
    return f


@routine
def _before_charging(after: Floats, cost: Floats, idle: int) -> Floats:
    mirrored = _convolved(transformed(after, YES, 0.0), cost, idle, len(cost) - 1)
    return transformed(mirrored, YES, 0.0)


@routine
def _before_discharging(
    after: Floats, cost: Floats, idle: int, plant: Plant, wear: Floats
) -> Floats:
    """Discharging stops at the minimum, and pays wear(energy after) - wear(energy before)."""
    battery = plant.batteries[0]
    starts_low = after[0, 0] < battery.min_kwh
    f = restricted(after, battery.min_kwh, battery.max_kwh) if starts_low else after
    if len(wear):
        f = plus(_convolved(plus(f, wear, 1.0), cost, idle, ZERO), wear, -1.0)
    else:
        f = _convolved(f, cost, idle, ZERO)
    return joined(restricted(after, after[0, 0], battery.min_kwh), f) if starts_low else f


@routine
def _before_step(after: Floats, cost: Floats, idle: int, plant: Plant, wear: Floats) -> Floats:
    """Return e -> min over moves d of cost(d) + wear + after(e + d), less the cost of idling.

    Where the cost is convex across zero, doing both in one step never pays, so the two sides can
    be chained. A negative price can break that, and then the better side is taken.
    """
    charged = _before_charging(after, cost, idle)
    both_ways = 0 < idle < len(cost) - 1
    if both_ways and _slope(cost, idle, idle - 1) + _slope(cost, idle, idle + 1) < 0:
        return lower(charged, _before_discharging(after, cost, idle, plant, wear), 0.0)
    return _before_discharging(charged, cost, idle, plant, wear)


@routine
def _in_mode(
    after: Floats, plant: Plant, modes: Modes, step: Any, mode: int, wear: Floats
) -> Floats:
    """Return the cost-to-go of running `mode` in this step, start costs aside."""
    best, idle_cost = after, 0.0
    for option in range(grid_options(step)):
        cost, idle = step_cost(plant, modes, step, mode, option)
        f = _before_step(after, cost, idle, plant, wear)
        if option == 0:
            best, idle_cost = f, cost[idle, 1]
        else:
            best = lower(best, f, cost[idle, 1] - idle_cost)
    gap_kw = reserve_gap_kw(plant, modes, step, mode)
    if gap_kw > 0:
        best = plus(best, shortfall_cost(plant, gap_kw), 1.0)
    return transformed(best, NO, idle_cost)


@routine
def _choose_count(
    values: list[Floats], plant: Plant, modes: Modes, step: Any, group: int
) -> list[Floats]:
    """Minimise over one group's next count. An empty function stands for a dropped mode."""
    start_cost = plant.gensets[modes.members[group, 0]].start_cost
    chosen = []
    for state in range(len(values)):
        best, paid = values[state][:0], 0.0
        for count in range(modes.successor.shape[2]):
            target = next_state(modes, step, state, group, count)
            if target < 0 or len(values[target]) == 0:
                continue
            starts = start_cost * max(0, count - modes.running[state, group])
            if len(best):
                best = lower(best, values[target], starts - paid)
            else:
                best, paid = values[target], starts
        chosen.append(transformed(best, NO, paid))
    return chosen


@routine
def step_back(
    after: list[Floats], plant: Plant, modes: Modes, step: Any, contends: Flags, wear: Floats
) -> list[Floats]:
    """Return V(s, e) = min over next states s' of starts(s, s') + W(s', e), where

        W(s', e) = shortfall(e) + min over moves d of cost(d) + wear(e, d) + after(s', e + d).

    Starts add up over the groups, so the minimum over s' is taken one group at a time.
    """
    values = []
    for state in range(len(after)):
        mode = modes.mode_of[state]
        if contends[mode]:
            values.append(_in_mode(after[state], plant, modes, step, mode, wear))
        else:
            values.append(after[state][:0])
    for group in range(len(modes.members)):
        values = _choose_count(values, plant, modes, step, group)
    return values
