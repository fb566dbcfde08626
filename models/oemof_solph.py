"""Ownership costs on a model that oemof.solph builds. Needs oemof.solph; synthetic series."""

import math

import pandas as pd
import pyomo.environ as pyo
from oemof import solph

import gridwear

LOAD_KW = [3.5 + 5 * math.exp(-(((t - 19) / 3) ** 2)) for t in range(24)]
PV_KW = [max(0, 12 * math.sin(math.pi * (t - 6) / 12)) for t in range(24)]


def main():
    hours = pd.date_range("2026-06-01", periods=24, freq="h")
    system = solph.EnergySystem(timeindex=hours, infer_last_interval=True)
    bus = solph.Bus("bus")
    output = solph.Flow(
        nominal_capacity=10, minimum=0.3, variable_costs=0.25, nonconvex=solph.NonConvex()
    )
    diesel = solph.components.Source("diesel", outputs={bus: output})
    battery = solph.components.GenericStorage(
        "battery",
        nominal_capacity=24,
        min_storage_level=0.2,
        inputs={bus: solph.Flow(nominal_capacity=8)},
        outputs={bus: solph.Flow(nominal_capacity=8)},
        inflow_conversion_factor=0.92,
        outflow_conversion_factor=0.92,
    )
    pv = solph.components.Source("pv", outputs={bus: solph.Flow(nominal_capacity=1, maximum=PV_KW)})
    load = solph.components.Sink("load", inputs={bus: solph.Flow(nominal_capacity=1, fix=LOAD_KW)})
    system.add(bus, diesel, battery, pv, load)
    m = solph.Model(system)

    assets = [
        gridwear.GensetCosts(name="diesel", capital_cost=6750, life_h=20000),
        gridwear.BatteryCosts(
            name="battery",
            capital_cost=4800,
            capacity_ah=500,
            voltage_v=48,
            rated_cycles=1500,
            rated_depth=0.8,
            discharge_efficiency=0.92,
        ),
    ]
    ownership = gridwear.attach(
        m,
        gridwear.Tracker(assets, gridwear.Finance(interest_rate=0.035, approach="II")),
        time=m.TIMESTEPS,
        step_h=1,
        on=lambda t: m.NonConvexFlowBlock.status[diesel, bus, t],
        discharge=lambda t: m.flow[battery, bus, t],
    )
    m.objective.expr += ownership.total
    m.solve(solver="highs")

    print(
        f"the day costs {m.objective():.2f}, of which ownership is {pyo.value(ownership.total):.2f}"
    )
    return m, diesel, battery, bus


if __name__ == "__main__":
    main()
