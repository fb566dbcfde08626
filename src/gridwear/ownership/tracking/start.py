"""A new tracker's books: its inputs checked, and the first year's prices."""

import math
import numbers
import reprlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gridwear.errors import InputError, warn
from gridwear.ownership.assets import Asset, BatteryCosts
from gridwear.ownership.finance import Finance
from gridwear.ownership.pricing.approaches import needs_usage, usage_key, usage_problem
from gridwear.ownership.pricing.fixed_point import has_swung
from gridwear.ownership.pricing.marginal import calendar_life
from gridwear.ownership.pricing.yearly_update import (
    first_price,
    is_priced_with_age,
    next_price,
    price_sources,
    response_of,
)
from gridwear.ownership.risk.uncertainty import Uncertainty
from gridwear.ownership.tracking.state import Account, AssetYear, Books, TrackerState
from gridwear.ownership.tracking.warnings import advice_subjects, advise_on_price, fit_warnings
from gridwear.ownership.wear.life import AssetLife
from gridwear.ownership.wear.own_model import WearModel
from gridwear.validation import suggest


def first_state(
    assets: Iterable[Asset],
    finance: Finance,
    first_year_usage: Mapping[str, float] | None,
    true_lives: Mapping[str, float] | None,
    uncertainty: Uncertainty | None,
    pilot_years: Sequence[Mapping[str, AssetYear]],
    price_advice: bool,
) -> TrackerState:
    """Return the state at the project's start, from the arguments of `Tracker`."""
    assets = _checked_assets(assets, finance)
    usage = {} if first_year_usage is None else dict(first_year_usage)
    lives = {} if true_lives is None else dict(true_lives)
    uncertainty = (uncertainty or Uncertainty()) if finance.use_expected_price else None
    pilots = _pilots_by_asset(assets, pilot_years)
    piloted = {
        a.name for a in unestimated(assets, finance, uncertainty)
    } & pilots.keys() - usage.keys()
    usage |= {name: pilots[name][-1].usage for name in piloted}
    if problems := _start_problems(assets, finance, usage, lives, uncertainty):
        raise InputError(*problems)
    books = Books({}, warned=[] if price_advice else advice_subjects(assets))
    for asset in assets:
        name = asset.name
        warn(*fit_warnings(asset) if isinstance(asset, BatteryCosts) else ())
        life = float(lives.get(name, asset.life))
        service = AssetLife(life, calendar_life(asset), asset.life_used, asset.life_used * life)
        account = Account(service, first_price(asset, finance, uncertainty, usage.get(name)))
        account.stress = getattr(asset, "cycle_share", None) or 1.0
        count_full_charges(asset, account)
        _learn_from_pilots(asset, finance, account, pilots.get(name, []))
        if name in piloted and (is_priced_with_age(asset, finance) or has_swung(account.responses)):
            account.price = next_price(asset, finance, uncertainty, account)
        if (expected := usage.get(name, asset.annual_usage)) is not None:
            advise_on_price(books, asset, finance, account.price, expected)
        books.accounts[name] = account
    return TrackerState(assets, finance, uncertainty, books)


def count_full_charges(asset: Asset, account: Account) -> None:
    """Have full charges counted where they matter. The account keeps a scenario's keys for that."""
    if isinstance(asset, BatteryCosts):
        days = account.full_every_days = getattr(asset, "full_charge_every_days", None)
        account.full_soc = asset.full_soc if days or asset.chemistry == "lead_acid" else None


def checked_models(assets: Iterable[Asset], wear: Any) -> dict[str, WearModel]:
    """Return the user's wear models by battery. One battery's name may be left out."""
    names = [asset.name for asset in assets if isinstance(asset, BatteryCosts)]
    if callable(wear) and len(names) == 1:
        return {names[0]: wear}
    if wear is None:
        return {}
    if not isinstance(wear, Mapping) or not all(map(callable, wear.values())):
        raise InputError(
            f"wear = {reprlib.repr(wear)}: must give a function by battery name, as in "
            f"{{{next(iter(names), 'battery')!r}: model}}"
        )
    if unknown := [name for name in wear if name not in names]:
        raise InputError(
            *(
                f"wear[{name!r}]: no battery has this name; {suggest(name, names)}"
                for name in unknown
            )
        )
    return dict(wear)


def unestimated(
    assets: Iterable[Asset], finance: Finance, uncertainty: Uncertainty | None
) -> list[Asset]:
    """Return the assets that have neither an estimate nor a distribution of their annual usage."""
    return [
        asset
        for asset in assets
        if asset.annual_usage is None
        and "annual_usage" not in price_sources(asset, finance, uncertainty)
    ]


def _pilots_by_asset(
    assets: tuple[Asset, ...], pilot_years: Sequence[Mapping[str, AssetYear]]
) -> dict[str, list[AssetYear]]:
    names = [asset.name for asset in assets]
    if not isinstance(pilot_years, Sequence) or not all(
        isinstance(year, Mapping) and all(isinstance(year.get(name), AssetYear) for name in names)
        for year in pilot_years
    ):
        raise InputError(
            f"pilot_years = {reprlib.repr(pilot_years)}: must be a list of what close_year "
            "returned for these assets"
        )
    return {name: [year[name] for year in pilot_years] for name in names if pilot_years}


def _learn_from_pilots(
    asset: Asset, finance: Finance, account: Account, pilots: list[AssetYear]
) -> None:
    """Give a marginal price the stress that the pilots saw, and how use followed price in them."""
    for year in pilots if finance.approach == "marginal" else ():
        if year.actual_ah and year.usage:
            by_time = year.life_used_by_time / year.life_used if year.life_used_by_time else 0.0
            account.stress = year.usage * (1 - by_time) / year.actual_ah
        account.responses.append(response_of(asset, year))


def _checked_assets(assets: Iterable[Asset], finance: Finance) -> tuple[Asset, ...]:
    if isinstance(assets, Asset):
        raise InputError(f"assets: is the one asset {assets.name!r}; put it in a list")
    assets = tuple(assets)
    problems = [
        f"assets[{number}] = {asset!r}: must be a GensetCosts or a BatteryCosts"
        for number, asset in enumerate(assets)
        if not isinstance(asset, Asset)
    ]
    if not isinstance(finance, Finance):
        problems.append(f"finance = {finance!r}: must be a Finance")
    if problems:
        raise InputError(*problems)
    return assets


def _start_problems(
    assets: tuple[Asset, ...],
    finance: Finance,
    usage: Mapping[str, float],
    lives: Mapping[str, float],
    uncertainty: Uncertainty | None,
) -> list[str]:
    names = Counter(asset.name for asset in assets)
    problems = [f"assets: {n} are named {name!r}; rename one" for name, n in names.items() if n > 1]
    for key, table in (("first_year_usage", usage), ("true_lives", lives)):
        problems += [
            f"{key}[{name!r}]: no asset has this name; {suggest(name, names)}"
            for name in table
            if name not in names
        ]
    problems += [
        f"true_lives[{name!r}] = {life!r}: must be a finite number of hours or A.h, at least 1"
        for name, life in lives.items()
        if not (isinstance(life, numbers.Real) and 1 <= float(life) < math.inf)
    ]
    for asset in assets:
        if asset.name in usage:
            place = f"first_year_usage[{asset.name!r}]"
            problems += filter(None, [usage_problem(asset, usage[asset.name], place)])
        elif needs_usage(finance) and unestimated([asset], finance, uncertainty):
            problems.append(
                f"{asset.name}: Approach {finance.approach} needs the first year's usage; "
                f"give the asset {usage_key(asset)}, or pass first_year_usage"
            )
    if uncertainty is not None:
        problems += uncertainty.problems(assets)
        if assets and not any(price_sources(asset, finance, uncertainty) for asset in assets):
            problems.append(
                "use_expected_price = true: no distribution affects any price; give uncertainty "
                "for a life, annual usage, replacement cost or rate, or set it to false"
            )
    return problems
