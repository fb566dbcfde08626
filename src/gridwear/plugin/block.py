"""The Block that holds the ownership prices and costs."""

import reprlib
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from pyomo.core.base.block import BlockData, declare_custom_block

from gridwear.errors import InputError
from gridwear.ownership import BatteryPrice, GensetPrice
from gridwear.plugin.axes import is_number
from gridwear.plugin.depth import segment_count, set_depth_price
from gridwear.validation import suggest

Prices = Mapping[str, GensetPrice | BatteryPrice]

OwnershipBlock: Any  # defined by the decorator below


@declare_custom_block(name="OwnershipBlock")
class OwnershipBlockData(BlockData):
    """Ownership costs, as `attach` returns them.

    Attributes
    ----------
    total : Expression
        The term for your objective: `genset_cost` plus `battery_cost`. Costs are in the currency
        of your capital costs.
    cost : Expression, by asset
        One asset's part of `total`.
    running_h, drawn_kwh : Expression, by genset and by battery
        The usage that is priced, weighted over the scenarios. The energy is from the cells.
    price_per_h, price_per_kwh : Param, by genset and by battery
        The flat prices in force.
    capacity_kwh : Param, by battery
        The energy that a battery can store today.
    """

    def set_prices(self, prices: Any) -> None:
        """Take new prices and capacities for the same assets. Nothing is rebuilt.

        Parameters
        ----------
        prices : Tracker, or mapping of str to GensetPrice or BatteryPrice
            A price for every asset that was attached.

        Raises
        ------
        InputError
            If an asset is missing or unknown, or its kind of pricing has changed. The old prices
            then stay.

        Examples
        --------
        >>> import gridwear
        >>> import pyomo.environ as pyo
        >>> from gridwear.ownership import GensetPrice
        >>> m = pyo.ConcreteModel()
        >>> m.on = pyo.Var(range(4), domain=pyo.Binary, initialize=1)
        >>> prices = {"diesel": GensetPrice(per_h=0.25)}
        >>> ownership = gridwear.attach(m, prices, time=range(4), step_h=1, on=m.on)
        >>> ownership.set_prices({"diesel": GensetPrice(per_h=0.5)})
        >>> ownership.total()
        2.0
        """
        prices = read_prices(prices)
        if problems := self._mismatches(prices):
            raise InputError(*problems)
        for name, price in prices.items():
            if isinstance(price, GensetPrice):
                self.price_per_h[name] = price.per_h
                continue
            self.price_per_kwh[name] = price.per_kwh
            self.discharge_efficiency[name] = price.discharge_efficiency
            self.capacity_kwh[name] = capacity_kwh(price)
            if price.depth_curve is not None:
                set_depth_price(self.wear[name], price)

    def _mismatches(self, prices: Prices) -> list[str]:
        problems = [f"prices: {name!r} is missing; add it" for name in self.assets - set(prices)]
        for name, price in prices.items():
            if name not in self.assets:
                problems.append(f"prices: {name!r} was not attached; {suggest(name, self.assets)}")
                continue
            segments = len(self.wear[name].segments) if name in self.wear else 0
            was = _kind(name in self.gensets, segments)
            now = _kind(isinstance(price, GensetPrice), segment_count(price))
            if was != now:
                problems.append(
                    f"prices: {name!r} was attached as {was} and is now {now}; attach these "
                    "prices to a new model"
                )
        return problems


def _kind(is_genset: bool, segments: int) -> str:
    if is_genset:
        return "a genset"
    return f"a battery with {segments} depth segments" if segments else "a battery at a flat price"


def capacity_kwh(price: BatteryPrice) -> float:
    """Return the energy that a battery stores today."""
    return price.capacity_ah * price.voltage_v / 1000


def read_prices(source: Any) -> Prices:
    """Return the prices of a `Tracker`, or the mapping itself, once they are found sound."""
    prices = getattr(source, "prices", source)
    if not isinstance(prices, Mapping):
        raise InputError(
            f"prices = {reprlib.repr(source)}: must be a Tracker, or a mapping of asset name to "
            "GensetPrice or BatteryPrice"
        )
    problems = [
        f"prices[{name!r}] = {price!r}: {remedy}"
        for name, price in prices.items()
        if (remedy := _price_remedy(name, price))
    ]
    if problems:
        raise InputError(*problems)
    return prices


def _price_remedy(name: Any, price: Any) -> str | None:
    if not isinstance(name, str):
        return "its name must be text"
    if not isinstance(price, GensetPrice | BatteryPrice):
        return "must be a GensetPrice or a BatteryPrice, as in a Tracker's prices"
    if not is_number(price.value) or price.value < 0:
        return "the price must be a number, 0 or more"
    if isinstance(price, GensetPrice):
        return None
    sizes = (price.voltage_v, price.capacity_ah, price.discharge_efficiency)
    if not all(is_number(x) and x > 0 for x in sizes) or price.discharge_efficiency > 1:
        return "voltage, capacity and efficiency must be above 0, and efficiency at most 1"
    if not is_number(price.stress) or price.stress < 0:
        return "stress must be a number, 0 or more"
    if price.depth_curve is not None and not _is_curve(*price.depth_curve):
        return "depth_curve must be depths rising from 0 to 1, and Φ at each, never falling"
    return None


def _is_curve(depths: tuple[float, ...], phi: tuple[float, ...]) -> bool:
    return (
        len(depths) == len(phi) > 1
        and all(map(is_number, (*depths, *phi)))
        and (depths[0], depths[-1]) == (0, 1)
        and all(a < b for a, b in pairwise(depths))
        and all(a <= b for a, b in pairwise(phi))
    )
