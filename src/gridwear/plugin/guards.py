"""What the bounds of a user's terms betray: another model, another quantity, or another unit."""

import math
from collections.abc import Iterable
from typing import Any

from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn

from gridwear.errors import InputError, warn
from gridwear.plugin.axes import is_variable_term, known_value

TOLERANCE = 1e-6
# A real battery's greatest power empties it in a time between these, and it can be this full.
FASTEST_H, SLOWEST_H = 0.1, 80.0
LEAST_FULL = 0.05

MEANINGS = {
    "on": "it must be 1 while the genset runs and 0 otherwise, not its power",
    "discharge": "it must be discharge alone, never below 0; give a signed power as net_discharge",
    "soc": "it must be a fraction from 0 to 1; give energy as stored",
    "stored": "it must be from 0 to the priced capacity, {top:g}; check unit and capacity_ah",
}
UNIT_REMEDY = "check unit, and the battery's capacity"

Span = tuple[float, float]


def span(item: Any) -> Span | None:
    """Return the least and greatest value that the bounds allow; None if a value is lacking."""
    if not is_variable_term(item):
        number = known_value(item)
        return None if number is None else (number, number)
    if item.is_variable_type():
        return _widened(known_value(item.lower), known_value(item.upper))
    try:
        repn = generate_standard_repn(item, quadratic=False)
        if repn.nonlinear_expr is not None:
            from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

            return _widened(*compute_bounds_on_expr(item))
    except (ArithmeticError, TypeError, ValueError):
        return None
    low = high = repn.constant
    for coefficient, variable in zip(repn.linear_coefs, repn.linear_vars, strict=True):
        ends = [coefficient * end for end in span(variable) or ()]
        low, high = low + min(ends), high + max(ends)
    return low, high


def _widened(low: float | None, high: float | None) -> Span:
    return -math.inf if low is None else low, math.inf if high is None else high


def is_count(item: Any) -> bool:
    """Return whether a term is an integer variable, or a plain sum of them."""
    if not is_variable_term(item):
        return False
    repn = generate_standard_repn(item, quadratic=False, compute_values=False)
    weights = [known_value(coefficient) for coefficient in repn.linear_coefs]
    is_sum = repn.nonlinear_expr is None and all(weight in (1, -1) for weight in weights)
    return is_sum and all(variable.is_integer() for variable in identify_variables(item))


def refuse_foreign(model: Any, subject: str, items: Iterable[Any]) -> None:
    """Refuse a variable of another model, which a solver would be free to set to anything."""
    root = model.model()
    for item in filter(is_variable_term, items):
        for variable in [item] if item.is_variable_type() else identify_variables(item):
            if variable.model() is not root:
                raise InputError(
                    f"{subject} uses {variable.name}, which belongs to another model: use this "
                    "model's"
                )


def check_range(place: str, subject: str, items: Iterable[Any], top: float) -> None:
    """Refuse terms that are declared to leave 0 to `top`, and warn of those that only might.

    Constraints may well keep an expression or an unbounded variable within the range.
    """
    meaning, slack = MEANINGS[place].format(top=top), TOLERANCE * (top if top < math.inf else 1)
    doubt = None
    for item in items:
        low, high = span(item) or (0.0, 0.0)
        below = low < -slack
        above = high > top + slack and not (place == "on" and is_count(item))
        if not (below or above):
            continue
        if not is_variable_term(item):
            raise InputError(f"{subject} is {low:g}: {meaning}")
        bounded = (below and low > -math.inf) or (above and high < math.inf)
        found = f"{subject} is {item}, with bounds ({low:g}, {high:g})"
        if (bounded and item.is_variable_type()) or (below and high <= 0) or (above and low > top):
            raise InputError(f"{found}: {meaning}")
        if doubt is None and (bounded or place in ("on", "discharge")):
            doubt = found if bounded else f"{subject} has no {'lower' if below else 'upper'} bound"
    if doubt:
        warn(f"{doubt}: {meaning}. Bound it, or call check() on the Block after solving")


def absurd_power(peak_kw: float, capacity_kwh: float) -> str | None:
    """Return why a battery's greatest power cannot be in the right unit, if it cannot."""
    if not 1e-9 * capacity_kwh < peak_kw < math.inf:
        return None
    hours = capacity_kwh / peak_kw
    if FASTEST_H <= hours <= SLOWEST_H:
        return None
    return f"{peak_kw:.4g} kW, which would empty its {capacity_kwh:.4g} kWh in {hours:.3g} h"


def warn_of_power(subject: str, powers_kw: list[tuple[Any, float]], capacity_kwh: float) -> None:
    """Warn if the upper bounds are absurd. Each term comes with the kW that 1 of it means."""
    peak_kw = max((span(x) or (0, math.inf))[1] * kw for x, kw in powers_kw)
    # Given numbers may be small just because the day is quiet.
    is_limit = any(is_variable_term(x) for x, _ in powers_kw)
    if (is_limit or peak_kw > capacity_kwh) and (why := absurd_power(peak_kw, capacity_kwh)):
        warn(f"{subject} can reach at most {why}: {UNIT_REMEDY}")


def warn_of_energy(subject: str, items: list[Any], factor: float, capacity_kwh: float) -> None:
    """Warn if the upper bounds of stored energy keep a battery almost empty."""
    most_kwh = factor * max((span(x) or (0, math.inf))[1] for x in items)
    if any(map(is_variable_term, items)) and 0 < most_kwh < LEAST_FULL * capacity_kwh:
        warn(
            f"{subject} can reach at most {most_kwh:.4g} kWh of its {capacity_kwh:.4g} kWh: "
            f"{UNIT_REMEDY}"
        )
