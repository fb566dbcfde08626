"""A window of the base model (gensets, renewables, one battery, free final SOC) in PyPSA."""

import pypsa


def build(window):
    """Return the window as a network."""
    plant, steps = window.plant, window.steps
    (battery,) = plant.batteries
    ample_kw = steps["load_kw"].max() + plant.gensets["rated_kw"].sum()
    n = pypsa.Network()
    n.set_snapshots(range(len(steps)))
    n.snapshot_weightings.loc[:, :] = plant.step_h
    n.add("Bus", "bus")
    n.add("Load", "load", bus="bus", p_set=steps["load_kw"])
    n.add("Generator", "renewables", bus="bus", p_nom=1, p_max_pu=steps["renewable_kw"])
    n.add("Generator", "dump", bus="bus", p_nom=ample_kw, p_min_pu=-1, p_max_pu=0)
    n.add(
        "Generator",
        "unserved",
        bus="bus",
        p_nom=1,
        p_max_pu=steps["load_kw"],
        marginal_cost=plant.unserved_cost_per_kwh,
    )
    gensets = plant.gensets
    n.add(
        "Generator",
        list(window.prices)[: len(gensets)],
        bus="bus",
        committable=True,
        up_time_before=0,
        p_nom=gensets["rated_kw"],
        p_min_pu=gensets["min_kw"] / gensets["rated_kw"],
        marginal_cost=gensets["cost_per_kwh"],
        stand_by_cost=gensets["running_cost_per_h"] + gensets["ownership_per_h"],
        start_up_cost=gensets["start_cost"],
    )
    n.add(
        "StorageUnit",
        "battery",
        bus="bus",
        p_nom=battery["max_discharge_kw"],
        p_min_pu=-battery["max_charge_kw"] / battery["max_discharge_kw"],
        max_hours=(battery["max_kwh"] - battery["min_kwh"]) / battery["max_discharge_kw"],
        state_of_charge_initial=window.state.stored_kwh[0] - battery["min_kwh"],
        efficiency_store=battery["charge_efficiency"],
        efficiency_dispatch=battery["discharge_efficiency"],
        marginal_cost=battery["ownership_per_kwh"] / battery["discharge_efficiency"],
    )
    return n


def solve(window):
    """Build the window, solve it with HiGHS at zero gap, and return the optimum."""
    n = build(window)
    options = {"mip_rel_gap": 0.0, "output_flag": False}
    _, condition = n.optimize(solver_name="highs", solver_options=options, io_api="direct")
    if condition != "optimal":
        raise RuntimeError(f"PyPSA ended as {condition}")
    return n.objective


def best_within(window, seconds):
    """Return the best cost that HiGHS finds, or infinity, its bound, and the time it took."""
    model = build(window).optimize.create_model()
    options = {"mip_rel_gap": 0.0, "output_flag": False, "time_limit": float(seconds), "threads": 1}
    highs = model.to_highspy()
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.run()
    info = highs.getInfo()
    found = info.objective_function_value if info.primal_solution_status == 2 else float("inf")
    return found, info.mip_dual_bound, highs.getRunTime()
