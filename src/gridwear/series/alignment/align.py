"""Putting series from different sources on one time axis."""

import datetime as dt
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridwear.errors import InputError, warn
from gridwear.series.alignment.aligned import Aligned, Terms
from gridwear.series.alignment.matching import Track, lay_over, through_a_year
from gridwear.series.alignment.periods import by_periods, to_be_read
from gridwear.series.alignment.scenario_series import Reading, read_sources
from gridwear.series.keys import NATURAL, SeriesSpec, Source
from gridwear.series.tables.reading import check_shape
from gridwear.series.time.axis import Axis, in_zone
from gridwear.series.time.calendar import count_years, year_lengths
from gridwear.series.time.zones import (
    DAY_S,
    HOUR_S,
    SiteClock,
    offset_named,
    standard_offset_s,
    summer_shift_s,
    zone_named,
)

# Series of several years are each used in turn, which repeats after this many years at most.
_LONGEST_CYCLE_YEARS = 100
_NIGHT_HOURS = [21, 22, 23, 0, 1, 2, 3]
_NIGHT_SHARE = 0.02


def read_aligned(
    sources: Mapping[str, Source], *, folder: Path, step_minutes: int | None, timezone: str | None
) -> Aligned:
    """Read every source and put it on the time axis of the first, at `step_minutes` if given."""
    zone = zone_named(timezone) if timezone else None
    sums = {place: dict(_terms_of(place, source)) for place, source in sources.items()}
    sources = {key: source for terms in sums.values() for key, source in terms.items()}
    listed = to_be_read(sources, step_minutes)
    readings = read_sources(listed, Path(folder), step_minutes and step_minutes * 60, zone)
    key, first = next(iter(readings.items()))
    step_s = _dispatch_step_s(key, first.axis, step_minutes)
    clock = _site_clock(readings, zone)
    offset_s = _site_offset_s(readings, zone, clock)
    tracks = {key: _track(key, reading, offset_s or 0, clock) for key, reading in readings.items()}
    if tracks[key].repeat:
        tracks[key] = through_a_year(tracks[key])
    reference = tracks[key] = _whole_steps(tracks[key], step_s)
    repeats = _repeats(reference, list(tracks.values()))
    check_shape(key, reference.duration_s // step_s * repeats)
    kept = np.tile(_outside_skipped_days(first.axis, reference, step_s), repeats)
    values: dict[str, np.ndarray] = {}
    problems: list[str] = []
    is_in_utc = offset_s is None and first.axis.start.tz is not None
    start = (in_zone(first.axis, zone) if zone else first.axis).start
    ahead_s = 0 if start.tz else round((start - reference.start).total_seconds())
    summer = None if isinstance(clock, dt.timezone) else clock  # A fixed offset has no summer.
    site = SiteClock(
        reference.start, first.axis.calendar, summer, 0 if is_in_utc else offset_s, ahead_s
    )
    for key, source in sources.items():
        try:
            if source.spec.periods:
                if is_in_utc:
                    fault = f"its periods were taken to be in UTC, as {reference.key} is"
                    warn(f"{key}: {fault}; set time.timezone")
                own = by_periods(key, source, reference, step_s, site)
                values[key] = np.tile(own, repeats)[kept]
            else:
                track = _beside(tracks[key], readings[key].axis, reference, first.axis)
                values[key] = lay_over(track, reference, step_s, repeats)[kept]
            if source.kind == "switch":  # A step that is only partly on is off.
                values[key] = np.floor(values[key] + 1e-9)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    if not is_in_utc:
        _warn_of_night_output(tracks, values, reference, step_s)
    of_data = {key: own for key, own in values.items() if not sources[key].spec.periods}
    days = year_lengths(reference.start, int(kept.sum()) // repeats * step_s)
    return Aligned(
        step_minutes=step_s // 60,
        start=None if first.axis.calendar == "none" else start,
        values={place: _sum(terms, values) for place, terms in sums.items()},
        year_steps=tuple(length * DAY_S // step_s for length in days) * repeats,
        repairs={key: reading.column.repairs for key, reading in readings.items()},
        clock=site,
        skipped=tuple(slot * first.axis.step_s // step_s for slot in first.axis.skipped),
        terms={
            place: Terms(periods, _sum(terms, of_data))
            for place, terms in sums.items()
            if (periods := tuple(source for source in terms.values() if source.spec.periods))
        },
    )


def _terms_of(key: str, source: Source) -> Iterator[tuple[str, Source]]:
    """Yield a series and each that is added to it, by their places."""
    yield key, source
    if isinstance(source.spec.plus, SeriesSpec):
        yield from _terms_of(f"{key}.plus", Source(source.spec.plus, source.kind))


def _sum(terms: Mapping[str, Source], values: Mapping[str, np.ndarray]) -> Any:
    """Add up those of the terms that have values, and the number that may end them."""
    last: Any = [*terms.values()][-1].spec.plus
    return sum((values[key] for key in terms if key in values), last or 0.0)


def is_dispatch_step(minutes: float) -> bool:
    return 5 <= minutes <= 60 and minutes % 1 == 0 and 1440 % minutes == 0


def _dispatch_step_s(key: str, axis: Axis, step_minutes: int | None) -> int:
    minutes = step_minutes or axis.step_s / 60
    if not is_dispatch_step(minutes):
        raise InputError(
            f"{key}: has steps of {minutes:g} minutes, and dispatch needs whole minutes from 5 to "
            f"60 that divide a day; add `step_minutes = {60 if minutes > 60 else 15}` under "
            "[time], and the series is resampled with its energy kept"
        )
    return round(minutes * 60)


def _site_clock(readings: dict[str, Reading], zone: dt.tzinfo | None) -> dt.tzinfo | None:
    """Return a zone whose summer time is the site's. Generation may well ignore it."""
    ranked = sorted(readings.values(), key=lambda reading: reading.source.kind in NATURAL)
    clocks = [zone, *(reading.axis.clock for reading in ranked)]
    return next((clock for clock in clocks if clock not in (None, dt.UTC)), None)


def _site_offset_s(
    readings: dict[str, Reading], zone: dt.tzinfo | None, clock: dt.tzinfo | None
) -> int | None:
    """Return how far the site's standard time is ahead of UTC, if that can be told."""
    axes = {key: reading.axis for key, reading in readings.items()}
    if zone is not None:
        years = [axis.start.year for axis in axes.values() if axis.calendar == "dated"]
        return standard_offset_s(zone, years[0] if years else dt.date.today().year)
    for key in sorted(axes, key=lambda key: axes[key].clock is None):
        if (offset_s := axes[key].local_offset_s) is not None:
            return offset_s - _summer_shift_s(key, readings[key], clock)
    in_utc = [key for key, axis in axes.items() if axis.start.tz is not None]
    local = [key for key in axes if key not in in_utc and not _is_list(readings[key])]
    if next(iter(axes)) not in (*in_utc, *local):
        local.append(next(iter(axes)))
    if not in_utc or not local:
        return None
    clash = f"is in UTC and {local[0]} in local time, with no `timezone` under [time]"
    for key in in_utc:
        axis, is_generation = axes[key], readings[key].source.kind == "generation"
        shape = _daily_shape(readings[key].column.values, int(axis.start.timestamp()), axis.step_s)
        if is_generation and shape is not None and (noon_h := _solar_noon_h(shape)) is not None:
            hours = round(12 - noon_h)
            warn(
                f"{key}: {clash}; the site was taken to be at UTC{hours:+d}, which centres this "
                "series' daylight on noon and keeps it out of the night; to be sure, set the zone"
            )
            return hours * HOUR_S
    warn(f"{in_utc[0]}: {clash}; local time was taken to be UTC; set the zone if it is not")
    return None


def _is_list(reading: Reading) -> bool:
    spec = reading.source.spec
    return isinstance(spec.values, tuple) and spec.start is None and spec.timezone is None


def _track(key: str, reading: Reading, offset_s: int, clock: dt.tzinfo | None) -> Track:
    axis, values, start = reading.axis, reading.column.values, reading.axis.start
    if start.tz is not None:
        start = start.tz_convert(None) + pd.Timedelta(seconds=offset_s)
    else:
        start -= pd.Timedelta(seconds=_summer_shift_s(key, reading, clock))
    calendar = "list" if _is_list(reading) else axis.calendar
    values = _with_leap_days(values, axis.skipped, axis.step_s)
    spec, kind = reading.source.spec, reading.source.kind
    # People and tariffs follow the clock. The sun does not, nor does a series in a fixed zone.
    is_fixed = spec.timezone is not None and offset_named(spec.timezone) is not None
    if kind in NATURAL or spec.summer_time is False or (is_fixed and calendar != "dated"):
        clock = None
    keys = {"repeat": spec.repeat, "match_weekdays": spec.match_weekdays}
    return Track(key, kind, values, axis.step_s, start, calendar, axis.has_clock, clock, **keys)


def _summer_shift_s(key: str, reading: Reading, clock: dt.tzinfo | None) -> int:
    """Return how far a series that shows no clock change is ahead of standard time."""
    axis, source = reading.axis, reading.source
    if not clock or axis.clock or axis.calendar != "dated" or source.spec.summer_time is False:
        return 0
    start_s = int(axis.start.tz_localize(None).timestamp())
    shifts_s = summer_shift_s(clock, start_s + np.arange(axis.steps) * axis.step_s)
    is_local = shifts_s.all() or not axis.columns
    may_be_local = not axis.start.tz and source.kind not in NATURAL and axis.step_s <= HOUR_S
    if shifts_s[0] if is_local else may_be_local and shifts_s.any():
        warn(
            f"{key}: shows no clock change, though another series does, and was taken to be in "
            f"{'summer' if is_local else 'standard'} time; if it is not, the two are an hour apart "
            "in summer: set `timezone` under [time], and its `summer_time`"
        )
    return int(shifts_s[0]) if is_local else 0


def repeated_for_a_year(reading: Reading, name: str) -> np.ndarray:
    """Return a lone series' values for 365 days from its start."""
    track = _track(name, reading, reading.axis.local_offset_s or 0, reading.axis.clock)
    return through_a_year(track).values


def _with_leap_days(values: np.ndarray, skipped: tuple[int, ...], step_s: int) -> np.ndarray:
    """Repeat 28 February wherever 29 February was left out."""
    per_day = DAY_S // step_s
    for slot in reversed(skipped):
        values = np.insert(values, slot, values.take(np.arange(slot - per_day, slot), mode="wrap"))
    return values


def _outside_skipped_days(axis: Axis, reference: Track, step_s: int) -> np.ndarray:
    """Return which steps of the reference are its own, not a 29 February that it left out."""
    kept = np.ones(reference.duration_s // step_s, bool)
    for earlier, slot in enumerate(axis.skipped):
        first = (slot * axis.step_s + earlier * DAY_S) // step_s
        kept[first : first + DAY_S // step_s] = False
    return kept


def _beside(track: Track, own_axis: Axis, reference: Track, axis: Axis) -> Track:
    """Give a track the rows that the reference kept of their file, or the leap days it left out."""
    if own_axis is axis and not track.repeat:
        return replace(track, values=track.values[: len(reference.values)])
    if track.has_dates or not axis.skipped or track.duration_s != axis.steps * axis.step_s:
        return track
    if track.calendar != "list" and reference.start.day_of_year != 1:
        return track
    skipped = tuple(slot * axis.step_s // track.step_s for slot in axis.skipped)
    values = _with_leap_days(track.values, skipped, track.step_s)
    return replace(track, values=values, start=reference.start)


def _whole_steps(track: Track, step_s: int) -> Track:
    if track.has_dates and count_years(track.duration_s - track.step_s) and not track.years:
        warn(f"{track.key}: its last row begins another year, and was left out")
        track = replace(track, values=track.values[:-1])
    if track.duration_s % step_s:
        raise InputError(
            f"{track.key}: the series ({track.describe()}) is not a whole number of "
            f"{step_s // 60}-minute steps; trim it with `span`, or change time.step_minutes"
        )
    return track


def _repeats(reference: Track, tracks: list[Track]) -> int:
    """Return how often the reference runs before every series of whole years is at its start."""
    if not reference.years:
        return 1
    cycle = math.lcm(*(track.years for track in tracks if track.years))
    return math.ceil(min(cycle, _LONGEST_CYCLE_YEARS) / reference.years)


def _warn_of_night_output(
    tracks: dict[str, Track], values: dict[str, np.ndarray], reference: Track, step_s: int
) -> None:
    for key, track in tracks.items():
        if track.kind != "generation":
            continue
        shape = _daily_shape(values[key], int(reference.start.timestamp()), step_s)
        if shape is None or (at_night := shape[_NIGHT_HOURS].sum()) <= _NIGHT_SHARE:
            continue
        # A day or two of wind can have the shape of a day's sun.
        is_long = track.duration_s >= 7 * DAY_S or "wind" not in key.lower()
        is_named = track.duration_s >= 7 * DAY_S and re.search(r"(?i)\bpv|solar", key)
        if is_named or (is_long and _solar_noon_h(shape) is not None):
            warn(
                f"{key}: looks like solar power, but {at_night:.0%} of it comes at night "
                f"(21:00 to 04:00) and it peaks at {shape.argmax():02}:00; check its column, its "
                '`timezone` (such as "UTC") and the `timezone` under [time]'
            )


def _daily_shape(values: np.ndarray, start_s: int, step_s: int) -> np.ndarray | None:
    """Return each hour of the day's share of the output, or None if there is no whole day of it."""
    if len(values) * step_s < DAY_S or step_s > HOUR_S or not values.any():
        return None
    hours = (start_s + step_s // 2 + np.arange(len(values)) * step_s) % DAY_S // HOUR_S
    means = np.bincount(hours, values, 24) / np.maximum(np.bincount(hours, minlength=24), 1)
    return means / means.sum()


def _solar_noon_h(shape: np.ndarray) -> float | None:
    """Return the middle of the daylight, or None unless each day has one hump and one dark spell.

    The edges of daylight tell the time better than the peak, which moves with the array's azimuth.
    """
    lit = shape > 0.01 * shape.max()
    dawns = np.flatnonzero(lit & ~np.roll(lit, 1))
    if len(dawns) != 1 or not 6 <= lit.sum() <= 20:
        return None
    return float((dawns[0] + lit.sum() / 2) % 24)
