"""Numbers so large that the arithmetic overflows, or loses the others beside them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gridwear.series import Aligned
from gridwear.validation import LARGEST, SMALLEST

_IMPRECISE = 1e15  # A float has 16 digits, so beside this even a whole unit is lost.
_NOT_AMOUNTS = ("seed", "values", "time_limit_s")


def _numbers(value: Any, place: str) -> Iterator[tuple[str, float]]:
    if isinstance(value, int | float):
        yield place, value
    elif isinstance(value, Mapping):
        for key, inner in value.items():
            if key not in _NOT_AMOUNTS:
                yield from _numbers(inner, f"{place}.{key}" if place else key)
    elif isinstance(value, list):
        for inner in value:
            name = inner.get("name") if isinstance(inner, Mapping) else None
            yield from _numbers(inner, f"{place}.{name}" if name else place)


def _peaks(series: Aligned) -> Iterator[tuple[str, float]]:
    return ((place, float(np.abs(values).max())) for place, values in series.values.items())


def overflow_problems(series: Aligned) -> Iterator[str]:
    """Hold the series to the limit that every other number has."""
    for place, peak in _peaks(series):
        if peak and not SMALLEST <= peak <= LARGEST:
            yield (
                f"{place}: its peak of {peak:g} is too large or too small to compute with; check "
                "its unit and scale"
            )


def precision_warnings(table: Mapping[str, Any], series: Aligned) -> Iterator[str]:
    """Point out numbers that swamp the others in a sum."""
    for place, value in (*_numbers(table, ""), *_peaks(series)):
        if abs(value) > _IMPRECISE:
            yield (
                f"{place}: {value:g} is so large that the other numbers may be lost in rounding, "
                "and dispatch may fail; use a realistic value, even for 'no limit'"
            )
