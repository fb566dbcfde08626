"""The bus: supply meets demand, with load shed and power spilled where it must."""

from typing import Any

import pyomo.environ as pyo

from gridwear.plugin.depth import positive_part


def add_balance(model: Any) -> None:
    """Only renewables and the output that running gensets cannot avoid may be spilled."""
    model.unserved_kw = pyo.Var(model.steps, bounds=lambda m, t: (0, m.load_kw[t]))
    model.spilled_kw = pyo.Var(model.steps, domain=pyo.NonNegativeReals)

    def other_supply_kw(m: Any, t: int) -> Any:
        return sum(m.discharge_kw[b, t] for b in m.batteries) + m.import_kw[t] + m.unserved_kw[t]

    @model.Constraint(model.steps)
    def balance(m: Any, t: int) -> Any:
        generated_kw = sum(m.genset_kw[g, t] for g in m.gensets) + m.renewable_kw[t]
        taken_kw = sum(m.charge_kw[b, t] for b in m.batteries) + m.export_kw[t] + m.spilled_kw[t]
        return generated_kw + other_supply_kw(m, t) == m.load_kw[t] + taken_kw

    @model.Constraint(model.steps)
    def spill_limit(m: Any, t: int) -> Any:
        unavoidable_kw = sum(m.spillable_kw[g, t] * m.genset_on[g, t] for g in m.gensets)
        return m.spilled_kw[t] <= m.renewable_kw[t] + unavoidable_kw

    # This follows from the balance wherever `genset_on` is whole. It stops the relaxation from
    # serving a 2 kW load with a fifth of a 10 kW genset.
    @model.Constraint(model.steps)
    def cover(m: Any, t: int) -> Any:
        net_kw = positive_part(m.load_kw[t] - m.renewable_kw[t])
        useful_kw = sum(
            (net_kw - positive_part(net_kw - m.rated_kw[g])) * m.genset_on[g, t] for g in m.gensets
        )
        return useful_kw + other_supply_kw(m, t) >= net_kw
