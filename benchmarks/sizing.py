"""Size Ouessant's genset, battery, PV and wind, as Microgrids.py's own example does."""

import sys
import time
import warnings

from sites import DATA
from tables import markdown

import gridwear

MAX_UNSERVED = 0.01
# The controller, the price of an unserved kWh, and the most runs.
CASES = ("load_following", 1e-9, None), ("load_following", 1.0, 160), ("adaptive", 1.0, 160)
# Each asset's key, the size that a factor of 1 stands for, its unit, and the largest factor.
SIZES = {
    "Genset": ("gensets.diesel.size_factor", 1800, "kW", 2),
    "Battery": ("batteries.battery.size_factor", 5000, "kWh", 2),
    "PV": ("renewables.pv.size_factor", 3000, "kW", 2),
    "Wind": ("renewables.wind.size_factor", 900, "kW", 4),
}


def renewable(name, kw, capital_per_kw, om_per_kw, **series):
    costs = {"capital_cost": capital_per_kw * kw, "replacement_cost": capital_per_kw * kw}
    costs |= {"om_cost_per_year": om_per_kw * kw, "life_years": 25}
    return {"name": name, "scale": kw, **costs, **series}


def ouessant(controller, unserved_cost_per_kwh):
    measured, wind = str(DATA / "ouessant_2016.csv"), str(DATA / "ouessant_wind_2016.csv")
    economics = {"project_years": 25, "interest_rate": 0.05, "fuel_price_per_l": 1.0}
    genset = {"name": "diesel", "rated_kw": 1800, "fuel_slope_l_per_kwh": 0.24, "life_h": 15000}
    genset |= {"capital_cost": 720_000, "replacement_cost": 720_000, "om_cost_per_h": 36}
    battery = {"name": "battery", "capacity_kwh": 5000, "initial_soc": 0}
    battery |= {"max_charge_kw": 5000, "max_discharge_kw": 5000}
    battery |= {"charge_efficiency": 0.95, "discharge_efficiency": 1 / 1.05}
    battery |= {"capital_cost": 1_750_000, "replacement_cost": 1_750_000}
    battery |= {"rated_cycles": 3000, "rated_depth": 1, "calendar_life_years": 15}
    return gridwear.load_scenario(
        {
            "name": "Ouessant",
            "economics": economics
            | {"unserved_cost_per_kwh": unserved_cost_per_kwh, "approach": "marginal"},
            "simulation": {"controller": controller},
            "load": {"file": measured, "column": "Load", "unit": "kW"},
            "renewables": [
                renewable("pv", 3000, 1200, 20, file=measured, column="Ppv1k", unit="W"),
                renewable("wind", 900, 3500, 100, file=wind, unit="kW"),
            ],
            "gensets": [genset],
            "batteries": [battery | {"om_cost_per_year": 50_000}],
        }
    )


def search(controller, unserved_cost_per_kwh, max_runs):
    """Return a row of the table."""
    site = ouessant(controller, unserved_cost_per_kwh)
    between = {key: (0, largest) for key, _, _, largest in SIZES.values()}
    began = time.perf_counter()
    sized = gridwear.size(site, between, max_unserved=MAX_UNSERVED, max_runs=max_runs)
    seconds, best = time.perf_counter() - began, sized.near.iloc[0]
    per_kwh = best["cost_per_kwh"] * (1 - best["unserved_cost"] / best["net_present_cost"])
    sizes = [f"{sized.best[key] * size:,.0f} {unit}" for key, size, unit, _ in SIZES.values()]
    cells = [
        controller,
        f"{unserved_cost_per_kwh:.0f}",
        *sizes,
        f"{sized.unserved_share:.2%}",
        f"{per_kwh:.5f}",
    ]
    return [*cells, str(len(sized.table)), f"{seconds:.0f}"]


def measure(quick=False):
    warnings.simplefilter("ignore", gridwear.GridwearWarning)
    header = ["Controller", "Unserved price", *SIZES, "Unserved", "Cost per kWh", "Runs", "Wall s"]
    rows = [search(controller, price, 40 if quick else runs) for controller, price, runs in CASES]
    return f"""\
## Sizing a plant

`size` chooses a genset, a battery, PV and wind for the island's load, over 25 years, with at most
1% of the load unserved. The costs are those of Microgrids.py's sizing example. The first row is its
problem, on which its own optimiser reaches 0.19127 a kWh.

The adaptive controller would shed all load that is free to shed. So the last two rows put a price
of 1 on an unserved kWh. The adaptive controller uses the marginal price. The cost per kWh leaves
out the price of unserved load.

{markdown(header, rows)}
"""


if __name__ == "__main__":
    print(measure(quick="--quick" in sys.argv))
