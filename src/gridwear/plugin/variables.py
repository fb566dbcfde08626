"""The user's variables for every priced asset, checked against what each stands for."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

from gridwear.errors import InputError, warn
from gridwear.ownership import BatteryPrice, GensetPrice
from gridwear.plugin.axes import SHARED, Axes, is_keyed, is_number, is_pyomo_scalar, known_value
from gridwear.plugin.block import Prices, capacity_kwh
from gridwear.plugin.terms import Terms, find_terms
from gridwear.validation import suggest

TOLERANCE = 1e-6


@dataclass(frozen=True, slots=True)
class Level:
    """A battery's SOC or stored energy at each step's end, and its value before the first."""

    terms: Terms
    initial: dict[Any, Any]  # by scenario
    is_energy: bool


@dataclass(frozen=True, slots=True)
class Operation:
    """What is priced, by asset name."""

    on: dict[str, Terms]
    discharge: dict[str, Terms]
    levels: dict[str, Level]


def read_operation(
    model: Any, prices: Prices, axes: Axes, kw_per_unit: float, given: Mapping[str, Any]
) -> Operation:
    """Resolve the arguments of `attach` in `given`, or raise `InputError` with every problem."""
    gensets = [name for name, price in prices.items() if isinstance(price, GensetPrice)]
    batteries = {name: price for name, price in prices.items() if isinstance(price, BatteryPrice)}
    problems: list[str] = []
    found: dict[str, dict[str, Terms]] = {}
    for place in ("on", "discharge", "soc", "stored"):
        names = gensets if place == "on" else list(batteries)
        try:
            found[place] = find_terms(place, given[place], names, axes)
        except InputError as error:
            problems += error.problems
    problems += _left_out(prices, found)
    levels = {}
    for place, by_asset in found.items():
        for name, terms in by_asset.items():
            try:
                top = 1.0
                if place in ("discharge", "stored"):
                    full = capacity_kwh(batteries[name]) / kw_per_unit
                    top = full if place == "stored" else math.inf
                _check_terms(model, place, name, terms, top)
                if place in ("soc", "stored"):
                    levels[name] = _level(model, place, name, terms, top, given, axes)
            except InputError as error:
                problems += error.problems
    problems += _idle_initial_values(given, list(batteries))
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return Operation(found["on"], found["discharge"], levels)


def _left_out(prices: Prices, found: Mapping[str, Mapping[str, Terms]]) -> Iterator[str]:
    """Name the priced assets that have no variable, in the arguments that could be read."""
    for name, price in prices.items():
        if isinstance(price, GensetPrice):
            places, what = ["on"], "its on/off variable as on"
        elif price.depth_curve is None:
            places, what = ["discharge"], "its discharge power as discharge"
        else:
            places, what = ["soc", "stored"], "its state of charge as soc, or its energy as stored"
        if all(place in found and name not in found[place] for place in places):
            yield f"{name!r} is priced but has no variable: give {what}, or leave its price out"
        if name in found.get("soc", ()) and name in found.get("stored", ()):
            yield f"{name!r} has both soc and stored: give one of them"


_MEANINGS = {
    "on": "it must be 1 while the genset runs and 0 otherwise, not its power",
    "discharge": "it must be discharge alone, never below 0; split a signed power in two",
    "soc": "it must be a fraction from 0 to 1; give energy as stored",
    "stored": "it must be from 0 to the priced capacity, {top:g}; check unit and capacity_ah",
}


def _check_terms(model: Any, place: str, name: str, terms: Terms, top: float) -> None:
    """Refuse variables of another model, and bounds or values that betray another quantity."""
    root, meaning = model.model(), _MEANINGS[place].format(top=top)
    slack = TOLERANCE * (top if math.isfinite(top) else 1)
    for item in chain.from_iterable(terms.values()):
        if is_number(item) or not item.is_variable_type():
            low = high = known_value(item)
            found = f"is {low:g}" if low is not None else ""
        else:
            if item.model() is not root:
                raise InputError(f"{place} of {name!r} belongs to another model: use this model's")
            low, high = known_value(item.lower), known_value(item.upper)
            found = f"is {item.name}, with bounds ({low}, {high})"
            if place == "on" and item.is_integer():
                high = None  # a count of equal gensets
            if place == "discharge" and item.lower is None:
                warn(f"discharge of {name!r} has no lower bound: below 0 it would earn its price")
        if (low is not None and low < -slack) or (high is not None and high > top + slack):
            raise InputError(f"{place} of {name!r} {found}: {meaning}")


def _level(
    model: Any,
    place: str,
    name: str,
    terms: Terms,
    top: float,
    given: Mapping[str, Any],
    axes: Axes,
) -> Level:
    key = f"initial_{place}"
    initial = given[key]
    if is_keyed(initial) and name in initial:
        initial = initial[name]
    if is_keyed(initial) and axes.weights and set(initial.keys()) == set(axes.weights):
        by_scenario = {s: initial[s] for s in axes.weights}
        terms = {s: terms[s if s in terms else SHARED] for s in axes.weights}
    elif is_number(initial) or is_pyomo_scalar(initial):
        by_scenario = dict.fromkeys(terms, initial)
    else:
        raise InputError(
            f"{key} has no value for {name!r}: give its {place} before the first step, as a "
            "number, Param or variable (for each asset or scenario, in a mapping)"
        )
    for x in by_scenario.values():
        if not is_number(x) and not is_pyomo_scalar(x):
            raise InputError(f"{key} of {name!r} is {x!r}: must be a number, Param or variable")
    try:
        _check_terms(model, place, name, {s: [x] for s, x in by_scenario.items()}, top)
    except InputError as error:
        raise InputError(f"initial_{error}") from None
    return Level(terms, by_scenario, is_energy=place == "stored")


def _idle_initial_values(given: Mapping[str, Any], batteries: list[str]) -> Iterator[str]:
    for place in ("soc", "stored"):
        key = f"initial_{place}"
        initial = given[key]
        if initial is not None and given[place] is None:
            yield f"{key} is given without {place}: give both or neither"
        elif isinstance(initial, Mapping) and not initial.keys().isdisjoint(batteries):
            for name in initial.keys() - set(batteries):
                yield f"{key}: no battery is priced as {name!r}; {suggest(name, batteries)}"
