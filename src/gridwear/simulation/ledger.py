"""The ledger: what was really spent, whatever prices steered the dispatch."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gridwear.ownership import AssetYear, Tracker, ownership_cost
from gridwear.scenario import Scenario, columns
from gridwear.simulation.rolling import RealisedYear

# Paid at each year's end; the years' table has a column `<part>_cost` for each.
YEARLY_PARTS = ("fuel", "om", "start", "grid", "unserved")
ASSET_COLUMNS = {
    "year": "int64",
    "asset": "str",
    "price": "float64",
    "usage": "float64",
    "charged": "float64",
    "replacements": "int64",
    "life_left": "float64",
    "energy_kwh": "float64",
    "starts": "float64",
    "fuel_l": "float64",
    "actual_ah": "float64",
    "stress": "float64",
}
_BUS_ENERGIES = {
    "load_kw": "load_kwh",
    "unserved_kw": "unserved_kwh",
    "curtailed_kw": "curtailed_kwh",
    "dumped_kw": "dumped_kwh",
    "import_kw": "import_kwh",
    "export_kw": "export_kwh",
}

Row = dict[str, Any]


def asset_rows(
    scenario: Scenario, year: int, realised: RealisedYear, closed: Mapping[str, AssetYear]
) -> list[Row]:
    """Return one row for each asset's year. `energy_kwh` is what it delivered to the bus."""
    rows: list[Row] = [
        {"year": year, "asset": name}
        | {key: getattr(own, key) for key in ASSET_COLUMNS if hasattr(own, key)}
        for name, own in closed.items()
    ]
    for row, genset, starts in zip(rows, scenario.gensets, realised.starts, strict=False):
        energy_kwh = realised.table[f"{genset.name}_kw"].sum() * scenario.step_h
        fuel_l = genset.no_load_l_per_h * row["usage"] + genset.fuel_slope_l_per_kwh * energy_kwh
        row |= {"energy_kwh": energy_kwh, "starts": int(starts), "fuel_l": fuel_l}
    for row, battery in zip(rows[len(scenario.gensets) :], scenario.batteries, strict=True):
        row["energy_kwh"] = realised.table[f"{battery.name}_discharge_kw"].sum() * scenario.step_h
    return rows


def year_row(
    scenario: Scenario, realised: RealisedYear, assets: list[Row], fuel_price: float
) -> Row:
    """Return a year's energies, counts and operating costs, not yet discounted."""
    table, steps, step_h = realised.table, realised.ahead.steps, scenario.step_h
    gensets = list(zip(scenario.gensets, assets, strict=False))
    batteries = assets[len(gensets) :]
    row: Row = {kwh: table[kw].sum() * step_h for kw, kwh in _BUS_ENERGIES.items()}
    row["renewable_kwh"] = steps["renewable_kw"].sum() * step_h
    missed_kw = table[columns.RESERVE].sum() if scenario.reserve else 0.0
    row["reserve_shortfall_kwh"] = missed_kw * step_h
    row["generated_kwh"] = sum((own["energy_kwh"] for _, own in gensets), 0.0)
    row["discharged_kwh"] = sum((own["energy_kwh"] for own in batteries), 0.0)
    row["fuel_l"] = sum((own["fuel_l"] for _, own in gensets), 0.0)
    row["running_h"] = sum((own["usage"] for _, own in gensets), 0.0)
    row["effective_ah"] = sum((own["usage"] for own in batteries), 0.0)
    row["starts"] = sum(own["starts"] for _, own in gensets)
    row["emergency_starts"] = realised.emergency_starts
    row["replacements"] = sum(own["replacements"] for own in assets)
    row["fuel_cost"] = row["fuel_l"] * fuel_price
    row["om_cost"] = sum((genset.om_cost_per_h * own["usage"] for genset, own in gensets), 0.0)
    row["start_cost"] = sum((genset.start_cost * own["starts"] for genset, own in gensets), 0.0)
    trade = table["import_kw"] * steps["import_price"] - table["export_kw"] * steps["export_price"]
    row["grid_cost"] = trade.sum() * step_h
    row["unserved_cost"] = row["unserved_kwh"] * scenario.economics.unserved_cost_per_kwh
    return row


def present_value(scenario: Scenario, by_year: pd.Series) -> float:
    """Discount amounts that fall at the end of the years in the index."""
    factors = (1 + scenario.economics.real_rate) ** -by_year.index.to_numpy(dtype=float)
    return float(np.sum(by_year.to_numpy(dtype=float) * factors))


def ownership_table(
    scenario: Scenario, tracker: Tracker, asset_years: pd.DataFrame
) -> pd.DataFrame:
    """Return, as present values by asset, what owning it really cost and what it was charged."""
    finance, rows = scenario.economics, {}
    for asset in scenario.assets:
        times = [bought.time_years for bought in tracker.replacements if bought.asset == asset.name]
        life_left = tracker.life_left[asset.name]
        cost = ownership_cost(asset, finance, times, life_left, finance.project_years)
        charged = asset_years[asset_years["asset"] == asset.name].set_index("year")["charged"]
        real = [cost.capital, cost.replacements, -cost.end_credit, cost.total]
        rows[asset.name] = [*real, present_value(scenario, charged)]
    names = ["capital", "replacement", "end_credit", "real", "charged"]
    table = pd.DataFrame(list(rows.values()), list(rows), names, dtype=float)
    return table.rename_axis("asset")


def cost_parts(
    scenario: Scenario, years: pd.DataFrame, ownership: pd.DataFrame
) -> dict[str, float]:
    """Return the present values that add up to the net present cost."""
    parts = {
        part: float(ownership[part].sum()) for part in ("capital", "replacement", "end_credit")
    }
    return parts | {part: present_value(scenario, years[f"{part}_cost"]) for part in YEARLY_PARTS}
