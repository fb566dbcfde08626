"""Two buses and a line, in MW, with time stamps and steps of unequal length. Synthetic series."""

import pandas as pd
import pyomo.environ as pyo

import gridwear

DAY = pd.DataFrame(
    {
        "hours": [6, 3, 3, 4, 2, 1, 1, 4],
        "town": [0.9, 1.4, 1.5, 1.3, 1.9, 2.6, 2.4, 1.3],
        "farm": [0.2, 0.3, 0.4, 0.4, 0.3, 0.3, 0.2, 0.2],
        "wind": [1.9, 0.6, 0.4, 2.2, 0.8, 0.2, 0.1, 0.7],
    },
    index=pd.Timestamp("2026-03-01") + pd.to_timedelta([0, 6, 9, 12, 16, 18, 19, 20], unit="h"),
)
RATED_MW = {"large": 1.6, "small": 0.8}
LINE_MW = 1.2


def build():
    """The gensets are in the town; the wind turbine and the battery are at the farm."""
    m = pyo.ConcreteModel()
    m.T = pyo.Set(initialize=list(DAY.index))
    m.G = pyo.Set(initialize=list(RATED_MW))
    m.u = pyo.Var(m.T, m.G, domain=pyo.Binary)
    m.p = pyo.Var(m.T, m.G, domain=pyo.NonNegativeReals)
    m.to_town = pyo.Var(m.T, bounds=(-LINE_MW, LINE_MW))
    m.wind = pyo.Var(m.T, bounds=lambda m, t: (0, DAY.wind[t]))
    m.charge = pyo.Var(m.T, bounds=(0, 1))
    m.discharge = pyo.Var(m.T, bounds=(0, 1))
    m.mwh = pyo.Var(m.T, bounds=(0.4, 4))

    m.rules = pyo.ConstraintList()
    for t in m.T:
        m.rules.add(sum(m.p[t, g] for g in m.G) + m.to_town[t] == DAY.town[t])
        m.rules.add(m.wind[t] + m.discharge[t] - m.charge[t] - m.to_town[t] == DAY.farm[t])
        inflow = 0.95 * m.charge[t] - m.discharge[t] / 0.95
        m.rules.add(m.mwh[t] == m.mwh[m.T.prevw(t)] + DAY.hours[t] * inflow)
        for g in m.G:
            m.rules.add(m.p[t, g] <= RATED_MW[g] * m.u[t, g])
            m.rules.add(m.p[t, g] >= 0.3 * RATED_MW[g] * m.u[t, g])

    fuel = sum(DAY.hours[t] * (50 * RATED_MW[g] * m.u[t, g] + 240 * m.p[t, g]) for t, g in m.u)
    m.cost = pyo.Objective(expr=fuel)
    return m


def main():
    m = build()
    gensets = [
        gridwear.GensetCosts(name=name, capital_cost=400_000 * mw, life_h=20_000)
        for name, mw in RATED_MW.items()
    ]
    battery = gridwear.BatteryCosts(
        name="store",
        capital_cost=1_400_000,
        capacity_ah=5000,
        voltage_v=800,
        rated_cycles=4000,
        rated_depth=0.8,
        discharge_efficiency=0.95,
    )
    tracker = gridwear.Tracker(
        [*gensets, battery], gridwear.Finance(interest_rate=0.05, approach="II")
    )
    ownership = gridwear.attach(
        m, tracker, time=m.T, step_h=DAY.hours, on=m.u, discharge={"store": m.discharge}, unit="MW"
    )
    m.cost.expr += ownership.total
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(m))

    print(f"the day costs {m.cost():.0f}, of which ownership is:")
    for name, cost in ownership.cost.items():
        print(f"  {name}: {cost():.0f}")
    return m


if __name__ == "__main__":
    main()
