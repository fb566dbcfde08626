"""The first year's ownership prices under every approach, without dispatching anything."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from gridwear import notebook
from gridwear.errors import collect_warnings, warn
from gridwear.ownership import (
    ALL_APPROACHES,
    Approach,
    BatteryPrice,
    GensetPrice,
    Tracker,
    needs_usage,
)
from gridwear.ownership.approaches import usage_key
from gridwear.ownership.feedback import is_steered
from gridwear.ownership.notices import guessed_price
from gridwear.scenario import Battery, Genset, Scenario, load_scenario
from gridwear.scenario.loading import ScenarioSource

Price = GensetPrice | BatteryPrice


@dataclass(frozen=True, eq=False)
class PriceTable:
    """Prices by asset and approach; NaN where an approach needs a usage that is not known.

    `prices` are per running hour or per effective A.h, and `per_kwh` has the batteries' prices per
    kWh delivered to the bus. `assets` holds what they rest on, and `fits` each fit to a datasheet.
    """

    prices: pd.DataFrame
    per_kwh: pd.DataFrame
    assets: pd.DataFrame
    fits: pd.DataFrame
    warnings: tuple[str, ...]

    def _repr_html_(self) -> str:
        return notebook.prices(self).html()

    def to_dict(self) -> dict[str, Any]:
        """Return what `gridwear cost --json` prints."""
        tables = {
            "prices": self.prices,
            "per_kwh": self.per_kwh,
            "assets": self.assets,
            "fits": self.fits,
        }
        record = {
            key: table.astype(object).where(table.notna(), None).to_dict("index")
            for key, table in tables.items()
        }
        return record | {"warnings": list(self.warnings)}


def _price(
    scenario: Scenario, asset: Genset | Battery, approach: Approach, usage: float | None
) -> Price | None:
    """Return the price as dispatch would get it."""
    sources = scenario.uncertainty.price_sources(asset.name)
    expected = scenario.economics.use_expected_price and bool(sources)
    finance = scenario.economics.model_copy(
        update={"approach": approach, "use_expected_price": expected}
    )
    if usage is None and not (expected and "annual_usage" in sources):
        if needs_usage(finance):
            return None
        if is_steered(asset, finance):
            warn(guessed_price(asset, "ask for a pilot year (--pilot)"))
    own = {name: table for name, table in scenario.uncertainty.assets.items() if name == asset.name}
    tracker = Tracker(
        [asset],
        finance,
        first_year_usage={} if usage is None else {asset.name: usage},
        uncertainty=scenario.uncertainty.model_copy(update={"assets": own}),
        price_advice=approach == scenario.economics.approach,
    )
    return tracker.prices[asset.name]


def _after_pilots(scenario: Scenario) -> tuple[dict[str, float], dict[str, Price]]:
    """Return each asset's usage for the paper's prices, and its marginal price."""
    from gridwear.simulation.pilot import first_year_usage, start_tracker  # loads numba

    usage = first_year_usage(scenario)
    with collect_warnings(pass_on=False):
        marginal = scenario.with_overrides({"economics.approach": "marginal"})
    return usage, start_tracker(marginal).prices


def _table(rows: dict[str, list[Any]], columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame(list(rows.values()), pd.Index(rows, name="asset"), columns, dtype=float)


def cost(scenario: ScenarioSource, *, pilot: bool = False) -> PriceTable:
    """Return the price table. With `pilot`, a year is dispatched to find missing estimates."""
    scenario = load_scenario(scenario)
    usage: dict[str, float | None] = {asset.name: asset.annual_usage for asset in scenario.assets}
    prices, per_kwh, assets, fits = {}, {}, {}, {}
    with collect_warnings() as warnings:
        piloted, marginal = _after_pilots(scenario) if pilot else ({}, {})
        usage |= piloted
        for asset in scenario.assets:
            name = asset.name
            found = [
                marginal[name]
                if pilot and approach == "marginal"
                else _price(scenario, asset, approach, usage[name])
                for approach in ALL_APPROACHES
            ]
            prices[name] = [price and price.value for price in found]
            assets[name] = [asset.capital_cost, asset.replacement, asset.life, usage[name]]
            if None in found:
                warn(
                    f"{name}: Approaches I, III.A and III.B need its use in a year; "
                    f"give it {usage_key(asset)}, or ask for a pilot year (--pilot)"
                )
            if isinstance(asset, Battery):
                per_kwh[name] = [getattr(price, "per_bus_kwh", None) for price in found]
                if asset.cycles_at_depth:
                    fit = asset.depth_weight
                    fits[name] = [fit.u0, fit.u1, fit.scale, fit.largest_error]
    return PriceTable(
        prices=_table(prices, list(ALL_APPROACHES)),
        per_kwh=_table(per_kwh, list(ALL_APPROACHES)),
        assets=_table(assets, ["capital_cost", "replacement_cost", "life", "annual_usage"]),
        fits=_table(fits, ["u0", "u1", "scale", "largest_error"]),
        warnings=(*scenario.warnings, *warnings),
    )
