"""Telling solar power by its daily shape, and where in the day its daylight falls."""

import numpy as np

from gridwear.series.time.zones import DAY_S, HOUR_S

_NIGHT_HOURS = [21, 22, 23, 0, 1, 2, 3]


def daily_shape(values: np.ndarray, start_s: int, step_s: int) -> np.ndarray | None:
    """Return each hour of the day's share of the output, or None if there is no whole day of it."""
    if len(values) * step_s < DAY_S or step_s > HOUR_S or not values.any():
        return None
    hours = (start_s + step_s // 2 + np.arange(len(values)) * step_s) % DAY_S // HOUR_S
    means = np.bincount(hours, values, 24) / np.maximum(np.bincount(hours, minlength=24), 1)
    return means / means.sum()


def solar_noon_h(shape: np.ndarray) -> float | None:
    """Return the middle of the daylight, or None unless each day has one hump and one dark spell.

    The edges of daylight tell the time better than the peak, which moves with the array's azimuth.
    """
    lit = shape > 0.01 * shape.max()
    dawns = np.flatnonzero(lit & ~np.roll(lit, 1))
    if len(dawns) != 1 or not 6 <= lit.sum() <= 20:
        return None
    return float((dawns[0] + lit.sum() / 2) % 24)


def night_share(shape: np.ndarray) -> float:
    """Return the share of the output that comes between 21:00 and 04:00."""
    return float(shape[_NIGHT_HOURS].sum())
