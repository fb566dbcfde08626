"""What a cost is made of, and which of several runs is cheapest, in words."""

from collections.abc import Mapping

import pandas as pd

from gridwear.report.wording import TIE, TINY, listed, number

PARTS = {
    "capital": "capital",
    "wear": "net replacements",
    "fuel": "fuel",
    "om": "O&M",
    "start": "starts",
    "grid": "grid",
    "unserved": "unserved load",
}
UNLIKE = " The runs differ in length or in rates, so their costs are not like for like."


def _amounts(amounts: Mapping[str, float]) -> str:
    """List the largest amounts, three at most and none below a hundredth of the first."""
    ranked = sorted(amounts.items(), key=lambda item: -item[1])[:3]
    return listed(f"{label} ({number(v, 3)})" for label, v in ranked if v >= ranked[0][1] / 100)


def chief_parts(amounts: Mapping[str, float]) -> str:
    """Return a sentence on the largest parts of a cost, or nothing if it has only one."""
    noise = TIE * sum(map(abs, amounts.values()))
    positive = {label: value for label, value in amounts.items() if value > noise}
    credits = {label: value for label, value in amounts.items() if value < -noise}
    offsets = listed(f"{k} ({number(v, 3)})" for k, v in credits.items()) if credits else ""
    if len(positive) < 2:
        return ""
    return f" It comes chiefly from {_amounts(positive)}{offsets and f', offset by {offsets}'}."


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


def _margin(costs: pd.Series, label: str) -> str:
    saving = costs[label] - costs.min()
    share = f" ({number(100 * saving / abs(costs[label]), 2)}%)" if costs[label] else ""
    return f"{number(saving, 3)}{share} below {named(label)}"


def _reasons(best: pd.Series, rival: pd.Series) -> str:
    own, theirs = cost_parts(best), cost_parts(rival)
    less = {part: theirs[part] - own[part] for part in own}
    more = {part: -amount for part, amount in less.items() if -amount > sum(less.values()) / 20}
    return f"saves on {_amounts(less)}" + (f", and spends more on {_amounts(more)}" if more else "")


def which_is_cheapest(table: pd.DataFrame) -> str:
    """Give the answer from a table with a row for each run, by label."""
    (cheapest, others), costs = rivals(table), table["net_present_cost"]
    names, cost = listed(map(named, cheapest)), f"a net present cost of {number(costs.min())}"
    if not others:
        several = f"No run is cheaper than another: {names} share {cost}."
        return several if len(table) > 1 else f"The only run, {names}, has {cost}."
    rival, alone = others[0], len(cheapest) == 1
    margins = " and ".join(_margin(costs, label) for label in dict.fromkeys([rival, others[-1]]))
    answer = (
        f"{names} {'is' if alone else 'tie as the'} cheapest, with {cost}: {margins}. "
        f"Against {named(rival) if len(rival) < 20 else 'the runner-up'}, "
        f"{'it' if alone else named(cheapest[0])} "
        f"{_reasons(table.loc[cheapest[0]], table.loc[rival])}."
    )
    if costs[rival] - costs.min() < TINY * abs(costs[rival]):
        answer += f" That lead is under {TINY:.1%}, too little to choose by."
    return answer
