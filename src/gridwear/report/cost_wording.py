"""What a cost is made of, and which of several runs is cheapest, in words."""

from collections.abc import Mapping

import pandas as pd

from gridwear.ownership import PAPER_APPROACHES
from gridwear.report.formatting import TIE, TINY, listed, money, number

PARTS = {
    "capital": "capital",
    "wear": "net replacements",
    "fuel": "fuel",
    "om": "O&M",
    "start": "starts",
    "grid": "grid",
    "unserved": "unserved load",
}
_TERMS = {
    "fuel_and_om": "fuel and O&M",
    "unserved": "unserved load",
    "final_soc_shortfall": "SOC floor missed",
    "reserve_shortfall": "reserve missed",
    "custom": "your own terms",
}
FREE_SIZE = "A larger size adds no capital cost here, so do not choose a size from this result."
UNLIKE = "The runs differ in length or in rates, so their costs cannot be compared directly."


def objective_terms(costs: Mapping[str, float]) -> dict[str, float]:
    """Return the terms of a window's objective that are not zero, by label."""
    return {_TERMS.get(key, key.replace("_", " ")): v for key, v in costs.items() if v}


def _amounts(amounts: Mapping[str, float], currency: str | None) -> str:
    """List the largest amounts, three at most and none below a hundredth of the first."""
    ranked = sorted(amounts.items(), key=lambda item: -item[1])[:3]
    least = ranked[0][1] / 100
    return listed(f"{label} ({money(v, currency, 3)})" for label, v in ranked if v >= least)


def chief_parts(amounts: Mapping[str, float], currency: str | None = None) -> str:
    """Return a sentence on the largest parts of a cost, or nothing if it has only one."""
    noise = TIE * sum(map(abs, amounts.values()))
    positive = {label: value for label, value in amounts.items() if value > noise}
    credits = {label: value for label, value in amounts.items() if value < -noise}
    if len(positive) < 2:
        return ""
    offsets = [f"{label} ({money(value, currency, 3)})" for label, value in credits.items()]
    offset = f", offset by {listed(offsets)}" if offsets else ""
    return f" It comes mainly from {_amounts(positive, currency)}{offset}."


def cost_parts(summary: Mapping[str, float]) -> dict[str, float]:
    """Return the parts of a run's net present cost by label. Life left offsets replacements."""
    wear = summary["replacement_cost"] + summary["end_credit_cost"]
    return {label: summary.get(f"{part}_cost", wear) for part, label in PARTS.items()}


def rivals(table: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Return the labels of the runs that share the lowest cost, and of the others, rising."""
    costs = table["net_present_cost"]
    tied = costs - costs.min() <= TIE * costs.abs()
    return list(costs.index[tied]), list(costs[~tied].sort_values(kind="stable").index)


def named(label: str) -> str:
    """Quote a label that would pass for a word of the sentence."""
    return f'"{label}"' if label == "none" or " " in label else label


def against(cost: float, other: float, currency: str | None) -> str:
    """Return "13% less" or "0.5% more"; in money where a share of the other would mislead."""
    gap, way = abs(cost - other), "less" if cost < other else "more"
    if min(cost, other) <= 0:
        return f"{money(gap, currency, 3)} {way}"
    return f"{number(100 * gap / other, 2)}% {way}"


def too_little(cost: float, other: float) -> str:
    """Return the end of a sentence on a difference that is smaller than the inputs' errors."""
    return ", too little to matter" * bool(abs(cost - other) < TINY * abs(other))


def reasons(best: pd.Series, rival: pd.Series, currency: str | None) -> str:
    """Return a sentence on where one run's summary spends less than another's, and where more."""
    own, theirs = cost_parts(best), cost_parts(rival)
    less = {part: theirs[part] - own[part] for part in own}
    more = {part: -amount for part, amount in less.items() if -amount > sum(less.values()) / 20}
    spends = f", and spends more on {_amounts(more, currency)}" if more else ""
    return f"It saves on {_amounts(less, currency)}{spends}."


def which_is_cheapest(
    table: pd.DataFrame, currency: str | None, rival: str | None = None, called: str = ""
) -> list[str]:
    """Return a sentence on the cheapest run against a rival, by default the next, and one on why.

    `table` has a row for each run, by label. The rival is `called` something, after its label.
    """
    (cheapest, others), costs = rivals(table), table["net_present_cost"]
    names, least = listed(map(named, cheapest)), costs.min()
    if cheapest[0] in PAPER_APPROACHES:
        names = f"Approach {names}"
    cost = f"a net present cost of {money(least, currency)}"
    if not others:
        return [f"{names} tie, with {cost}." if len(table) > 1 else f"{names} has {cost}."]
    if rival is None or rival not in others:
        rival, called = others[0], ""
    small = too_little(least, costs[rival])
    verdict = (
        f"{names} {'is' if len(cheapest) == 1 else 'tie as the'} cheapest, with {cost}: "
        f"{against(least, costs[rival], currency)} than {named(rival)}{called}{small}."
    )
    if small or len(cheapest) > 1:
        return [verdict]
    return [verdict, reasons(table.loc[cheapest[0]], table.loc[rival], currency)]
