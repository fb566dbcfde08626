"""The first year's ownership prices under every approach, without dispatching anything."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from gridwear.errors import collect_warnings, warn
from gridwear.ownership import (
    ALL_APPROACHES,
    Approach,
    BatteryPrice,
    GensetPrice,
    Tracker,
    needs_usage,
)
from gridwear.ownership.pricing.approaches import usage_key
from gridwear.ownership.pricing.yearly_update import is_priced_with_age
from gridwear.ownership.tracking.warnings import guessed_price
from gridwear.result import Result
from gridwear.scenario import Battery, Genset, Scenario, ScenarioSource, load_scenario

Price = GensetPrice | BatteryPrice


@dataclass(frozen=True, eq=False)
class PriceTable(Result):
    """The first year's ownership prices, as `cost` returns them, in the scenario's currency.

    Attributes
    ----------
    prices : pandas.DataFrame
        By asset and approach, per running hour or per effective A.h. NaN where an approach needs a
        usage that is not known.
    per_kwh : pandas.DataFrame
        The batteries' prices per kWh delivered to the bus.
    assets : pandas.DataFrame
        What the prices are based on: `capital_cost`, `replacement_cost`, and `life` and
        `annual_usage` in hours or effective A.h.
    fits : pandas.DataFrame
        Each fit of eq. 17 to `cycles_at_depth`: `u0`, `u1`, `scale`, and `largest_error`, a share.
    scenario : Scenario or None
        The inputs. None only if loaded from a folder that does not hold them.
    warnings : tuple of str
        What was assumed, looks doubtful, or was missed.
    usage_units : dict of str to str
        By asset, the unit of its life and use: "h", "A.h", or "kWh" for a battery with no voltage.
    holding : pandas.DataFrame
        For each battery that ages, the cost of an hour at 25 °C and half charge.
    arguments : dict or None
        The keywords that give this result again from its inputs.
    """

    kind = "cost"

    prices: pd.DataFrame
    per_kwh: pd.DataFrame
    assets: pd.DataFrame
    fits: pd.DataFrame
    warnings: tuple[str, ...]
    scenario: Scenario | None = field(default=None, repr=False)
    usage_units: dict[str, str] = field(default_factory=dict)
    holding: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __post_init__(self) -> None:
        for name in self.prices.index:  # Folders of format 1 know only these two units.
            self.usage_units.setdefault(name, "A.h" if name in self.per_kwh.index else "h")

    def to_dict(self) -> dict[str, Any]:
        """Return what `gridwear cost --json` prints."""
        tables = {
            "prices": self.prices,
            "per_kwh": self.per_kwh,
            "assets": self.assets,
            "fits": self.fits,
            "holding": self.holding,
        }
        record = {
            key: table.astype(object).where(table.notna(), None).to_dict("index")
            for key, table in tables.items()
        }
        return record | {"usage_units": self.usage_units, "warnings": list(self.warnings)}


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
        if is_priced_with_age(asset, finance):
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
    from gridwear.simulation.horizon.pilot import first_year_usage, start_tracker

    usage = first_year_usage(scenario)
    with collect_warnings(pass_on=False):
        marginal = scenario.with_overrides({"economics.approach": "marginal"})
    return usage, start_tracker(marginal).prices


def _table(rows: dict[str, list[Any]], columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame(list(rows.values()), pd.Index(rows, name="asset"), columns, dtype=float)


def cost(scenario: ScenarioSource, *, pilot: bool = False) -> PriceTable:
    """Work out each asset's first-year ownership price under every approach.

    Parameters
    ----------
    scenario
        A scenario file, a folder that holds scenario.toml, a dictionary of the same keys, or a
        `Scenario`.
    pilot
        Dispatch one year to find the use of each asset that has no `annual_h` or `annual_ah`.

    Returns
    -------
    PriceTable
        The prices per running hour or per effective A.h, and what they are based on.

    Raises
    ------
    InputError
        If the scenario is not valid.
    DispatchError
        If the pilot year cannot be dispatched.

    Examples
    --------
    Approach II spreads the capital cost, 6750, over the life, 20000 hours.

    >>> import gridwear
    >>> table = gridwear.cost(gridwear.example("village", "site"))
    >>> float(table.prices.loc["diesel", "II"])
    0.3375
    """
    scenario = load_scenario(scenario)
    usage: dict[str, float | None] = {asset.name: asset.annual_usage for asset in scenario.assets}
    prices, per_kwh, assets, fits, holding = {}, {}, {}, {}, {}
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
                if ageing := asset.ageing:
                    holding[name] = [price and price.value * ageing.ah_per_h for price in found]
                if asset.cycles_at_depth:
                    fit = asset.depth_weight
                    fits[name] = [fit.u0, fit.u1, fit.scale, fit.largest_error]
    return PriceTable(
        prices=_table(prices, list(ALL_APPROACHES)),
        per_kwh=_table(per_kwh, list(ALL_APPROACHES)),
        assets=_table(assets, ["capital_cost", "replacement_cost", "life", "annual_usage"]),
        fits=_table(fits, ["u0", "u1", "scale", "largest_error"]),
        warnings=(*scenario.warnings, *warnings),
        scenario=scenario,
        usage_units={asset.name: asset.usage_unit for asset in scenario.assets},
        holding=_table(holding, list(ALL_APPROACHES)),
        arguments={"pilot": bool(pilot)},
    )
