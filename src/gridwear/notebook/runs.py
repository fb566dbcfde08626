"""The digests of dispatched runs: one window, one project, and several side by side."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from gridwear.notebook.text import TIE, TINY, Digest, digest, listed, number, plural, usage_unit

MOST_SWEPT = 10
_PLAIN_SECTIONS = r"^(economics|simulation|dispatch|gensets|batteries|renewables)\."
_SIZES = r"renewables\..*\.scale|.*\.(rated_kw|capacity_ah)"

PARTS = {
    "capital": "capital",
    "wear": "net replacements",
    "fuel": "fuel",
    "om": "O&M",
    "start": "starts",
    "grid": "grid",
    "unserved": "unserved load",
}
TERMS = {
    "fuel_and_om": "fuel and O&M",
    "unserved": "unserved load",
    "final_soc_shortfall": "final SOC missed",
    "reserve_shortfall": "reserve missed",
    "custom": "your own terms",
}
_SUMMARY = {
    "net_present_cost": "Net present cost",
    "capital_cost": "  capital",
    "replacement_cost": "  replacements",
    "end_credit_cost": "  credit for life left",
    **{f"{part}_cost": f"  {label}" for part, label in list(PARTS.items())[2:]},
    "cost_per_kwh": "Cost per kWh served",
    "ownership_real": "Ownership, real cost",
    "ownership_charged": "Ownership, as charged",
    "fuel_l": "Fuel, L",
    "running_h": "Running hours",
    "starts": "Starts",
    "effective_ah": "Effective A.h",
    "replacements": "Replacements",
    "unserved_kwh": "Unserved, kWh",
}


def _amounts(amounts: Mapping[str, float]) -> str:
    """List the largest amounts, three at most and none below a hundredth of the first."""
    ranked = sorted(amounts.items(), key=lambda item: -item[1])[:3]
    return listed(f"{label} ({number(v, 3)})" for label, v in ranked if v >= ranked[0][1] / 100)


def _largest(amounts: Mapping[str, float]) -> str:
    noise = TIE * sum(map(abs, amounts.values()))
    positive = {label: value for label, value in amounts.items() if value > noise}
    credits = {label: value for label, value in amounts.items() if value < -noise}
    offsets = listed(f"{k} ({number(v, 3)})" for k, v in credits.items()) if credits else ""
    if len(positive) < 2:
        return ""
    return f" It comes chiefly from {_amounts(positive)}{offsets and f', offset by {offsets}'}."


def objective_terms(result: Any) -> dict[str, float]:
    """Return the terms of a window's objective that are not zero, by label."""
    return {TERMS.get(key, key.replace("_", " ")): v for key, v in result.costs.items() if v}


def cost_parts(summary: Mapping[str, float]) -> dict[str, float]:
    """Return the parts of a run's net present cost by label. Life left offsets replacements."""
    wear = summary["replacement_cost"] + summary["end_credit_cost"]
    return {label: summary.get(f"{part}_cost", wear) for part, label in PARTS.items()}


def dispatch(result: Any) -> Digest:
    """Sum up one window's schedule."""
    schedule, terms = result.schedule, objective_terms(result)
    first, hours = schedule.index[0], len(schedule) * result.scenario.step_h
    start = f"{first:%Y-%m-%d %H:%M}" if isinstance(first, pd.Timestamp) else f"step {first}"
    answer = f"The least-cost schedule for the {hours:g} h from {start} costs "
    if result.status != "optimal":
        answer = (
            f"The time limit stopped the solve up to {result.gap:.2%} above the optimum. "
            f"The best schedule found for the {hours:g} h from {start} costs "
        )
    answer += f"{number(result.objective)}.{_largest(terms)}"
    if unserved_kwh := result.missed["unserved_kwh"]:
        answer += f" It leaves {number(unserved_kwh, 3)} kWh of load unserved."
    batteries = [battery.name for battery in result.scenario.batteries]
    prices = {f"{n}, per {usage_unit(n in batteries)}": p for n, p in result.prices.items()}
    tables = {
        "Costs": pd.DataFrame({"cost": terms | {"objective": result.objective}}),
        f"Ownership prices, Approach {result.scenario.economics.approach}": pd.DataFrame(
            {"price": prices}
        ),
    }
    return digest(result, answer, tables)


def _summary(table: Any) -> Any:
    """Return the headline figures, with a column for each run."""
    return table[list(_SUMMARY)].rename(columns=_SUMMARY).T


def simulation(result: Any) -> Digest:
    """Sum up a whole project."""
    scenario, summary = result.scenario, result.summary
    rule = "your controller" if result.engine == "controller" else scenario.simulation.controller
    rule = f"Approach {scenario.economics.approach}" if rule == "optimal" else rule
    answer = (
        f"Over {plural(len(result.years), 'year')} under {rule.replace('_', ' ')}, the net present "
        f"cost is {number(result.net_present_cost)}"
    )
    if result.cost_per_kwh is not None:
        answer += f", or {number(result.cost_per_kwh, 3)} per kWh served"
    answer += f".{_largest(cost_parts(summary))}"
    if summary["unserved_kwh"] > TIE * summary["load_kwh"]:
        share = 100 * summary["unserved_kwh"] / summary["load_kwh"]
        answer += f" Of the load, {number(share, 2)}% goes unserved."
    yearly = ["fuel_l", "running_h", "starts", "effective_ah", "replacements", "unserved_kwh"]
    tables = {
        "The project, with costs as present values": _summary(pd.DataFrame([summary], [rule])),
        "Ownership, as present values": result.ownership.rename(
            columns={"end_credit": "credit for life left", "real": "real cost"}
        ),
        "By year": result.years[yearly].rename(columns=_SUMMARY),
    }
    return digest(result, answer, tables)


def rivals(table: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Return the labels of the runs that share the lowest cost, and of the others, rising."""
    costs = table["net_present_cost"]
    tied = costs - costs.min() <= TIE * costs.abs()
    return list(costs.index[tied]), list(costs[~tied].sort_values(kind="stable").index)


def _named(label: str) -> str:
    """Quote a label that would pass for a word of the sentence."""
    return f"“{label}”" if label == "none" or " " in label else label


def _margin(costs: pd.Series, label: str) -> str:
    saving = costs[label] - costs.min()
    share = f" ({number(100 * saving / abs(costs[label]), 2)}%)" if costs[label] else ""
    return f"{number(saving, 3)}{share} below {_named(label)}"


def _reasons(best: pd.Series, rival: pd.Series) -> str:
    own, theirs = cost_parts(best), cost_parts(rival)
    less = {part: theirs[part] - own[part] for part in own}
    more = {part: -amount for part, amount in less.items() if -amount > sum(less.values()) / 20}
    return f"saves on {_amounts(less)}" + (f", and spends more on {_amounts(more)}" if more else "")


def _which_is_cheapest(table: pd.DataFrame) -> str:
    """Give the answer from a table with a row for each run, by label."""
    (cheapest, others), costs = rivals(table), table["net_present_cost"]
    names, cost = listed(map(_named, cheapest)), f"a net present cost of {number(costs.min())}"
    if not others:
        several = f"No run is cheaper than another: {names} share {cost}."
        return several if len(table) > 1 else f"The only run, {names}, has {cost}."
    rival, alone = others[0], len(cheapest) == 1
    margins = " and ".join(_margin(costs, label) for label in dict.fromkeys([rival, others[-1]]))
    answer = (
        f"{names} {'is' if alone else 'tie as the'} cheapest, with {cost}: {margins}. "
        f"Against {_named(rival) if len(rival) < 20 else 'the runner-up'}, "
        f"{'it' if alone else _named(cheapest[0])} "
        f"{_reasons(table.loc[cheapest[0]], table.loc[rival])}."
    )
    if costs[rival] - costs.min() < TINY * abs(costs[rival]):
        answer += f" That lead is under {TINY:.1%}, too little to choose by."
    return answer


_UNLIKE = " The runs differ in length or in rates, so their costs are not like for like."


def comparison(result: Any) -> Digest:
    """Say which run is cheapest, by how much, and from which costs."""
    answer = _which_is_cheapest(result.table)
    finances = [run.scenario.economics for run in result.runs.values()]
    if len({(finance.project_years, finance.real_rate) for finance in finances}) > 1:
        answer += _UNLIKE
    tables = {
        "The runs, with costs as present values": _summary(result.table),
        f"Differences from {next(iter(result.runs))}": _summary(result.differences.iloc[1:]),
    }
    return digest(result, answer, tables)


def value_text(value: Any) -> str:
    """Write a swept value in full, so that no two look alike."""
    if value is None or (isinstance(value, float) and value != value):
        return "not set"
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")


def swept_runs(result: Any) -> pd.DataFrame:
    """Return the finished runs of a sweep, cheapest first, each labelled by its values."""
    table = result.table[result.table["error"].isna()]
    ends = [re.sub(_PLAIN_SECTIONS, "", key) for key in result.values]
    names = ends if len(set(ends)) == len(ends) else list(result.values)
    labels = [
        ", ".join(f"{name}={value_text(value)}" for name, value in zip(names, row, strict=True))
        for row in table[list(result.values)].itertuples(index=False)
    ]
    table = table.set_axis(labels)
    return table[~table.index.duplicated()].sort_values("net_present_cost", kind="stable")


def sweep(result: Any) -> Digest:
    """Say which values are cheapest, and what the price multipliers could save."""
    runs, total = swept_runs(result), len(result.table)
    if runs.empty:
        return digest(result, f"Of {plural(total, 'run')}, none finished; see the warnings.", {})
    answer = _which_is_cheapest(runs)
    if result.failed:
        answer = f"{result.failed:,} of {total:,} runs failed, and are left out. {answer}"
    finance = ("economics.project_years", "economics.interest_rate", "economics.inflation_rate")
    if any(len(result.values.get(key, ())) > 1 for key in finance):
        answer += _UNLIKE
    if any(re.fullmatch(_SIZES, key) for key in result.values):
        answer += " A larger size adds no capital cost by itself, so this is no study of sizing."
    shown = ["net_present_cost", "fuel_l", "running_h", "effective_ah", "replacements"]
    cheapest = runs[[*shown, "unserved_kwh"]].head(5 * MOST_SWEPT).rename(columns=_SUMMARY)
    best = result.multipliers
    keys = [key for key in best if key in result.values]
    tables = {
        "The runs, cheapest first" if len(cheapest) == len(runs) else "The cheapest runs": cheapest,
        "The best price multipliers, and what 1 costs beside them": (
            best.set_index(keys).head(5 * MOST_SWEPT) if len(best) else best
        ),
    }
    return digest(result, answer, tables)
