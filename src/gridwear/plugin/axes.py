"""The steps and scenarios of a user's model, with their lengths and weights."""

import math
import numbers
import reprlib
from collections import Counter
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any

from gridwear.errors import InputError

# The one scenario of a model, or of a variable, that has no scenario index.
SHARED = None


@dataclass(frozen=True, slots=True)
class Axes:
    """Steps in order with their hours, and scenarios with their weights."""

    step_h: dict[Any, Any]
    weights: dict[Any, Any]  # empty where the model has no scenarios

    def weight(self, scenario: Any) -> Any:
        """Return a scenario's weight; what all scenarios share carries the sum of them."""
        if scenario is not SHARED:
            return self.weights[scenario]
        return sum(self.weights.values()) if self.weights else 1


def is_pyomo_scalar(item: Any) -> bool:
    """Return whether `item` is one Pyomo variable, parameter or expression."""
    return hasattr(item, "is_potentially_variable") and not item.is_indexed()


def is_number(item: Any) -> bool:
    """Return whether `item` is a plain finite number."""
    return isinstance(item, numbers.Real) and math.isfinite(item)


def is_keyed(item: Any) -> bool:
    """Return whether `item` is read by key: an indexed component, a mapping or a pandas Series."""
    return hasattr(item, "keys") and not is_pyomo_scalar(item)


def known_value(item: Any) -> float | None:
    """Return the present value of a number or a Param; None for anything else."""
    if is_pyomo_scalar(item) and not item.is_potentially_variable():
        item = item(exception=False)
    return float(item) if is_number(item) else None


def read_axes(time: Any, step_h: Any, scenario_weights: Any) -> Axes:
    """Return the axes that `attach` was given, or raise `InputError`."""
    problems: list[str] = []
    steps = _steps(time)
    hours = _hours(steps, step_h)
    for step, length in hours.items():
        if (known_value(length) or 0) <= 0:
            problems.append(
                f"step_h = {length} at step {step!r}: must be a number of hours above 0, or a "
                "Param that holds one (0.25 for 15 minutes)"
            )
            break
    weights = _weights(scenario_weights)
    for scenario, weight in weights.items():
        if (number := known_value(weight)) is None or number < 0:
            problems.append(f"scenario_weights[{scenario!r}] = {weight}: must be 0 or more")
    if problems:
        raise InputError(*problems)
    return Axes(hours, weights)


def _steps(time: Any) -> list[Any]:
    ordered = time.isordered() if hasattr(time, "isordered") else not isinstance(time, Set)
    is_keys = isinstance(time, type({}.keys()))
    if not (ordered or is_keys) or isinstance(time, str) or not isinstance(time, Iterable):
        raise InputError(
            f"time = {reprlib.repr(time)}: must be the model's steps in order, as an ordered Set, "
            "a range, a list or a pandas index"
        )
    steps = list(time)
    if not steps:
        raise InputError("time is empty: give the model's steps")
    step, count = Counter(steps).most_common(1)[0]
    if count > 1:
        raise InputError(f"time holds {step!r} {count} times: give each step once")
    return steps


def _hours(steps: list[Any], step_h: Any) -> dict[Any, Any]:
    if is_keyed(step_h):
        known = set(step_h.keys())
        for step in steps:
            if step not in known:
                raise InputError(f"step_h has no length for step {step!r}: add it")
        return {step: step_h[step] for step in steps}
    if is_pyomo_scalar(step_h) or isinstance(step_h, str) or not isinstance(step_h, Iterable):
        return dict.fromkeys(steps, step_h)
    lengths = list(step_h)
    if len(lengths) != len(steps):
        raise InputError(
            f"step_h has {len(lengths)} lengths for {len(steps)} steps: give one for each step"
        )
    return dict(zip(steps, lengths, strict=True))


def _weights(weights: Any) -> dict[Any, Any]:
    if weights is None:
        return {}
    if not is_keyed(weights) or not len(weights):
        raise InputError(
            f"scenario_weights = {reprlib.repr(weights)}: must give each scenario's weight by its "
            "label, as in {'sunny': 0.7, 'cloudy': 0.3}"
        )
    return dict(weights if isinstance(weights, Mapping) else weights.items())
