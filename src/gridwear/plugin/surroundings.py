"""What the rest of a user's model betrays: a second charge, a free size, or an unpaid cost."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn

from gridwear.errors import warn
from gridwear.plugin import guards
from gridwear.plugin.axes import is_variable_term, known_value
from gridwear.plugin.variables import Level, Operation, depends_on_level

PAY_TOTAL = "add `total` to a minimised objective, or subtract it from a maximised one"


def root_of(block: Any) -> Any:
    """Return the whole model, or the Block itself if it is not yet part of one."""
    return block if block.model() is None else block.model()


def _rows(block: Any) -> Iterator[Any]:
    return root_of(block).component_data_objects(pyo.Constraint, active=True)


def _variable_ids(items: Any) -> set[int]:
    return {id(x) for item in filter(is_variable_term, items) for x in identify_variables(item)}


def earlier_block(model: Any, operation: Operation) -> Any:
    """Return a Block that already prices one of these assets, if there is one.

    One above or below `model` counts if it prices the same variables. Those beside it are other
    scenarios.
    """
    near, above = list(model.component_data_objects(pyo.Block)), model
    while (above := above.parent_block()) is not None:
        near += above.component_data_objects(pyo.Block, descend_into=False)
    for block in near:
        if isinstance(other := getattr(block, "_operation", None), Operation):
            for name in operation.names & other.names:
                ours, theirs = (_variable_ids(each.terms(name)) for each in (operation, other))
                if block.parent_block() is model or ours & theirs:
                    return block
    return None


def warn_of_free_sizes(model: Any, operation: Operation, prices: Mapping[str, Any]) -> None:
    """Warn of each battery whose price needs its size, if the model seems to choose that."""
    for name, level in operation.levels.items():
        size_kwh = prices[name].capacity_kwh
        if depends_on_level(prices[name]) and (size := _free_size(model, level, size_kwh)):
            warn(
                f"{size} seems to choose the size of {name!r}, but its wear is priced for "
                f"{size_kwh:g} kWh, and depth pricing caps it there: fix the size, or choose it "
                "at a flat price without ageing"
            )


def _free_size(model: Any, level: Level, capacity_kwh: float) -> str | None:
    """Return the name of a variable that limits the stored energy in every step, if one does."""
    full, path = capacity_kwh if level.is_energy else 1.0, next(iter(level.terms.values()))
    if all((guards.span(x) or (0, 0))[1] <= full * (1 + guards.TOLERANCE) for x in path):
        return None
    stored = _variable_ids(path)
    limited: dict[str, set[int]] = defaultdict(set)
    for row in _rows(model):
        if row.equality or stored.isdisjoint(_variable_ids([row.body])):
            continue
        repn = generate_standard_repn(row.body, quadratic=False, compute_values=False)
        side = -1 if row.upper is None else 1
        terms = zip(repn.linear_coefs, repn.linear_vars, strict=True)
        signed = [(side * (known_value(a) or 0), x) for a, x in terms]
        for a, x in signed:
            if a < 0 and id(x) not in stored:
                limited[x.name] |= {id(y) for b, y in signed if b > 0} & stored
    return next((size for size, steps in limited.items() if len(steps) >= max(len(path), 2)), None)


def warn_if_unpaid(block: Any, name: str) -> bool:
    """Warn if an asset's cost is left out of the objective, or has the wrong sign; say if so."""
    objectives = list(root_of(block).component_data_objects(pyo.Objective, active=True))
    changes = _changes(block, name, [int(goal.sense) * goal.expr for goal in objectives])
    if not changes or max(changes) > 0:
        return False
    if min(changes) < 0:
        warn(f"the objective rewards the cost of {name!r}: {PAY_TOTAL}")
    elif any(_changes(block, name, [row.body for row in _rows(block)])):
        return False  # It is paid through a constraint, as in a budget or a measure of risk.
    else:
        warn(f"the cost of {name!r} is not in the objective: {PAY_TOTAL}")
    return True


def _changes(block: Any, name: str, expressions: list[Any]) -> list[float]:
    """Return how much each expression that has a value changes if the asset costs more."""
    cost = block.cost[name]
    price = (block.price_per_h if name in block.gensets else block.price_per_kwh)[name]
    before, kept = [pyo.value(x, exception=False) for x in expressions], (cost.expr, price.value)
    try:
        cost.expr, price.value = cost.expr + 1, 2 * price.value
        after = [pyo.value(x, exception=False) for x in expressions]
    finally:
        cost.expr, price.value = kept
    return [new - old for old, new in zip(before, after, strict=True) if None not in (old, new)]
