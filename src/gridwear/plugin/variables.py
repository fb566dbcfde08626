"""The user's variables for every priced asset, checked and put into plain kWh and fractions."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from gridwear.errors import InputError, warn
from gridwear.ownership import BatteryPrice, GensetPrice
from gridwear.ownership.tracking.model_values import is_slice
from gridwear.ownership.wear.ageing import temperature_warning
from gridwear.plugin import guards
from gridwear.plugin.axes import (
    SHARED,
    Axes,
    is_keyed,
    is_number,
    is_pyomo_scalar,
    is_variable_term,
    known_value,
)
from gridwear.plugin.declared_units import FRACTION, Scale, plain, read_scale
from gridwear.plugin.given_prices import Prices
from gridwear.plugin.terms import Terms, find_terms
from gridwear.validation import suggest

PLACES = ("on", "discharge", "net_discharge", "soc", "stored")


@dataclass(frozen=True, slots=True)
class Level:
    """A battery's SOC or stored kWh at each step's end, and its value before the first."""

    terms: Terms
    initial: dict[Any, Any]  # by scenario
    is_energy: bool

    def is_loop(self, scenario: Any) -> bool:
        """Return whether a path starts from the variable of its own last step."""
        initial = self.initial[scenario]
        return is_variable_term(initial) and initial is self.terms[scenario][-1]


@dataclass(frozen=True, slots=True)
class Operation:
    """What is priced, by asset name."""

    axes: Axes
    at_bus: bool  # where discharge is measured
    signed: list[str]  # the batteries whose discharge is negative while they charge
    on: dict[str, Terms] = field(default_factory=dict)
    discharge: dict[str, Terms] = field(default_factory=dict)  # the kWh in each step
    levels: dict[str, Level] = field(default_factory=dict)
    temperature_c: dict[str, Terms] = field(default_factory=dict)

    @property
    def names(self) -> set[str]:
        """The assets."""
        return {*self.on, *self.discharge, *self.levels}

    def terms(self, name: str) -> list[Any]:
        """Return all that one asset was given as its operation."""
        level = self.levels.get(name)
        tables = self.on.get(name), self.discharge.get(name), level and level.terms
        return [x for terms in tables if terms for x in _items(terms)]


def read_operation(
    model: Any, prices: Prices, axes: Axes, unit: Scale, given: Mapping[str, Any], *, at_bus: bool
) -> Operation:
    """Resolve the arguments of `attach` in `given`, or raise `InputError` with every problem."""
    gensets = [name for name, price in prices.items() if isinstance(price, GensetPrice)]
    sizes = {name: p.capacity_kwh for name, p in prices.items() if isinstance(p, BatteryPrice)}
    problems: list[str] = []
    found: dict[str, dict[str, Terms]] = {}
    for place in PLACES:
        names = gensets if place == "on" else list(sizes)
        try:
            found[place] = find_terms(place, given[place], names, axes)
        except InputError as error:
            problems += error.problems
    problems += _left_out(prices, found)
    operation = Operation(axes, at_bus=at_bus, signed=list(found.get("net_discharge", ())))
    reader = _Reader(model, axes, unit, given)
    for place, by_asset in found.items():
        for name, terms in by_asset.items():
            try:
                guards.refuse_foreign(model, f"{place} of {name!r}", _items(terms))
                if place == "on":
                    operation.on[name] = reader.on(name, terms)
                elif place in ("soc", "stored"):
                    operation.levels[name] = reader.level(place, name, terms, sizes[name])
                else:
                    operation.discharge[name] = reader.discharge(place, name, terms, sizes[name])
            except InputError as error:
                problems += error.problems
    problems += _unused_initial_values(given, list(sizes))
    try:
        operation.temperature_c.update(_temperatures(given["temperature_c"], prices, axes))
    except InputError as error:
        problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return operation


def _temperatures(given: Any, prices: Prices, axes: Axes) -> dict[str, Terms]:
    """Return the temperatures that were given, for the batteries that age."""
    ageing = {name: a for name, price in prices.items() if (a := getattr(price, "ageing", None))}
    if given is not None and not ageing:
        raise InputError("temperature_c has no effect: give a battery shelf_life_years")

    def by_step(item: Any) -> Any:
        is_one = is_number(item) or (not is_slice(item) and is_pyomo_scalar(item))
        return [item] * len(axes.step_h) if is_one else item

    if isinstance(given, Mapping) and given.keys() <= prices.keys():
        given = {name: by_step(item) for name, item in given.items()}
    elif by_step(given) is not given:
        given = dict.fromkeys(ageing, by_step(given))
    found = find_terms("temperature_c", given, list(ageing), axes)
    for name, own in ageing.items():
        if name not in found and own.temperature_c is None:
            raise InputError(f"the temperature of {name!r} is a series: give it as temperature_c")
        values = [known_value(x) for x in _items(found.get(name, {}))]
        if None in values:
            raise InputError(f"temperature_c of {name!r} must be numbers, or Params that hold them")
        if doubt := temperature_warning(f"temperature_c of {name!r}", np.array(values)):
            warn(doubt)
    return {name: _plain(terms, 1) for name, terms in found.items()}


def _items(terms: Terms) -> list[Any]:
    return list(chain.from_iterable(terms.values()))


def _plain(terms: Terms, factor: float) -> Terms:
    return {scenario: [plain(x, factor) for x in path] for scenario, path in terms.items()}


def depends_on_level(price: GensetPrice | BatteryPrice) -> bool:
    """Return whether a price follows the state of charge: by depth, or by ageing."""
    if isinstance(price, GensetPrice):
        return False
    return bool(price.depth_curve or (price.ageing and price.ageing.with_soc))


def _left_out(prices: Prices, found: Mapping[str, Mapping[str, Terms]]) -> Iterator[str]:
    """Name the priced assets that have no variable, in the arguments that could be read."""
    flows, levels = ["discharge", "net_discharge"], ["soc", "stored"]
    for name, price in prices.items():
        needs = []
        if isinstance(price, GensetPrice):
            needs.append((["on"], "its on/off variable as on"))
        elif price.depth_curve is None:
            needs.append((flows, "its discharge power as discharge or net_discharge"))
        if depends_on_level(price):
            needs.append((levels, "its state of charge as soc, or its energy as stored"))
        for places, what in needs:
            if all(place in found and name not in found[place] for place in places):
                yield f"{name!r} is priced but has no variable: give {what}, or leave its price out"
        for pair in (flows, levels):
            if all(name in found.get(place, ()) for place in pair):
                yield f"{name!r} has both {' and '.join(pair)}: give one of them"


@dataclass(frozen=True, slots=True)
class _Reader:
    """Checks one asset's terms against what they stand for, and takes their units off."""

    model: Any
    axes: Axes
    unit: Scale
    given: Mapping[str, Any]

    def on(self, name: str, terms: Terms) -> Terms:
        subject, items = f"on of {name!r}", _items(terms)
        scale = read_scale(subject, items, Scale(1.0, FRACTION))
        guards.check_range("on", subject, items, 1 / scale.factor)
        return _plain(terms, scale.factor)

    def discharge(self, place: str, name: str, terms: Terms, size_kwh: float) -> Terms:
        subject, items = f"{place} of {name!r}", _items(terms)
        scale = read_scale(subject, items, self.unit, "kW", "kWh")
        if place == "discharge":
            guards.check_range(place, subject, items, math.inf)
        hours = list(self.axes.step_h.values()) * len(terms)
        is_power = scale.target == "kW"
        per_kw = [scale.factor / (1 if is_power else known_value(h) or 1) for h in hours]
        guards.warn_of_power(subject, list(zip(items, per_kw, strict=True)), size_kwh)
        kwh = _plain(terms, scale.factor)
        if is_power:
            kwh = {s: [h * x for h, x in zip(hours, path, strict=False)] for s, path in kwh.items()}
        return kwh

    def level(self, place: str, name: str, terms: Terms, size_kwh: float) -> Level:
        subject, items, is_energy = f"{place} of {name!r}", _items(terms), place == "stored"
        energy = Scale(self.unit.factor, "kWh", self.unit.stated)
        default, full = (energy, size_kwh) if is_energy else (Scale(1.0, FRACTION), 1.0)
        scale = read_scale(subject, items, default)
        guards.check_range(place, subject, items, full / scale.factor)
        if is_energy:
            guards.warn_of_energy(subject, items, scale.factor, size_kwh)
        terms, initial = self._initial(place, name, terms)
        subject, items = f"initial_{subject}", list(initial.values())
        guards.refuse_foreign(self.model, subject, items)
        factor = read_scale(subject, items, Scale(scale.factor, scale.target)).factor
        guards.check_range(place, subject, items, full / factor)
        paths = _plain(terms, scale.factor)
        starts = {
            s: paths[s][-1] if x is terms[s][-1] else plain(x, factor) for s, x in initial.items()
        }
        return Level(paths, starts, is_energy)

    def _initial(self, place: str, name: str, terms: Terms) -> tuple[Terms, dict[Any, Any]]:
        """Return the terms and their initial values, for the same scenarios."""
        key, weights = f"initial_{place}", self.axes.weights
        initial = self.given[key]
        if is_keyed(initial) and name in initial:
            initial = initial[name]
        if is_keyed(initial) and weights and set(initial.keys()) == set(weights):
            by_scenario = {s: initial[s] for s in weights}
            terms = {s: terms[s if s in terms else SHARED] for s in weights}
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
        return terms, by_scenario


def _unused_initial_values(given: Mapping[str, Any], batteries: list[str]) -> Iterator[str]:
    for place in ("soc", "stored"):
        key = f"initial_{place}"
        initial = given[key]
        if initial is not None and given[place] is None:
            yield f"{key} is given without {place}: give both or neither"
        elif isinstance(initial, Mapping) and not initial.keys().isdisjoint(batteries):
            for name in initial.keys() - set(batteries):
                yield f"{key}: no battery is priced as {name!r}; {suggest(name, batteries)}"
