"""An ordinary inverter's control: a genset that starts and stops at set levels.

docs/thresholds.md states the rule. All batteries count as one bank.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gridwear.engines.arrays import Flags, Records
from gridwear.engines.compiled import inlined, lean_kernel
from gridwear.engines.rules import commitment
from gridwear.engines.step import balancing, equipment
from gridwear.engines.step.balancing import lack_kw
from gridwear.engines.step.state import copy_state
from gridwear.engines.window import Plant, Schedule, State, Window

_ROUNDING = 1e-9  # of capacity


class Levels(NamedTuple):
    """The settings, as floats. The defaults leave a setting out."""

    start_soc: float
    stop_soc: float
    period_from_h: float = 0.0  # on the site's clock; the period may pass midnight
    period_to_h: float = 0.0
    period_start_soc: float = 0.0
    period_stop_soc: float = 0.0
    start_load_kw: float = np.inf
    stop_load_kw: float = np.inf
    charge_kw: float = np.inf

    @classmethod
    def of(cls, keys: Mapping[str, Any]) -> "Levels":
        """Return the levels for the keys of `[simulation.thresholds]`. None leaves one out."""
        given = {key: value for key, value in keys.items() if value is not None}
        given["period_from_h"], given["period_to_h"] = given.pop("period_hours", (0, 0))
        return cls(**{key: float(value) for key, value in given.items()})


@inlined
def _soc_request(plant: Plant, step: Any, state: State, levels: Levels, was_on: bool) -> bool:
    """End the request if the step begins at the stop level; begin it before the start level."""
    after, before = step.hour >= levels.period_from_h, step.hour < levels.period_to_h
    inside = after and before if levels.period_from_h <= levels.period_to_h else after or before
    start_soc = levels.period_start_soc if inside else levels.start_soc
    stop_soc = levels.period_stop_soc if inside else levels.stop_soc
    net_kw = max(0.0, lack_kw(plant, step, 0.0) - step.max_import_kw)
    out_kw = equipment.to_dc_kw(plant.inverter, net_kw)
    size_kwh = stored_kwh = fullest_kwh = drawn = 0.0
    for b in range(len(plant.batteries)):
        battery, kwh = plant.batteries[b], state.stored_kwh[b]
        size_kwh, stored_kwh = size_kwh + battery.capacity_kwh, stored_kwh + kwh
        fullest_kwh += battery.max_kwh if battery.max_charge_kw > 0 else kwh
        drawn -= battery.capacity_kwh * equipment.end_kwh(battery, 0.0, out_kw, plant.step_h)
    goes_on = was_on and stored_kwh < min(stop_soc * size_kwh, fullest_kwh) - _ROUNDING * size_kwh
    return goes_on or stored_kwh * size_kwh - drawn < (start_soc - _ROUNDING) * size_kwh**2


@inlined
def _supply(sources: Records, plant: Plant, step: Any, kw: float) -> None:
    """Have the grid, and then the running gensets, give `kw` together."""
    for g in range(len(plant.gensets)):
        kw -= sources[g].kw
    balancing.set_power(sources[-1], max(kw, 0.0))
    kw -= sources[-1].kw
    for rank in range(len(sources)):
        row = sources[rank].merit
        if kw > 0 and row < len(plant.gensets):
            kw += sources[row].kw
            balancing.set_power(sources[row], kw)
            kw -= sources[row].kw


@lean_kernel
def _run(
    sources: Records,
    plant: Plant,
    steps: Records,
    state: State,
    sets: Flags,
    levels: Levels,
    requests: Flags,
    schedule: Schedule,
) -> None:
    for t in range(len(steps)):
        step = steps[t]
        balancing.begin_step(sources, plant, step, state)
        requests[0] = _soc_request(plant, step, state, levels, requests[0])
        goes_on = requests[1] and step.load_kw > levels.stop_load_kw
        requests[1] = goes_on or step.load_kw >= levels.start_load_kw
        idle_kw, low_kw, high_kw, _ = balancing.batteries_kw(sources, plant)
        net_kw, noise_kw = lack_kw(plant, step, idle_kw), balancing.noise_kw(step)
        full_kw = max(net_kw, lack_kw(plant, step, max(low_kw, -levels.charge_kw)))
        on_grid = step.max_import_kw > 0 and step.max_import_kw >= net_kw - noise_kw
        short_kw = lack_kw(plant, step, high_kw) - step.max_import_kw
        is_short = max(short_kw, commitment.reserve_kw(sources, plant, step)) > noise_kw
        chosen = int(len(sets) > 1 and (is_short or ((requests[0] or requests[1]) and not on_grid)))
        if chosen and len(sets) > 2:
            chosen += commitment.choose(sources, plant, step, state, sets[1:], full_kw, False)[0]
        runs = commitment.commit(sources, plant, step, state, sets[chosen], 0.0)
        _supply(sources, plant, step, full_kw if runs or requests[0] else net_kw)
        commitment.serve_all(sources, plant, step)
        balancing.finish_step(sources, plant, step, state, schedule, t)


def run_thresholds(window: Window, sets: Flags, levels: Levels, requests: Flags) -> Schedule:
    """Return a window's schedule. `requests`, for SOC and for load, are moved on in place."""
    plant, state = window.plant, copy_state(window.state)
    schedule = Schedule.zeros(len(window.steps), plant)
    _run(balancing.new_sources(plant), plant, window.steps, state, sets, levels, requests, schedule)
    return schedule
