"""What a project's reader looks for first: the key figures, the cash flow and the grid's bill."""

import math
import re
from collections.abc import Collection, Mapping

import pandas as pd

from gridwear.report.formatting import MONTHS, alike, in_currency, listed, number, percent
from gridwear.report.summary import Heading, Listing, listing
from gridwear.simulation.results import SimulationResult

# The keys of a run's `costs`.
COSTS = {
    "capital": "Capital",
    "replacement": "Replacements",
    "end_credit": "Credit for life left",
    "fuel": "Fuel",
    "om": "O&M",
    "start": "Starts",
    "grid": "Grid",
    "unserved": "Unserved load",
}
_BILL = {
    "peak_import_kw": "Peak import, kW",
    "import_kwh": "Import, kWh",
    "export_kwh": "Export, kWh",
    "energy_cost": "Energy",
    "demand_charge": "Demand charge",
    "fixed_charge": "Fixed charge",
    "grid_cost": "Bill",
}


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def _yearly(run: SimulationResult) -> dict[str, float | None]:
    """Return the mean year's figures, with None for those that the plant cannot have."""
    scenario, year, lives = run.scenario, run.years.mean(), run.lives["expected_life_years"]
    return {
        "Load served, kWh a year": year["load_kwh"] - year["unserved_kwh"],
        "Load unserved, kWh a year": year["unserved_kwh"],
        "  of it critical": year.get("critical_unserved_kwh")
        if scenario.load.critical_share
        else None,
        "Hours with unserved load, a year": year.get("unserved_h") or None,
        "Fuel, L a year": year["fuel_l"] if scenario.gensets else None,
        "CO₂ from fuel, kg a year": year.get("co2_kg") if scenario.gensets else None,
        "Grid import, kWh a year": year["import_kwh"] if scenario.grid else None,
        "Grid export, kWh a year": year["export_kwh"] or None,
        in_currency("Grid bill a year", scenario.economics.currency): (
            year["grid_cost"] if scenario.grid else None
        ),
        **{
            f"Expected life of {battery.name}, years": _finite(lives.get(battery.name))
            for battery in scenario.batteries
        },
    }


def key_figures(runs: Mapping[str, SimulationResult], currency: str | None) -> Listing:
    """Return a column for each run: its cost, renewable fraction, fuel, CO₂ and energy."""
    every = list(runs.values())
    per_kwh = f"Cost of energy, {f'{currency} ' if currency else ''}per kWh"
    rows = [
        [in_currency("Net present cost", currency), *(number(r.net_present_cost) for r in every)],
        [per_kwh, *(number(run.cost_per_kwh) for run in every)],
    ]
    if any(run.scenario.renewables for run in every):
        shares = (percent(100 * run.renewable_fraction, 1) for run in every)
        rows.append(["Renewable fraction", *shares])
    yearly = pd.DataFrame([_yearly(run) for run in every], dtype=float).dropna(axis=1, how="all")
    rows += [[label, *(number(value, 3) for value in yearly[label])] for label in yearly]
    return Listing("Key figures", ["", *runs], rows)


def cost_of_energy_note(runs: Collection[SimulationResult]) -> str:
    """Say how the cost of energy is found and what it leaves out, and why CO₂ may be missing."""
    unpriced = dict.fromkeys(name for run in runs for name in run.costs_left_out)
    note = "The cost of energy is the net present cost divided by the discounted energy served."
    if any(run.costs["unserved"] > 1e-6 for run in runs):
        note += " It includes the penalty for unserved load."
    building = f"the cost of building {listed(unpriced)}, and " if unpriced else ""
    note += f" It leaves out {building}any cost that is not in the inputs, such as tax."
    if any(len(run.years) > 1 for run in runs):
        note += " Each figure for a year is the mean over the project."
    if any(run.scenario.gensets and "co2_kg" not in run.years for run in runs):
        note += " To report CO₂, set economics.co2_kg_per_l."
    return note


def cash_flow_table(run: SimulationResult, title: str) -> Listing:
    """Return what is paid in each year. The last cell is the net present cost."""
    table = run.cash_flow
    table = pd.concat([table, table.sum().to_frame("Total").T]).rename_axis("Year")
    write = alike(table["total"].iloc[:-1])

    def cell(value: float) -> str:
        return write(value if abs(value) > 1e-6 else math.nan)

    labels = {key: label for key, label in COSTS.items() if table[key].abs().max() > 1e-6}
    labels |= {"total": "Total", "present_value": "Present value"}
    columns: dict[str, Heading] = {key: (label, cell) for key, label in labels.items()}
    return listing(in_currency(title, run._currency), table, columns)


def first_bills(run: SimulationResult) -> pd.DataFrame:
    """Return the grid's bill in year 1, by the month's name."""
    return run.months.xs(1).rename(index=lambda month: MONTHS[month - 1]).rename_axis("Month")


def bill_table(run: SimulationResult, title: str) -> Listing | str:
    """Return the first year's peaks, energy and bill by month, if the plant has a grid."""
    if not run.scenario.grid:
        return ""
    months = first_bills(run)
    columns: dict[str, Heading] = {
        key: (label, alike(months["grid_cost" if key.endswith(("cost", "charge")) else key]))
        for key, label in _BILL.items()
        if months[key].any() or key == "grid_cost"
    }
    peaks = [key for key in months if re.fullmatch(r"peak_\d+_kw", key)]
    columns |= {k: (f"Peak in period {k.split('_')[1]}, kW", alike(months[k])) for k in peaks}
    if months["energy_cost"].equals(months["grid_cost"]):
        columns.pop("energy_cost", None)
    months.loc["Year"] = months.agg(
        dict.fromkeys(_BILL, "sum") | dict.fromkeys(["peak_import_kw", *peaks], "max")
    )
    currency = run._currency
    return listing(f"{title}, with money in {currency}" if currency else title, months, columns)
