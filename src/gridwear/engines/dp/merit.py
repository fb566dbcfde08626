"""The least cost of one step in one mode, by merit order."""

from typing import Any

import numpy as np

from gridwear.engines.compiled import ZERO, routine
from gridwear.engines.dp.modes import Modes
from gridwear.engines.dp.piecewise import evaluate
from gridwear.engines.window import Flags, Floats, Plant

# What a block of supply is. A group of gensets above minimum load has the group's number.
FREE, EXPORT_FORGONE, IMPORT, UNSERVED = -1, -2, -3, -4
# Columns of a merit order.
KW, PRICE, SOURCE = 0, 1, 2


@routine
def grid_options(step: Any) -> int:
    """Return 2 where importing in order to export would pay, so the two must be tried apart."""
    both_ways = step.max_import_kw > 0 and step.max_export_kw > 0
    return 2 if both_ways and step.import_price < step.export_price else 1


@routine
def is_out(modes: Modes, step: Any, group: int) -> bool:
    """Tell whether a group of gensets must be off in this step."""
    return step.unavailable >> modes.members[group, 0] & 1 == 1


@routine
def next_state(modes: Modes, step: Any, state: int, group: int, count: int) -> int:
    """Return the state with `count` of the group running in this step, or -1 if they cannot."""
    if is_out(modes, step, group):
        return -1 if count else modes.stopped[state, group]
    return modes.successor[state, group, count]


@routine
def _insert(blocks: Floats, count: int, kw: float, price: float, source: float) -> int:
    if kw <= 0:
        return count
    row = count
    while row > 0 and blocks[row - 1, PRICE] > price:
        for column in range(3):
            blocks[row, column] = blocks[row - 1, column]
        row -= 1
    blocks[row, KW], blocks[row, PRICE], blocks[row, SOURCE] = kw, price, source
    return count + 1


@routine
def merit_order(
    plant: Plant, modes: Modes, step: Any, mode: int, option: int
) -> tuple[Floats, float, float]:
    """Return the blocks of supply, cheapest first, and the net supply and hourly cost before them.

    Supply begins with everything spilled and the most exported. Renewables and minimum loads are
    then free to use, and export is given up at its price.
    """
    apart = grid_options(step) == 2
    import_kw = 0.0 if apart and option == 1 else step.max_import_kw
    export_kw = 0.0 if apart and option == 0 else step.max_export_kw
    free_kw, cost_per_h = step.renewable_kw, -export_kw * step.export_price
    for group in range(len(modes.members)):
        for rank in range(modes.counts[mode, group]):
            unit = plant.gensets[modes.members[group, rank]]
            free_kw += unit.min_kw
            cost_per_h += unit.running_cost_per_h + unit.ownership_per_h
            cost_per_h += unit.min_kw * unit.cost_per_kwh
    blocks = np.empty((len(modes.members) + 4, 3))
    count = _insert(blocks, ZERO, free_kw, 0.0, float(FREE))
    count = _insert(blocks, count, export_kw, step.export_price, float(EXPORT_FORGONE))
    for group in range(len(modes.members)):
        unit = plant.gensets[modes.members[group, 0]]
        headroom_kw = modes.counts[mode, group] * (unit.rated_kw - unit.min_kw)
        count = _insert(blocks, count, headroom_kw, unit.cost_per_kwh, float(group))
    count = _insert(blocks, count, import_kw, step.import_price, float(IMPORT))
    count = _insert(blocks, count, step.load_kw, plant.unserved_cost_per_kwh, float(UNSERVED))
    return blocks[:count], -export_kw, cost_per_h


@routine
def step_cost(plant: Plant, modes: Modes, step: Any, mode: int, option: int) -> tuple[Floats, int]:
    """Return the step's cost over the change in stored energy, and the row at which that is zero.

    It is convex on each side of that row, and includes flat wear but not depth-aware wear.
    """
    battery = plant.batteries[0]
    blocks, start_kw, cost_per_h = merit_order(plant, modes, step, mode, option)
    supply = np.empty((len(blocks) + 1, 2))  # hourly cost over the battery's net charging power
    supply[0, 0], supply[0, 1] = start_kw - step.load_kw, cost_per_h
    for i in range(len(blocks)):
        supply[i + 1, 0] = supply[i, 0] + blocks[i, KW]
        supply[i + 1, 1] = supply[i, 1] + blocks[i, KW] * blocks[i, PRICE]
    net_kw = max(supply[0, 0], -battery.max_discharge_kw)
    last_kw = max(0.0, min(supply[len(blocks), 0], battery.max_charge_kw))
    cost = np.empty((len(supply) + 3, 2))
    count = idle = ahead = 0
    while True:
        cost[count, 1] = evaluate(supply, net_kw) * plant.step_h
        if net_kw < 0:
            cost[count, 0] = net_kw * plant.step_h / battery.discharge_efficiency
            cost[count, 1] -= cost[count, 0] * battery.ownership_per_kwh
            idle += 1
        else:
            cost[count, 0] = net_kw * plant.step_h * battery.charge_efficiency
        count += 1
        if net_kw >= last_kw:
            return cost[:count], idle
        limit_kw = 0.0 if net_kw < 0 else last_kw
        # A sliver of a block would give a piece whose slope is rounding noise.
        sliver_kw = 1e-11 * (step.load_kw + last_kw)
        while ahead < len(supply) and supply[ahead, 0] <= net_kw + sliver_kw:
            ahead += 1
        bends = ahead < len(supply) and supply[ahead, 0] < limit_kw - sliver_kw
        net_kw = supply[ahead, 0] if bends else limit_kw


@routine
def reserve_gap_kw(plant: Plant, modes: Modes, step: Any, mode: int) -> float:
    """Return the capacity that the battery must stand by with if no reserve is to be missed."""
    gap_kw = step.required_kw - step.renewable_kw - step.max_import_kw
    for group in range(len(modes.members)):
        gap_kw -= modes.counts[mode, group] * plant.gensets[modes.members[group, 0]].rated_kw
    return max(gap_kw, 0.0)


@routine
def _beats(rival: Floats, cost: Floats, margin: float) -> bool:
    """Tell whether a rival can make every move of `cost`, each cheaper by more than `margin`.

    The rival is convex between the breakpoints of `cost`, so only those need testing.
    """
    if rival[len(rival) - 1, 0] < cost[len(cost) - 1, 0]:
        return False
    for i in range(len(cost)):  # noqa: SIM110 - numba compiles no generator expressions
        if evaluate(rival, cost[i, 0]) + margin >= cost[i, 1]:
            return False
    return True


@routine
def mark_contenders(plant: Plant, modes: Modes, step: Any, contends: Flags) -> None:
    """Clear `contends[mode]` for the modes that no optimum uses in this step.

    Swapping a mode for a rival in one step adds at most one start for each unit in which they
    differ. A rival that is cheaper by more than that for every move of the battery, and holds as
    much reserve, always wins. Minimum times could forbid the swap, so with them all modes stay.
    """
    for mode in range(len(contends)):
        for group in range(len(modes.members)):
            if modes.counts[mode, group] and is_out(modes, step, group):
                contends[mode] = False
    if len(modes.mode_of) > len(modes.counts) or len(modes.counts) <= 2 or grid_options(step) > 1:
        return
    costs = [step_cost(plant, modes, step, mode, ZERO)[0] for mode in range(len(contends))]
    for mode in range(len(contends)):
        gap_kw = reserve_gap_kw(plant, modes, step, mode)
        for rival in range(len(contends)):
            if rival == mode or not contends[rival]:
                continue
            starts = 0.0
            for group in range(len(modes.members)):
                units = abs(modes.counts[mode, group] - modes.counts[rival, group])
                starts += units * plant.gensets[modes.members[group, 0]].start_cost
            if _beats(costs[rival], costs[mode], starts) and (
                reserve_gap_kw(plant, modes, step, rival) <= gap_kw
            ):
                contends[mode] = False
                break
