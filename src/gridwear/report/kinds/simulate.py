"""How a whole project is shown."""

import pandas as pd

from gridwear.report.cost_wording import chief_parts, cost_parts
from gridwear.report.formatting import TIE, alike, in_currency, money, number, plural
from gridwear.report.kind import Kind
from gridwear.report.plant_notes import left_out, plant_table
from gridwear.report.summary import (
    Drawn,
    Listing,
    Part,
    Section,
    Summary,
    every_column,
    listing,
    section,
)
from gridwear.report.tables.project import (
    COSTS,
    bill_table,
    cash_flow_table,
    cost_of_energy_note,
    key_figures,
)
from gridwear.report.tables.runs import (
    REAL_AND_CHARGED,
    operation_name,
    side_by_side,
    verification_notes,
)
from gridwear.simulation.results import SimulationResult

_OWNERSHIP = {"real": "Real cost", "charged": "Charged"}
_LIVES = {
    "life_used": "Life used",
    "life_used_by_cycling": "by cycling",
    "life_used_by_time": "by time",
    "expected_life_years": "Expected life, years",
    "longest_without_full_charge_h": "Longest without a full charge, h",
}
_FORESIGHT = (
    "This run has perfect forecasts, which no plant has. For a realistic cost, set "
    'simulation.controller = "adaptive".'
)


def _answer(result: SimulationResult) -> str:
    summary, currency = result.summary, result._currency
    answer = (
        f"Over {plural(len(result.years), 'year')} under {operation_name(result)}, the net present "
        f"cost is {money(result.net_present_cost, currency)}"
    )
    if result.cost_per_kwh is not None:
        answer += f", or {money(result.cost_per_kwh, currency, 3)} per kWh served"
    answer += f".{chief_parts(cost_parts(summary), currency)}"
    if summary["unserved_kwh"] > TIE * summary["load_kwh"]:
        share = 100 * summary["unserved_kwh"] / summary["load_kwh"]
        answer += f" Of the load, {number(share, 2)}% goes unserved."
    return answer


def _by_year(result: SimulationResult) -> Listing:
    scenario, years = result.scenario, result.years
    units, currency = {a.name: a.usage_unit for a in scenario.assets}, scenario.economics.currency
    totals = {"fuel_l": "Fuel, L", "unserved_kwh": "Unserved, kWh", "starts": "Starts"}
    columns = {
        label: years[key].map(number if key == "starts" else alike(years[key]))
        for key, label in totals.items()
        if years[key].any()
    }
    prices = {}
    for name, rows in result.asset_years.groupby("asset", sort=False):
        unit, own = units[name], rows.set_index("year")
        marks = own["replacements"].map(lambda count: "* " * min(count, 3))
        columns[f"{name}\nuse, {unit}"] = marks + own["usage"].map("{:,.0f}".format)
        prices[f"{name}\n{currency or 'price'} per {unit}"] = own["price"].map(number)
    table = pd.DataFrame(columns | prices).rename_axis("Year")
    legend = " (* marks a replacement)" if result.asset_years["replacements"].any() else ""
    return listing(f"{scenario.name}: use and prices by year{legend}", table, every_column(table))


def _by_asset(result: SimulationResult) -> Listing:
    table = result.asset_costs.query("total != 0").rename_axis("")
    parts = {key: label for key, label in COSTS.items() if key in table and table[key].any()}
    columns = {k: (v, alike(table["total"], 4)) for k, v in (parts | {"total": "Total"}).items()}
    title = in_currency("Costs by asset, as present values", result._currency)
    return listing(title, table, columns)


def _lives(result: SimulationResult) -> Listing:
    lives = result.lives.rename_axis("")
    known = {key: label for key, label in _LIVES.items() if lives[key].notna().any()}
    return listing(
        "Life used in the project, where 1 is one unit's", lives if known else lives[:0], known
    )


def _wear(result: SimulationResult) -> list[Listing | str]:
    """Give each year's use and prices, and set what they charged against the real cost."""
    scenario = result.scenario
    if not scenario.assets:
        return []
    ignored = (
        f"These prices do not steer {operation_name(result)}. They follow economics.approach, and "
        "set only what is charged."
    )
    owned = result.ownership.loc[[asset.name for asset in scenario.assets]].rename_axis("")
    title = in_currency("Ownership, as present values", scenario.economics.currency)
    return [
        _lives(result),
        _by_year(result),
        "" if scenario.simulation.controller_kind.uses_prices else ignored,
        listing(title, owned, _OWNERSHIP),
        REAL_AND_CHARGED,
    ]


def summarise(result: SimulationResult) -> Summary:
    """Give the plant and its key figures, and then its energy, its money and its wear."""
    scenario, name = result.scenario, operation_name(result)
    currency, years = scenario.economics.currency, plural(len(result.years), "year")
    totals = (
        f"{in_currency(f'{years}, costs as present values', currency)} (engine: {result.engine})"
    )
    details: list[Part] = [
        *(Section("Overview"), plant_table(scenario), cost_of_energy_note([result])),
        *section("Energy and operation", "energy", "year", "dispatch"),
        *section("Grid", "bill"),
        bill_table(result, "The grid's bill in year 1"),
        *section("Costs", "cash_flow"),
        cash_flow_table(result, "Cash flow"),
        *(Drawn("costs"), _by_asset(result)),
        *section("Wear", "life", "prices", "depths", "soc"),
        *_wear(result),
        Section("Totals"),
        side_by_side(totals, pd.DataFrame([result.summary], [name])),
    ]
    has_foresight = scenario.simulation.has_foresight and result.engine != "controller"
    lead: list[Listing | str] = [
        key_figures({"": result}, currency),
        *verification_notes({name: result}),
        left_out(result.costs_left_out),
        _FORESIGHT if has_foresight and scenario.assets else "",
    ]
    return Summary(_answer(result), details, lead)


KIND = Kind(SimulationResult, "Simulation", summarise)
