"""Depth-aware wear: a discharging step costs price × capacity × (Φ(D after) − Φ(D before)).

Depth is split over Φ's segments, and `fill` is the share of each that it covers. Binaries make the
segments fill in order; without them a solver would cycle the cheapest segment at any depth. Φ never
falls, so a step's cost is the sum of each segment's cost times the rise in its fill.
"""

from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from gridwear.ownership import BatteryPrice
from gridwear.plugin.axes import is_pyomo_scalar

BEFORE = -1  # the position of the initial state among the steps


def positive_part(x: Any) -> Any:
    """Return max(0, x) for an expression of Params, in a form that every solver interface reads."""
    return (x + abs(x)) / 2


def add_depth_wear(
    block: Any, segments: int, soc: list[list[Any]], initial_soc: list[Any], weights: list[Any]
) -> None:
    """Give `block` one battery's wear as `block.cost`, from SOC by scenario and step."""
    block.segments = pyo.RangeSet(0, segments - 1)
    for name in ("from_depth", "width", "segment_cost"):
        block.add_component(
            name, pyo.Param(block.segments, mutable=True, domain=pyo.NonNegativeReals)
        )
    level = {(s, t): x for s, path in enumerate(soc) for t, x in enumerate(path)}
    block.steps = pyo.Set(initialize=list(level))
    for s, x in enumerate(initial_soc):
        if is_pyomo_scalar(x) and x.is_potentially_variable():
            level[s, BEFORE] = x
    block.levels = pyo.Set(initialize=list(level))
    block.borders = pyo.Set(initialize=range(segments - 1), dimen=1)
    block.fill = pyo.Var(block.levels, block.segments, bounds=(0, 1))
    block.beyond = pyo.Var(block.levels, block.borders, domain=pyo.Binary)
    block.rise = pyo.Var(block.steps, block.segments, bounds=(0, 1))

    def fill(s: int, t: int, k: int) -> Any:
        if (s, t) in level:
            return block.fill[s, t, k]
        share = (1 - initial_soc[s] - block.from_depth[k]) / block.width[k]
        return positive_part(share) - positive_part(share - 1)

    # The rows are given as dictionaries: a local rule would stop the user's model from pickling.
    depth = {
        (s, t): sum(block.width[k] * fill(s, t, k) for k in block.segments) == 1 - x
        for (s, t), x in level.items()
    }
    full = {(s, t, k): x <= fill(s, t, k) for (s, t, k), x in block.beyond.items()}
    empty = {(s, t, k): fill(s, t, k + 1) <= x for (s, t, k), x in block.beyond.items()}
    rising = {
        (s, t, k): x >= fill(s, t, k) - fill(s, t - 1, k) for (s, t, k), x in block.rise.items()
    }
    block.depth = pyo.Constraint(block.levels, rule=depth)
    block.shallower_full = pyo.Constraint(block.levels, block.borders, rule=full)
    block.deeper_empty = pyo.Constraint(block.levels, block.borders, rule=empty)
    block.rising = pyo.Constraint(block.steps, block.segments, rule=rising)
    block.cost = pyo.Expression(
        expr=sum(weights[s] * block.segment_cost[k] * x for (s, _, k), x in block.rise.items())
    )


def segment_count(price: Any) -> int:
    """Return the number of segments in a price's Φ: 0 for a genset or under flat pricing."""
    curve = getattr(price, "depth_curve", None)
    return 0 if curve is None else len(curve[0]) - 1


def set_depth_price(block: Any, price: BatteryPrice) -> None:
    """Put a battery's price into the block that `add_depth_wear` filled."""
    assert price.depth_curve is not None
    per_phi = price.per_effective_ah * price.capacity_ah
    for k, ((d0, phi0), (d1, phi1)) in enumerate(pairwise(zip(*price.depth_curve, strict=True))):
        block.from_depth[k], block.width[k] = d0, d1 - d0
        block.segment_cost[k] = per_phi * (phi1 - phi0)
