"""Ownership prices in PyPSA, which needs no plugin: they add to two of its own costs.

The plant is that of `unit_commitment.py`. Needs pypsa; the series are synthetic.
"""

import pypsa
from unit_commitment import HOURS, LOAD_KW, PV_KW, make_tracker


def main():
    prices = make_tracker().prices
    n = pypsa.Network()
    n.set_snapshots(HOURS)
    # PyPSA speaks of MW, but any unit will do if all powers and prices use it. Here it is kW.
    n.add("Carrier", "AC")
    n.add("Bus", "bus", carrier="AC")
    n.add("Load", "load", bus="bus", p_set=LOAD_KW)
    n.add("Generator", "pv", bus="bus", p_nom=1, p_max_pu=PV_KW)
    n.add(
        "Generator",
        "diesel",
        bus="bus",
        committable=True,
        p_nom=10,
        p_min_pu=0.3,
        marginal_cost=0.25,
        stand_by_cost=0.8 + prices["diesel"].per_h,
    )
    n.add(
        "StorageUnit",
        "battery",
        bus="bus",
        p_nom=8,
        max_hours=(24 - 4.8) / 8,  # the energy above the least state of charge
        efficiency_store=0.92,
        efficiency_dispatch=0.92,
        cyclic_state_of_charge=True,
        marginal_cost=prices["battery"].per_bus_kwh,  # PyPSA charges it on discharge at the bus
    )
    n.optimize(solver_name="highs", include_objective_constant=False, log_to_console=False)
    print(f"the day costs {n.objective:.2f}, ownership included")
    return n.objective


if __name__ == "__main__":
    main()
