"""Add ownership costs to a user's Pyomo model."""

from typing import Any, Literal

import pyomo.environ as pyo

from gridwear.errors import InputError, warn
from gridwear.plugin.axes import Axes, is_variable_term, read_axes
from gridwear.plugin.block import OwnershipBlockData
from gridwear.plugin.declared_units import Scale, objective_unit, read_unit
from gridwear.plugin.depth import add_depth_wear, positive_part, segment_count
from gridwear.plugin.given_prices import Prices, read_prices
from gridwear.plugin.holding import add_holding, line_count
from gridwear.plugin.surroundings import earlier_block, root_of, warn_of_free_sizes
from gridwear.plugin.terms import Terms
from gridwear.plugin.variables import Operation, read_operation


def attach(
    model: Any,
    prices: Any,
    *,
    time: Any,
    step_h: Any,
    on: Any = None,
    discharge: Any = None,
    net_discharge: Any = None,
    unit: Literal["W", "kW", "MW", "Wh", "kWh", "MWh"] | float | None = None,
    measured_at: Literal["bus", "cells"] = "bus",
    soc: Any = None,
    initial_soc: Any = None,
    stored: Any = None,
    initial_stored: Any = None,
    depth_model: Literal["binary", "convex"] = "binary",
    temperature_c: Any = None,
    scenario_weights: Any = None,
    name: str = "ownership",
) -> OwnershipBlockData:
    """Add one Block of ownership costs to `model`; add its `total` to your objective.

    `on`, `discharge`, `net_discharge`, `soc` and `stored` each take a component indexed by asset
    name, step and perhaps scenario, in any order; or a mapping of asset name to a component indexed
    by step (and scenario), a list in the order of the steps, or a function of `(step)` or
    `(step, scenario)`. With one asset of the kind, its name may be left out. Units that are
    declared in Pyomo are converted.

    Parameters
    ----------
    model : ConcreteModel or Block
        Your model, also inside a `BuildAction`. Nothing that it already holds is changed.
    prices : Tracker, or mapping of str to GensetPrice or BatteryPrice
        The assets to price. Each of them needs a variable.
    time : ordered Set, list or pandas index
        The steps, in order.
    step_h : number, Param or Timedelta, or one for each step
        The length of a step. It is in hours, unless it has a unit of its own.
    on : variables, expressions or numbers, optional
        1 while a genset runs, or an integer count of equal gensets that run.
    discharge : variables, expressions or numbers, optional
        A battery's mean discharge power, in `unit`, never negative. Flat pricing uses this.
    net_discharge : variables, expressions or numbers, optional
        In place of `discharge`: a signed power that is negative while the battery charges. Its
        positive part is priced, with one continuous variable for each step.
    unit : {"W", "kW", "MW", "Wh", "kWh", "MWh"} or float, optional
        The unit of `discharge` and `net_discharge`; kW by default, unless they declare their own.
        A unit of energy means that they are the energy in each step. For a per-unit model, give
        the base power in kW. `stored` is in the matching unit of energy.
    measured_at : {"bus", "cells"}, default "bus"
        Whether `discharge` is what reaches the bus or what leaves the cells.
    soc : variables, expressions or numbers, optional
        The state of charge at each step's end, from 0 to 1. Depth-aware pricing and ageing use
        this or `stored`.
    initial_soc : number, Param or variable, optional
        The state of charge before the first step. A mapping gives one by asset, by scenario, or
        by asset and then scenario.
    stored : variables, expressions or numbers, optional
        The energy at each step's end, in place of `soc`.
    initial_stored : number, Param or variable, optional
        The energy before the first step, in the forms of `initial_soc`.
    depth_model : {"binary", "convex"}, default "binary"
        The form of depth-aware wear. "convex" adds no binary variable, so an LP stays an LP. It
        prices a cycle by its range of SOC; `wear_error` tells how far that is from eq. 17.
    temperature_c : numbers or Params, optional
        For a battery that ages: one temperature in °C, or one for each step, in place of its own.
    scenario_weights : mapping or Param, optional
        Each scenario's weight in your objective, by its label.
    name : str, default "ownership"
        The Block's name in `model`.

    Returns
    -------
    Block
        The new Block. `total` is the ownership cost, in the currency of your capital costs, and
        `cost[asset]` is one asset's part. `set_prices` takes new prices. After you solve, `check`
        looks for mistakes in the values.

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
    source, prices = prices, read_prices(prices)
    given = {
        "on": on,
        "discharge": discharge,
        "net_discharge": net_discharge,
        "soc": soc,
        "initial_soc": initial_soc,
        "stored": stored,
        "initial_stored": initial_stored,
        "temperature_c": temperature_c,
    }
    _check_model(model)
    scale = _read_choices(unit, measured_at, depth_model)
    axes = read_axes(time, step_h, scenario_weights)
    operation = read_operation(model, prices, axes, scale, given, at_bus=measured_at == "bus")
    _refuse_clashes(model, operation, name)
    warn_of_free_sizes(model, operation, prices)
    if depth_model == "convex" and not any(map(segment_count, prices.values())):
        warn("depth_model = 'convex' changes nothing: no battery has wear_pricing = 'depth'")
    # The Block joins the model last, so that a warning raised as an error leaves nothing behind.
    block = OwnershipBlockData(concrete=True)
    block._operation = operation
    _add_prices(block, prices, operation)
    _add_usage(block, operation)
    _add_wear(block, prices, operation, convex=depth_model == "convex")
    _add_costs(block, objective_unit(root_of(model)))
    block.set_prices(source)
    model.add_component(name, block)
    return block


def _check_model(model: Any) -> None:
    if hasattr(model, "add_component") and hasattr(model, "is_indexed") and not model.is_indexed():
        actions = model.component_objects(pyo.BuildAction, descend_into=False)
        is_being_built = any(action.is_constructed() for action in actions)
        if is_being_built or model.parent_component().is_constructed():
            return
    raise InputError(
        f"model is of type {type(model).__name__}: give a ConcreteModel, one Block of it, or what "
        "an AbstractModel's create_instance() returns; or call attach in a BuildAction"
    )


def _read_choices(unit: Any, measured_at: Any, depth_model: Any) -> Scale:
    """Return the scale that `unit` gives, once all three choices are found valid."""
    problems = []
    if (scale := read_unit(unit)) is None:
        problems.append(
            f"unit = {unit!r}: must be 'W', 'kW' or 'MW'; 'Wh', 'kWh' or 'MWh' for the energy in "
            "each step; or a per-unit model's base power, as a number of kW above 0"
        )
    if measured_at not in ("bus", "cells"):
        problems.append(f"measured_at = {measured_at!r}: must be 'bus' or 'cells'")
    if depth_model not in ("binary", "convex"):
        problems.append(f"depth_model = {depth_model!r}: must be 'binary' or 'convex'")
    if problems or scale is None:
        raise InputError(*problems)
    return scale


def _refuse_clashes(model: Any, operation: Operation, name: str) -> None:
    if (earlier := earlier_block(model, operation)) is not None:
        raise InputError(
            f"these assets are already attached, as {earlier.name!r}, and would be paid for twice: "
            f"for new prices call model.{earlier.name}.set_prices(prices)"
        )
    if hasattr(model, name):
        raise InputError(f"name = {name!r}: the model already has that; give another name")


def _add_prices(block: Any, prices: Prices, operation: Operation) -> None:
    block.assets = pyo.Set(initialize=list(prices))
    block.gensets = pyo.Set(initialize=[name for name in prices if name in operation.on])
    block.batteries = pyo.Set(initialize=[name for name in prices if name not in operation.on])
    block.price_per_h = pyo.Param(block.gensets, mutable=True, domain=pyo.NonNegativeReals)
    block.price_per_kwh = pyo.Param(block.batteries, mutable=True, domain=pyo.NonNegativeReals)
    block.discharge_efficiency = pyo.Param(block.batteries, mutable=True, domain=pyo.PositiveReals)
    block.capacity_kwh = pyo.Param(block.batteries, mutable=True, domain=pyo.PositiveReals)


def _weighted(terms: Terms, axes: Axes) -> Any:
    """Return the sum of the terms over the steps, weighted over the scenarios."""
    return sum(axes.weight(scenario) * sum(path) for scenario, path in terms.items())


def _add_usage(block: Any, operation: Operation) -> None:
    axes, running_h, drawn_kwh = operation.axes, {}, {}
    for name, terms in operation.on.items():
        hours = axes.step_h.values()
        by_step = {s: [h * x for h, x in zip(hours, on, strict=True)] for s, on in terms.items()}
        running_h[name] = _weighted(by_step, axes)
    block.signed = pyo.Block(operation.signed)
    for name, kwh in operation.discharge.items():
        if name in operation.signed:
            kwh = _add_positive_parts(block.signed[name], kwh)
        efficiency = block.discharge_efficiency[name] if operation.at_bus else 1
        drawn_kwh[name] = 1 / efficiency * _weighted(kwh, axes)
    block.running_h = pyo.Expression(block.gensets, initialize=running_h)
    block.drawn_kwh = pyo.Expression(list(drawn_kwh), initialize=drawn_kwh)


def _add_positive_parts(block: Any, net_kwh: Terms) -> Terms:
    """Return max(0, x) for each term. Its price holds each new variable down to that."""
    signed = {
        (s, t): x
        for s, path in enumerate(net_kwh.values())
        for t, x in enumerate(path)
        if is_variable_term(x)
    }
    block.steps = pyo.Set(initialize=list(signed), dimen=2)
    block.given_kwh = pyo.Var(block.steps, domain=pyo.NonNegativeReals)
    rows = {key: block.given_kwh[key] >= x for key, x in signed.items()}
    block.discharging = pyo.Constraint(block.steps, rule=rows)
    return {
        scenario: [
            block.given_kwh[s, t] if (s, t) in signed else positive_part(x)
            for t, x in enumerate(path)
        ]
        for s, (scenario, path) in enumerate(net_kwh.items())
    }


def _soc_terms(block: Any, name: str) -> tuple[Terms, Any]:
    """Return a battery's SOC, and the factor that gives it from what the user gave."""
    level = block._operation.levels[name]
    per_unit = 1 / block.capacity_kwh[name] if level.is_energy else 1
    return {s: [per_unit * x for x in path] for s, path in level.terms.items()}, per_unit


def _add_wear(block: Any, prices: Prices, operation: Operation, *, convex: bool) -> None:
    block.wear = pyo.Block([name for name in prices if segment_count(prices[name])])
    for name, wear in block.wear.items():
        level, (soc, per_unit) = operation.levels[name], _soc_terms(block, name)
        add_depth_wear(
            wear,
            segment_count(prices[name]),
            list(soc.values()),
            [None if level.is_loop(s) else per_unit * level.initial[s] for s in soc],
            [operation.axes.weight(scenario) for scenario in soc],
            convex=convex,
        )
    block.holding = pyo.Block([name for name in prices if line_count(prices[name]) is not None])
    for name, holding in block.holding.items():
        lines = line_count(prices[name]) or 0
        soc = _soc_terms(block, name)[0] if lines else {}
        add_holding(holding, lines, operation.axes, soc, operation.temperature_c.get(name, {}))


def _asset_cost(block: Any, name: str) -> Any:
    if name in block.gensets:
        return block.price_per_h[name] * block.running_h[name]
    if name in block.wear:
        cycling = block.wear[name].cost
    else:
        cycling = block.price_per_kwh[name] * block.drawn_kwh[name]
    return cycling + block.holding[name].cost if name in block.holding else cycling


def _add_costs(block: Any, currency: Any) -> None:
    costs = {name: currency * _asset_cost(block, name) for name in block.assets}
    block.cost = pyo.Expression(block.assets, initialize=costs)
    block.genset_cost = pyo.Expression(expr=sum(block.cost[name] for name in block.gensets))
    block.battery_cost = pyo.Expression(expr=sum(block.cost[name] for name in block.batteries))
    block.total = pyo.Expression(expr=sum(block.cost.values()))
