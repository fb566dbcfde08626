"""A Pyomo model of a one-day scenario file that takes nothing from gridwear but the plugin."""

import math
import tomllib

import pyomo.environ as pyo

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
            for earlier in range(max(1, t + 1 - math.ceil(g.get("min_up_h", 0) / h)), t + 1):
                m.rules.add(on >= m.start[earlier, name])
            for earlier in range(max(2, t + 1 - math.ceil(g.get("min_down_h", 0) / h)), t):
                m.rules.add(1 - on >= m.u[earlier - 1, name] - m.u[earlier, name])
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


def solve_with_plugin(path):
    """Return the optimum, with ownership."""
    case = tomllib.loads(path.read_text(encoding="utf-8"))
    m, step_h = fuel_only_model(case), case["time"]["step_minutes"] / 60
    assets = [spec(gridwear.GensetCosts, g) for g in case["gensets"]]
    assets += [spec(gridwear.BatteryCosts, b) for b in case["batteries"]]
    tracker = gridwear.Tracker(assets, spec(gridwear.Finance, case["economics"]))
    ownership = gridwear.attach(m, tracker, time=m.T, step_h=step_h, on=m.u, discharge=m.draw)
    m.cost.expr += ownership.total
    pyo.SolverFactory("highs").solve(m, options={"mip_rel_gap": 0})
    return m.cost()
