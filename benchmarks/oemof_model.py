"""A window of the base model (gensets, renewables, one battery, free final SOC) in oemof.solph."""

import pandas as pd
from oemof import solph
from oemof.solph.components import GenericStorage, Sink, Source


def _genset(name, genset, bus):
    running = solph.NonConvex(
        initial_status=0,
        startup_costs=float(genset["start_cost"]),
        activity_costs=float(genset["running_cost_per_h"] + genset["ownership_per_h"]),
    )
    output = solph.Flow(
        nominal_capacity=genset["rated_kw"],
        minimum=genset["min_kw"] / genset["rated_kw"],
        variable_costs=genset["cost_per_kwh"],
        nonconvex=running,
    )
    return Source(name, outputs={bus: output})


def _battery(battery, stored_kwh, bus):
    size_kwh = battery["capacity_kwh"]
    wear = battery["ownership_per_kwh"] / battery["discharge_efficiency"]
    return GenericStorage(
        "battery",
        nominal_capacity=size_kwh,
        min_storage_level=battery["min_kwh"] / size_kwh,
        max_storage_level=battery["max_kwh"] / size_kwh,
        initial_storage_level=stored_kwh / size_kwh,
        balanced=False,
        inputs={bus: solph.Flow(nominal_capacity=battery["max_charge_kw"])},
        outputs={
            bus: solph.Flow(nominal_capacity=battery["max_discharge_kw"], variable_costs=wear)
        },
        inflow_conversion_factor=battery["charge_efficiency"],
        outflow_conversion_factor=battery["discharge_efficiency"],
    )


def solve(window):
    """Build the window, solve it with HiGHS at zero gap, and return the optimum."""
    plant, load_kw = window.plant, window.steps["load_kw"]
    times = pd.date_range("2026", periods=len(load_kw) + 1, freq=pd.Timedelta(hours=plant.step_h))
    system, bus = solph.EnergySystem(timeindex=times, infer_last_interval=False), solph.Bus("bus")
    renewables = solph.Flow(nominal_capacity=1, maximum=window.steps["renewable_kw"])
    shed = solph.Flow(
        nominal_capacity=1, maximum=load_kw, variable_costs=plant.unserved_cost_per_kwh
    )
    system.add(
        bus,
        Sink("load", inputs={bus: solph.Flow(nominal_capacity=1, fix=load_kw)}),
        Sink("dump", inputs={bus: solph.Flow()}),
        Source("renewables", outputs={bus: renewables}),
        Source("unserved", outputs={bus: shed}),
        _battery(plant.batteries[0], window.state.stored_kwh[0], bus),
        *(_genset(f"genset {k}", genset, bus) for k, genset in enumerate(plant.gensets)),
    )
    model = solph.Model(system)
    model.solve(solver="highs", cmdline_options={"mip_rel_gap": 0.0})
    return model.objective()
