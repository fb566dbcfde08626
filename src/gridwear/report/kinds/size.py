"""How a search for sizes is shown."""

import pandas as pd

from gridwear.report.cost_wording import FREE_SIZE
from gridwear.report.formatting import (
    alike,
    difference,
    in_currency,
    key_heading,
    listed,
    money,
    number,
    percent,
    plural,
    sentences,
    value_text,
)
from gridwear.report.kind import Kind
from gridwear.report.plant_notes import left_out
from gridwear.report.summary import Heading, Listing, Summary, listing
from gridwear.simulation.accounts.ledger import costs_left_out
from gridwear.studies.sizing.assets import UNITS, free_size_warnings, sized_by
from gridwear.studies.sizing.size import NEAR, SizeResult

_MOST_RANKED = 6
_DISTINCT = 0.03  # of a key's range


def _share(share: float) -> str:
    return percent(100 * share, 3)


def _none_found(result: SizeResult) -> str:
    tried, shares = plural(len(result.table), "design"), result.table["unserved_share"].dropna()
    if shares.empty or result.max_unserved is None:
        return f"Of {tried}, none finished; see the warnings."
    return (
        f"Of {tried}, none leaves at most {_share(result.max_unserved)} of the load unserved. "
        f"The least is {_share(shares.min())}."
    )


def _size_heading(column: str) -> tuple[str, str]:
    name, _, unit = column.rpartition("_size_")
    return name, UNITS[unit]


def _in_units(result: SizeResult) -> list[str]:
    """Return each asset's best size in words."""
    words: dict[str, str] = {}
    for column, value in result.sizes.items():
        name, unit = _size_heading(column)
        words.setdefault(name, f"{name} = {number(value, 3)} {unit}" if value else f"no {name}")
    return [*words.values()]


def _other_keys(result: SizeResult) -> list[str]:
    """Return the keys that no size stands for."""
    sized = {key for key, _, _ in sized_by(result.scenario, result.between) if result.sizes}
    return [key for key in result.between if key not in sized]


def _answer(result: SizeResult) -> str:
    if result.best is None or result.net_present_cost is None or result.unserved_share is None:
        return _none_found(result)
    others = [f"{key} = {value_text(result.best[key])}" for key in _other_keys(result)]
    values = listed([*_in_units(result), *others])
    currency = result._currency
    per_kwh = (
        ""
        if result.cost_per_kwh is None
        else f", or {money(result.cost_per_kwh, currency)} per kWh"
    )
    answer = (
        f"The best of {plural(len(result.table), 'design')} has {values}. "
        f"Its net present cost is {money(result.net_present_cost, currency)}{per_kwh}, "
        f"with {_share(result.unserved_share)} of the load unserved."
    )
    return sentences(answer, _payback(result))


def _payback(result: SizeResult) -> str:
    if not (result.cost_without and result.net_present_cost and any(result.sizes.values())):
        return ""
    currency, saved = (
        result._currency,
        result.cost_without - result.net_present_cost,
    )
    facts = [f"{'saves' if saved >= 0 else 'loses'} {money(abs(saved), currency)}"]
    if result.payback_years is not None:
        facts.append(f"pays back in {result.payback_years:.1f} years")
    if result.irr is not None:
        facts.append(f"has a real IRR of {result.irr:.1%}")
    note = f"; {result.payback_note}" * bool(result.payback_note)
    return f"Against the plant without what was sized, it {listed(facts)}{note}."


def _keys(result: SizeResult) -> Listing:
    near = result.near

    def span(low: float, high: float) -> str:
        return f"{value_text(low)} to {value_text(high)}"

    rows = [
        (
            key,
            value_text(value),
            span(near[key].min(), near[key].max()),
            span(*result.between[key][:2]),
        )
        for key, value in (result.best or {}).items()
    ]
    header = ("Key", "Best", f"Found within {NEAR:.0%} of its cost", "Searched")
    return Listing("The keys of the best design", header, rows)


def _distinct(result: SizeResult) -> pd.DataFrame:
    """Return the cheapest designs that each differ clearly from the cheaper ones."""
    left = result.ranked
    rows: list[int] = []
    widths = pd.Series({key: high - low for key, (low, high, _) in result.between.items()})
    while len(left) and len(rows) < _MOST_RANKED:
        rows.append(left.index[0])
        places = left[widths.index] / widths
        left = left[(places - places.iloc[0]).abs().max(axis=1) >= _DISTINCT]
    return result.table.loc[rows]


def _ranking(result: SizeResult) -> Listing:
    table = _distinct(result)
    table = table.assign(over=table["net_present_cost"] - table["net_present_cost"].min())
    columns: dict[str, Heading] = {
        **{key: (",\n".join(_size_heading(key)), alike(table[key])) for key in result.sizes},
        **{key: (key_heading(key), value_text) for key in _other_keys(result)},
        "net_present_cost": in_currency("Net present\ncost", result._currency),
        "over": ("Over the\nbest", difference),
        "unserved_share": ("Unserved", _share),
    }
    if "payback_years" in table and table["payback_years"].notna().any():
        columns["payback_years"] = ("Payback,\nyears", alike(table["payback_years"], 2))
    ranks = pd.RangeIndex(1, len(table) + 1, name="")
    return listing(f"{result.scenario.name}: the best designs", table.set_axis(ranks), columns)


def summarise(result: SizeResult) -> Summary:
    """Give the best design, others of almost the same cost, and the bounds that it touches."""
    settings = result.scenario.simulation
    operation = f"Every design ran under the {settings.controller} controller."
    if settings.has_foresight:
        operation += (
            " It had perfect forecasts, so a real plant may cost more and need larger sizes; "
            'size under controller = "adaptive" to see how much.'
        )
    has_capital = any(key.endswith(".capital_cost") for key in result.between)
    lead: list[Listing | str] = [
        _ranking(result),
        _keys(result),
        operation,
        FREE_SIZE * any(free_size_warnings(result.scenario, result.between)),
        "" if has_capital else left_out(costs_left_out(result.scenario)),
    ]
    return Summary(_answer(result), [], lead, [*result.between])


KIND = Kind(SizeResult, "Sizing", summarise)
