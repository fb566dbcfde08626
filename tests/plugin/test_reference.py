"""A model that takes nothing from gridwear but the plugin reaches the reference optima."""

import tomllib

import pandas as pd
import pyomo.environ as pyo
import pytest

import gridwear


def fuel_only_model(case):
    """Return the case's model, without ownership."""
    (battery,), gensets = case["batteries"], {g["name"]: g for g in case["gensets"]}
    load, pv = case["load"]["values"], case["renewables"][0]["values"]
    h, economics = case["time"]["step_minutes"] / 60, case["economics"]
    kwh = battery["capacity_ah"] * battery["voltage_v"] / 1000
    m = pyo.ConcreteModel()
    m.T, m.G = pyo.RangeSet(len(load)), pyo.Set(initialize=list(gensets))
    m.u = pyo.Var(m.T, m.G, domain=pyo.Binary)
    m.p, m.start = (pyo.Var(m.T, m.G, domain=pyo.NonNegativeReals) for _ in range(2))
    m.shed, m.spill = (pyo.Var(m.T, domain=pyo.NonNegativeReals) for _ in range(2))
    m.fill = pyo.Var(m.T, bounds=(0, battery["max_charge_kw"]))
    m.draw = pyo.Var(m.T, bounds=(0, battery["max_discharge_kw"]))
    m.rules, cost, energy = pyo.ConstraintList(), 0, battery["initial_soc"] * kwh
    for t in m.T:
        supply = sum(m.p[t, :]) + pv[t - 1] + m.draw[t] + m.shed[t]
        m.rules.add(supply == load[t - 1] + m.fill[t] + m.spill[t])
        m.rules.add(m.shed[t] <= load[t - 1])
        energy = energy + h * m.fill[t] * battery["charge_efficiency"]
        energy = energy - h * m.draw[t] / battery["discharge_efficiency"]
        m.rules.add((battery["min_soc"] * kwh, energy, kwh))
        cost += h * economics["unserved_cost_per_kwh"] * m.shed[t]
        for name, g in gensets.items():
            on, kw, start = m.u[t, name], m.p[t, name], m.start[t, name]
            m.rules.add(kw <= g["rated_kw"] * on)
            m.rules.add(kw >= g["rated_kw"] * g["min_load_ratio"] * on)
            m.rules.add(start >= on - (m.u[t - 1, name] if t > 1 else 0))
            litres = g["fuel_intercept_l_per_h_per_kw"] * g["rated_kw"] * on
            litres += g["fuel_slope_l_per_kwh"] * kw
            cost += h * (economics["fuel_price_per_l"] * litres + g["om_cost_per_h"] * on)
            cost += g["start_cost"] * start
    if case["dispatch"]["final_soc"] == "initial":
        m.rules.add(energy >= battery["initial_soc"] * kwh)
    m.cost = pyo.Objective(expr=cost)
    return m


def spec(kind, table):
    return kind(**{key: value for key, value in table.items() if key in kind.model_fields})


@pytest.mark.parametrize(
    "name", ["base_village_winter", "base_village_hold_soc", "base_island_winter"]
)
def test_an_independent_model_reaches_the_reference_optimum(shared, name):
    folder = shared / "reference" / "day_ahead"
    case = tomllib.loads((folder / f"{name}.toml").read_text())
    m = fuel_only_model(case)
    assets = [spec(gridwear.GensetCosts, g) for g in case["gensets"]]
    assets += [spec(gridwear.BatteryCosts, b) for b in case["batteries"]]
    tracker = gridwear.Tracker(assets, spec(gridwear.Finance, case["economics"]))
    m.cost.expr += gridwear.attach(m, tracker, time=m.T, step_h=1, on=m.u, discharge=m.draw).total
    pyo.SolverFactory("highs").solve(m, options={"mip_rel_gap": 0})
    optimum = pd.read_csv(folder / "optima.csv", index_col="case").objective[name]
    assert m.cost() == pytest.approx(optimum, rel=1e-6)
