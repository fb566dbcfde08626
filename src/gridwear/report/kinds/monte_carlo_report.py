"""How the risk of the money spent is shown."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from gridwear.report.kind import Kind
from gridwear.report.run_tables import REAL_AND_CHARGED
from gridwear.report.summary import Heading, Listing, Summary, listing
from gridwear.report.wording import TIE, difference, listed, number, percent, plural
from gridwear.studies.monte_carlo import MonteCarloResult

if TYPE_CHECKING:
    from gridwear.report.charts.style import Chart


_SPREAD = {
    "mean": "Mean",
    "mean_low": "95% interval from",
    "mean_high": "to",
    "std": "Std. dev.",
    "p10": "P10",
    "p50": "P50",
    "p90": "P90",
    "cvar": "CVaR (worst 10%)",
}
_DIFFERENCES: dict[str, Heading] = {
    "mean": ("Mean", difference),
    "low": ("95% interval from", difference),
    "high": ("to", difference),
    "share_cheaper": ("Draws cheaper", "{:.0%}".format),
}
_CHARGES: dict[str, Heading] = {
    "real": "Real",
    "charged": "Charged",
    "miss": ("Mean miss", difference),
    "miss_percent": ("Share", partial(percent, decimals=1, signed=True)),
    "absolute_miss": "Mean size of miss",
    "miss_p10": ("P10 of miss", difference),
    "miss_p90": ("P90 of miss", difference),
}


def _answer(result: MonteCarloResult) -> str:
    """Set the cheapest approach against the next, and say if the draws cannot tell them apart."""
    best = result.table.set_index("approach").loc[result.cheapest]
    spread = f"{number(best['mean'])}, with P10 {number(best['p10'])} and P90 {number(best['p90'])}"
    over = f"Over {plural(result.paired_draws, 'draw')}, Approach {result.cheapest} has"
    others = result.differences[result.differences["against"] == result.cheapest]
    if others.empty:
        return f"{over} a mean net present cost of {spread}."
    answer = f"{over} the lowest mean net present cost: {spread}."
    others = others.set_index("approach").sort_values("mean", kind="stable")
    tied = others["mean"].abs() <= TIE * abs(best["mean"])
    if tied.any():
        answer += f" It ties with {listed(others.index[tied])}."
    if len(dearer := others[~tied]):
        mean, low, high = (number(value, 3) for value in dearer.iloc[0][["mean", "low", "high"]])
        answer += f" It is {mean} below {dearer.index[0]} (95% interval {low} to {high})"
        if unsure := list(dearer.index[~(dearer["low"] > 0)]):
            answer += f", and the draws do not show that it is cheaper than {' or '.join(unsure)}"
        answer += "."
    return answer


def _differences(result: MonteCarloResult) -> Iterator[Listing]:
    """Set the approaches against the first, and against the cheapest."""
    table = result.differences.set_index("approach")
    for against in dict.fromkeys([result.table["approach"][0], result.cheapest]):
        title = f"Difference from {against} in the same draw"
        yield listing(title, table[table["against"] == against], _DIFFERENCES)


def summarise(result: MonteCarloResult) -> Summary:
    """Say which approach is cheapest on average, and how sure that is."""
    if not result.paired_draws:
        return Summary("No draw was finished for every approach; see the warnings.")
    costs = (
        f"Net present cost over {plural(result.scenario.economics.project_years, 'year')}: "
        f"{plural(result.paired_draws, 'draw')}, seed {result.seed}"
    )
    charges = "Ownership: how far the charges miss the real cost, as present values"
    drawn = ", ".join(result.draws.columns.drop("draw"))
    left_out = f" Not drawn: {', '.join(result.not_drawn)}." if result.not_drawn else ""
    return Summary(
        _answer(result),
        [
            listing(costs, result.table.set_index("approach"), _SPREAD),
            *_differences(result),
            listing(charges, result.charges.set_index("approach"), _CHARGES),
            REAL_AND_CHARGED,
            f"Drawn: {drawn}.{left_out} All else is as the scenario states.",
        ],
    )


def _charts() -> Sequence["Chart[MonteCarloResult]"]:
    from gridwear.report.charts import study_charts

    return study_charts.MONTE_CARLO


KIND = Kind(MonteCarloResult, "Risk of the money spent", summarise, _charts)
