"""Carrying out a plan when load and renewables turn out otherwise than forecast."""

from typing import Any

import numpy as np

from gridwear.engines import balancing
from gridwear.engines.balancing import Sources
from gridwear.engines.compiled import YES, kernel, routine
from gridwear.engines.state import copy_state
from gridwear.engines.window import Plant, Records, Schedule, State, Window


@routine
def _follow_plan(
    sources: Sources, plant: Plant, steps: Records, state: State, plan: Schedule, t: int
) -> None:
    for g in range(len(plant.gensets)):
        wish = plan.genset_on[t, g]
        if state.on[g]:  # After an emergency start, stopping must not block a planned start.
            for later in range(t, min(t + plant.gensets[g].min_down_steps, len(plan.genset_on))):
                if later < len(steps) and not balancing.is_available(steps[later], g):
                    break
                wish = wish or plan.genset_on[later, g]
        if balancing.may_run(plant, steps[t], state, g, wish):
            balancing.run_genset(sources, plant, state, g, plan.genset_kw[t, g])
    for b in range(len(plant.batteries)):
        planned_kw = plan.discharge_kw[t, b] - plan.charge_kw[t, b]
        balancing.set_power(sources, sources.batteries[b], planned_kw)
    balancing.set_power(sources, len(sources.kw) - 1, plan.import_kw[t] - plan.export_kw[t])


@routine
def _standby(sources: Sources, plant: Plant, step: Any, state: State, gap_kw: float) -> int:
    """Return the genset to start: the cheapest that covers the gap, else the largest, else -1."""
    best, best_short_kw, best_cost = -1, np.inf, np.inf
    for g in range(len(plant.gensets)):
        if sources.on[g] or not balancing.may_run(plant, step, state, g, YES):
            continue
        genset = plant.gensets[g]
        low_kw, high_kw = balancing.output_range(plant, state, g)
        short_kw = max(0.0, gap_kw - high_kw)
        per_h = genset.running_cost_per_h + genset.ownership_per_h
        per_h += genset.cost_per_kwh * min(max(gap_kw, low_kw), high_kw)
        cost = per_h * plant.step_h + (0.0 if state.on[g] else genset.start_cost)
        if high_kw > 0 and (
            short_kw < best_short_kw or (short_kw == best_short_kw and cost < best_cost)
        ):
            best, best_short_kw, best_cost = g, short_kw, cost
    return best


@routine
def _take_up_error(sources: Sources, plant: Plant, step: Any, state: State) -> int:
    """Balance the step and return the number of emergency starts."""
    starts = 0
    while True:
        balancing.close_gap(sources, step)
        gap_kw = balancing.gap_kw(sources, step)
        is_short = gap_kw > balancing.noise_kw(step)
        g = _standby(sources, plant, step, state, gap_kw) if is_short else -1
        if g < 0:
            return starts
        balancing.run_genset(sources, plant, state, g, gap_kw)
        starts += not state.on[g]


@kernel
def _operate(plant: Plant, steps: Records, state: State, plan: Schedule, schedule: Schedule) -> int:
    starts = 0
    for t in range(len(steps)):
        step = steps[t]
        sources = balancing.idle_sources(plant, step, state)
        _follow_plan(sources, plant, steps, state, plan, t)
        gap_kw, noise_kw = balancing.gap_kw(sources, step), 100 * balancing.noise_kw(step)
        as_planned = abs(gap_kw - plan.unserved_kw[t] + plan.spilled_kw[t]) <= noise_kw
        possible = (
            -balancing.spillable_kw(sources, step) - noise_kw <= gap_kw <= step.load_kw + noise_kw
        )
        if not (as_planned and possible):
            starts += _take_up_error(sources, plant, step, state)
        balancing.finish_step(sources, plant, step, state, schedule, t)
    return starts


def operate(truth: Window, plan: Schedule) -> tuple[Schedule, int]:
    """Run the first steps of `plan` on what really happens; also count the emergency starts.

    The commitment is kept. The batteries take up the error, then the running gensets and the
    grid, and a further genset starts before any load is shed. A step that turns out just as
    planned is carried out as planned.
    """
    schedule = Schedule.zeros(len(truth.steps), truth.plant)
    starts = _operate(truth.plant, truth.steps, copy_state(truth.state), plan, schedule)
    return schedule, starts
