"""How the wear in a log is shown."""

import math
from collections.abc import Iterator

import pandas as pd

from gridwear.report.formatting import (
    MISSING,
    battery_units,
    in_currency,
    listed,
    money,
    number,
    plural,
)
from gridwear.report.kind import Kind
from gridwear.report.summary import Heading, Listing, Summary, every_column, listing
from gridwear.studies.logs.audit import Audit

_WEAR = {
    "running_h": "running hours",
    "starts": "starts",
    "generated_kwh": "generated, kWh",
    "discharged_kwh": "discharged, kWh",
    "events": "discharge events",
    "actual_ah": "{} from the cells",
    "effective_ah": "effective {}",
    "annual_usage": "use a year, for the first prices",
    "replacements": "replacements",
    "expected_life_years": "expected life at this rate, years",
    "longest_without_full_charge_h": "longest without a full charge, h",
}


def _share(life_used: float) -> str:
    return MISSING if math.isnan(life_used) else f"{number(100 * life_used, 2, decimals=2)}%"


def _answer(result: Audit) -> str:
    """Say how much life a log used, and what that costs."""
    totals, used = result.costs.sum(), result.assets["life_used"].sort_values(ascending=False)
    lives = listed(f"{number(100 * share, 3)}% of {name}'s life" for name, share in used.items())
    low, high = (
        f"{money(totals[at], result._currency)} ({at})" for at in (totals.idxmin(), totals.idxmax())
    )
    cost = f"from {low} to {high}, depending on the approach"
    days = plural(result.duration_h / 24, "day")
    if totals.min() == totals.max():
        cost = f"{money(totals.min(), result._currency)} under every approach"
    return f"In {days}, the log used {lives}. That wear costs {cost}."


def _wear(result: Audit) -> Listing:
    assets, unit = result.assets, battery_units(result.usage_units.values())
    rows = [
        [label.format(unit), *map(number, assets[key])]
        for key, label in _WEAR.items()
        if key in assets and assets[key].count()
    ]
    rows.append(["life used", *map(_share, assets["life_used"])])
    for cause in ("cycling", "time"):
        if (key := f"life_used_by_{cause}") in assets and assets[key].count():
            rows.append([f"  by {cause}", *map(_share, assets[key])])
    days, step = plural(result.duration_h / 24, "day"), plural(result.step_minutes, "minute")
    return Listing(f"Wear over {days} in steps of {step}", ["", *assets.index], rows)


def _costs(result: Audit) -> Listing:
    costs = result.costs
    if len(costs) > 1:
        costs = pd.concat([costs, costs.sum().to_frame("total").T])
    title = in_currency("Ownership cost of that wear by approach", result._currency)
    return listing(title, costs, every_column(costs))


def _repairs(result: Audit) -> Iterator[str]:
    for column, repairs in result.repairs.items():
        if done := [f"{count:,} {what}" for what, count in repairs.items() if count]:
            yield f"Repaired in {column!r}: {', '.join(done)}."


def summarise(result: Audit) -> Summary:
    """Give the wear, its cost, and the two ways of counting cycles."""
    counted: dict[str, Heading] = {
        "events": "count",
        "effective_ah": f"effective {battery_units(result.usage_units.values())}",
        "life_used": ("life used", _share),
    }
    counting = listing(
        in_currency("Two ways of counting cycles, and the cost by approach", result._currency),
        result.counting,
        counted | every_column(result.costs),
    )
    return Summary(_answer(result), [_costs(result), counting], [_wear(result), *_repairs(result)])


KIND = Kind(Audit, "Audit of a log", summarise)
