"""The Block that holds the ownership prices and costs."""

from typing import TYPE_CHECKING, Any

import pyomo.environ as pyo
from pyomo.core.base.block import ScalarBlock

from gridwear.errors import InputError, needing_packages, warn
from gridwear.ownership import GensetPrice, Tracker
from gridwear.plugin.depth import (
    CONVEX_TOLERANCE,
    form_of,
    segment_count,
    set_depth_price,
    slack_cost,
)
from gridwear.plugin.given_prices import Prices, read_prices
from gridwear.plugin.holding import line_count, set_holding_price
from gridwear.plugin.solved_values import TOLERANCE, booked_cost, check_values, discharged_kwh
from gridwear.plugin.surroundings import PAY_TOTAL, warn_if_unpaid, warn_of_free_sizes
from gridwear.plugin.variables import Operation
from gridwear.validation import suggest

if TYPE_CHECKING:
    import pandas as pd

# For each model of wear: the error against eq. 17 that is warned of, and where it is right.
_WEAR_MODELS = {
    "flat": (0.25, "It is right only on average, after the tracker has closed a typical year"),
    "binary": (0.25, "It is right only for discharges that start from a full battery"),
    "convex": (
        CONVEX_TOLERANCE,
        "It prices a cycle by its range, so it is right only with cycle_counting = 'rainflow' and "
        "enough depth_segments",
    ),
}


class OwnershipBlockData(ScalarBlock):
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
    holding : Block, by battery that ages
        Its `cost` is the part of the battery's cost that is due to time.
    """

    _operation: Operation  # set by `attach`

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
        assets = prices.assets if isinstance(prices, Tracker) else {}
        prices = read_prices(prices)
        if problems := self._mismatches(prices):
            raise InputError(*problems)
        self._prices: dict[str, Any] = dict(prices)
        self._assets: dict[str, Any] = assets
        for name, price in prices.items():
            if isinstance(price, GensetPrice):
                self.price_per_h[name] = price.per_h
                continue
            self.price_per_kwh[name] = price.per_kwh
            self.discharge_efficiency[name] = price.discharge_efficiency
            self.capacity_kwh[name] = price.capacity_kwh
            if price.depth_curve is not None:
                set_depth_price(self.wear[name], name, price)
            if price.ageing is not None:
                set_holding_price(self.holding[name], price)

    def check(self) -> None:
        """Hold the solved values against what they were given as. Call it after you solve.

        It finds what bounds cannot show. It warns of values that are absurd for an asset's size,
        of discharge that does not match the fall in stored energy, of a fractional `on`, of a
        cost that the objective does not pay, and of priced wear that is far from eq. 17.

        Raises
        ------
        InputError
            If the model is not solved, or a value is impossible: a negative discharge, an `on`
            above 1 that is not a count, or a state of charge outside 0 to 1.

        Examples
        --------
        >>> import gridwear
        >>> import pyomo.environ as pyo
        >>> from gridwear.ownership import GensetPrice
        >>> m = pyo.ConcreteModel()
        >>> m.on = pyo.Var(range(4), domain=pyo.Binary)
        >>> prices = {"diesel": GensetPrice(per_h=0.25)}
        >>> ownership = gridwear.attach(m, prices, time=range(4), step_h=1, on=m.on)
        >>> m.cost = pyo.Objective(expr=ownership.total)
        >>> results = pyo.SolverFactory("highs").solve(m)
        >>> ownership.check()
        """
        check_values(self._operation, self._prices)
        warn_of_free_sizes(self, self._operation, self._prices)
        costs = {name: self._use_cost(name) for name in self.assets}
        if any(warn_if_unpaid(self, name) for name in self.assets):
            return
        for name in self.batteries:
            if self._excess_cost(name) > TOLERANCE * costs[name] + 1e-12:
                warn(
                    f"the cost of {name!r}, {costs[name]:.4g}, is higher than its use can explain: "
                    f"the solver did not minimise it; {PAY_TOTAL}"
                )
            elif name in self._compared:
                self._compare_with_booked(name, costs[name])

    @needing_packages()
    def wear_error(self) -> "pd.DataFrame":
        """Compare the battery wear that the solved model paid with what eq. 17 charges for it.

        It covers each battery that was given a `soc` or `stored`. A battery at a flat price is
        covered only if the prices came as a `Tracker`. A discharge that is still going on at the
        last step is taken to end there, unless the path is a loop.

        Returns
        -------
        DataFrame
            One row for each battery. `priced` is its `cost` in the model, less that of time, and
            `booked` is the cost by eq. 17 of the same path at the same price. `error` is `priced` /
            `booked` − 1.

        Raises
        ------
        InputError
            If the model is not solved, or no battery is covered.

        Examples
        --------
        >>> import gridwear
        >>> import pyomo.environ as pyo
        >>> bank = gridwear.BatteryCosts(
        ...     name="bank", capital_cost=4800, capacity_ah=500, voltage_v=48,
        ...     rated_cycles=1500, rated_depth=0.8, u0=1, wear_pricing="depth",
        ... )
        >>> tracker = gridwear.Tracker([bank], gridwear.Finance(interest_rate=0.03, approach="II"))
        >>> m = pyo.ConcreteModel()
        >>> ownership = gridwear.attach(
        ...     m, tracker, time=[0, 1], step_h=1, soc=[0.8, 0.55], initial_soc=1,
        ...     depth_model="convex",
        ... )
        >>> m.cost = pyo.Objective(expr=ownership.total)
        >>> results = pyo.SolverFactory("highs").solve(m)
        >>> ownership.wear_error().round(3)
              priced  booked  error
        bank   1.025   1.012  0.012
        """
        import pandas as pd

        costs = {name: (self._use_cost(name), self._booked_cost(name)) for name in self._compared}
        if not costs:
            raise InputError(
                "no battery can be compared: give attach a Tracker, and soc or stored for a battery"
            )
        table = pd.DataFrame.from_dict(costs, orient="index", columns=["priced", "booked"])
        error = (table["priced"] / table["booked"] - 1).where(table.abs().max(axis=1) > 1e-12, 0.0)
        return table.assign(error=error)

    @property
    def _compared(self) -> list[str]:
        """The batteries for which eq. 17 can be worked out."""
        return [b for b in self._operation.levels if b in self._assets or b in self.wear]

    def _use_cost(self, name: str) -> float:
        """Return an asset's solved cost, without that of time."""
        cost = pyo.value(self.cost[name], exception=False)
        if cost is None:
            raise InputError(
                f"the cost of {name!r} has no value: add `total` to your objective, solve the "
                "model, and check the solver's status"
            )
        return float(cost) - (self.holding[name].cost() if name in self.holding else 0.0)

    def _booked_cost(self, name: str) -> float:
        return booked_cost(name, self._operation, self._prices[name], self._assets.get(name))

    def _compare_with_booked(self, name: str, cost: float) -> None:
        booked = self._booked_cost(name)
        model = form_of(self.wear[name]) if name in self.wear else "flat"
        tolerance, when_right = _WEAR_MODELS[model]
        if abs(cost - booked) > tolerance * booked + 1e-9:
            warn(
                f"the {model} model charges {cost:.4g} for the wear of {name!r}, but eq. 17 "
                f"charges {booked:.4g} for the same path. {when_right}; see wear_error()"
            )

    def _excess_cost(self, name: str) -> float:
        """Return what a battery is charged because the Block's own variables are not tight."""
        if name in self.wear:
            return slack_cost(self.wear[name])
        operation, price = self._operation, self._prices[name]
        per_kwh = price.per_bus_kwh if operation.at_bus else price.per_kwh
        return self._use_cost(name) - per_kwh * discharged_kwh(name, operation)

    def _mismatches(self, prices: Prices) -> list[str]:
        problems = [f"prices: {name!r} is missing; add it" for name in self.assets - set(prices)]
        for name, price in prices.items():
            if name not in self.assets:
                problems.append(f"prices: {name!r} was not attached; {suggest(name, self.assets)}")
                continue
            segments = len(self.wear[name].segments) if name in self.wear else 0
            lines = len(self.holding[name].lines) if name in self.holding else None
            was = _kind(name in self.gensets, segments, lines)
            now = _kind(isinstance(price, GensetPrice), segment_count(price), line_count(price))
            if was != now:
                problems.append(
                    f"prices: {name!r} was attached as {was} and is now {now}; attach these "
                    "prices to a new model"
                )
        return problems


def _kind(is_genset: bool, segments: int, lines: int | None) -> str:
    if is_genset:
        return "a genset"
    kind = f"a battery with {segments} depth segments" if segments else "a battery at a flat price"
    return kind if lines is None else f"{kind} that ages, with {lines} lines for its SOC"
