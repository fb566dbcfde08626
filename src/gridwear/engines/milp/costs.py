"""The objective. Its ownership terms come from the public plugin."""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from gridwear.plugin import attach
from gridwear.plugin.given_prices import Prices


def add_costs(m: Any, prices: Prices, *, reserve: bool) -> None:
    """Minimise `dispatch_cost`, which is ours, plus `custom_cost`, which is the user's."""
    attach(
        m,
        prices,
        time=m.steps,
        step_h=m.step_h,
        on={g: m.genset_on[g, :] for g in m.gensets},
        discharge={
            b: [m.discharge_kw[b, t] / m.discharge_efficiency[b] for t in m.steps]
            for b in m.batteries
        },
        measured_at="cells",
        stored={b: m.stored_kwh[b, :] for b in m.batteries},
        initial_stored=m.initial_kwh,
    )
    m.operating_cost = pyo.Expression(
        expr=sum(
            m.step_h * m.running_cost_per_h[g] * m.genset_on[g, t]
            + m.step_h * m.cost_per_kwh[g] * m.genset_kw[g, t]
            + m.start_cost[g] * m.genset_start[g, t]
            for g, t in m.genset_on
        )
    )
    m.grid_cost = pyo.Expression(
        expr=m.step_h
        * sum(
            m.import_price[t] * m.import_kw[t] - m.export_price[t] * m.export_kw[t] for t in m.steps
        )
    )
    missed_kwh = m.step_h * sum(m.unserved_kw.values()) + sum(m.final_shortfall_kwh.values())
    shortfall_kwh = m.step_h * sum(m.reserve_shortfall_kw.values()) if reserve else 0
    m.penalty_cost = pyo.Expression(
        expr=m.unserved_cost_per_kwh * missed_kwh + m.shortfall_cost_per_kwh * shortfall_kwh
    )
    m.dispatch_cost = pyo.Expression(
        expr=m.operating_cost + m.grid_cost + m.penalty_cost + m.ownership.total
    )
    # An empty sum: from a plain 0, `m.custom_cost += m.x` would try to put `m.x` in its place.
    m.custom_cost = pyo.Expression(expr=LinearExpression([]))
    m.objective = pyo.Objective(expr=m.dispatch_cost + m.custom_cost)
