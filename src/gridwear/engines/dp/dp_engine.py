"""The engine: which windows it solves exactly, and the two passes."""

import numpy as np

from gridwear.engines.compiled import kernel
from gridwear.engines.dp.backward import hinge, step_back
from gridwear.engines.dp.forward import best_move, switch_units, write_supply
from gridwear.engines.dp.merit import mark_contenders
from gridwear.engines.dp.modes import (
    Groups,
    Modes,
    Shape,
    build_modes,
    count_states,
    group_gensets,
    shapes_of,
    state_number,
)
from gridwear.engines.dp.piecewise import evaluate, restricted
from gridwear.engines.window import (
    BATTERY,
    Flags,
    Floats,
    Ints,
    Plant,
    Records,
    Schedule,
    Solution,
    Window,
)
from gridwear.errors import InputError

# Beyond these the MILP is the faster or the smaller engine: one function is kept for every state
# in every step.
MAX_STATES = 1024
MAX_STATE_STEPS = 100_000

# Stands in where a plant has no battery: it can neither charge nor discharge.
_NO_BATTERY = np.array([(1.0, 0.0, 1.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0)], dtype=BATTERY)


@kernel
def _solve(
    plant: Plant,
    modes: Modes,
    steps: Records,
    wear: Floats,
    state: int,
    on: Flags,
    held_steps: Ints,
    stored_kwh: float,
    final_kwh: float,
    schedule: Schedule,
) -> float:
    """Fill in `schedule` and return its cost. `on` and `held_steps` are used up."""
    battery = plant.batteries[0]
    low_kwh = min(stored_kwh, battery.min_kwh)
    short = hinge(-1.0, final_kwh, (final_kwh + 1.0) * plant.unserved_cost_per_kwh, 0.0)
    at_end = restricted(short, low_kwh, battery.max_kwh)
    contends = np.ones((len(steps), len(modes.counts)), np.bool_)
    to_go = [[at_end for _ in range(len(modes.mode_of))]]  # [steps left][state]
    for t in range(len(steps) - 1, -1, -1):
        mark_contenders(plant, modes, steps[t], contends[t])
        to_go.append(step_back(to_go[-1], plant, modes, steps[t], contends[t], wear))
    objective = evaluate(to_go.pop()[state], stored_kwh)

    for t in range(len(steps)):
        state, option, next_kwh = best_move(
            to_go.pop(), plant, modes, steps[t], contends[t], wear, state, stored_kwh
        )
        mode = modes.mode_of[state]
        switch_units(plant, modes, steps[t], mode, on, held_steps)
        for unit in range(len(on)):
            schedule.genset_on[t, unit] = on[unit]
        charge_kw = max(0.0, next_kwh - stored_kwh) / battery.charge_efficiency / plant.step_h
        discharge_kw = max(0.0, stored_kwh - next_kwh) * battery.discharge_efficiency / plant.step_h
        if schedule.stored_kwh.shape[1]:
            schedule.charge_kw[t, 0] = min(charge_kw, battery.max_charge_kw)
            schedule.discharge_kw[t, 0] = min(discharge_kw, battery.max_discharge_kw)
            schedule.stored_kwh[t, 0] = next_kwh
        demand_kw = steps[t].load_kw + charge_kw - discharge_kw
        write_supply(schedule, t, plant, modes, steps[t], mode, option, demand_kw)
        stored_kwh = next_kwh
    return objective


class DpEngine:
    """Solves a window to its exact optimum, for plants with at most one battery and no ramps."""

    def __init__(self) -> None:
        self._grouped: dict[object, tuple[Groups, tuple[Shape, ...], bool]] = {}

    def _layout(self, window: Window) -> tuple[Groups, tuple[Shape, ...], bool]:
        """Return the groups, their shapes and whether a ramp can bind; windows mostly repeat it."""
        gensets = window.plant.gensets
        outages = tuple(set(window.steps["unavailable"].tolist()))
        key = gensets.tobytes(), window.state.on.tobytes(), outages
        if key not in self._grouped:
            if len(self._grouped) >= MAX_STATES:
                self._grouped.clear()
            groups = group_gensets(gensets, window.state, outages)
            ramps = bool((gensets["ramp_kw"] < gensets["rated_kw"]).any())
            self._grouped[key] = groups, shapes_of(gensets, groups), ramps
        return self._grouped[key]

    def obstacle(self, window: Window) -> str | None:
        """Return why this engine cannot solve the window exactly, or None if it can."""
        _, shapes, ramps = self._layout(window)
        if len(window.plant.batteries) > 1:
            return f"there are {len(window.plant.batteries)} batteries"
        if ramps:
            return "a genset's ramp_kw_per_h can bind"
        states = count_states(shapes)
        most = min(MAX_STATES, MAX_STATE_STEPS // len(window.steps))
        if states > most:
            return (
                f"the gensets and their minimum times make too many modes ({states}, where "
                f"windows of {len(window.steps)} steps allow {most})"
            )
        return None

    def solve(self, window: Window) -> Solution:
        """Return the optimum; among equal optima, the one that stores most energy soonest."""
        if obstacle := self.obstacle(window):
            raise InputError(
                f"engine = 'dp': it is not exact here, because {obstacle}; use 'auto' or 'milp'"
            )
        plant, state = window.plant, window.state
        groups, shapes, _ = self._layout(window)
        schedule = Schedule.zeros(len(window.steps), plant)
        if len(plant.batteries):
            stored_kwh, final_kwh = state.stored_kwh[0], window.final_kwh[0]
            wear = plant.wear[0, :, : plant.batteries["wear_points"][0]].T.copy()
        else:
            plant = plant._replace(batteries=_NO_BATTERY)
            stored_kwh, final_kwh, wear = 0.0, 0.0, np.empty((0, 2))
        objective = _solve(
            plant,
            build_modes(groups, shapes),
            window.steps,
            wear,
            state_number(groups, shapes, state),
            state.on.copy(),
            state.held_steps.copy(),
            stored_kwh,
            final_kwh,
            schedule,
        )
        return Solution(schedule, objective, objective)
