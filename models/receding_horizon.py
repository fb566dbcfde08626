"""A controller that plans 12 hours, carries out 6, and lets the tracker reprice each year.

To stay short, each year is one synthetic day, recorded 365 times.
"""

import math

import numpy as np
import pyomo.environ as pyo

import gridwear

PLANNED, KEPT = 12, 6
CAPACITY_KWH = 24


def net_load_kw(hour, year):
    hour %= 24
    load = (3 + 4 * math.exp(-(((hour - 19) / 3) ** 2))) * 1.15**year
    return load - max(0, 11 * math.sin(math.pi * (hour - 6) / 12))


def build(tracker):
    """The model is built once; its Params take each forecast."""
    m = pyo.ConcreteModel()
    m.T = pyo.RangeSet(PLANNED)
    m.net_load = pyo.Param(m.T, mutable=True, initialize=0, domain=pyo.Reals)
    m.soc_now = pyo.Param(mutable=True, initialize=0.5, domain=pyo.NonNegativeReals)
    m.on = pyo.Var(m.T, domain=pyo.Binary)
    m.diesel = pyo.Var(m.T, domain=pyo.NonNegativeReals)
    m.charge = pyo.Var(m.T, bounds=(0, 8))
    m.discharge = pyo.Var(m.T, bounds=(0, 8))
    m.soc = pyo.Var(m.T, bounds=(0.2, 1))

    m.rules = pyo.ConstraintList()
    for t in m.T:
        m.rules.add(m.diesel[t] + m.discharge[t] - m.charge[t] >= m.net_load[t])
        m.rules.add(m.diesel[t] <= 10 * m.on[t])
        before = m.soc[t - 1] if t > 1 else m.soc_now
        m.rules.add(m.soc[t] == before + (0.9 * m.charge[t] - m.discharge[t]) / CAPACITY_KWH)

    ownership = gridwear.attach(m, tracker, time=m.T, step_h=1, on=m.on, discharge=m.discharge)
    fuel = sum(0.8 * m.on[t] + 0.25 * m.diesel[t] for t in m.T)
    stored_value = 0.01 * sum(m.soc.values())  # store surplus sun rather than waste it
    m.cost = pyo.Objective(expr=fuel + ownership.total - stored_value)
    return m


def run_day(m, solver, year):
    """Return what was carried out in each hour: on, charge, discharge and SOC."""
    log = []
    for hour in range(0, 24, KEPT):
        for t in m.T:
            m.net_load[t] = net_load_kw(hour + t - 1, year)
        pyo.assert_optimal_termination(solver.solve(m))
        log += [
            [x[t].value for x in (m.on, m.charge, m.discharge, m.soc)] for t in range(1, KEPT + 1)
        ]
        m.soc_now = m.soc[KEPT].value
    return np.array(log).round(6).T


def main():
    diesel = gridwear.GensetCosts(name="diesel", capital_cost=6750, life_h=20000, annual_h=3000)
    battery = gridwear.BatteryCosts(
        name="battery",
        capital_cost=4800,
        capacity_ah=500,
        voltage_v=48,
        rated_cycles=854,
        rated_depth=0.5,
        cycles_at_depth=[[0.3, 1353], [0.5, 854], [0.6, 714]],
        annual_ah=100_000,
    )
    finance = gridwear.Finance(project_years=10, interest_rate=0.035, inflation_rate=0.015)
    tracker = gridwear.Tracker([diesel, battery], finance)
    m, solver = build(tracker), pyo.SolverFactory("highs")

    years = []
    for year in range(3):
        on, charge, discharge, soc = np.tile(run_day(m, solver, year), 365)
        tracker.record(
            1,
            on={"diesel": on},
            charge_kw={"battery": charge},
            discharge_kw={"battery": discharge},
            soc={"battery": soc},
        )
        years.append(tracker.close_year())
        m.ownership.set_prices(tracker)
        for name, closed in years[-1].items():
            print(
                f"year {year + 1}, {name}: usage {closed.usage:.0f} at {closed.price:.4f}, "
                f"{closed.life_left:.0%} of its life left"
            )
    return m, tracker, years


if __name__ == "__main__":
    main()
