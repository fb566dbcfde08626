"""Batteries: stored energy, one direction at a time, and the soft final floor."""

from typing import Any

import pyomo.environ as pyo


def energy_before(model: Any, b: str, t: int) -> Any:
    """Return the energy that a battery holds at a step's start."""
    return model.stored_kwh[b, t - 1] if t else model.initial_kwh[b]


def add_batteries(model: Any) -> None:
    """Energy rises by charge × efficiency and falls by discharge / efficiency."""
    index = (model.batteries, model.steps)
    model.charge_kw = pyo.Var(*index, domain=pyo.NonNegativeReals)
    model.discharge_kw = pyo.Var(*index, domain=pyo.NonNegativeReals)
    model.may_charge = pyo.Var(*index, domain=pyo.Binary)
    model.stored_kwh = pyo.Var(*index, bounds=lambda m, b, _: (m.floor_kwh[b], m.max_kwh[b]))
    model.final_shortfall_kwh = pyo.Var(model.batteries, domain=pyo.NonNegativeReals)

    @model.Constraint(*index)
    def storage(m: Any, b: str, t: int) -> Any:
        gained_kwh = m.step_h * m.charge_efficiency[b] * m.charge_kw[b, t]
        drawn_kwh = m.step_h / m.discharge_efficiency[b] * m.discharge_kw[b, t]
        return m.stored_kwh[b, t] == energy_before(m, b, t) + gained_kwh - drawn_kwh

    @model.Constraint(*index)
    def charge_limit(m: Any, b: str, t: int) -> Any:
        return m.charge_kw[b, t] <= m.max_charge_kw[b] * m.may_charge[b, t]

    @model.Constraint(*index)
    def discharge_limit(m: Any, b: str, t: int) -> Any:
        return m.discharge_kw[b, t] <= m.max_discharge_kw[b] * (1 - m.may_charge[b, t])

    @model.Constraint(model.batteries)
    def final_energy(m: Any, b: str) -> Any:
        return m.stored_kwh[b, m.steps.last()] + m.final_shortfall_kwh[b] >= m.final_kwh[b]


def add_low_start(model: Any) -> None:
    """A battery that starts below its minimum may stay there, but not in a step that discharges."""

    @model.Constraint(model.batteries, model.steps)
    def discharge_floor(m: Any, b: str, t: int) -> Any:
        lacking_kwh = m.min_kwh[b] - m.floor_kwh[b]
        return m.stored_kwh[b, t] >= m.min_kwh[b] - lacking_kwh * m.may_charge[b, t]
