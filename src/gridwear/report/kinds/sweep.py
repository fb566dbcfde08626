"""How a sweep is shown."""

import math
import re
import reprlib
from functools import partial
from typing import Any

import pandas as pd

from gridwear.report.cost_wording import FREE_SIZE, UNLIKE, which_is_cheapest
from gridwear.report.formatting import (
    difference,
    in_currency,
    key_heading,
    number,
    percent,
    plural,
    sentences,
    value_text,
)
from gridwear.report.kind import Kind
from gridwear.report.plant_notes import left_out
from gridwear.report.summary import Heading, Listing, Summary, listing
from gridwear.report.tables.runs import LABELS, swept_runs, throughput_key
from gridwear.simulation.accounts.ledger import costs_left_out
from gridwear.studies.sizing.assets import free_size_warnings
from gridwear.studies.sweep import SweepResult

_FINANCE = ("economics.project_years", "economics.interest_rate", "economics.inflation_rate")
_MOST_ROWS = 100
_LEADING_ROWS = 12


def _short(value: Any) -> str:
    return reprlib.repr(value) if isinstance(value, list | tuple | dict) else value_text(value)


def _answer(result: SweepResult) -> str:
    runs, total = swept_runs(result), len(result.table)
    if runs.empty:
        return f"Of {plural(total, 'run')}, none finished; see the warnings."
    failed = f"{result.failed:,} of {total:,} runs failed, and are left out." * bool(result.failed)
    return sentences(failed, *which_is_cheapest(runs, result._currency))


def _cautions(result: SweepResult) -> list[str]:
    has_capital = any(re.fullmatch(r"renewables\..*\.capital_cost", key) for key in result.values)
    return [
        UNLIKE * any(len(result.values.get(key, ())) > 1 for key in _FINANCE),
        FREE_SIZE * any(free_size_warnings(result.scenario, result.values)),
        "" if has_capital else left_out(costs_left_out(result.scenario)),
    ]


def _by_keys(result: SweepResult, table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with the swept values, as text, for its index."""
    keys = [key for key in table if key in result.values]
    return (
        table.set_index([table[key].map(_short).rename(key_heading(key)) for key in keys])
        if keys
        else table
    )


def _runs(result: SweepResult, most: int) -> Listing:
    shown = ("fuel_l", "running_h", throughput_key(result.table), "replacements", "unserved_kwh")
    table = result.table.reindex(columns=[*result.values, "net_present_cost", *shown])
    table["over"] = table["net_present_cost"] - table["net_present_cost"].min()
    title = f"{result.scenario.name}: {plural(len(table), 'run')}, costs as present values"
    if len(table) > most:
        title += f" (the {most} cheapest; --json and table.csv have all)"
        table = table.sort_values("net_present_cost", kind="stable").head(most)
    columns: dict[str, Heading] = {
        "net_present_cost": (
            in_currency("Net present cost", result._currency),
            lambda c: "failed" if math.isnan(c) else number(c),
        ),
        "over": ("Over cheapest", difference),
        **{key: LABELS[key] for key in shown if key == "unserved_kwh" or table[key].any()},
    }
    return listing(title, _by_keys(result, table), columns)


def _multipliers(result: SweepResult) -> Listing:
    return listing(
        in_currency(
            "The best price multipliers against a multiplier of 1",
            result._currency,
        ),
        _by_keys(result, result.multipliers),
        {
            "net_present_cost": "Cost at the best",
            "cost_at_1": "Cost at 1",
            "excess_at_1": "Excess at 1",
            "excess_at_1_percent": ("Share", partial(percent, decimals=3)),
        },
    )


def summarise(result: SweepResult) -> Summary:
    """Say which values are cheapest, and what the price multipliers could save."""
    more = _runs(result, _MOST_ROWS) if len(result.table) > _LEADING_ROWS else ""
    lead: list[Listing | str] = [_runs(result, _LEADING_ROWS), *_cautions(result)]
    return Summary(_answer(result), [more, _multipliers(result)], lead, [*result.values])


KIND = Kind(SweepResult, "Sweep", summarise)
