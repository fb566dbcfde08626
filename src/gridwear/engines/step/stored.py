"""What a step costs because of the energy that is stored in the plant's one battery.

Each such cost is a curve over stored energy, which a controller adds to the cost of the future. So
a new one, if it is written here, reaches the DP and the adaptive controller with no other change.
"""

from typing import Any

from gridwear.engines.arrays import Floats
from gridwear.engines.compiled import inlined, routine
from gridwear.engines.step.curves import Span, on_piece, put
from gridwear.engines.step.equipment import end_kwh, genset_reserve_kw
from gridwear.engines.window import Plant


@inlined
def reserve_gap_kw(plant: Plant, step: Any, running: int, battery_kw: float) -> float:
    """Return the reserve that is missed if the battery stands by with this much power."""
    gap_kw = genset_reserve_kw(plant.inverter, step, battery_kw)
    for g in range(len(plant.gensets)):
        gap_kw -= (running >> g & 1) * plant.gensets[g].rated_kw
    return max(gap_kw, 0.0)


@routine
def cost_at_start(points: Floats, first: int, plant: Plant, step: Any, running: int) -> Span:
    """Return the cost of missed reserve, over the energy at the step's start.

    It is 0 throughout unless `reserve_gap_kw` is above 0 without the battery.
    """
    battery, efficiency, h = plant.batteries[0], plant.inverter.efficiency, plant.step_h
    most_kw, price = reserve_gap_kw(plant, step, running, 0.0), plant.shortfall_cost_per_kwh
    least_kw = reserve_gap_kw(plant, step, running, battery.max_discharge_kw)
    enough_kwh = battery.min_kwh - end_kwh(battery, 0.0, (most_kw - least_kw) / efficiency, h)
    most, least = price * most_kw * h, price * least_kw * h
    slope = -price * battery.discharge_efficiency * efficiency
    row = put(points, first, battery.min_kwh - 1.0, most, 0.0)
    row = put(points, put(points, row, battery.min_kwh, most, slope), enough_kwh, least, 0.0)
    put(points, row, enough_kwh + 1.0, least, 0.0)
    return first, row


@routine
def has_cost_at_end(step: Any) -> bool:
    """Tell whether `cost_at_end` can be other than 0."""
    return step.holding_factor[0] > 0 or step.soft_floor_price[0] * step.soft_floor_kwh[0] > 0


@routine
def cost_at_end(points: Floats, first: int, plant: Plant, step: Any) -> Span:
    """Return the cost of holding energy and of missing the floor, over the energy at the end."""
    holding, hours = plant.holding, step.holding_factor[0] * plant.step_h
    floor_kwh, price = step.soft_floor_kwh[0], step.soft_floor_price[0]
    corners = holding.shape[2] if holding.shape[2] and holding[0, 0, -1] > 0 else 0
    row, top_kwh = first, 0.0
    for k in range(1, max(corners, 2)):
        kwh, top_kwh, cost, slope = 0.0, plant.batteries[0].capacity_kwh, 0.0, 0.0
        if corners:
            kwh, top_kwh, cost = (
                holding[0, 0, k - 1],
                holding[0, 0, k],
                hours * holding[0, 1, k - 1],
            )
            slope = (hours * holding[0, 1, k] - cost) / (top_kwh - kwh)
        if kwh < min(floor_kwh, top_kwh):
            row = put(points, row, kwh, cost + price * (floor_kwh - kwh), slope - price)
            kwh, cost = floor_kwh, cost + slope * (floor_kwh - kwh)
        if kwh < top_kwh:
            row = put(points, row, kwh, cost, slope)
    put(points, row, top_kwh, on_piece(points, row - 1, top_kwh), 0.0)
    return first, row
