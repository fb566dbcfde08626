"""Each approach's expected price and risk for a scenario's assets, and the paper's choice."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gridwear.errors import InputError, collect_warnings, warn
from gridwear.ownership import PAPER_APPROACHES, Asset, Distribution, Finance
from gridwear.ownership.pricing.approaches import usage_key
from gridwear.ownership.risk.price_risk import (
    PriceOutcomes,
    discretise,
    price_outcomes,
    total_payment,
)
from gridwear.result import Result
from gridwear.scenario import Scenario, ScenarioSource, load_scenario
from gridwear.validation import is_number

_GRID_SHARES = np.array([0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99])
_MOST_PRICES = 200
_KEYS = ["asset", "approach"]
_TABLE = ["expected", "risk", "total_payment", "payment_error_percent", "eligible", "picked"]
_GRID = ["life", "annual_usage", "price"]
_DISTRIBUTION = ["price", "probability"]


@dataclass(frozen=True, eq=False)
class RiskResult(Result):
    """First-year prices under uncertainty, as `risk` returns them.

    Prices are per running hour or per effective A.h. Every frame begins with the columns `asset`
    and `approach`.

    Attributes
    ----------
    scenario : Scenario
        The inputs, after any overrides.
    table : pandas.DataFrame
        The `expected` price, its `risk` (standard deviation), `total_payment` over the project,
        `payment_error_percent` against Approach I, `eligible` (within `tolerance`) and `picked`.
    grids : pandas.DataFrame
        The `price` at each `life` and `annual_usage`, averaged over any other source.
    distributions : pandas.DataFrame
        Each `price` with its `probability`.
    picked : dict of str to str or None
        The approach for each asset; None where nothing is uncertain.
    sources : dict of str to tuple of str
        Each asset's uncertain inputs.
    annual_usage : dict of str to float
        The hours or effective A.h a year at which each asset's total payment was worked out.
    tolerance : float
        How far a total payment may be from Approach I's, as a fraction.
    warnings : tuple of str
        What was assumed, looks doubtful, or was missed.
    arguments : dict or None
        The keywords that give this result again from its inputs.
    """

    kind = "risk"

    scenario: Scenario = field(repr=False)
    table: pd.DataFrame
    grids: pd.DataFrame
    distributions: pd.DataFrame
    picked: dict[str, str | None]
    sources: dict[str, tuple[str, ...]]
    annual_usage: dict[str, float]
    tolerance: float
    warnings: tuple[str, ...]

    def _as_printed(self) -> dict[str, Any]:
        return self.to_dict() | {"monte_carlo": None}

    def to_dict(self) -> dict[str, Any]:
        """Return the result as strict JSON, by asset and then by approach."""
        assets: dict[str, Any] = {
            name: {
                "picked": picked,
                "sources": list(self.sources[name]),
                "annual_usage": self.annual_usage[name],
                "approaches": {},
            }
            for name, picked in self.picked.items()
        }
        for row in self.table.to_dict("records"):
            name, approach = row.pop("asset"), row.pop("approach")
            for key, frame in (("grid", self.grids), ("distribution", self.distributions)):
                mine = frame[(frame["asset"] == name) & (frame["approach"] == approach)]
                row[key] = mine.drop(columns=_KEYS).to_dict("list")
            assets[name]["approaches"][approach] = row
        return {"tolerance": self.tolerance, "assets": assets, "warnings": list(self.warnings)}


def risk(scenario: ScenarioSource, *, tolerance: float = 0.01) -> RiskResult:
    """Price every outcome of the scenario's `[uncertainty]` under each approach (eqs. 11 to 13).

    Each asset gets the least risky approach among those whose total payment is close to Approach
    I's. An asset with no distribution has no risk and gets no pick. A pilot year is dispatched only
    if some asset has neither an estimate nor a distribution of its annual usage. The marginal price
    is shown if the scenario uses it, but is never picked.

    Parameters
    ----------
    scenario
        A scenario file, a folder that holds scenario.toml, a dictionary of the same keys, or a
        `Scenario`.
    tolerance
        How far a total payment may be from Approach I's, as a fraction from 0 to below 1.

    Returns
    -------
    RiskResult
        The expected prices, their risks, and the approach picked for each asset.

    Raises
    ------
    InputError
        If the scenario, one of its distributions or `tolerance` is not valid.
    DispatchError
        If a pilot year is needed and cannot be dispatched.

    Examples
    --------
    >>> import gridwear
    >>> result = gridwear.risk(gridwear.example("village", "site"), tolerance=0.9)
    >>> diesel = result.table[result.table["asset"] == "diesel"].set_index("approach")
    >>> result.picked["diesel"] == diesel["risk"].idxmin()
    True
    """
    if not is_number(tolerance) or not 0 <= tolerance < 1:
        raise InputError(
            f"tolerance = {tolerance!r}: is a fraction, from 0 to below 1; for 1% write 0.01"
        )
    scenario = load_scenario(scenario)
    if problems := scenario.uncertainty.problems(scenario.assets):
        raise InputError(*problems)
    sources = {a.name: scenario.uncertainty.price_sources(a.name) for a in scenario.assets}
    rows, grids, distributions = [], [], []
    picked: dict[str, str | None] = dict.fromkeys(sources)
    with collect_warnings() as warnings:
        usage = _annual_usage(scenario, sources)
        for asset in scenario.assets:
            name = asset.name
            if usage[name] == 0:
                warn(
                    f"{name} is left out: it was not used in the pilot year, and Approaches I and "
                    f"III.A have no price for that; give it {usage_key(asset)}"
                )
                continue
            table, grid, distribution = _study(
                asset, scenario.economics, sources[name], usage[name]
            )
            picked[name] = _apply_rule(table, tolerance, is_uncertain=bool(sources[name]))
            rows += table
            grids += grid
            distributions += distribution
            if not sources[name]:
                warn(
                    f"{name}: no distribution affects its price, so its risk is 0 and no approach "
                    f"is picked; add one, such as [uncertainty.assets.{name}.life]"
                )
    return RiskResult(
        scenario=scenario,
        table=pd.DataFrame(rows, columns=_KEYS + _TABLE),
        grids=pd.DataFrame(grids, columns=_KEYS + _GRID),
        distributions=pd.DataFrame(distributions, columns=_KEYS + _DISTRIBUTION),
        picked=picked,
        sources={name: tuple(found) for name, found in sources.items()},
        annual_usage=usage,
        tolerance=float(tolerance),
        arguments={"tolerance": float(tolerance)},
        warnings=(*scenario.warnings, *warnings),
    )


def _annual_usage(
    scenario: Scenario, sources: dict[str, dict[str, Distribution]]
) -> dict[str, float]:
    """Return each asset's estimate; failing that its distribution's mean, or a pilot year's."""
    known = {}
    for asset in scenario.assets:
        if asset.annual_usage is not None:
            known[asset.name] = asset.annual_usage
        elif "annual_usage" in sources[asset.name]:
            known[asset.name] = sources[asset.name]["annual_usage"].mean
    if len(known) < len(sources):
        from gridwear.simulation.horizon.pilot import first_year_usage

        known = {**first_year_usage(scenario), **known}
    return {name: float(known[name]) for name in sources}


def _study(
    asset: Asset, finance: Finance, sources: dict[str, Distribution], annual_usage: float
) -> tuple[list[dict[str, Any]], list[tuple], list[tuple]]:
    """Return one asset's rows of the table, of the grids and of the distributions."""
    outcomes = discretise(asset.name, sources)
    lives = _grid_axis(sources.get("life"), asset.life)
    usages = _grid_axis(sources.get("annual_usage"), annual_usage)
    axes = {"life": (lives, np.ones(len(lives))), "annual_usage": (usages, np.ones(len(usages)))}
    on_grid = axes | {key: value for key, value in outcomes.items() if key not in axes}
    table, grid, distribution = [], [], []
    ours = ["marginal"] if finance.approach == "marginal" else []
    for approach in (*PAPER_APPROACHES, *ours):
        terms, keys = finance.model_copy(update={"approach": approach}), (asset.name, approach)
        priced = price_outcomes(asset, terms, outcomes, annual_usage)
        figures = (priced.expected, priced.risk, total_payment(asset, terms, annual_usage))
        table.append(dict(zip(_KEYS + _TABLE, keys + figures, strict=False)))
        distribution += [(*keys, *pair) for pair in _merged(priced)]
        cells = price_outcomes(asset, terms, on_grid, annual_usage)
        means = (cells.prices * cells.probabilities).reshape(len(lives), len(usages), -1).sum(-1)
        grid += [(*keys, lives[i], usages[j], price) for (i, j), price in np.ndenumerate(means)]
    return table, grid, distribution


def _grid_axis(source: Distribution | None, stated: float) -> np.ndarray:
    if source is None:
        return np.array([stated])
    return np.unique(source.quantile(_GRID_SHARES) if source.outcomes is None else source.outcomes)


def _merged(priced: PriceOutcomes) -> list[tuple[float, float]]:
    """Return rising (price, probability) pairs. Many prices are binned, each bin at its mean."""
    prices, probabilities = priced.prices.ravel(), priced.probabilities.ravel()
    scaled = prices / (prices.max() or 1.0)
    distinct, bins = np.unique(scaled.round(12), return_inverse=True)
    if len(distinct) > _MOST_PRICES:
        bins = np.linspace(scaled.min(), 1.0, _MOST_PRICES + 1)[1:-1].searchsorted(scaled)
    mass, moment = np.bincount(bins, probabilities), np.bincount(bins, probabilities * prices)
    return list(zip(moment[mass > 0] / mass[mass > 0], mass[mass > 0], strict=True))


def _apply_rule(table: list[dict[str, Any]], tolerance: float, is_uncertain: bool) -> str | None:
    """Add the evidence to one asset's rows, the first being Approach I, and return the pick."""
    base = table[0]["total_payment"]
    for row in table:
        error = row["total_payment"] / base - 1 if base else 0.0
        row["payment_error_percent"] = 100 * error
        # The rule chooses among prices that pay for the asset. The marginal price does not try to.
        row["eligible"] = abs(error) <= tolerance + 1e-12 and row["approach"] != "marginal"
    eligible = [row for row in table if row["eligible"]]
    least = min(row["risk"] for row in eligible)
    tied = [row for row in eligible if math.isclose(row["risk"], least)]
    best = min(tied, key=lambda row: round(abs(row["payment_error_percent"]), 9))
    for row in table:
        row["picked"] = is_uncertain and row is best
    return best["approach"] if is_uncertain else None
