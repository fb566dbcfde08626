"""How a whole project is shown."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from gridwear.report.cost_wording import chief_parts, cost_parts
from gridwear.report.kind import Kind
from gridwear.report.plant_notes import left_out
from gridwear.report.run_tables import (
    REAL_AND_CHARGED,
    operation_name,
    side_by_side,
    verification_notes,
)
from gridwear.report.summary import Listing, Summary, every_column, listing
from gridwear.report.wording import TIE, money, number, plural
from gridwear.simulation import SimulationResult

if TYPE_CHECKING:
    from gridwear.report.charts.style import Chart


_BY_ASSET = {
    "capital": "capital",
    "replacement": "replacements",
    "end_credit": "credit for life left",
    "fuel": "fuel",
    "om": "O&M",
    "start": "starts",
    "total": "total",
}
_OWNERSHIP = {"real": "real cost", "charged": "charged"}
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_BILL = {
    "peak_import_kw": "peak, kW",
    "import_kwh": "import, kWh",
    "export_kwh": "export, kWh",
    "energy_cost": "energy",
    "demand_charge": "demand charge",
    "fixed_charge": "fixed charge",
    "grid_cost": "bill",
}


def _answer(result: SimulationResult) -> str:
    summary, currency = result.summary, result.scenario.economics.currency
    answer = (
        f"Over {plural(len(result.years), 'year')} under {operation_name(result)}, the net present "
        f"cost is {money(result.net_present_cost, currency)}"
    )
    if result.cost_per_kwh is not None:
        answer += f", or {money(result.cost_per_kwh, currency, 3)} per kWh served"
    answer += f".{left_out(result.costs_left_out)}{chief_parts(cost_parts(summary))}"
    if summary["unserved_kwh"] > TIE * summary["load_kwh"]:
        share = 100 * summary["unserved_kwh"] / summary["load_kwh"]
        answer += f" Of the load, {number(share, 2)}% goes unserved."
    return answer


def _by_year(result: SimulationResult) -> Listing:
    scenario, years = result.scenario, result.years
    units = {asset.name: asset.usage_unit for asset in scenario.assets}
    columns = {
        "fuel, L": years["fuel_l"].map(number),
        "unserved, kWh": years["unserved_kwh"].map("{:,.1f}".format),
        "starts": years["starts"].map(number),
        "replaced": years["replacements"].map(number),
    }
    for name, rows in result.asset_years.groupby("asset", sort=False):
        unit, own = units[name], rows.set_index("year")
        marks = own["replacements"].map(lambda count: "* " * min(count, 3))
        columns[f"{name}\nper {unit}"] = own["price"].map(number)
        columns[f"{name}\n{unit}"] = marks + own["usage"].map("{:,.0f}".format)
    table = pd.DataFrame(columns)
    title = f"{scenario.name}: prices and use by year (* marks a replacement)"
    return listing(title, table, every_column(table))


def _first_bills(result: SimulationResult) -> Listing | str:
    grid = result.scenario.grid
    if not (grid and (grid.demand_charge_per_kw or grid.fixed_charge_per_month)):
        return ""
    months = result.months.xs(1).rename(index=lambda month: _MONTHS[month - 1])
    return listing("The grid's bill in year 1", months, _BILL)


def summarise(result: SimulationResult) -> Summary:
    """Give the years, the project's costs, and what each asset cost to own."""
    name, ignored = operation_name(result), ""
    if result.scenario.assets and not result.scenario.simulation.controller_kind.uses_prices:
        ignored = (
            f"These prices do not steer {name}. They follow economics.approach, and set only "
            "what is charged."
        )
    title = (
        f"{plural(len(result.years), 'year')}, costs as present values (engine: {result.engine})"
    )
    priced = [asset.name for asset in result.scenario.assets]
    return Summary(
        _answer(result),
        [
            _by_year(result),
            ignored,
            _first_bills(result),
            side_by_side(title, pd.DataFrame([result.summary], [name])),
            listing("Costs by asset, as present values", result.asset_costs, _BY_ASSET),
            listing("Ownership, as present values", result.ownership.loc[priced], _OWNERSHIP),
            REAL_AND_CHARGED,
            *verification_notes({name: result}),
        ],
    )


def _charts() -> Sequence["Chart[SimulationResult]"]:
    from gridwear.report.charts import ageing_charts, money_charts, operation_charts

    return (operation_charts.PEAK_WEEK, *ageing_charts.AGEING, money_charts.BREAKDOWN)


KIND = Kind(SimulationResult, "Simulation", summarise, _charts)
