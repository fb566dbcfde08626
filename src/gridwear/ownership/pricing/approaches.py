"""Each approach's price, for gensets and batteries alike: the paper's are eqs. 1 to 10 and 18."""

import math
from typing import Any

from gridwear.ownership.assets import Asset, BatteryCosts
from gridwear.ownership.finance import (
    LEAP_YEAR_H,
    Finance,
    capital_recovery_factor,
    replacement_count,
    round_up,
)
from gridwear.ownership.pricing.marginal import marginal_price
from gridwear.ownership.pricing.prices import PriceTerms
from gridwear.validation import is_number


def follows_usage(finance: Finance) -> bool:
    """Return whether the approach's price depends on annual usage."""
    return finance.approach not in ("II", "none")


def needs_usage(finance: Finance) -> bool:
    """Return whether the approach has no first-year price without `annual_h` or `annual_ah`."""
    return follows_usage(finance) and finance.approach != "marginal"


def divides_by_usage(asset: Asset, finance: Finance) -> bool:
    """Return whether less use raises the price, so that zero use has none."""
    printed = finance.eq18_as_printed and isinstance(asset, BatteryCosts)
    return finance.approach in ("I", "III.A") or (finance.approach == "III.B" and printed)


def usage_key(asset: Asset) -> str:
    """Return the name of the key that holds the asset's estimate of annual usage."""
    return {"h": "annual_h", "A.h": "annual_ah", "kWh": "annual_kwh"}[asset.usage_unit]


def usage_problem(asset: Asset, usage: Any, place: str) -> str | None:
    """Return what is wrong with a year's usage, if anything."""
    if not is_number(usage) or not 0 <= usage < math.inf:
        return f"{place} = {usage!r}: must be a finite number, 0 or more"
    if not isinstance(asset, BatteryCosts) and usage > LEAP_YEAR_H + 1e-6:
        return f"{place} = {usage!r}: must be at most 8784, the hours in a leap year"
    return None


def price_of(asset: Asset, finance: Finance, terms: PriceTerms, year: float) -> Any:
    """Return the approach's price per unit of usage, before `price_multiplier`."""
    first_unit = asset.capital_cost - asset.salvage_value  # eq. 1
    if finance.approach == "none":
        return 0.0
    if finance.approach == "marginal":
        return marginal_price(asset, finance, terms, year)
    if finance.approach == "II":
        # Eq. 7 prints the annual hours h_y, but its own text divides by the life h_n.
        return first_unit / terms.life
    if finance.approach == "I":
        years = terms.life / terms.annual_usage
        years = round_up(years) if finance.whole_years else years
        return first_unit * capital_recovery_factor(terms.real_rate, years) / terms.annual_usage
    replacements = replacement_count(asset.life_used * terms.life + terms.project_usage, terms.life)
    all_units = first_unit + replacements * terms.replacement_cost  # eq. 8
    if finance.approach == "III.A":
        recovery = capital_recovery_factor(terms.real_rate, finance.project_years)
        return all_units * recovery / terms.annual_usage  # eq. 9
    # Eq. 18 prints one year's effective A.h where eq. 10 has the life.
    life = terms.annual_usage if divides_by_usage(asset, finance) else terms.life
    return all_units / (life * (replacements + 1)) * (1 + terms.real_rate) ** year  # eq. 10
