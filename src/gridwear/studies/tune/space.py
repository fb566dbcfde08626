"""The settings that a search may try: values that one can type, within the user's bounds."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gridwear.engines.arrays import Floats
from gridwear.engines.rules.thresholds import Levels
from gridwear.errors import InputError
from gridwear.scenario import Scenario
from gridwear.scenario.overrides import parse_value
from gridwear.scenario.settings import Thresholds
from gridwear.validation import is_number, suggest

TABLE = "simulation.thresholds"
PERIOD = ("period_from_h", "period_to_h", "period_start_soc", "period_stop_soc")
LOAD = ("start_load_kw", "stop_load_kw")
CHARGE = ("charge_kw",)
# In each pair the first lies below the second.
PAIRS = (("start_soc", "stop_soc"), PERIOD[2:], LOAD[::-1], PERIOD[:2])
OFF = Levels._field_defaults

Axes = dict[str, Floats]
Keys = dict[str, Any]


class Space(NamedTuple):
    """The values of each field of `Levels`, rising, and the fields that the user has set."""

    axes: Axes
    given: frozenset[str]

    def without(self, group: tuple[str, ...]) -> "Space":
        """Return the space with these settings left out."""
        return self._replace(axes=self.axes | {key: np.array([OFF[key]]) for key in group})

    def place_of(self, levels: Levels) -> Floats:
        """Return the position on each axis of the first value that is not below the setting."""
        return np.array([self.axes[key].searchsorted(v) for key, v in levels._asdict().items()])

    def at(self, place: Floats) -> Levels:
        """Return the settings nearest to these positions, with each pair in order."""
        own = {
            key: axis[min(max(round(at), 0), len(axis) - 1)]
            for (key, axis), at in zip(self.axes.items(), place, strict=True)
        }
        is_free = "period_to_h" not in self.given and len(self.axes["period_to_h"]) > 1
        for low, high in PAIRS[:3] if is_free else PAIRS:
            lows, highs = self.axes[low], self.axes[high]
            if own[high] <= own[low] and high != "start_load_kw":
                own[high] = highs[min(highs.searchsorted(own[low], "right"), len(highs) - 1)]
            if own[high] <= own[low]:
                own[low] = lows[max(lows.searchsorted(own[high]) - 1, 0)]
                own[high] = max(own[high], highs[highs.searchsorted(own[low])])
        if is_free:  # The clock is a circle, and a period is never empty.
            own |= {key: own[key] % 24 for key in PERIOD[:2]}
            own["period_to_h"] += own["period_to_h"] == own["period_from_h"]
        return Levels(**{key: float(value) for key, value in own.items()})


def keys_of(levels: Levels) -> Keys:
    """Return the keys of `[simulation.thresholds]`, without the settings that are not in use."""
    keys: Keys = {"start_soc": levels.start_soc, "stop_soc": levels.stop_soc}
    if levels.period_from_h != levels.period_to_h:
        keys["period_hours"] = [levels.period_from_h % 24, levels.period_to_h % 24 or 24.0]
        keys |= {key: getattr(levels, key) for key in PERIOD[2:]}
    for group in LOAD, CHARGE:
        if getattr(levels, group[0]) < math.inf:
            keys |= {key: getattr(levels, key) for key in group}
    return keys


def _two_digits(kw: Floats) -> Floats:
    return np.unique([float(f"{value:.2g}") for value in kw])


def _free_axes(scenario: Scenario) -> Axes:
    """Levels lie within the batteries' own limits. Times may pass midnight at either end."""
    banks = scenario.batteries
    limits = [(100 * own.min_soc, 100 * own.max_soc) for own in banks]
    low, high = np.average(limits, 0, [own.capacity_kwh for own in banks]).round(6)
    socs = np.arange(math.ceil(low), max(math.ceil(low), math.floor(high)) + 1) / 100
    hours = np.arange(-6, 30, 0.5 if 30 % scenario.series.step_minutes == 0 else 1.0)
    spread = np.linspace(0, 1, 60) ** 2
    loads = _two_digits(np.quantile(scenario.series.values["load"], 1 - spread))
    most_kw = min(sum(b.max_charge_kw for b in banks), sum(g.rated_kw for g in scenario.gensets))
    charges = _two_digits(most_kw * np.append(0, spread[spread > 0.01]))
    starts, stops = np.append(loads[loads > 0], math.inf), np.union1d(0.0, loads)
    values = socs, socs, hours, hours, socs, socs, starts, stops, np.append(charges, math.inf)
    return dict(zip(Levels._fields, values, strict=True))


def _numbers(key: str, value: Any, count: int) -> list[float]:
    """Read so many numbers, which the command gives as text with a colon between them."""
    if isinstance(value, str):
        value = [parse_value(part) for part in value.strip("[] ").replace(",", ":").split(":")]
    parts = list(value) if isinstance(value, list | tuple) else [value]
    most, kind = (1, "fraction from 0 to 1") if "soc" in key else (math.inf, "power in kW, from 0")
    most, kind = (24, "clock hour from 0 to 24") if key == "period_hours" else (most, kind)
    if len(parts) != count or not all(is_number(v) and 0 <= v <= min(most, 1e12) for v in parts):
        raise ValueError(f"give {'one number,' if count == 1 else 'two numbers, each'} a {kind}")
    return [float(part) for part in parts]


def _narrowed(axes: Axes, key: str, value: Any, is_fixed: bool) -> Axes:
    """Return the axes that one of the user's settings changes."""
    if key not in Thresholds.model_fields:
        raise ValueError(f"is not a setting; {suggest(key, Thresholds.model_fields)}")
    if is_fixed and (value is None or value == "off"):
        if key in PAIRS[0]:
            raise ValueError("is always in use; give a fraction from 0 to 1")
        group = next((own for own in (LOAD, CHARGE) if key in own), PERIOD)
        return {name: np.array([OFF[name]]) for name in group}
    ends = _numbers(key, value, 1 if is_fixed and key != "period_hours" else 2)
    low, high = ends[0], ends[-1]
    if key == "period_hours":
        if (high - low) % 24 == 0:
            raise ValueError("give two different times of day, as in 22:6")
        high += 24 * (high < low)
        inner = np.arange(math.ceil(low), high, np.diff(axes["period_to_h"])[0])
        times = np.union1d([low, high], [] if is_fixed else inner)
        return {"period_from_h": times[:-1], "period_to_h": times[1:]}
    if high < low or (key == "start_load_kw" and not low):
        raise ValueError("give the lower bound first" if high < low else "must be above 0")
    inner = np.arange(101) / 100 if "soc" in key else axes[key]
    return {key: np.union1d([low, high], inner[(low < inner) & (inner < high)])}


def make_space(scenario: Scenario, fix: Mapping[str, Any], between: Mapping[str, Any]) -> Space:
    """Return what may be tried, or raise `InputError` for settings that cannot hold."""
    free, given, problems = _free_axes(scenario), Axes(), []
    for argument, settings in {"fix": fix, "between": between}.items():
        for key, value in settings.items():
            try:
                axes = _narrowed(free, str(key).removeprefix(f"{TABLE}."), value, argument == "fix")
                if any(not np.array_equal(given.get(k, axis), axis) for k, axis in axes.items()):
                    raise ValueError("contradicts another setting that you gave; keep one of them")
                given |= axes
            except ValueError as error:
                problems.append(f"{argument}: {key} = {value!r}: {error}")
    axes = free | given
    if "stop_load_kw" in given and "start_load_kw" not in given:
        starts = np.union1d(free["start_load_kw"][:-1], given["stop_load_kw"][-1])
        axes["start_load_kw"] = starts[starts > 0]
    problems += [
        f"{high}: can be at most {axes[high][-1]:g}, which is below {low} of {axes[low][0]:g}; "
        "a stop level must lie above its start level, and a stop load below its start load"
        for low, high in PAIRS
        if axes[high][-1] < axes[low][0]
    ]
    if problems:
        raise InputError(*problems)
    return Space(axes, frozenset(given))
