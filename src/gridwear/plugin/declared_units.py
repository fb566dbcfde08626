"""From the user's units, stated to `attach` or declared in Pyomo, to plain kW, kWh and hours."""

import math
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.units_container import UnitsError, as_quantity
from pyomo.core.expr import identify_mutable_parameters, identify_variables
from pyomo.repn import generate_standard_repn

from gridwear.errors import InputError, warn
from gridwear.validation import is_number

FRACTION = "dimensionless"
_PREFIXES = {"": 0.001, "k": 1.0, "M": 1000.0}
# A plain factor within this of 1 is an efficiency or the like, and not a change of unit.
_EFFICIENCY = 0.6


@dataclass(frozen=True, slots=True)
class Scale:
    """The user's numbers, times `factor`, are in the unit `target`."""

    factor: float
    target: str
    stated: bool = False  # by the argument `unit`

    def agrees(self, other: "Scale") -> bool:
        """Return whether both read a number alike."""
        return self.target == other.target and math.isclose(self.factor, other.factor)

    def __str__(self) -> str:
        return f"{self.factor:g} {self.target}".removesuffix(f" {FRACTION}")


def read_unit(unit: Any) -> Scale | None:
    """Return the scale that the argument `unit` gives; None if it is not a valid one."""
    if unit is None:
        return Scale(1.0, "kW")
    if isinstance(unit, str):
        named = {
            prefix + base: Scale(factor, "k" + base, stated=True)
            for prefix, factor in _PREFIXES.items()
            for base in ("W", "Wh")
        }
        return named.get(unit)
    is_base_power = is_number(unit) and 0 < unit < math.inf
    return Scale(float(unit), "kW", stated=True) if is_base_power else None


def _leaves(expression: Any) -> list[Any]:
    """Return the variables and Params in an expression that declare a unit."""
    leaves = (*identify_variables(expression), *identify_mutable_parameters(expression))
    return [leaf for leaf in leaves if hasattr(leaf, "get_units") and leaf.get_units() is not None]


def declared_unit(item: Any) -> Any:
    """Return the Pyomo unit of a variable, Param or expression; None if it has none."""
    # Pyomo imports pint with the first unit, so until then there is none to look for.
    if "pint" not in sys.modules or not hasattr(item, "is_expression_type"):
        return None
    try:
        is_leaf = hasattr(item, "get_units") and not item.is_expression_type()
        unit = item.get_units() if is_leaf else pyo.units.get_units(item)
    except UnitsError as error:
        # Such as `power - 3`: the plain number can only be in the variable's unit.
        units = {str(leaf.get_units()): leaf.get_units() for leaf in _leaves(item)}
        if len(units) != 1:
            raise InputError(f"{item} mixes units ({error}): use pyo.units.convert") from None
        (unit,) = units.values()
    return None if unit is None or str(unit) == FRACTION else unit


def plain(item: Any, factor: float) -> Any:
    """Return `item` times `factor`, with no Pyomo unit."""
    if (unit := declared_unit(item)) is not None:
        return factor / unit * item
    return item if factor == 1 else factor * item


def read_scale(place: str, items: Iterable[Any], default: Scale, *others: str) -> Scale:
    """Return the scale of terms: by the unit that they declare, or else `default`.

    A declared unit must be convertible to the target of `default`, or to one of `others`.
    """
    declared = {str(unit): (unit, x) for x in items if (unit := declared_unit(x)) is not None}
    if not declared:
        return default
    if len(declared) > 1:
        raise InputError(f"{place} is declared in {' and '.join(declared)}: use one unit for it")
    ((unit, item),) = declared.values()
    scale = _converted(place, unit, (default.target, *others))
    if scale.agrees(default):
        return scale
    slope = _plain_slope(item, unit)
    if slope is not None and not _EFFICIENCY < slope < 1 / _EFFICIENCY:
        return _after_plain_factor(place, unit, slope, scale, default)
    if default.stated:
        raise InputError(
            f"{place} is declared in {unit}, but unit says that 1 of it is {default}: leave unit "
            "out, or make them agree"
        )
    return scale


def _converted(place: str, unit: Any, targets: tuple[str, ...]) -> Scale:
    for target in targets:
        try:
            return Scale(pyo.units.convert_value(1.0, unit, getattr(pyo.units, target)), target)
        except UnitsError:
            continue
    wanted = " or ".join(dict.fromkeys(targets))
    wanted = "has no unit" if wanted == FRACTION else f"can be converted to {wanted}"
    raise InputError(f"{place} is declared in {unit}: give a quantity that {wanted}")


def _plain_slope(item: Any, unit: Any) -> float | None:
    """Return the plain number by which an expression multiplies a component of its own unit."""
    leaves = _leaves(item) if item.is_expression_type() else []
    if not leaves or any(str(leaf.get_units()) != str(unit) for leaf in leaves):
        return None
    try:
        if not item.is_potentially_variable():
            return abs(pyo.value(item) / pyo.value(leaves[0])) if len(leaves) == 1 else None
        return max(map(abs, generate_standard_repn(item).linear_coefs), default=None)
    except (ArithmeticError, ValueError):
        return None


def _after_plain_factor(place: str, unit: Any, slope: float, scale: Scale, default: Scale) -> Scale:
    """Judge an expression such as `watts / 1000`, which Pyomo still takes to be in watts."""
    if default.stated:
        return default
    by_hand = scale.target != default.target or 0.5 < slope * default.factor / scale.factor < 2
    warn(
        f"{place} multiplies a quantity in {unit} by {slope:g}, and 1 of the result is taken as "
        f"{default if by_hand else scale}: to be sure, convert with pyo.units.convert"
    )
    return default if by_hand else scale


def objective_unit(model: Any) -> Any:
    """Return the unit that costs need in order to join the model's objective; 1 if it has none."""
    if "pint" not in sys.modules:
        return 1
    objectives = [
        objective
        for component in model.component_objects(pyo.Objective, active=True)
        if component.is_constructed()
        for objective in component.values()
        if objective.active
    ]
    if len(objectives) != 1:
        return 1
    try:
        unit = pyo.units.get_units(objectives[0].expr)
    except UnitsError:
        return 1
    if str(unit) == FRACTION:
        return 1
    if not math.isclose(as_quantity(1.0 * unit).to_base_units().magnitude, 1):
        warn(f"the objective is in {unit}, so the ownership costs are too: give yours in {unit}")
    return unit
