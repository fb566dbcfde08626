"""A day of unit commitment, before and after ownership costs. The series are synthetic."""

import math

import pyomo.environ as pyo

import gridwear

HOURS = range(24)
LOAD_KW = [
    4 + 5 * math.exp(-(((t - 19) / 3) ** 2)) + 2 * math.exp(-((t - 7) ** 2) / 4) for t in HOURS
]
PV_KW = [max(0, 13 * math.sin(math.pi * (t - 6) / 12)) for t in HOURS]


def build():
    """One 10 kW genset and a 24 kWh battery, at the least fuel cost."""
    m = pyo.ConcreteModel()
    m.T = pyo.Set(initialize=HOURS)
    m.running = pyo.Var(m.T, domain=pyo.Binary)
    m.diesel = pyo.Var(m.T, bounds=(0, 10))
    m.pv = pyo.Var(m.T, bounds=lambda m, t: (0, PV_KW[t]))
    m.p_in = pyo.Var(m.T, bounds=(0, 8))
    m.p_out = pyo.Var(m.T, bounds=(0, 8))
    m.energy = pyo.Var(m.T, bounds=(4.8, 24))

    m.rules = pyo.ConstraintList()
    for t in m.T:
        m.rules.add(m.diesel[t] + m.pv[t] + m.p_out[t] == LOAD_KW[t] + m.p_in[t])
        m.rules.add(m.diesel[t] <= 10 * m.running[t])
        m.rules.add(m.diesel[t] >= 3 * m.running[t])
        m.rules.add(m.energy[t] == m.energy[m.T.prevw(t)] + 0.92 * m.p_in[t] - m.p_out[t] / 0.92)

    m.fuel = pyo.Expression(expr=sum(0.8 * m.running[t] + 0.25 * m.diesel[t] for t in m.T))
    m.cost = pyo.Objective(expr=m.fuel)
    return m


def make_tracker():
    """What the equipment costs to own."""
    diesel = gridwear.GensetCosts(name="diesel", capital_cost=6750, life_h=20000, annual_h=4000)
    battery = gridwear.BatteryCosts(
        name="battery",
        capital_cost=7200,
        capacity_ah=500,
        voltage_v=48,
        rated_cycles=800,
        rated_depth=0.8,
        discharge_efficiency=0.92,
        annual_ah=120_000,
    )
    return gridwear.Tracker([diesel, battery], gridwear.Finance(interest_rate=0.035))


def solve(m):
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(m))


def describe(m, label):
    print(
        f"{label}: {m.ownership.running_h['diesel']():.0f} running hours, "
        f"{m.ownership.drawn_kwh['battery']():.1f} kWh from the cells, "
        f"fuel {m.fuel():.2f} + ownership {m.ownership.total():.2f}"
    )
    return m.fuel(), m.ownership.total()


def main():
    m = build()
    solve(m)

    tracker = make_tracker()
    ownership = gridwear.attach(m, tracker, time=m.T, step_h=1, on=m.running, discharge=m.p_out)
    before = describe(m, "before")

    m.cost.expr += ownership.total
    solve(m)
    ownership.check()
    return before, describe(m, "after")


if __name__ == "__main__":
    main()
