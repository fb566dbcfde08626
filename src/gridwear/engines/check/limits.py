"""The check of every schedule. It restates the model and shares no code with any engine."""

from typing import Any

import numpy as np

from gridwear.engines.arrays import Floats, Records
from gridwear.engines.check.costing import Costs, cost_terms, demand_cost, idle_draw_kw
from gridwear.engines.compiled import kernel, routine
from gridwear.engines.window import Plant, Schedule, Solution, State, Window
from gridwear.errors import DispatchError

# Allowed error, relative to the size of what is checked.
TOLERANCE = 1e-6

# The rules, each with the unit of a breach. Their order gives the columns of `_breaches`.
GENSET_RULES = (
    "output limits (kW)",
    "minimum up or down time (steps)",
    "ramp limit (kW)",
    "availability (steps)",
)
BATTERY_RULES = (
    "power limits (kW)",
    "rule against charging while discharging (kW)",
    "energy balance (kWh)",
    "state-of-charge limits (kWh)",
)
BUS_RULES = (
    "power balance (kW)",
    "limits of unserved load (kW)",
    "limits of spilled power (kW)",
    "grid limits (kW)",
    "rule against importing while exporting (kW)",
    "inverter's power limits (kW)",
    "inverter's losses (kW)",
    "power balance of the DC bus (kW)",
    "limits of spilled power on the DC bus (kW)",
)


@routine
def _outside(value: float, low: float, high: float, scale: float) -> float:
    """Return by how much a value leaves [low, high], 0 within the tolerance, and NaN for NaN."""
    if low - TOLERANCE * scale <= value <= high + TOLERANCE * scale:
        return 0.0
    return value - high if value > high else low - value


@routine
def _genset_breaches(
    plant: Plant, steps: Records, state: State, schedule: Schedule, out: Floats
) -> None:
    for g in range(len(plant.gensets)):
        genset = plant.gensets[g]
        was_on, last_kw, free_at = state.on[g], state.output_kw[g], state.held_steps[g]
        for t in range(len(out)):
            on, kw = schedule.genset_on[t, g], schedule.genset_kw[t, g]
            out[t, 4 * g] = _outside(kw, genset.min_kw * on, genset.rated_kw * on, genset.rated_kw)
            must_be_off = steps[t].unavailable & (1 << g) != 0  # wins over the other rules
            out[t, 4 * g + 3] = on and must_be_off
            ramp_kw = genset.ramp_kw
            if on != was_on:
                out[t, 4 * g + 1] = 0 if must_be_off else max(0, free_at - t)
                free_at = t + (genset.min_up_steps if on else genset.min_down_steps)
                ramp_kw = max(ramp_kw, genset.min_kw)
            if not (np.isnan(last_kw) or must_be_off):
                out[t, 4 * g + 2] = _outside(kw - last_kw, -ramp_kw, ramp_kw, genset.rated_kw)
            was_on, last_kw = on, kw


@routine
def _battery_breaches(plant: Plant, state: State, schedule: Schedule, out: Floats) -> None:
    for b in range(len(plant.batteries)):
        battery = plant.batteries[b]
        size, before = battery.capacity_kwh, state.stored_kwh[b]
        column = 4 * len(plant.gensets) + 4 * b
        for t in range(len(out)):
            charge, discharge = schedule.charge_kw[t, b], schedule.discharge_kw[t, b]
            after = schedule.stored_kwh[t, b]
            out[t, column] = _outside(charge, 0.0, battery.max_charge_kw, size)
            out[t, column] += _outside(discharge, 0.0, battery.max_discharge_kw, size)
            out[t, column + 1] = _outside(min(charge, discharge), -np.inf, 0.0, size)
            inflow = charge * battery.charge_efficiency - discharge / battery.discharge_efficiency
            out[t, column + 2] = _outside(after - before - inflow * plant.step_h, 0.0, 0.0, size)
            out[t, column + 3] = _outside(
                after, min(before, battery.min_kwh), battery.max_kwh, size
            )
            before = after


@routine
def _inverter_breaches(
    plant: Plant, step: Any, schedule: Schedule, t: int, size: float, out: Floats
) -> None:
    """One signed flow, with the loss of its own direction, cannot run both ways at once."""
    inverter, kw, spilled = plant.inverter, schedule.inverter_kw[t], schedule.dc_spilled_kw[t]
    if inverter.max_kw < np.inf:
        out[0] = _outside(kw, -inverter.max_charge_kw, inverter.max_kw, size)
        left = step.dc_renewable_kw - spilled
        left -= kw / inverter.efficiency if kw > 0 else kw * inverter.charge_efficiency
        for b in range(len(plant.batteries)):
            left += schedule.discharge_kw[t, b] - schedule.charge_kw[t, b]
        out[2] = _outside(left, 0.0, 0.0, size)
    else:
        out[0] = _outside(kw, 0.0, 0.0, size)
    is_dark = schedule.unserved_kw[t] >= step.load_kw - TOLERANCE * size
    least_idle = 0.0 if is_dark else inverter.idle_kw
    out[1] = _outside(idle_draw_kw(plant, schedule, t), least_idle, inverter.idle_kw, size)
    out[3] = _outside(spilled, 0.0, step.dc_renewable_kw, size)


@routine
def _bus_breaches(
    plant: Plant, steps: Records, state: State, schedule: Schedule, out: Floats
) -> None:
    column = out.shape[1] - len(BUS_RULES)
    for t in range(len(steps)):
        step = steps[t]
        imported, exported = schedule.import_kw[t], schedule.export_kw[t]
        supply = step.renewable_kw + imported + schedule.unserved_kw[t]
        demand = step.load_kw + exported + schedule.spilled_kw[t] + schedule.inverter_loss_kw[t]
        spillable = step.renewable_kw - step.dc_renewable_kw
        size = 1e-3 + abs(supply) + abs(demand)
        for g in range(len(plant.gensets)):
            genset = plant.gensets[g]
            supply += schedule.genset_kw[t, g]
            size += genset.rated_kw
            last_kw = schedule.genset_kw[t - 1, g] if t else state.output_kw[g]
            forced = last_kw - genset.ramp_kw  # it cannot ramp down any faster
            if schedule.genset_on[t, g]:
                spillable += forced if forced > genset.min_kw else genset.min_kw
        for b in range(len(plant.batteries)):
            supply += schedule.discharge_kw[t, b]
            demand += schedule.charge_kw[t, b]
            size += plant.batteries[b].capacity_kwh
        out[t, column] = _outside(supply - demand, 0.0, 0.0, size)
        out[t, column + 1] = _outside(schedule.unserved_kw[t], 0.0, step.load_kw, size)
        spilled = schedule.spilled_kw[t] - schedule.dc_spilled_kw[t]
        out[t, column + 2] = _outside(spilled, 0.0, spillable, size)
        out[t, column + 3] = _outside(imported, 0.0, step.max_import_kw, size)
        out[t, column + 3] += _outside(exported, 0.0, step.max_export_kw, size)
        out[t, column + 4] = _outside(min(imported, exported), -np.inf, 0.0, size)
        _inverter_breaches(plant, step, schedule, t, size, out[t, column + 5 :])


@routine
def _has_every_value(plant: Plant, steps: int, schedule: Schedule) -> bool:
    fits = schedule.genset_on.shape == schedule.genset_kw.shape == (steps, len(plant.gensets))
    for by_battery in schedule[2:5]:
        fits = fits and by_battery.shape == (steps, len(plant.batteries))
    for by_step in schedule[5:]:
        fits = fits and by_step.shape == (steps,)
    return fits


@kernel
def _inspect(
    plant: Plant, steps: Records, state: State, schedule: Schedule, final_kwh: Floats
) -> tuple[int, int, float, tuple[float, ...]]:
    """Return the step, rule and size of the first breach, or -1 for none; and the `Costs`.

    One call does both, as calling takes longer than checking a day.
    """
    if not _has_every_value(plant, len(steps), schedule):
        raise DispatchError("the schedule does not have one value for every step and asset")
    out = np.zeros((len(steps), 4 * len(plant.gensets) + 4 * len(plant.batteries) + len(BUS_RULES)))
    _genset_breaches(plant, steps, state, schedule, out)
    _battery_breaches(plant, state, schedule, out)
    _bus_breaches(plant, steps, state, schedule, out)
    terms = cost_terms(plant, steps, state, schedule, final_kwh)
    for t in range(out.shape[0]):
        for rule in range(out.shape[1]):
            if out[t, rule] != 0:
                return t, rule, out[t, rule], terms
    return -1, -1, 0.0, terms


def check_schedule(window: Window, schedule: Schedule) -> Costs:
    """Return its costs, or raise `DispatchError` at the first step that breaks a rule."""
    plant, gensets = window.plant, len(window.plant.gensets)
    step, rule, size, terms = _inspect(
        plant, window.steps, window.state, schedule, window.final_kwh
    )
    if step >= 0:
        names = list(window.prices)
        rules = [f"{name}'s {rule}" for name in names[:gensets] for rule in GENSET_RULES]
        rules += [f"{name}'s {rule}" for name in names[gensets:] for rule in BATTERY_RULES]
        rules += [f"the {rule}" for rule in BUS_RULES]
        raise DispatchError(f"step {step} of the schedule breaks {rules[rule]} by {size:.6g}")
    return Costs(*terms)


def check_solution(window: Window, solution: Solution) -> Costs:
    """Check the schedule, and hold its cost against what the engine claimed."""
    costs = check_schedule(window, solution.schedule)
    demand = demand_cost(window, solution.schedule)
    total = sum(costs) + demand + solution.custom_cost
    slack = 10 * TOLERANCE * (1.0 + demand + sum(map(abs, costs)))
    if not solution.bound - slack <= total <= solution.objective + slack:
        raise DispatchError(
            f"the schedule costs {total:.9g}, but its engine reported {solution.objective:.9g} "
            f"with a bound of {solution.bound:.9g}"
        )
    return costs
