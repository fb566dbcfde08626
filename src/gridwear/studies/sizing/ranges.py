"""The values that a search for sizes may give each key."""

import math
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from gridwear.errors import InputError, collect_warnings
from gridwear.scenario import Scenario
from gridwear.validation import LARGEST, is_number

MOST_KEYS = 12

_FINE_STEPS = 5000


class Range(NamedTuple):
    """The values `low`, `low + step`, … and `high`, which are numbered from 0 to `steps`."""

    low: float
    high: float
    step: float

    @property
    def steps(self) -> int:
        """The number of `high`."""
        return math.ceil((self.high - self.low) / self.step - 1e-9)

    def value(self, place: int) -> float:
        """Count in decimal, so that values are as short as the step. Whole steps give an `int`."""
        exact = min(
            Decimal(str(self.low)) + place * Decimal(str(self.step)), Decimal(str(self.high))
        )
        return int(exact) if all(float(part).is_integer() for part in self) else float(exact)


def _form_problems(key: str, given: Any) -> Iterator[str]:
    place = f"{key} = {reprlib.repr(given)}"
    is_listed = isinstance(given, Sequence) and len(given) in (2, 3)
    if not (is_listed and all(is_number(part) and abs(part) <= LARGEST for part in given)):
        yield f"{place}: must be two numbers, low and high, and optionally a step"
    elif given[0] >= given[1]:
        yield f"{place}: low must be below high; to fix a key, set it in the scenario"
    elif len(given) == 3 and not 1e-12 <= given[2] / (given[1] - given[0]) <= 1 + 1e-9:
        yield f"{place}: the step must be above 0, and at most high minus low"


def _refusals(scenario: Scenario, key: str, value: float) -> tuple[str, ...]:
    try:
        with collect_warnings(pass_on=False):
            scenario.with_overrides({key: value})
    except InputError as error:
        return error.problems
    return ()


def _range(scenario: Scenario, key: str, given: Sequence[float]) -> Range:
    """Without a step, take 1 for a key that refuses fractions, or else a small power of ten."""
    low, high, *step = (float(part) for part in given)
    if step:
        return Range(low, high, step[0])
    has_whole_ends = low.is_integer() and high.is_integer()
    if has_whole_ends and all(_refusals(scenario, key, v) for v in (low + 0.5, high - 0.5)):
        return Range(low, high, 1.0)
    return Range(low, high, 10.0 ** math.floor(math.log10((high - low) / _FINE_STEPS)))


def checked_ranges(scenario: Scenario, between: Mapping[str, Sequence[float]]) -> dict[str, Range]:
    """Return each key's range, or raise `InputError` with all that is wrong with them."""
    is_table = isinstance(between, Mapping) and all(isinstance(key, str) for key in between)
    if not is_table or not 1 <= len(between) <= MOST_KEYS:
        raise InputError(
            f"between = {reprlib.repr(between)}: give 1 to {MOST_KEYS} keys with their bounds, as "
            "in {'batteries.battery.size_factor': (0.5, 4)}"
        )
    ranges, problems = {}, []
    for key, given in between.items():
        if wrong := list(_form_problems(key, given)):
            problems += wrong
            continue
        own = ranges[key] = _range(scenario, key, given)
        at_low, at_high = (_refusals(scenario, key, own.value(end)) for end in (0, own.steps))
        problems += at_low or at_high
    if problems:
        raise InputError(*problems)
    return ranges
