"""What one more kWh of load costs, and what one more kWh in the battery saves, in each step."""

from typing import NamedTuple

import numpy as np

from gridwear.engines.arrays import Floats, Ints, Records
from gridwear.engines.compiled import ZERO, lean_kernel
from gridwear.engines.dp import passes
from gridwear.engines.dp.backward import FREE
from gridwear.engines.dp.envelopes import slid
from gridwear.engines.dp.piecewise import lowest, pinned, total
from gridwear.engines.dp.pool import PoolFull, clear_scratch, keep, span_of
from gridwear.engines.dp.stepping import ON, open_pool, through_step
from gridwear.engines.penalties import highest_penalty, tempered
from gridwear.engines.window import Plant, Schedule, Window, with_battery

# Costs are piecewise linear, so their slope is found from a nudge of this share of the site's size.
_NUDGE = 1e-5


class Marginals(NamedTuple):
    """Money per kWh, by step."""

    load_per_kwh: Floats  # the cost of more load in the step
    stored_per_kwh: Floats  # the saving from more energy in the cells at the step's end


@lean_kernel
def _nudged_costs(
    points: Floats,
    tops: Ints,
    spans: Ints,
    plant: Plant,
    steps: Records,
    nudged: Records,
    running: Ints,
    stored_kwh: float,
    gift_kwh: float,
    costs: Floats,
) -> None:
    """Fill in the window's optimum for each step: as it is, with the step nudged, with a gift.

    Each is the least sum of the cost so far and the cost-to-go at the step's end.
    """
    pool = open_pool(points, tops, plant, steps, min(stored_kwh, plant.batteries[0].min_kwh))
    so_far = keep(pool, pinned(pool, stored_kwh))
    for t in range(len(steps)):
        clear_scratch(pool)
        loaded = through_step(pool, plant, nudged[t], running[t], so_far, ON)
        so_far = keep(pool, through_step(pool, plant, steps[t], running[t], so_far, ON))
        for case, f in enumerate((so_far, loaded, slid(pool, so_far, gift_kwh, 0.0))):
            both = total(pool, f, span_of(spans[t + 1, FREE], ZERO))
            costs[case, t] = lowest(points, both)[1]


def _slopes(window: Window, schedule: Schedule) -> Floats:
    plant, steps = with_battery(window.plant), window.steps
    running = schedule.genset_on @ (1 << np.arange(len(plant.gensets)))
    nudge_kwh = _NUDGE * (steps["load_kw"].max() or 1.0) * plant.step_h
    nudged, costs = steps.copy(), np.zeros((3, len(steps)))
    nudged["load_kw"] += nudge_kwh / plant.step_h
    given = plant, steps, nudged, running, passes.stored_kwh(window), nudge_kwh, costs
    for rows in passes.pool_sizes(256 * (8 + len(steps))):
        (to_go,) = passes.backward(passes.terms_of(window, ()), steps[None], running, rows)
        try:
            _nudged_costs(to_go.points, to_go.tops, to_go.spans, *given)
            break
        except PoolFull:
            continue
    noise = 1e-13 * (1.0 + abs(costs[0, 0])) / nudge_kwh
    slopes = np.array([costs[1] - costs[0], costs[0] - costs[2]]) / nudge_kwh
    return slopes.round(-int(np.ceil(np.log10(noise)))) + 0.0


def marginal_values(window: Window, schedule: Schedule) -> Marginals | None:
    """Return the slopes of the window's optimum, with the gensets running as in `schedule`.

    All powers may change, before the step and after it; the reserve that is required does not.
    Return None for several batteries or for ramps, which the DP does not hold.
    """
    if len(window.final_kwh) > 1 or window.plant.has_ramps:
        return None
    slopes = _slopes(easier := tempered(window), schedule)
    if easier is not window:  # Only slopes that a lowered penalty makes need the true one.
        is_penalty = abs(slopes) > 1e-3 * highest_penalty(easier.plant)
        slopes = np.where(is_penalty, _slopes(window, schedule), slopes)
    return Marginals(*slopes)
