"""A new tracker's books: its inputs checked, and the first year's prices."""

import math
import numbers
from collections import Counter
from collections.abc import Iterable, Mapping

from gridwear.errors import InputError, warn
from gridwear.ownership.approaches import needs_usage, usage_key, usage_problem
from gridwear.ownership.assets import Asset, BatteryCosts
from gridwear.ownership.books import Account, Books, TrackerState
from gridwear.ownership.feedback import first_price, price_sources
from gridwear.ownership.finance import Finance
from gridwear.ownership.life import Service
from gridwear.ownership.notices import fit_warnings
from gridwear.ownership.uncertainty import Uncertainty
from gridwear.validation import suggest


def open_books(
    assets: Iterable[Asset],
    finance: Finance,
    first_year_usage: Mapping[str, float] | None,
    true_lives: Mapping[str, float] | None,
    uncertainty: Uncertainty | None,
) -> TrackerState:
    """Return the state at the project's start, from the arguments of `Tracker`."""
    assets = _checked_assets(assets, finance)
    usage = {} if first_year_usage is None else dict(first_year_usage)
    lives = {} if true_lives is None else dict(true_lives)
    uncertainty = (uncertainty or Uncertainty()) if finance.use_expected_price else None
    if problems := _start_problems(assets, finance, usage, lives, uncertainty):
        raise InputError(*problems)
    accounts = {}
    for asset in assets:
        service = Service(float(lives.get(asset.name, asset.life)))
        if isinstance(asset, BatteryCosts):
            service.calendar_life_years = asset.calendar_life_years
            for message in fit_warnings(asset):
                warn(message)
        price = first_price(asset, finance, uncertainty, usage.get(asset.name))
        accounts[asset.name] = Account(service, price)
    return TrackerState(assets, finance, uncertainty, Books(accounts))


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
        estimated = asset.annual_usage or "annual_usage" in price_sources(
            asset, finance, uncertainty
        )
        if asset.name in usage:
            place = f"first_year_usage[{asset.name!r}]"
            problems += filter(None, [usage_problem(asset, usage[asset.name], place)])
        elif needs_usage(finance) and not estimated:
            problems.append(
                f"{asset.name}: Approach {finance.approach} needs the first year's usage; "
                f"give the asset {usage_key(asset)}, or pass first_year_usage"
            )
    if uncertainty is not None:
        problems += uncertainty.problems(assets)
        if assets and not any(price_sources(asset, finance, uncertainty) for asset in assets):
            problems.append(
                "use_expected_price = true: no distribution bears on any price; give uncertainty "
                "for a life, annual usage, replacement cost or rate, or set it to false"
            )
    return problems
