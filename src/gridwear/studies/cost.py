"""The first year's ownership prices under every approach, without dispatching anything."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from gridwear import notebook
from gridwear.errors import collect_warnings, warn
from gridwear.ownership import APPROACHES, Approach, BatteryPrice, Tracker, Uncertainty, needs_usage
from gridwear.ownership.approaches import usage_key
from gridwear.scenario import Battery, Genset, Scenario, load_scenario
from gridwear.scenario.loading import ScenarioSource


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
) -> tuple[float, float] | None:
    """Return the price as dispatch would get it, and for a battery that price per bus kWh."""
    sources = scenario.uncertainty.price_sources(asset.name)
    expected = scenario.economics.use_expected_price and bool(sources)
    finance = scenario.economics.model_copy(
        update={"approach": approach, "use_expected_price": expected}
    )
    if usage is None and needs_usage(finance) and not (expected and "annual_usage" in sources):
        return None
    own = {name: table for name, table in scenario.uncertainty.assets.items() if name == asset.name}
    uncertainty: Uncertainty = scenario.uncertainty.model_copy(update={"assets": own})
    known = {} if usage is None else {asset.name: usage}
    tracker = Tracker([asset], finance, first_year_usage=known, uncertainty=uncertainty)
    price = tracker.prices[asset.name]
    return price.value, price.per_bus_kwh if isinstance(price, BatteryPrice) else float("nan")


def _table(rows: dict[str, list[Any]], columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame(list(rows.values()), pd.Index(rows, name="asset"), columns, dtype=float)


def cost(scenario: ScenarioSource, *, pilot: bool = False) -> PriceTable:
    """Return the price table. With `pilot`, a year is dispatched to find missing estimates."""
    scenario = load_scenario(scenario)
    usage: dict[str, float | None] = {asset.name: asset.annual_usage for asset in scenario.assets}
    prices, per_kwh, assets, fits = {}, {}, {}, {}
    with collect_warnings() as warnings:
        if pilot:
            from gridwear.simulation import first_year_usage  # loads numba

            usage |= first_year_usage(scenario)
        for asset in scenario.assets:
            name = asset.name
            found = [_price(scenario, asset, approach, usage[name]) for approach in APPROACHES]
            prices[name] = [pair and pair[0] for pair in found]
            assets[name] = [asset.capital_cost, asset.replacement, asset.life, usage[name]]
            if None in found:
                warn(
                    f"{name}: Approaches I, III.A and III.B need its use in a year; "
                    f"give it {usage_key(asset)}, or ask for a pilot year (--pilot)"
                )
            if isinstance(asset, Battery):
                per_kwh[name] = [pair and pair[1] for pair in found]
                if asset.cycles_at_depth:
                    fit = asset.depth_weight
                    fits[name] = [fit.u0, fit.u1, fit.scale, fit.largest_error]
    return PriceTable(
        prices=_table(prices, list(APPROACHES)),
        per_kwh=_table(per_kwh, list(APPROACHES)),
        assets=_table(assets, ["capital_cost", "replacement_cost", "life", "annual_usage"]),
        fits=_table(fits, ["u0", "u1", "scale", "largest_error"]),
        warnings=(*scenario.warnings, *warnings),
    )
