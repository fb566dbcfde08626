"""Add ownership costs to a user's Pyomo model."""

from typing import Any, Literal

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from gridwear.errors import InputError
from gridwear.plugin.axes import Axes, read_axes
from gridwear.plugin.block import OwnershipBlock, OwnershipBlockData, Prices, read_prices
from gridwear.plugin.depth import add_depth_wear, segment_count
from gridwear.plugin.terms import Terms
from gridwear.plugin.variables import Operation, read_operation

KW_PER_UNIT = {"kW": 1.0, "MW": 1000.0}


def attach(
    model: Any,
    prices: Any,
    *,
    time: Any,
    step_h: Any,
    on: Any = None,
    discharge: Any = None,
    unit: Literal["kW", "MW"] = "kW",
    measured_at: Literal["bus", "cells"] = "bus",
    soc: Any = None,
    initial_soc: Any = None,
    stored: Any = None,
    initial_stored: Any = None,
    scenario_weights: Any = None,
    name: str = "ownership",
) -> OwnershipBlockData:
    """Add one Block of ownership costs to `model`; add its `total` to your objective.

    `on`, `discharge`, `soc` and `stored` each take a component indexed by asset name, step and
    perhaps scenario, in any order; or a mapping of asset name to a component indexed by step (and
    scenario), a list in the order of the steps, or a function of `(step)` or `(step, scenario)`.
    With one asset of the kind, its name may be left out.

    Parameters
    ----------
    model : ConcreteModel or Block
        Your model. Nothing that it already holds is changed.
    prices : Tracker, or mapping of str to GensetPrice or BatteryPrice
        The assets to price. Each of them needs a variable.
    time : ordered Set, list or pandas index
        The steps, in order.
    step_h : number or Param, or one for each step
        The length of a step, in hours.
    on : variables, expressions or numbers, optional
        1 while a genset runs, or an integer count of equal gensets that run.
    discharge : variables, expressions or numbers, optional
        A battery's mean discharge power, in `unit`, never negative. Flat pricing uses this.
    unit : {"kW", "MW"}, default "kW"
        The unit of `discharge`. `stored` is in this unit times hours.
    measured_at : {"bus", "cells"}, default "bus"
        Whether `discharge` is what reaches the bus or what leaves the cells.
    soc : variables, expressions or numbers, optional
        The state of charge at each step's end, from 0 to 1. Depth-aware pricing uses this or
        `stored`, and adds binary variables.
    initial_soc : number, Param or variable, optional
        The state of charge before the first step. A mapping gives one by asset, by scenario, or
        by asset and then scenario.
    stored : variables, expressions or numbers, optional
        The energy at each step's end, in place of `soc`.
    initial_stored : number, Param or variable, optional
        The energy before the first step, in the forms of `initial_soc`.
    scenario_weights : mapping or Param, optional
        Each scenario's weight in your objective, by its label.
    name : str, default "ownership"
        The Block's name in `model`.

    Returns
    -------
    Block
        The new Block. `total` is the ownership cost, in the currency of your capital costs, and
        `cost[asset]` is one asset's part. `set_prices` takes new prices.

    Raises
    ------
    InputError
        It names every mistake found. The model is then left as it was.

    Examples
    --------
    A genset that costs 6000 and lasts 20,000 hours wears by 0.30 in each hour that it runs.

    >>> import gridwear
    >>> import pyomo.environ as pyo
    >>> m = pyo.ConcreteModel()
    >>> m.on = pyo.Var(range(4), domain=pyo.Binary, initialize=1)
    >>> m.cost = pyo.Objective(expr=0.8 * sum(m.on.values()))
    >>> diesel = gridwear.GensetCosts(name="diesel", capital_cost=6000, life_h=20000)
    >>> tracker = gridwear.Tracker([diesel], gridwear.Finance(interest_rate=0.03, approach="II"))
    >>> ownership = gridwear.attach(m, tracker, time=range(4), step_h=1, on=m.on)
    >>> m.cost.expr += ownership.total
    >>> round(ownership.total(), 2), round(m.cost(), 2)
    (1.2, 4.4)
    """
    prices = read_prices(prices)
    _check_choices(model, prices, unit, measured_at, name)
    axes = read_axes(time, step_h, scenario_weights)
    given = {
        "on": on,
        "discharge": discharge,
        "soc": soc,
        "initial_soc": initial_soc,
        "stored": stored,
        "initial_stored": initial_stored,
    }
    operation = read_operation(model, prices, axes, KW_PER_UNIT[unit], given)
    block = OwnershipBlock()
    model.add_component(name, block)
    _add_prices(block, prices, operation)
    _add_usage(block, operation, axes, KW_PER_UNIT[unit], measured_at == "bus")
    _add_wear(block, prices, operation, axes, KW_PER_UNIT[unit])
    _add_costs(block)
    block.set_prices(prices)
    return block


def _check_choices(model: Any, prices: Prices, unit: str, measured_at: str, name: str) -> None:
    if not isinstance(model, BlockData) or not model.parent_component().is_constructed():
        raise InputError(
            f"model is of type {type(model).__name__}: give a ConcreteModel, one Block of it, or "
            "what an AbstractModel's create_instance() returns"
        )
    problems = []
    if unit not in KW_PER_UNIT:
        problems.append(f"unit = {unit!r}: must be 'kW' or 'MW'")
    if measured_at not in ("bus", "cells"):
        problems.append(f"measured_at = {measured_at!r}: must be 'bus' or 'cells'")
    earlier = [
        block.local_name
        for block in model.component_objects(pyo.Block, descend_into=False)
        if isinstance(block, OwnershipBlockData) and any(asset in block.assets for asset in prices)
    ]
    if earlier:
        problems.append(
            f"these assets are already attached, as {earlier[0]!r}, and would be paid for twice: "
            f"for new prices call model.{earlier[0]}.set_prices(prices)"
        )
    elif hasattr(model, name):
        problems.append(f"name = {name!r}: the model already has that; give another name")
    if problems:
        raise InputError(*problems)


def _add_prices(block: Any, prices: Prices, operation: Operation) -> None:
    block.assets = pyo.Set(initialize=list(prices))
    block.gensets = pyo.Set(initialize=[name for name in prices if name in operation.on])
    block.batteries = pyo.Set(initialize=[name for name in prices if name not in operation.on])
    block.price_per_h = pyo.Param(block.gensets, mutable=True, domain=pyo.NonNegativeReals)
    block.price_per_kwh = pyo.Param(block.batteries, mutable=True, domain=pyo.NonNegativeReals)
    block.discharge_efficiency = pyo.Param(block.batteries, mutable=True, domain=pyo.PositiveReals)
    block.capacity_kwh = pyo.Param(block.batteries, mutable=True, domain=pyo.PositiveReals)


def _over_time(terms: Terms, axes: Axes) -> Any:
    """Return the sum of the terms times their hours, weighted over the scenarios."""
    return sum(
        axes.weight(scenario) * sum(h * x for h, x in zip(axes.step_h.values(), path, strict=True))
        for scenario, path in terms.items()
    )


def _add_usage(
    block: Any, operation: Operation, axes: Axes, kw_per_unit: float, at_bus: bool
) -> None:
    hours = {name: _over_time(terms, axes) for name, terms in operation.on.items()}
    block.running_h = pyo.Expression(block.gensets, initialize=hours)
    energy_kwh = {}
    for name, terms in operation.discharge.items():
        efficiency = block.discharge_efficiency[name] if at_bus else 1
        energy_kwh[name] = kw_per_unit / efficiency * _over_time(terms, axes)
    block.drawn_kwh = pyo.Expression(list(energy_kwh), initialize=energy_kwh)


def _add_wear(
    block: Any, prices: Prices, operation: Operation, axes: Axes, kw_per_unit: float
) -> None:
    block.wear = pyo.Block([name for name in prices if segment_count(prices[name])])
    for name, wear in block.wear.items():
        level = operation.levels[name]
        per_unit = kw_per_unit / block.capacity_kwh[name] if level.is_energy else 1
        add_depth_wear(
            wear,
            segment_count(prices[name]),
            [[per_unit * x for x in path] for path in level.terms.values()],
            [per_unit * level.initial[scenario] for scenario in level.terms],
            [axes.weight(scenario) for scenario in level.terms],
        )


def _asset_cost(block: Any, name: str) -> Any:
    if name in block.gensets:
        return block.price_per_h[name] * block.running_h[name]
    if name in block.wear:
        return block.wear[name].cost
    return block.price_per_kwh[name] * block.drawn_kwh[name]


def _add_costs(block: Any) -> None:
    block.cost = pyo.Expression(block.assets, rule=_asset_cost)
    block.genset_cost = pyo.Expression(expr=sum(block.cost[name] for name in block.gensets))
    block.battery_cost = pyo.Expression(expr=sum(block.cost[name] for name in block.batteries))
    block.total = pyo.Expression(expr=block.genset_cost + block.battery_cost)
