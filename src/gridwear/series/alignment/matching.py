"""Laying one series over the span of another: other steps, clocks, dates and years."""

import datetime as dt
import math
from calendar import isleap
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridwear.errors import InputError, warn
from gridwear.series.series_keys import Kind
from gridwear.series.time.calendar import count_years
from gridwear.series.time.zones import DAY_S


@dataclass(frozen=True, eq=False)
class Track:
    """A series on the site's standard time, with every day of its calendar present."""

    key: str
    kind: Kind
    values: np.ndarray
    step_s: int
    start: pd.Timestamp
    calendar: str  # that of its `Axis`, or "list" for values that start with the load
    has_clock: bool

    @property
    def duration_s(self) -> int:
        return len(self.values) * self.step_s

    @property
    def end(self) -> pd.Timestamp:
        return self.start + pd.Timedelta(seconds=self.duration_s)

    @property
    def years(self) -> int:
        return count_years(self.duration_s)

    @property
    def has_dates(self) -> bool:
        return self.calendar in ("dated", "typical")

    def describe(self) -> str:
        length = f"{len(self.values)} steps of {self.step_s / 60:g} minutes"
        form = "%Y-%m-%d %H:%M" if self.calendar == "dated" else "%d %b %H:%M"
        return f"{length}, {self.start:{form}} to {self.end:{form}}" if self.has_dates else length


def resample(values: np.ndarray, step_s: int, new_step_s: int) -> np.ndarray:
    """Return the means over other steps. Energy is conserved, and equal steps change nothing."""
    common_s = math.gcd(step_s, new_step_s)
    if common_s < step_s:
        values = np.repeat(values, step_s // common_s)
    return values if common_s == new_step_s else values.reshape(-1, new_step_s // common_s).mean(1)


def _seconds(span: pd.Timedelta) -> int:
    return round(span.total_seconds())


def lay_over(track: Track, reference: Track, step_s: int, repeats: int) -> np.ndarray:
    """Return a track's values for each step of the reference, itself run `repeats` times."""
    if track.duration_s == reference.duration_s and _starts_with(track, reference):
        return np.tile(resample(track.values, track.step_s, step_s), repeats)
    # At this step every edge of either series, and every midnight, falls between two values.
    edges_s = [_seconds(one.start - one.start.normalize()) for one in (track, reference)]
    fine_s = math.gcd(track.step_s, step_s, DAY_S, *edges_s)
    fine = replace(track, values=resample(track.values, track.step_s, fine_s), step_s=fine_s)
    values = (_by_date if track.years else _from_part_of_a_year)(fine, reference, repeats)
    if values is None:
        raise InputError(
            f"{track.key}: the series ({track.describe()}) does not cover {reference.key} "
            f"({reference.describe()}); give it the same length and dates, or a whole year"
        )
    return resample(values, fine_s, step_s)


def _starts_with(track: Track, reference: Track) -> bool:
    if track.calendar == "list" or track.start == reference.start:
        return True
    return not track.years and not (track.has_clock and reference.has_clock)


def _from_part_of_a_year(track: Track, reference: Track, repeats: int) -> np.ndarray | None:
    count = reference.duration_s // track.step_s
    if (first := _covering_step(track, reference)) is not None:
        return np.tile(track.values[first : first + count], repeats)
    if track.duration_s > 365 * DAY_S:
        days = min(
            (track.start + pd.DateOffset(years=1) - track.start).days, track.duration_s // DAY_S
        )
        warn(f"{track.key}: is not a whole number of years, so only its first year was used")
        year = replace(track, values=track.values[: days * DAY_S // track.step_s])
        return _by_date(year, reference, repeats)
    if track.duration_s == DAY_S < reference.duration_s and track.kind in (
        "price",
        "limit",
        "switch",
    ):
        warn(f"{track.key}: has one day of values, which was repeated for every day")
    elif track.duration_s == reference.duration_s and track.duration_s % DAY_S == 0:
        if (
            track.has_dates and reference.has_dates
        ) or track.start.time() != reference.start.time():
            warn(
                f"{track.key}: does not start when {reference.key} does, so they were matched by "
                "the time of day alone"
            )
    else:
        return None
    late_s = (_seconds(reference.start - track.start) + DAY_S // 2) % DAY_S - DAY_S // 2
    return np.tile(np.resize(np.roll(track.values, -late_s // track.step_s), count), repeats)


def _covering_step(track: Track, reference: Track) -> int | None:
    """Return the track's step at the reference's start, in that year or else in another."""
    if not (track.has_dates and reference.has_dates):
        return None
    for year in (reference.start.year, track.start.year, track.start.year + 1):
        start = reference.start + pd.DateOffset(years=year - reference.start.year)
        late_s = _seconds(start - track.start)
        if 0 <= late_s <= track.duration_s - reference.duration_s:
            return late_s // track.step_s
    return None


def _by_date(track: Track, reference: Track, repeats: int) -> np.ndarray:
    """Give each day of the reference the day with its date, from a track of whole years."""
    _warn_of_assumed_dates(track, reference)
    # The track is a ring: the hours by which it overhangs a midnight join its other end.
    midnight = track.start.round("D")
    ring = np.roll(track.values, _seconds(track.start - midnight) // track.step_s)
    days = ring.reshape(-1, DAY_S // track.step_s)
    dates = pd.date_range(reference.start.normalize(), reference.end, inclusive="left").date
    first = _seconds(reference.start - reference.start.normalize()) // track.step_s
    count = reference.duration_s // track.step_s
    calendar = _Calendar(midnight.date(), len(days), track.years)
    shift = calendar.years_to(track, reference)
    if track.duration_s == reference.duration_s:
        turned = np.roll(days, -calendar.day_for(dates[0], shift), axis=0)
        return np.tile(np.roll(turned.ravel(), -first), repeats)
    picks = [
        [calendar.day_for(date, shift + repeat * reference.years) for date in dates]
        for repeat in range(repeats)
    ]
    values = np.concatenate([days[pick].ravel()[first : first + count] for pick in picks])
    if reference.years:
        _warn_of_leap_days(track, reference, values, reference.years * repeats)
    return values


@dataclass(frozen=True)
class _Calendar:
    """The days of a track of whole years, which follow one another in a ring."""

    first: dt.date
    days: int
    years: int

    def _year_of(self, date: dt.date) -> int:
        is_early = (date.month, date.day) < (self.first.month, self.first.day)
        return date.year - self.first.year - is_early

    def years_to(self, track: Track, reference: Track) -> int:
        """Return the years to add to the reference's dates: none if the two really overlap."""
        overlap = min(track.end, reference.end) - max(track.start, reference.start)
        is_dated = track.calendar == reference.calendar == "dated"
        if is_dated and _seconds(overlap) > min(reference.duration_s // 2, DAY_S):
            return 0
        return -self._year_of(reference.start.round("D").date())

    def day_for(self, date: dt.date, shift: int) -> int:
        year = date.year - self._year_of(date) + (self._year_of(date) + shift) % self.years
        day = min(date.day, 28) if date.month == 2 and not isleap(year) else date.day
        return min(max((dt.date(year, date.month, day) - self.first).days, 0), self.days - 1)


def _warn_of_assumed_dates(track: Track, reference: Track) -> None:
    for bare, other in ((track, reference), (reference, track)):
        start = other.start.round("D")
        is_plain = (start.month, start.day) == (1, 1) and bare.years
        if not bare.has_dates and not is_plain and (other.has_dates or not bare.years):
            warn(
                f"{bare.key}: has no dates, and was taken to start on {bare.start.day} "
                f"{bare.start:%B} when it was matched with {other.key}; if not, give it a `start`"
            )


def _warn_of_leap_days(track: Track, reference: Track, values: np.ndarray, years: int) -> None:
    own_days = track.duration_s / DAY_S / track.years
    new_days = len(values) * track.step_s / DAY_S / years
    if math.isclose(own_days, new_days):
        return
    change = "repeated" if new_days > own_days else "left out"
    message = (
        f"{track.key}: has {own_days:.5g} days a year and {reference.key} has {new_days:.5g}, "
        f"so a day was {change} for 29 February"
    )
    if track.kind == "generation":
        before, after = track.values.mean() * own_days * 24, values.mean() * new_days * 24
        message += f"; a year's energy went from {before:,.1f} to {after:,.1f} kWh"
    warn(message)
