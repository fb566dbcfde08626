"""How the risk of the money spent is shown."""

from collections.abc import Iterator
from functools import partial

from gridwear.report.formatting import (
    TIE,
    approach_name,
    difference,
    in_currency,
    listed,
    money,
    number,
    percent,
    plural,
)
from gridwear.report.kind import Kind
from gridwear.report.plant_notes import left_out
from gridwear.report.summary import Heading, Listing, Summary, listing
from gridwear.report.tables.runs import REAL_AND_CHARGED
from gridwear.simulation.accounts.ledger import costs_left_out
from gridwear.studies.risk.monte_carlo import MonteCarloResult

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
    "miss": ("Mean error", difference),
    "miss_percent": ("Share", partial(percent, decimals=1, signed=True)),
    "absolute_miss": "Mean size of error",
    "miss_p10": ("P10 of error", difference),
    "miss_p90": ("P90 of error", difference),
}


_SET_BY_DRAWS = {
    "load_growth": "simulation.load_growth",
    "noise_seed": "simulation.forecast",
    "forecast_noise": "simulation.forecast_noise",
}
_PERCENTILES = (
    "A tenth of the draws cost less than P10, half less than P50, and a tenth more than P90. "
    "CVaR is the mean of that last tenth."
)


def _answer(result: MonteCarloResult) -> str:
    """Set the cheapest approach against the next, and say if the draws cannot tell them apart."""
    best = result.table.set_index("approach").loc[result.cheapest]
    currency = result._currency
    spread = money(best["mean"], currency)
    spread += f", with P10 {number(best['p10'])} and P90 {number(best['p90'])}"
    over = f"Over {plural(result.paired_draws, 'draw')}, {approach_name(str(result.cheapest))} has"
    others = result.differences[result.differences["against"] == result.cheapest]
    if others.empty:
        return f"{over} a mean net present cost of {spread}."
    answer = f"{over} the lowest mean net present cost: {spread}."
    others = others.set_index("approach").sort_values("mean", kind="stable")
    tied = others["mean"].abs() <= TIE * abs(best["mean"])
    if tied.any():
        answer += f" It ties with {listed(others.index[tied])}."
    if len(costlier := others[~tied]):
        mean = money(costlier["mean"].iloc[0], currency, 3)
        low, high = (number(value, 3) for value in costlier.iloc[0][["low", "high"]])
        answer += f" It is {mean} below {costlier.index[0]} (95% interval {low} to {high})"
        if unsure := list(costlier.index[~(costlier["low"] > 0)]):
            answer += f", and the draws do not show that it is cheaper than {' or '.join(unsure)}"
        answer += "."
    return answer


def _differences(result: MonteCarloResult) -> Iterator[Listing]:
    """Set the approaches against the first, and against the cheapest."""
    table = result.differences.set_index("approach")
    for against in dict.fromkeys([result.table["approach"][0], result.cheapest]):
        title = in_currency(f"Difference from {against} in the same draw", result._currency)
        yield listing(title, table[table["against"] == against], _DIFFERENCES)


def summarise(result: MonteCarloResult) -> Summary:
    """Say which approach is cheapest on average, and how sure that is."""
    if not result.paired_draws:
        return Summary("No draw was finished for every approach; see the warnings.")
    finance = result.scenario.economics
    costs = in_currency(
        f"Net present cost over {plural(finance.project_years, 'year')}", finance.currency
    )
    costs += f": {plural(result.paired_draws, 'draw')}, seed {result.seed}"
    charges = in_currency("Ownership, charged against real, as present values", finance.currency)
    drawn = ", ".join(result.draws.columns.drop("draw"))
    not_drawn = f" Not drawn: {', '.join(result.not_drawn)}." if result.not_drawn else ""
    return Summary(
        _answer(result),
        [
            _PERCENTILES,
            *_differences(result),
            listing(charges, result.charges.set_index("approach"), _CHARGES),
            REAL_AND_CHARGED,
            f"Drawn: {drawn}.{not_drawn} All other inputs are as in the scenario.",
        ],
        [
            listing(costs, result.table.set_index("approach"), _SPREAD),
            left_out(costs_left_out(result.scenario)),
        ],
        [
            "economics.approach",
            *(key for name, key in _SET_BY_DRAWS.items() if name in result.draws),
        ],
    )


KIND = Kind(MonteCarloResult, "Risk of the money spent", summarise)
