"""Gensets: output limits, starts and stops, minimum times and ramps."""

from typing import Any

import pyomo.environ as pyo

from gridwear.engines.milp.structure import Structure


def add_gensets(model: Any) -> None:
    """A genset is off, or between its minimum load and its rating."""
    index = (model.gensets, model.steps)
    model.genset_on = pyo.Var(*index, domain=pyo.Binary)
    # The minimum-time rows make these two whole wherever `genset_on` is.
    model.genset_start = pyo.Var(*index, bounds=(0, 1))
    model.genset_stop = pyo.Var(*index, bounds=(0, 1))
    model.genset_kw = pyo.Var(*index, domain=pyo.NonNegativeReals)

    @model.Constraint(*index)
    def min_output(m: Any, g: str, t: int) -> Any:
        return m.genset_kw[g, t] >= m.min_kw[g] * m.genset_on[g, t]

    @model.Constraint(*index)
    def max_output(m: Any, g: str, t: int) -> Any:
        return m.genset_kw[g, t] <= m.rated_kw[g] * m.genset_on[g, t]

    @model.Constraint(*index)
    def switching(m: Any, g: str, t: int) -> Any:
        before = m.genset_on[g, t - 1] if t else m.initially_on[g]
        return m.genset_on[g, t] - before == m.genset_start[g, t] - m.genset_stop[g, t]


def add_minimum_times(model: Any, structure: Structure) -> None:
    """Rajan and Takriti's rows; `held_on` and `held_off` stand for a switch before the window."""
    up = dict(zip(structure.gensets, structure.min_up_steps, strict=True))
    down = dict(zip(structure.gensets, structure.min_down_steps, strict=True))

    def recent(switch: Any, g: str, t: int, steps: int) -> Any:
        return sum(switch[g, k] for k in range(max(0, t - steps + 1), t + 1))

    @model.Constraint(model.gensets, model.steps)
    def min_up(m: Any, g: str, t: int) -> Any:
        return recent(m.genset_start, g, t, up[g]) + m.held_on[g, t] <= m.genset_on[g, t]

    @model.Constraint(model.gensets, model.steps)
    def min_down(m: Any, g: str, t: int) -> Any:
        return recent(m.genset_stop, g, t, down[g]) + m.held_off[g, t] <= 1 - m.genset_on[g, t]


def add_ramps(model: Any) -> None:
    """Output moves by at most `ramp_kw`, and by `start_ramp_kw` into a start or out to a stop."""

    def rise_kw(m: Any, g: str, t: int) -> Any:
        return m.genset_kw[g, t] - (m.genset_kw[g, t - 1] if t else m.initial_kw[g])

    def running_ramp_kw(m: Any, g: str, t: int) -> Any:
        return m.ramp_kw[g] * (m.genset_on[g, t] - m.genset_start[g, t])

    @model.Constraint(model.gensets, model.steps)
    def ramp_up(m: Any, g: str, t: int) -> Any:
        waived_kw = 0 if t else m.rated_kw[g] * m.initial_kw_unknown[g]
        starting_kw = m.start_ramp_kw[g] * m.genset_start[g, t]
        return rise_kw(m, g, t) <= running_ramp_kw(m, g, t) + starting_kw + waived_kw

    @model.Constraint(model.gensets, model.steps)
    def ramp_down(m: Any, g: str, t: int) -> Any:
        stopping_kw = m.start_ramp_kw[g] * m.genset_stop[g, t]
        return -rise_kw(m, g, t) <= running_ramp_kw(m, g, t) + stopping_kw
