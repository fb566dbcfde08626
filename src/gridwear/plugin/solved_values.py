"""What the solved values of a user's model show: mistakes, and how true the priced wear is."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridwear.errors import InputError, warn
from gridwear.ownership import BatteryCosts, BatteryPrice, effective_ah
from gridwear.ownership.tracking.readings import Floats
from gridwear.ownership.wear.events import Discharge, join_runs
from gridwear.ownership.wear.rainflow import add_run
from gridwear.plugin import guards
from gridwear.plugin.axes import SHARED, Axes
from gridwear.plugin.terms import Terms
from gridwear.plugin.variables import Level, Operation

# Wider than solvers' own tolerances, as a share of a capacity or of one genset.
TOLERANCE = 1e-4
SOC_NOISE = 1e-7
# Discharge and the fall in stored energy may differ by this factor, for losses that we do not know.
LOSSES = 1.25


def _numbers(subject: str, items: list[Any]) -> Floats:
    numbers = np.array([pyo.value(x, exception=False) for x in items], dtype=float)
    if not np.isfinite(numbers).all():
        raise InputError(f"{subject} has no value: solve the model, and check the solver's status")
    return numbers


def _hours(axes: Axes) -> Floats:
    return _numbers("step_h", list(axes.step_h.values()))


def _at(axes: Axes, scenario: Any, position: Any) -> str:
    step = f"at step {list(axes.step_h)[position]!r}"
    return step if scenario is SHARED else f"{step} of scenario {scenario!r}"


def _soc_paths(name: str, level: Level, price: BatteryPrice) -> dict[Any, Floats]:
    """Return the SOC by scenario, from the initial one on."""
    full = price.capacity_kwh if level.is_energy else 1.0
    return {
        s: _numbers(f"the state of charge of {name!r}", [level.initial[s], *path]) / full
        for s, path in level.terms.items()
    }


def check_values(operation: Operation, prices: Mapping[str, Any]) -> None:
    """Raise `InputError` for values that cannot be what they were given as; warn of odd ones."""
    problems: list[str] = []
    for name, terms in operation.on.items():
        problems += _on_problems(name, terms, operation.axes)
    for name in operation.discharge:
        problems += _discharge_problems(name, operation, prices[name])
    for name, level in operation.levels.items():
        problems += _level_problems(name, level, operation.axes, prices[name])
    if problems:
        raise InputError(*problems)
    for name in operation.levels:
        if name in operation.discharge:
            _compare_with_levels(name, operation, prices[name])


def _on_problems(name: str, terms: Terms, axes: Axes) -> Iterator[str]:
    part = None
    for scenario, path in terms.items():
        for t, number in enumerate(_numbers(f"on of {name!r}", path)):
            if number < -TOLERANCE or (number > 1 + TOLERANCE and not guards.is_count(path[t])):
                where = _at(axes, scenario, t)
                yield f"on of {name!r} is {number:.4g} {where}: {guards.MEANINGS['on']}"
                return
            if part is None and abs(number - round(number)) > TOLERANCE:
                part = f"{number:.4g} {_at(axes, scenario, t)}"
    if part:
        warn(
            f"on of {name!r} is {part}, so only that share of the step is priced: use a binary "
            "variable, unless the genset really runs for a part of a step"
        )


def _discharge_problems(name: str, operation: Operation, price: BatteryPrice) -> Iterator[str]:
    discharge, size_kwh = operation.discharge[name], price.capacity_kwh
    subject, hours = f"discharge of {name!r}", _hours(operation.axes)
    kwh = np.array([_numbers(subject, path) for path in discharge.values()])
    kw = kwh / hours
    if name not in operation.signed and kw.min() < -TOLERANCE * size_kwh:
        s, t = np.unravel_index(kw.argmin(), kw.shape)
        where = _at(operation.axes, list(discharge)[s], t)
        yield f"{subject} is {kw.min():.4g} kW {where}: {guards.MEANINGS['discharge']}"
    elif why := guards.absurd_power(kw.max(), size_kwh):
        warn(f"{subject} peaks at {why}: {guards.UNIT_REMEDY}")
    elif kwh.max() > (1 + TOLERANCE) * size_kwh:
        warn(
            f"{subject} is {kwh.max():.4g} kWh in one step, more than its {size_kwh:.4g} kWh: "
            "check unit and step_h"
        )


def _level_problems(name: str, level: Level, axes: Axes, price: BatteryPrice) -> Iterator[str]:
    fullest = 0.0
    for scenario, soc in _soc_paths(name, level, price).items():
        fullest = max(fullest, soc.max())
        for t in np.flatnonzero(np.abs(soc - 0.5) > 0.5 + TOLERANCE):
            where = _at(axes, scenario, t - 1) if t else "at the start"
            yield (
                f"the state of charge of {name!r} is {soc[t]:.4g} {where}: it must be from 0 to 1; "
                f"{guards.UNIT_REMEDY}"
            )
            return
    if 0 < fullest < guards.LEAST_FULL:
        warn(f"{name!r} is never more than {fullest:.2%} full: {guards.UNIT_REMEDY}")


def discharged_kwh(name: str, operation: Operation) -> float:
    """Return a battery's solved discharge where it is measured, weighted over the scenarios."""
    return sum(
        pyo.value(operation.axes.weight(s)) * _numbers(name, path).clip(0).sum()
        for s, path in operation.discharge[name].items()
    )


def _compare_with_levels(name: str, operation: Operation, price: BatteryPrice) -> None:
    """Warn if discharge and stored energy disagree, as they do with energy given as power."""
    axes, size_kwh = operation.axes, price.capacity_kwh
    efficiency = price.discharge_efficiency if operation.at_bus else 1.0
    drawn_kwh = discharged_kwh(name, operation) / efficiency
    fall_kwh = size_kwh * sum(
        pyo.value(axes.weight(s)) * (-np.diff(soc)).clip(0).sum()
        for s, soc in _soc_paths(name, operation.levels[name], price).items()
    )
    less, more = sorted((drawn_kwh, fall_kwh))
    if more > LOSSES * less + 0.01 * size_kwh * pyo.value(axes.weight(SHARED)):
        warn(
            f"{name!r} discharges {drawn_kwh:.4g} kWh, but its stored energy falls by "
            f"{fall_kwh:.4g} kWh: check step_h, and give unit='kWh' for energy in each step"
        )


def booked_cost(
    name: str, operation: Operation, price: BatteryPrice, battery: BatteryCosts | None
) -> float:
    """Return what eq. 17 charges for the solved path of a battery's SOC.

    Without the `battery`, eq. 17's weight is read off the price's curve, as Φ(D) / D.
    """
    total, level = 0.0, operation.levels[name]
    for scenario, soc in _soc_paths(name, level, price).items():
        hours = _hours(operation.axes)
        if level.is_loop(scenario):  # begin where it is fullest, so that no cycle is cut in two
            top = int(soc[:-1].argmax())
            soc, hours = np.concatenate([soc[top:-1], soc[: top + 1]]), np.roll(hours, -top)
        runs = _runs(soc.clip(0, 1), hours, price.capacity_ah)
        by_range = battery is not None and battery.cycle_counting == "rainflow"
        ah, duration_h, start, end = np.array(_cycles(runs) if by_range else runs).reshape(-1, 4).T
        depth = (start if by_range else 1) - end
        if battery is not None:
            worn_ah = effective_ah(battery, ah, depth, current_a=ah / duration_h)
        else:
            assert price.depth_curve is not None
            worn_ah = ah * np.interp(depth, *price.depth_curve) / depth
        weight = pyo.value(operation.axes.weight(scenario))
        total += weight * price.per_effective_ah * math.fsum(worn_ah)
    return total


def _runs(soc: Floats, hours: Floats, capacity_ah: float) -> list[Discharge]:
    """Return the discharge events of a path. Only a rise of SOC ends one."""
    fall = -np.diff(soc)
    steps, charges = np.flatnonzero(fall > SOC_NOISE), np.flatnonzero(fall < -SOC_NOISE)
    runs = np.array([fall * capacity_ah, hours, soc[:-1], soc[1:]]).T[steps]
    events, _, _ = join_runs(None, runs, steps, np.append(charges, len(fall)))
    return [Discharge(*event) for event in events.tolist()]


def _cycles(runs: list[Discharge]) -> list[Discharge]:
    residue: list[Discharge] = []
    return [cycle for run in runs for cycle in add_run(residue, run)] + residue
