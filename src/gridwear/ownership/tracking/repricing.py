"""Going on with a tracker's books after the costs or the finance have changed."""

from collections.abc import Callable, Sequence

from gridwear.ownership.assets import Asset, BatteryCosts, GensetCosts
from gridwear.ownership.finance import Finance
from gridwear.ownership.pricing.fixed_point import Response
from gridwear.ownership.pricing.yearly_update import is_priced_with_age, next_price, stress_seen
from gridwear.ownership.risk.uncertainty import Uncertainty
from gridwear.ownership.tracking.start import count_full_charges
from gridwear.ownership.tracking.state import TrackerState, state_from_json, state_to_json
from gridwear.ownership.tracking.tracker import Tracker

# The keys that may change while an asset is in use. The wear booked so far rests on the others.
_PRICE_KEYS = frozenset({
    "capital_cost", "replacement_cost", "salvage_value", "price_multiplier", "om_cost_per_year",
    "annual_h", "annual_ah", "annual_kwh", "wear_pricing", "depth_segments", "chemistry",
    "temperature_c",
})  # fmt: skip


def wear_differences(tracker: Tracker, assets: Sequence[Asset]) -> list[str]:
    """Return each key in which the tracker's assets wear otherwise than those of the same name."""
    found = []
    for asset in assets:
        booked = tracker.assets.get(asset.name)
        kind = GensetCosts if isinstance(asset, GensetCosts) else BatteryCosts
        if isinstance(booked, kind):
            found += [
                f"{asset.name}.{key} is {getattr(booked, key)} there and {getattr(asset, key)} here"
                for key in kind.model_fields
                if key not in _PRICE_KEYS and getattr(booked, key) != getattr(asset, key)
            ]
    return found


def repriced(
    tracker: Tracker,
    assets: Sequence[Asset],
    finance: Finance,
    uncertainty: Uncertainty,
    first_year: Callable[[], Tracker],
    *,
    always: bool = False,
) -> Tracker:
    """Return a tracker with the same books, at the prices of these inputs.

    `first_year` gives a new tracker for the inputs. It is asked only for prices that no closed
    year can set.
    """
    text = tracker.to_json()
    books = state_from_json(text).books
    for asset in assets:
        count_full_charges(asset, books.accounts[asset.name])
    in_use = uncertainty if finance.use_expected_price else None
    state = TrackerState(tuple(assets), finance, in_use, books)
    if not always and state_to_json(state) == text:
        return tracker
    new = None
    for asset in assets:
        account = books.accounts[asset.name]
        if is_priced_with_age(asset, finance) and account.past_usage and not account.responses:
            price = account.past_prices[-1] * stress_seen(asset, account.stress)
            account.responses = [Response(price, account.past_usage[-1])]
        if account.past_usage and (account.past_usage[-1] or finance.approach == "marginal"):
            account.price = next_price(asset, finance, in_use, account)
        else:
            new = new or state_from_json(first_year().to_json()).books
            account.price = new.accounts[asset.name].price
            account.responses = account.responses or new.accounts[asset.name].responses
    return Tracker.from_json(state_to_json(state))
