"""How the risk of the ownership prices is shown."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from gridwear.report.formatting import listed, money, number, percent, usage_unit
from gridwear.report.kind import Kind
from gridwear.report.summary import Listing, Summary, listing
from gridwear.studies.risk.prices import RiskResult

_RISK = "Risk is the standard deviation of the price over the uncertain inputs."


def _answer(result: RiskResult) -> str:
    """Say which approach the paper's rule picks for each asset."""
    table = result.table.set_index(["asset", "approach"])
    currency = result._currency
    rivals = table["eligible"].groupby("asset").sum() - 1
    picks = [
        f"Approach {approach} for {name} (expected price {money(row['expected'], currency)}, "
        f"risk {money(row['risk'], currency, 3)})"
        for (name, approach), row in table.iterrows()
        if row["picked"] and rivals[name]
    ]
    within = f"within {100 * result.tolerance:g}% of Approach I's"
    said = []
    if picks:
        said.append(
            f"Of the approaches whose total payment is {within}, the least risky is "
            f"{listed(picks)}."
        )
    if alone := [name for name, picked in result.picked.items() if picked and not rivals[name]]:
        said.append(
            f"For {listed(alone)} no other approach's total payment is {within}, so the paper's "
            "rule picks Approach I, whatever its risk."
        )
    return " ".join(said) or "No price is uncertain, so there is no risk and nothing is picked."


def _of_asset(result: RiskResult, name: str, table: pd.DataFrame) -> Iterator[Listing | str]:
    """Give an asset's prices, and the reason for its pick."""
    unit = next(asset.usage_unit for asset in result.scenario.assets if asset.name == name)
    within, currency = f"{100 * result.tolerance:g}%", result._currency
    per = f"{f'in {currency} ' if currency else ''}per {usage_unit(unit)}"
    yield listing(
        f"{name}: first-year price {per}; uncertain: "
        + (", ".join(result.sources[name]) or "nothing"),
        table,
        {
            "expected": "Expected",
            "risk": "Risk",
            "total_payment": "Total payment",
            "payment_error_percent": ("Against I", partial(percent, signed=True)),
            "eligible": f"Within {within}",
        },
    )
    if "marginal" in table.index:
        yield "The rule leaves the marginal price out, since it does not try to pay for the asset."
        table = table.drop("marginal")
    if (picked := result.picked[name]) is None:
        return
    eligible, safest = table.index[table["eligible"]], table["risk"].idxmin()
    reason = f"the least risky of {', '.join(eligible)}, whose total payments are"
    usage = f"{number(result.annual_usage[name])} {unit if unit == 'h' else usage_unit(unit)}"
    text = (
        f"The rule picks {picked} for {name}: "
        f"{reason if len(eligible) > 1 else 'no other total payment is'} within {within} of "
        f"Approach I's, at {usage} a year."
    )
    if safest not in eligible:
        off = abs(table.at[safest, "payment_error_percent"])
        text += f" {safest} is less risky, but its total payment differs by {off:.2f}%."
    yield text


def summarise(result: RiskResult) -> Summary:
    """Give each asset's expected prices and their risks."""
    assets = result.table.set_index("approach").groupby("asset", sort=False)
    details = [part for name, table in assets for part in _of_asset(result, name, table)]
    notes = [part for part in details if isinstance(part, str)]
    tables = [part for part in details if isinstance(part, Listing)]
    return Summary(_answer(result), [_RISK if tables else "", *notes], tables)


KIND = Kind(RiskResult, "Risk of the ownership prices", summarise)
