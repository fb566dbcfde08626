"""The steps and scenarios of a user's model, with their lengths and weights."""

import math
import numbers
import reprlib
from collections import Counter
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from gridwear.errors import InputError, warn
from gridwear.plugin.declared_units import Scale, plain, read_scale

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


def is_variable_term(item: Any) -> bool:
    """Return whether `item` is a variable, or an expression that may hold one."""
    return hasattr(item, "is_potentially_variable") and item.is_potentially_variable()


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
    lengths = {step: _as_hours(x) for step, x in _lengths(steps, step_h).items()}
    for step, length in lengths.items():
        if (known_value(length) or 0) <= 0:
            problems.append(
                f"step_h = {length} at step {step!r}: must be a number of hours above 0 (0.25 for "
                "15 minutes), a Param that holds one, or a Timedelta"
            )
            break
    weights = _weights(scenario_weights)
    for scenario, weight in weights.items():
        if (number := known_value(weight)) is None or number < 0:
            problems.append(f"scenario_weights[{scenario!r}] = {weight}: must be 0 or more")
    if problems:
        raise InputError(*problems)
    factor = read_scale("step_h", lengths.values(), Scale(1.0, "h")).factor
    hours = {step: plain(length, factor) for step, length in lengths.items()}
    _compare_with_stamps(hours)
    return Axes(hours, {scenario: plain(weight, 1) for scenario, weight in weights.items()})


def _as_hours(length: Any) -> Any:
    """Return a span of time as a number of hours, and anything else as it is."""
    if isinstance(length, np.timedelta64):
        has_unit = np.datetime_data(length.dtype)[0] not in ("generic", "M", "Y")
        return float(length / np.timedelta64(1, "h")) if has_unit else str(length)
    return length / timedelta(hours=1) if isinstance(length, timedelta) else length


def _compare_with_stamps(hours: dict[Any, Any]) -> None:
    """Warn if evenly spaced time stamps are given one other length."""
    if not all(isinstance(step, datetime) for step in hours):
        return
    gaps = {(b - a) / timedelta(hours=1) for a, b in pairwise(hours)}
    lengths = {known_value(length) or 0.0 for length in hours.values()}
    if len(gaps) == len(lengths) == 1 and not math.isclose(*gaps, *lengths, rel_tol=1e-3):
        warn(
            f"step_h is {lengths.pop():g} h, but the steps of time are {gaps.pop():g} h apart: "
            "check it, unless each step stands for that long"
        )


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


def _lengths(steps: list[Any], step_h: Any) -> dict[Any, Any]:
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
