"""Laying one series over the span of another: other steps, clocks, dates and years."""

import datetime as dt
import math
from calendar import isleap
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridwear.errors import InputError, warn
from gridwear.series.keys import NATURAL, SeriesKind
from gridwear.series.time.calendar import count_years, way_to_a_year
from gridwear.series.time.zones import DAY_S, HOUR_S, summer_shift_s


@dataclass(frozen=True, eq=False)
class Track:
    """A series on the site's standard time, with every day of its calendar present."""

    key: str
    kind: SeriesKind
    values: np.ndarray
    step_s: int
    start: pd.Timestamp
    calendar: str  # that of its `Axis`, or "list" for values that start with the load
    has_clock: bool
    clock: dt.tzinfo | None = None  # whose summer time it follows when moved to other dates
    repeat: bool = False
    match_weekdays: bool = False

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

    @property
    def is_tariff(self) -> bool:
        return self.kind in ("price", "limit", "switch", "share")

    @property
    def period_s(self) -> int:
        """The time after which it repeats: its whole days, or whole weeks if it has weekdays."""
        days = (self.duration_s + HOUR_S) // DAY_S  # One of them may have 23 hours.
        return (days // 7 * 7 if self.calendar == "dated" and 7 <= days < 365 else days) * DAY_S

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
    _check_keys(track, reference)
    if track.duration_s == reference.duration_s and _starts_with(track, reference):
        return np.tile(resample(track.values, track.step_s, step_s), repeats)
    # At this step every edge of either series, and every hour, falls between two values.
    edges_s = [_seconds(one.start - one.start.normalize()) for one in (track, reference)]
    fine_s = math.gcd(track.step_s, step_s, HOUR_S, *edges_s)
    fine = replace(track, values=resample(track.values, track.step_s, fine_s), step_s=fine_s)
    count, first = reference.duration_s // fine_s, _covering_step(fine, reference)
    if first is None and fine.duration_s > 365 * DAY_S and not fine.years:
        fine = _first_year(fine)
    if fine.years:
        picks = _by_date(fine, reference, repeats)
    else:
        picks = _repeated(fine, reference) if first is None else first + np.arange(count)
        picks = np.tile(picks, repeats)
    times_s = np.tile(int(reference.start.timestamp()) + np.arange(count) * fine_s, repeats)
    are_dated = track.calendar == reference.calendar == "dated"
    if are_dated:
        picks = _on_weekdays(fine, reference, picks, times_s)
    if track.clock and reference.has_dates and (are_dated or (first is None and not fine.years)):
        picks = _on_the_clock(fine, reference, picks, times_s)
    values = fine.values[picks.clip(0, len(fine.values) - 1)]
    if fine.years and reference.years:
        _warn_of_leap_days(fine, reference, values, reference.years * repeats)
    return resample(values, fine_s, step_s)


def through_a_year(track: Track) -> Track:
    """Repeat a track that is shorter than a year for 365 days from its start."""
    year = replace(track, values=np.zeros(365 * DAY_S // track.step_s), repeat=False)
    return replace(year, values=lay_over(track, year, track.step_s, 1))


def _check_keys(track: Track, reference: Track) -> None:
    if track.repeat and not DAY_S <= track.period_s <= 365 * DAY_S > track.duration_s:
        raise InputError(
            f"{track.key}: `repeat` needs from one day to less than a year, and the series has "
            f"{track.describe()}; remove it, or keep a part with `span`"
        )
    is_dated = track.calendar == reference.calendar == "dated"
    if track.match_weekdays and (not is_dated or track.key == reference.key):
        raise InputError(
            f"{track.key}: `match_weekdays` moves another series to the weekdays of "
            f"{reference.key}, and both need dates with a year; remove it, or give them a `start`"
        )


def _starts_with(track: Track, reference: Track) -> bool:
    if track.calendar == "list" or track.start == reference.start:
        return True
    return not track.years and not (track.has_clock and reference.has_clock)


def _first_year(track: Track) -> Track:
    days = (track.start + pd.DateOffset(years=1) - track.start).days
    way = way_to_a_year(track.start if track.has_dates else None, track.duration_s)
    warn(f"{track.key}: is not a whole number of years, so only its first year was used; or {way}")
    days = min(days, track.duration_s // DAY_S)
    return replace(track, values=track.values[: days * DAY_S // track.step_s])


def _repeated(track: Track, reference: Track) -> np.ndarray:
    """Return the step of a short track for each step of the reference, at its time of day."""
    late_s, period_s = _seconds(reference.start - track.start), track.period_s
    shares_days = track.calendar == reference.calendar == "dated" and (
        DAY_S // 2 < abs(late_s) <= track.duration_s - DAY_S // 2
    )
    if track.repeat:
        days = track.duration_s / DAY_S
        cause = "a typical day has no weekends and" if days < 2 else "so short a record has"
        warn(
            f"{track.key}: its {days:.4g} day{'s' * (days != 1)} of values were repeated; {cause} "
            "no change of seasons, so the results for a year may be far off"
        )
    elif track.duration_s == DAY_S < reference.duration_s and track.is_tariff:
        clock = "on the local clock" if track.clock and reference.has_dates else "in standard time"
        if not reference.has_dates:
            clock += (
                f"; for the local clock, give {reference.key} a `start` and [time] a `timezone`"
            )
        warn(f"{track.key}: has one day of values, which was repeated for every day, {clock}")
    elif track.duration_s == reference.duration_s and track.duration_s % DAY_S == 0:
        period_s = track.duration_s
        is_dated = track.has_dates and reference.has_dates
        if shares_days:
            warn(
                f"{track.key}: has only some of the dates of {reference.key}, "
                "and its other days stand in for the rest; give it the same dates"
            )
        elif is_dated or track.start.time() != reference.start.time():
            warn(
                f"{track.key}: does not start when {reference.key} does, so they were matched by "
                "the time of day alone"
            )
    else:
        raise InputError(
            f"{track.key}: the series ({track.describe()}) does not cover {reference.key} "
            f"({reference.describe()}); give it the same length and dates, or a whole year, or "
            f"`repeat = true`; or shorten {reference.key} with `span`"
        )
    if not (shares_days or (track.repeat and track.calendar == reference.calendar != "none")):
        late_s = (late_s + DAY_S // 2) % DAY_S - DAY_S // 2
    picks = late_s // track.step_s + np.arange(reference.duration_s // track.step_s)
    is_own = (picks >= 0) & (picks < len(track.values))
    return np.where(is_own, picks, picks % (period_s // track.step_s))


def _on_weekdays(
    track: Track, reference: Track, picks: np.ndarray, times_s: np.ndarray
) -> np.ndarray:
    """Move picks to the nearest day with the right weekday, or warn that this would matter."""
    per_day, size = DAY_S // track.step_s, len(track.values)
    apart = np.rint((times_s - track.start.timestamp() - picks * track.step_s) / DAY_S).astype(int)
    moved = picks + ((apart + 3) % 7 - 3) * per_day
    moved += 7 * per_day * ((moved < 0).astype(int) - (moved >= size))
    is_short = track.period_s < 7 * DAY_S
    if track.match_weekdays:
        if is_short and (apart % 7).any():
            raise InputError(f"{track.key}: `match_weekdays` needs a week of values; remove it")
        return moved
    # The hours that overhang the end of a year are too few to matter.
    differs = track.values[picks.clip(0, size - 1)] != track.values[moved.clip(0, size - 1)]
    is_moved = differs.any() and np.mean(apart % 7 > 0) > 0.01
    if is_moved and track.kind not in NATURAL and not is_short:
        warn(
            f"{track.key}: its days fall on other weekdays than the days of {reference.key} that "
            "they meet; if its weekends differ, set `match_weekdays = true`"
        )
    return picks


def _on_the_clock(
    track: Track, reference: Track, picks: np.ndarray, times_s: np.ndarray
) -> np.ndarray:
    """Move picks so that the local clock shows the same time on their own day and the new one."""
    assert track.clock is not None
    shift_s = summer_shift_s(track.clock, times_s, reference.calendar)
    if track.calendar == "dated":
        own_s = int(track.start.timestamp()) + picks * track.step_s
        shift_s -= summer_shift_s(track.clock, own_s)
    picks = picks + shift_s // track.step_s
    outside = (picks < 0).astype(int) - (picks >= len(track.values))
    return picks + outside * (track.period_s // track.step_s)


def _covering_step(track: Track, reference: Track) -> int | None:
    """Return the track's step at the reference's start, in that year or else in another."""
    if track.years or not (track.has_dates and reference.has_dates):
        return None
    for year in (reference.start.year, track.start.year, track.start.year + 1):
        start = reference.start + pd.DateOffset(years=year - reference.start.year)
        late_s = _seconds(start - track.start)
        if 0 <= late_s <= track.duration_s - reference.duration_s:
            return late_s // track.step_s
    return None


def _by_date(track: Track, reference: Track, repeats: int) -> np.ndarray:
    """Return, for each step of the reference, the step with its date in a track of whole years."""
    _warn_of_assumed_dates(track, reference)
    # The track is a ring: the hours by which it overhangs a midnight join its other end.
    midnight = track.start.round("D")
    ring = np.roll(np.arange(len(track.values)), _seconds(track.start - midnight) // track.step_s)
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
    return np.concatenate([days[pick].ravel()[first : first + count] for pick in picks])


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
        is_alike = other.has_dates and bare.duration_s == other.duration_s
        if not bare.has_dates and not is_plain and (other.has_dates or not bare.years):
            warn(
                f"{bare.key}: has no dates, and was taken to start on {bare.start.day} "
                f"{bare.start:%B} when it was matched with {other.key}; if not, give it a `start`"
                + (f' (`start = "{other.start:%Y-%m-%d %H:%M}"` pairs their rows)' * is_alike)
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
