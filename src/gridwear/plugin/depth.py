"""Depth-aware wear: a discharging step costs price × capacity × (Φ(D after) − Φ(D before)).

Depth is split over Φ's segments, and `fill` is the share of each that it covers. Binaries make the
segments fill in order; without them a solver would cycle the cheapest segment at any depth. Φ never
falls, so a step's cost is the sum of each segment's cost times the rise in its fill.

The convex form is that of Xu, Zhao, Zheng, Litvinov and Kirschen (2018), IEEE Transactions on Power
Systems 33(2). It has no binaries and lets the solver cycle the cheapest segments, so a cycle pays
for its range of SOC wherever that lies. Φ is replaced by the greatest convex curve below it.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridwear.errors import needing_packages, warn
from gridwear.ownership import BatteryPrice
from gridwear.ownership.tracking.readings import Floats
from gridwear.plugin.axes import is_variable_term

BEFORE = -1  # the position of the initial state among the steps
# A convex form that misses Φ, or eq. 17, by more than this share is warned of.
CONVEX_TOLERANCE = 0.1


def positive_part(x: Any) -> Any:
    """Return max(0, x) for an expression of Params, in a form that every solver interface reads."""
    return (x + abs(x)) / 2


def add_depth_wear(
    block: Any,
    segments: int,
    soc: list[list[Any]],
    initial_soc: list[Any],
    weights: list[Any],
    *,
    convex: bool,
) -> None:
    """Give `block` one battery's wear as `block.cost`, from SOC by scenario and step.

    An initial SOC of None means that of the last step.
    """
    block.segments = pyo.RangeSet(0, segments - 1)
    block.from_depth = pyo.Param(block.segments, mutable=True, domain=pyo.NonNegativeReals)
    block.width = pyo.Param(block.segments, mutable=True, domain=pyo.NonNegativeReals)
    block.segment_cost = pyo.Param(block.segments, mutable=True, domain=pyo.NonNegativeReals)
    level = {(s, t): x for s, path in enumerate(soc) for t, x in enumerate(path)}
    block.steps = pyo.Set(initialize=list(level))
    for s, x in enumerate(initial_soc):
        # With no binaries to order its segments, a fixed variable must be split as a number is.
        if is_variable_term(x) and not (convex and x.is_fixed()):
            level[s, BEFORE] = x
    block.levels = pyo.Set(initialize=list(level))
    block.fill = pyo.Var(block.levels, block.segments, bounds=(0, 1))
    block.rise = pyo.Var(block.steps, block.segments, bounds=(0, 1))

    def fill(s: int, t: int, k: int) -> Any:
        if (s, t) in level:
            return block.fill[s, t, k]
        if initial_soc[s] is None:
            return block.fill[s, len(soc[s]) - 1, k]
        share = (1 - initial_soc[s] - block.from_depth[k]) / block.width[k]
        return positive_part(share) - positive_part(share - 1)

    # The rows are given as dictionaries: a local rule would stop the user's model from pickling.
    depth = {
        (s, t): sum(block.width[k] * fill(s, t, k) for k in block.segments) == 1 - x
        for (s, t), x in level.items()
    }
    rising = {
        (s, t, k): x >= fill(s, t, k) - fill(s, t - 1, k) for (s, t, k), x in block.rise.items()
    }
    block.depth = pyo.Constraint(block.levels, rule=depth)
    if not convex:
        _add_order(block)
    block.rising = pyo.Constraint(block.steps, block.segments, rule=rising)
    block.weight = pyo.Expression(range(len(weights)), initialize=dict(enumerate(weights)))
    block.cost = pyo.Expression(
        expr=sum(weights[s] * block.segment_cost[k] * x for (s, _, k), x in block.rise.items())
    )


def _add_order(block: Any) -> None:
    """A segment may fill only once the shallower one is full."""
    block.borders = pyo.Set(initialize=range(len(block.segments) - 1), dimen=1)
    block.beyond = pyo.Var(block.levels, block.borders, domain=pyo.Binary)
    full = {(s, t, k): x <= block.fill[s, t, k] for (s, t, k), x in block.beyond.items()}
    empty = {(s, t, k): block.fill[s, t, k + 1] <= x for (s, t, k), x in block.beyond.items()}
    block.shallower_full = pyo.Constraint(block.levels, block.borders, rule=full)
    block.deeper_empty = pyo.Constraint(block.levels, block.borders, rule=empty)


def form_of(block: Any) -> str:
    """Return the `depth_model` with which a battery's wear was added."""
    return "convex" if block.component("beyond") is None else "binary"


def slack_cost(block: Any) -> float:
    """Return the part of a solved block's cost that no rise in a fill accounts for."""
    return sum(
        pyo.value(block.weight[s] * block.segment_cost[k])
        * min(block.rise[s, t, k].value or 0.0, row.slack())
        for (s, t, k), row in block.rising.items()
        if block.segment_cost[k].value
    )


def segment_count(price: Any) -> int:
    """Return the number of segments in a price's Φ: 0 for a genset or under flat pricing."""
    curve = getattr(price, "depth_curve", None)
    return 0 if curve is None else len(curve[0]) - 1


def set_depth_price(block: Any, name: str, price: BatteryPrice) -> None:
    """Put a battery's price into the block that `add_depth_wear` filled."""
    assert price.depth_curve is not None
    depths, phi = np.array(price.depth_curve, dtype=float)
    widths, rises = np.diff(depths), np.diff(phi)
    if form_of(block) == "convex":
        rises = _convex_rises(name, depths, rises)
    per_phi = price.per_effective_ah * price.capacity_ah
    for k in block.segments:
        block.from_depth[k], block.width[k] = float(depths[k]), float(widths[k])
        block.segment_cost[k] = per_phi * float(rises[k])


@needing_packages()
def _convex_rises(name: str, depths: Floats, rises: Floats) -> Floats:
    """Return each segment's rise in the greatest convex curve that is nowhere above Φ."""
    from scipy.optimize import isotonic_regression

    widths = np.diff(depths)
    convex = widths * isotonic_regression(rises / widths, weights=widths).x
    phi = rises.cumsum()
    lost = np.divide(phi - convex.cumsum(), phi, out=np.zeros_like(phi), where=phi > 0)
    if lost.max() > CONVEX_TOLERANCE:
        warn(
            f"the wear curve of {name!r} is not convex, so depth_model='convex' charges "
            f"{lost.max():.0%} too little for a cycle to a depth of "
            f"{depths[lost.argmax() + 1]:.2g}: see wear_error() after solving, or use 'binary'"
        )
    return convex
