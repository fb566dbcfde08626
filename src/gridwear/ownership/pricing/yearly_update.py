"""An asset's price: from its estimates, and then from the use that each year really brought."""

import math

from gridwear.errors import InputError, warn
from gridwear.ownership.assets import Asset, BatteryCosts
from gridwear.ownership.finance import Finance
from gridwear.ownership.pricing.approaches import (
    divides_by_usage,
    needs_usage,
    usage_key,
    usage_problem,
)
from gridwear.ownership.pricing.fixed_point import Response, damped_price, has_swung, price_with_age
from gridwear.ownership.pricing.marginal import calendar_life
from gridwear.ownership.risk.distribution import Distribution
from gridwear.ownership.risk.price_risk import discretise, price_outcomes
from gridwear.ownership.risk.uncertainty import Uncertainty
from gridwear.ownership.tracking.state import Account, AssetYear
from gridwear.validation import is_whole


def price_sources(
    asset: Asset, finance: Finance, uncertainty: Uncertainty | None
) -> dict[str, Distribution]:
    """Return the distributions to average the asset's price over; none for the stated price."""
    if not finance.use_expected_price:
        return {}
    if uncertainty is None:
        raise InputError(
            "use_expected_price = true: needs the distributions; pass uncertainty, or set it to "
            "false"
        )
    return uncertainty.price_sources(asset.name)


def ownership_price(
    asset: Asset,
    finance: Finance,
    *,
    annual_usage: float | None = None,
    year: int = 1,
    uncertainty: Uncertainty | None = None,
) -> float:
    """Return the ownership price of one running hour, or of one effective A.h.

    Parameters
    ----------
    asset : GensetCosts or BatteryCosts
        The equipment. Its `price_multiplier` is applied.
    finance : Finance
        The project's length and rates, and the approach.
    annual_usage : float, optional
        Running hours or effective A.h a year, taken to hold in every year. It replaces the
        asset's own estimate. Approaches I, III.A and III.B need one or the other.
    year : int, default 1
        The project's year, counted from 1. It matters to III.B and to "marginal".
    uncertainty : Uncertainty, optional
        Under `finance.use_expected_price`, the price is the mean over these distributions, which
        replace the values that they describe.

    Returns
    -------
    float
        The price per running hour of a genset, or per effective A.h of a battery.

    Raises
    ------
    InputError
        If the approach needs an annual usage and has none, or an argument is out of range.

    Examples
    --------
    >>> from gridwear import Finance, GensetCosts, ownership_price
    >>> diesel = GensetCosts(name="diesel", capital_cost=6750, life_h=20000, annual_h=5000)
    >>> finance = Finance(interest_rate=0.035, inflation_rate=0.015, approach="III.B")
    >>> round(ownership_price(diesel, finance), 6)
    0.261554
    """
    if not is_whole(year, 1, 1000):
        raise InputError(f"year = {year!r}: must be the project's year, a whole number from 1")
    sources = price_sources(asset, finance, uncertainty)
    usage = asset.annual_usage if annual_usage is None else annual_usage
    if usage is not None and (
        problem := usage_problem(asset, usage, f"{asset.name}: annual_usage")
    ):
        raise InputError(problem)
    if usage is None and needs_usage(finance) and "annual_usage" not in sources:
        raise InputError(
            f"{asset.name}: Approach {finance.approach} needs the annual usage; "
            f"give the asset {usage_key(asset)}, or pass annual_usage"
        )
    if usage == 0 and divides_by_usage(asset, finance) and "annual_usage" not in sources:
        raise InputError(
            f"{asset.name}: annual_usage = 0: Approach {finance.approach} divides by it; "
            "give a usage above 0, or use Approach II"
        )
    outcomes = discretise(asset.name, sources)
    usage = None if usage is None else float(usage)
    return price_outcomes(asset, finance, outcomes, usage, year=year).expected


def first_price(
    asset: Asset, finance: Finance, uncertainty: Uncertainty | None, usage: float | None
) -> float:
    """Return year 1's price, which is Approach II's where there is no use to divide by."""
    unused = usage == 0 and "annual_usage" not in price_sources(asset, finance, uncertainty)
    if unused and divides_by_usage(asset, finance):
        warn(
            f"{asset.name}: Approach {finance.approach} has no price for a first year without "
            "use, so it starts at the Approach II price"
        )
        finance = finance.model_copy(update={"approach": "II"})
    return ownership_price(asset, finance, annual_usage=usage, uncertainty=uncertainty)


def next_price(
    asset: Asset, finance: Finance, uncertainty: Uncertainty | None, account: Account
) -> float:
    """Return the coming year's price, if every year left is like the last one or the last pilot.

    Realised usage takes the place of its distribution. Beyond the project's end, the project is
    taken to end with the coming year.
    """
    past_usage = account.past_usage
    year = len(past_usage) + 1
    if year > finance.project_years:
        finance = finance.model_copy(update={"project_years": year})
    sources = price_sources(asset, finance, uncertainty)
    sources.pop("annual_usage", None)
    outcomes = discretise(asset.name, sources)
    so_far, unit = sum(past_usage), account.service.unit(year - 1)

    def price_at(usage: float) -> float:
        return price_outcomes(
            asset, finance, outcomes, usage, year=year, usage_so_far=so_far, unit=unit
        ).expected

    stress = stress_seen(asset, account.stress)
    responses = [Response(price / stress, usage) for price, usage in account.responses]
    if is_priced_with_age(asset, finance):
        return price_with_age(price_at, responses, asset.life / (calendar_life(asset) or math.inf))
    if finance.approach == "marginal" and has_swung(account.responses):
        return damped_price(price_at, responses)
    return price_at(past_usage[-1])


def is_priced_with_age(asset: Asset, finance: Finance) -> bool:
    """Return whether the asset has a marginal price, and can die of age."""
    return finance.approach == "marginal" and calendar_life(asset) is not None


def response_of(asset: Asset, year: AssetYear) -> Response:
    """Return a year's usage with the price that dispatch saw in it."""
    return Response(year.price * stress_seen(asset, year.stress or 1.0), year.usage)


def stress_seen(asset: Asset, stress: float) -> float:
    return stress if isinstance(asset, BatteryCosts) and asset.wear_pricing == "flat" else 1.0
