"""What weighing a demand charge saves under each controller, and how long that takes."""

import sys
import time
import warnings

from sites import NAMES, ROOT, site
from tables import markdown

import gridwear

CHARGE = 15.0
TARIFF = {
    "periods": [
        {"value": 0.32, "months": [6, 7, 8, 9], "days": "weekdays", "hours": [16, 21]},
        {"value": 0.22, "days": "weekdays", "hours": [16, 21]},
    ],
    "otherwise": 0.11,
}
CONTROLLERS = {
    "Perfect forecasts": {},
    "Plans on a noisy forecast": {"simulation.forecast": "noise"},
    "Adaptive": {"simulation.controller": "adaptive"},
    "Load following": {"simulation.controller": "load_following"},
    "Least cost": {"simulation.controller": "least_cost"},
}


def sites():
    """Yield the clinic, and the two measured sites on a grid and without their gensets."""
    yield "Clinic", gridwear.load_scenario(ROOT / "scenarios" / "clinic")
    for name, limit_kw in (("village", 40), ("island", 4000)):
        grid = {"max_import_kw": limit_kw, "import_price_per_kwh": TARIFF}
        yield NAMES[name], site(name, {"grid": grid, "gensets": []})


def first_year(scenario, charge, keys):
    """Return the bill at `CHARGE`, alone and with fuel, starts, wear and unserved load."""
    own = {"economics.project_years": 1, "economics.approach": "II"}
    run = gridwear.simulate(
        scenario.with_overrides(own | keys | {"grid.demand_charge_per_kw": charge})
    )
    year = run.years.loc[1]
    bill = year["grid_cost"] + (CHARGE - charge) * run.months["peak_import_kw"].sum()
    others = year[["fuel_cost", "om_cost", "start_cost", "unserved_cost"]].sum()
    return bill, bill + others + run.asset_years["charged"].sum()


def savings():
    rows = []
    for name, scenario in sites():
        for label, keys in CONTROLLERS.items():
            blind, aware = (first_year(scenario, charge, keys) for charge in (0.0, CHARGE))
            figures = blind[0], aware[0], blind[1], aware[1]
            rows.append([f"{name}: {label.lower()}", *(f"{value:,.0f}" for value in figures)])
    header = ["", "Bill, ignoring", "Bill, lowering", "All, ignoring", "All, lowering"]
    return markdown(header, rows)


def seconds(scenario, charge, years):
    keys = {"economics.project_years": years, "grid.demand_charge_per_kw": charge}
    scenario = scenario.with_overrides(keys)
    began = time.perf_counter()
    gridwear.simulate(scenario)
    return time.perf_counter() - began


def times(years):
    rows = []
    for name, scenario in sites():
        without, with_it = (seconds(scenario, charge, years) for charge in (0.0, CHARGE))
        rows.append([name, f"{without:.1f}", f"{with_it:.1f}", f"{with_it / without:.1f}"])
    return markdown(["", "Without the charge, s", "With it, s", "Ratio"], rows)


def measure(quick=False):
    years = 2 if quick else 20
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gridwear.GridwearWarning)
        saved = savings()  # First, so that every kernel is compiled before the timing.
        timed = times(years)
    print(f"""## A demand charge

One year at {CHARGE:g} per kW and month, under Approach II. Each controller runs twice: once
ignoring the charge, and once trying to lower it. Both runs pay it. The rules always ignore it.
"All" is the bill plus fuel, O&M, starts, wear and unserved load.

The clinic is the shipped example, with a synthetic load. The scaled-up house and the island have a
grid in place of their gensets. It costs 0.11 a kWh, and 0.22 or 0.32 on weekday evenings.

{saved}

{years} years with perfect forecasts, pilot years included:

{timed}""")


if __name__ == "__main__":
    measure("--quick" in sys.argv)
