"""The digests of ownership prices, of their risk, of an audit and of the paper."""

from typing import Any

from gridwear.notebook.text import TIE, Digest, digest, listed, number, plural, usage_unit


def prices(result: Any) -> Digest:
    """Give the range of each asset's price over the approaches."""
    ranges = []
    for name, row in result.prices.drop(columns="none").iterrows():
        low, high = (f"{number(row[at])} ({at})" for at in (row.idxmin(), row.idxmax()))
        span = f"at {low}" if row.min() == row.max() else f"from {low} to {high}"
        ranges.append(f"{name} {span} per {usage_unit(name in result.per_kwh.index)}")
    if not ranges:
        answer = "The scenario has no genset or battery, so nothing has an ownership price."
    elif len(ranges) > 3:
        spread = result.prices.drop(columns="none").agg(["min", "max"], axis=1)
        ratio = (spread["max"] / spread["min"]).fillna(1.0)
        answer = (
            f"Of the {len(ranges)} assets, the approaches differ most in the first year when they "
            f"price {ranges[ratio.argmax()]}."
        )
    else:
        answer = f"In the first year the approaches price {listed(ranges)}."
    tables = {
        "Prices per running hour or per effective A.h": result.prices,
        "Batteries' prices per kWh delivered": result.per_kwh,
        "What they rest on; life and usage in hours or effective A.h": result.assets,
        "Fit of eq. 17 to cycles_at_depth": result.fits,
    }
    return digest(result, answer, tables)


def risk(result: Any) -> Digest:
    """Say which approach the paper's rule picks for each asset."""
    table = result.table.set_index(["asset", "approach"])
    rivals = table["eligible"].groupby("asset").sum() - 1
    picks = [
        f"Approach {approach} for {name} (expected price {number(row['expected'])}, "
        f"risk {number(row['risk'], 3)})"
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
            f"For {listed(alone)} no other approach's total payment is {within}, so the rule picks "
            "I, whatever its risk."
        )
    answer = " ".join(said) or "No price is uncertain, so there is no risk and nothing is picked."
    shown = table.rename(columns={"payment_error_percent": "payment against I, %"})
    return digest(result, answer, {"First-year prices per running hour or effective A.h": shown})


def paper(result: Any) -> Digest:
    """Say how closely the paper's results are met."""
    errors, risks = result.verification.abs().max(), result.risk
    gap = (risks.xs("raw") / risks.xs("published") - 1).abs().to_numpy().max()
    answer = (
        "Total payment differs from Approach I's by up to "
        f"{listed(f'{error:.2f}% under {approach}' for approach, error in errors.items())}. "
        f"Table III is met within {gap:.2%}, with weights that do not sum to 1; once they do, "
        f"Approach {risks.xs('normalised')['risk'].idxmin()} is the least risky."
    )
    tables = {
        "Figure 2: total payment against Approach I, %": result.verification,
        "Table III: the genset's expected price and risk, $ per hour": risks,
        "The battery study that the paper omits, $ per effective A.h": result.battery,
    }
    return digest(result, answer, tables, result.explanation, result.battery_finding)


def _lowest_mean(result: Any) -> str:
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


def monte_carlo(result: Any) -> Digest:
    """Say which approach is cheapest on average, and how sure that is."""
    if not result.paired_draws:
        return digest(result, "No draw was finished for every approach; see the warnings.", {})
    against = result.differences[result.differences["against"] == result.cheapest]
    tables = {
        "Net present cost; cvar is the mean of the costliest tenth": result.table,
        f"Difference from {result.cheapest} in the same draw, with its 95% interval": (
            against.drop(columns="against")
        ),
        "How far the ownership charges miss the real cost, as present values": result.charges,
    }
    by_approach = {title: table.set_index("approach") for title, table in tables.items()}
    drawn = f"Drawn with seed {result.seed}: {', '.join(result.draws.columns.drop('draw'))}."
    return digest(result, _lowest_mean(result), by_approach, drawn)


def risk_study(result: Any) -> Digest:
    """Put the risk of the money spent before the risk of the prices."""
    money, priced = monte_carlo(result.monte_carlo), risk(result.prices)
    tables = [*money.tables, *priced.tables]
    return Digest(f"{money.answer} {priced.answer}", tables, result.warnings, money.notes)


def audit(result: Any) -> Digest:
    """Say how much life a log used, and what that costs."""
    totals, used = result.costs.sum(), result.assets["life_used"].sort_values(ascending=False)
    lives = listed(f"{number(100 * share, 3)}% of {name}'s life" for name, share in used.items())
    low, high = (f"{number(totals[at])} ({at})" for at in (totals.idxmin(), totals.idxmax()))
    cost = f"from {low} to {high}, by approach"
    if totals.min() == totals.max():
        cost = f"{number(totals.min())} under every approach"
    answer = f"The log's {result.duration_h / 24:,.4g} days used {lives}. That wear costs {cost}."
    tables = {
        "Wear; life_used is in lives": result.assets.dropna(axis=1, how="all").T,
        "Ownership cost of that wear, by approach": result.costs,
        "The paper's discharge events beside rainflow cycles": result.counting,
    }
    return digest(result, answer, tables)
