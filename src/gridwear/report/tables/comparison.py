"""Runs side by side: which is featured, which is the baseline, and how they differ."""

import math
import textwrap
from collections.abc import Iterator
from typing import Any

import pandas as pd

from gridwear.report.cost_wording import named
from gridwear.report.formatting import difference, in_currency, number, percent, value_text
from gridwear.report.summary import Heading, Listing, listing
from gridwear.report.tables.project import key_figures
from gridwear.studies.compare import Comparison

_PAYBACK: dict[str, Heading] = {
    "payback_years": ("Payback,\nyears", lambda years: number(years, 2)),
    "irr": ("Real\nIRR", lambda rate: percent(100 * rate, 1)),
}


def featured(result: Comparison) -> str:
    """Return the run that the report shows in full: the cheapest without foresight, if any."""
    return result.cheapest_realistic or result.cheapest


def marked(result: Comparison) -> dict[str, str]:
    """Return each run's label in a figure, which says whether it had perfect forecasts."""
    yardsticks = result.yardsticks
    return {key: f"{key} (foresight)" if key in yardsticks else key for key in result.runs}


def _saved(result: Comparison) -> tuple[pd.Series, pd.Series]:
    """Return what each run saves against the baseline, in money and in percent."""
    costs, against = result.table["net_present_cost"], result.reference
    return costs[against] - costs, 100 * (costs[against] - costs) / (
        abs(costs[against]) or math.nan
    )


def overview(result: Comparison) -> Listing:
    """Give each run a row, with the few figures that decide between them."""
    currency, runs = result._currency, result.runs.values()
    table = result.table.assign(saved=_saved(result)[1]).rename(marked(result)).rename_axis("")
    columns: dict[str, Heading] = {
        "net_present_cost": in_currency("Net present\ncost", currency),
        "cost_per_kwh": "Per kWh",
    }
    if len(table) > 1:
        columns["saved"] = ("Saving", lambda share: percent(share, 2, signed=bool(share)))
    for key, heading in (("fuel_l", "Fuel,\nL a year"), ("unserved_kwh", "Unserved,\nkWh a year")):
        table[key] = table[key] / [len(run.years) for run in runs]
        if table[key].max() > 1e-6:
            columns[key] = (heading, "{:,.0f}".format)
    columns |= {key: own for key, own in _PAYBACK.items() if table[key].notna().any()}
    against = f", with savings against {named(result.reference)}" * (len(table) > 1)
    return listing(f"{result.scenario.name}{against}", table, columns)


def _foresight_rows(result: Comparison) -> list[list[str]]:
    """Mark the runs with perfect forecasts, and the share of their saving that each other keeps."""
    yardsticks, kept = result.yardsticks, result.saving_kept
    marks = [number(label in yardsticks) for label in result.runs]
    shares = [percent(100 * kept.get(label, math.nan), 1) for label in result.runs]
    rows = [["Perfect forecasts", *marks]] if yardsticks else []
    return [*rows, ["Possible saving kept", *shares]] if kept else rows


def all_key_figures(result: Comparison) -> Listing:
    """Give each run a column, with what it saves against the baseline."""
    currency = result._currency
    figures = key_figures(result.runs, currency)
    label = in_currency(f"Saving against {named(result.reference)}", currency)
    savings = [[label, *map(difference, _saved(result)[0])]] * (len(result.runs) > 1)
    cost, *others = figures.rows
    return figures._replace(rows=[cost, *savings, *_foresight_rows(result), *others])


def _flat(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Give each value by its dotted key, without the numbers of a series."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif key in ("renewables", "gensets", "batteries"):
            yield from _flat({own["name"]: own for own in value}, f"{key}.")
        elif key != "values":
            yield f"{prefix}{key}", value


def differing_keys(result: Comparison) -> Listing:
    """Give the keys in which the runs differ. An asset that only some have takes one row."""
    runs = [
        dict(_flat(run.scenario._written.model_dump(mode="json", exclude_none=True)))
        for run in result.runs.values()
    ]
    rows, partial = [], list[str]()
    for key in dict.fromkeys(key for run in runs for key in sorted(run, key=_name_first)):
        values = [run.get(key) for run in runs]
        if any(value != values[0] for value in values) and not key.startswith(tuple(partial)):
            if key.endswith(".name"):
                partial.append(key.removesuffix("name"))
                rows.append([key.removesuffix(".name"), *("yes" if v else "no" for v in values)])
            else:
                rows.append([key, *(textwrap.shorten(value_text(v), 40) for v in values)])
    return Listing("How the runs differ", ["", *result.runs], rows)


def _name_first(key: str) -> bool:
    return not key.endswith(".name")
