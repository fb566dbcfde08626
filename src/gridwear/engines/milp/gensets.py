"""Gensets: output limits, starts and stops, availability, minimum times and ramps."""

from typing import Any

import pyomo.environ as pyo

from gridwear.engines.milp.structure import Structure
from gridwear.plugin.depth import positive_part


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


def add_availability(model: Any) -> None:
    """A genset is off wherever it is not available."""

    @model.Constraint(model.gensets, model.steps)
    def availability(m: Any, g: str, t: int) -> Any:
        return m.genset_on[g, t] <= m.available[g, t]


def add_minimum_times(model: Any, structure: Structure) -> None:
    """Rajan and Takriti's rows; `held_on` and `held_off` stand for a switch before the window."""
    up = dict(zip(structure.gensets, structure.min_up_steps, strict=True))
    down = dict(zip(structure.gensets, structure.min_down_steps, strict=True))

    def recent(t: int, steps: int) -> range:
        return range(max(0, t - steps + 1), t + 1)

    def binding_start(g: str, k: int, t: int) -> Any:
        """A start in step k binds step t unless the genset has been unavailable since."""
        if k == t or not structure.features.outages:
            return model.genset_start[g, k]
        spare = model.available_steps[g, t] - (t - k)
        return (positive_part(spare) - positive_part(spare - 1)) * model.genset_start[g, k]

    @model.Constraint(model.gensets, model.steps)
    def min_up(m: Any, g: str, t: int) -> Any:
        starts = sum(binding_start(g, k, t) for k in recent(t, up[g]))
        return starts + m.held_on[g, t] <= m.genset_on[g, t]

    @model.Constraint(model.gensets, model.steps)
    def min_down(m: Any, g: str, t: int) -> Any:
        stops = sum(m.genset_stop[g, k] for k in recent(t, down[g]))
        return stops + m.held_off[g, t] <= 1 - m.genset_on[g, t]


def add_ramps(model: Any, *, outages: bool) -> None:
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
        waived_kw = m.rated_kw[g] * (1 - m.available[g, t]) if outages else 0
        return -rise_kw(m, g, t) <= running_ramp_kw(m, g, t) + stopping_kw + waived_kw
