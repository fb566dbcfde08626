"""A table's time axis: its start, its step, and the step that each row belongs to."""

import datetime as dt
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from gridwear.errors import InputError
from gridwear.series.keys import ReadOptions
from gridwear.series.tables.numbers import read_numbers
from gridwear.series.tables.table import Table
from gridwear.series.time import clock
from gridwear.series.time.calendar import (
    LEAP_YEAR,
    PLAIN_YEAR,
    in_nominal_years,
    shown_s,
    span_bounds_s,
    step_of_a_year_s,
)
from gridwear.series.time.clock_changes import Placed, Wall
from gridwear.series.time.placing import place
from gridwear.series.time.stamps import Stamps
from gridwear.series.time.steps import (
    slots_in_order,
    slots_of_counter,
    slots_of_moments,
    step_from_count,
)
from gridwear.series.time.time_columns import Times, find_times, says, value_columns
from gridwear.series.time.zones import DAY_S, HOUR_S, fixed_zone, standard_offset_s, zone_named

Calendar = Literal["dated", "typical", "none"]
# A resampled step is whole if its rows cover all but this share of it.
UNCOVERED = 0.1
_MARKED = {"start": "the start of", "end": "the end of", "inside": "a moment inside"}


class Uneven(NamedTuple):
    """When rows that are to be resampled were taken, in seconds from the first step's start."""

    moments_s: np.ndarray
    extent_s: tuple[int, int]
    are_ends: bool


@dataclass(frozen=True, eq=False)
class Axis:
    """Even steps from `start`, which is in local standard time unless it has a zone.

    A "typical" series has months and days, in a nominal year. One with "none" has no dates, and
    starts on 1 January of a nominal year. A running total has one more slot than steps, for the
    reading that closes the last step.
    """

    start: pd.Timestamp
    step_s: int
    steps: int
    slots: np.ndarray  # the step of each row, or -1 for a row that is not data
    calendar: Calendar
    columns: tuple[int, ...] = ()
    local_offset_s: int | None = None  # of the site's standard time, if the table tells it
    skipped: tuple[int, ...] = ()  # the steps before which a 29 February was left out
    twice: tuple[int, ...] = ()  # the steps of a repeated hour that the table gives only once
    uneven: Uneven | None = None
    clock: dt.tzinfo | None = None  # a zone whose summer time is the site's
    has_clock: bool = True  # whether the table gives times of day

    def times(self, slots: np.ndarray) -> pd.DatetimeIndex:
        """Return the times at which steps start."""
        seconds = slots * self.step_s + DAY_S * np.searchsorted(self.skipped, slots, "right")
        return self.start + pd.to_timedelta(seconds, unit="s")

    def describe(self, slot: int) -> str:
        if slot * self.step_s > 200 * 365 * DAY_S:
            return f"step {slot + 1:,}"
        time = self.times(np.array([slot]))[0]
        if self.calendar == "none":
            return f"day {(time - self.start.normalize()).days + 1}, {time:%H:%M}"
        if self.calendar == "typical":
            return f"{time.day} {time:%b %H:%M}"
        return time.isoformat(" ", "minutes" if self.step_s % 60 == 0 else "seconds")


def find_axis(
    table: Table, options: ReadOptions, *, step_s: int | None = None, zone: dt.tzinfo | None = None
) -> Axis:
    """Find a table's time axis. `step_s` and `zone` serve where table and options give none."""
    times = find_times(table, options)
    if options.summer_time and not (times.stamps and times.stamps.has_year):
        raise table.error("has no stamps with a year; remove `summer_time`")
    if times.stamps is None:
        for key in ("stamps", "day_first", "resample"):
            if getattr(options, key) is not None:
                raise table.error(f"has no stamps for `{key}` to apply to; remove it")
        axis = _unstamped(table, times, options, step_s)
    else:
        axis = _stamped(table, times, times.stamps, options, step_s, zone)
    own = None if options.timezone is None else zone_named(options.timezone)
    is_cut = axis.calendar != "none"
    if options.start is not None:
        axis = _starting_at(table, axis, options, own or zone)
    if options.span is not None and not is_cut:
        axis = _within_span(table, axis, options)
    return axis if own is None else in_zone(axis, own)


def _starting_at(table: Table, axis: Axis, options: ReadOptions, zone: dt.tzinfo | None) -> Axis:
    start = pd.Timestamp(options.start)
    if axis.calendar != "none":
        raise table.error("has its own dates; remove `start`")
    offset_s = int(start.utcoffset().total_seconds()) if start.tz else 0
    if zone is not None and start.tz is None and options.summer_time is not False:
        start = start.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return replace(
        axis, start=start, calendar="dated", has_clock=True, local_offset_s=offset_s or None
    )


def _within_span(table: Table, axis: Axis, options: ReadOptions) -> Axis:
    """Cut a series that has no dates of its own."""
    if axis.calendar == "none" or axis.uneven:
        raise table.error("has no dates for `span`; give it a `start`, and even steps")
    wall_s, start_s = (int(time.timestamp()) for time in (axis.start.tz_localize(None), axis.start))
    extent_s = start_s, start_s + axis.steps * axis.step_s
    bounds_s = span_bounds_s(
        table, options, np.array([wall_s]), np.array([start_s]), extent_s, axis.start.tz
    )
    first, last = (-((start_s - bound_s) // axis.step_s) for bound_s in bounds_s)
    kept = (axis.slots >= max(first, 0)) & (axis.slots < last + options.cumulative)
    start = axis.start + pd.Timedelta(seconds=first * axis.step_s)
    return replace(
        axis, start=start, steps=last - first, slots=np.where(kept, axis.slots - first, -1)
    )


def in_zone(axis: Axis, zone: dt.tzinfo) -> Axis:
    """Give a start its zone. One that has none is in that zone's standard time."""
    year = axis.start.year if axis.calendar == "dated" else dt.date.today().year
    offset_s = standard_offset_s(zone, year)
    start = axis.start if axis.start.tz else axis.start.tz_localize(fixed_zone(offset_s))
    if zone != dt.UTC:
        axis = replace(axis, local_offset_s=offset_s, clock=zone)
    return replace(axis, start=start.tz_convert(zone))


def _unstamped(table: Table, times: Times, options: ReadOptions, step_s: int | None) -> Axis:
    counter = times.counter
    slots = slots_in_order(table, options) if counter is None else slots_of_counter(counter)
    steps = int(slots.max()) + 1 - options.cumulative
    step_s = options._step_s or step_from_count(table, steps, step_s)
    start = _nominal_start(steps * step_s)
    return Axis(start, step_s, steps, slots, "none", times.columns, has_clock=False)


def _nominal_start(duration_s: int) -> pd.Timestamp:
    return pd.Timestamp(LEAP_YEAR if duration_s == 366 * DAY_S else PLAIN_YEAR, 1, 1)


def _stamped(
    table: Table,
    times: Times,
    stamps: Stamps,
    options: ReadOptions,
    default_step_s: int | None,
    site_zone: dt.tzinfo | None,
) -> Axis:
    stamps, rows = clock.forwards(table, stamps)
    if stamps.days is not None:
        stamps = in_nominal_years(stamps)
    table.remarks.extend(stamps.remarks)
    stated = options.stamps or stamps.marks or says(table, times.columns[-1])
    wall, marks = _wall(table, times.columns, stamps, rows, stated, options, default_step_s)
    placed, zone, offset_s, clock_zone = place(
        table, times.columns, stamps, wall, options, site_zone
    )
    span_zone = zone and (zone_named(options.timezone) if options.timezone else site_zone)
    calendar: Calendar = (
        "none" if stamps.days is None else "dated" if stamps.has_year else "typical"
    )
    found = _PlacedRows(table, rows, wall, placed, options, calendar, span_zone)
    # A total is read at its stamp, or at the end of an interval that the stamp is said to start.
    is_late = options.cumulative and stated == "start"
    if options.resample:
        step_s = options._step_s or default_step_s or HOUR_S
        if DAY_S % step_s:
            raise table.error("`step_minutes` must divide a day, as 15 does")
        axis = found.uneven(step_s, is_late * wall.step_s, are_ends=marks == "end")
    else:
        axis = found.even(-is_late * wall.step_s if options.cumulative else wall.lead_s)
    offset_s = times.local_offset_s if offset_s is None else offset_s
    axis = replace(axis, columns=times.columns, local_offset_s=offset_s, clock=clock_zone)
    if zone:
        axis = replace(axis, start=axis.start.tz_localize("UTC").tz_convert(zone))
    return _checked_count(table, axis) if axis.calendar == "none" else axis


def _wall(
    table: Table,
    columns: tuple[int, ...],
    stamps: Stamps,
    rows: np.ndarray,
    marks: str | None,
    options: ReadOptions,
    default_step_s: int | None,
) -> tuple[Wall, str]:
    """Return the rows' clock readings, and which part of its interval each of them marks."""
    wall_s = clock.wall_seconds(stamps)
    wanted = np.ones(len(wall_s), bool)
    if options.span and stamps.days is not None:
        from_s, until_s = shown_s(options.span)
        inside = (wall_s >= from_s) & (wall_s < until_s)
        wanted = inside if inside.sum() > 1 else wanted
    if options.resample:
        step_s = clock.usual_step_s(wall_s) or HOUR_S
        is_even = np.ptp(wall_s) > 0 and np.mean(np.diff(np.unique(wall_s)) % step_s == 0) > 0.99
    else:
        step_s, is_even = _step_of_stamps(table, wall_s[wanted], options, default_step_s), True
        wall_s = clock.snapped(table, columns[-1], rows, wall_s, step_s, wanted)
    if options.cumulative:
        marks = marks or "start"
    else:
        marks = marks or clock.find_marks(table, stamps, wall_s, step_s)
        table.remarks.append(f"each time marks {_MARKED[marks]} its interval")
    lead_s = {"start": 0, "end": step_s, "inside": int(wall_s[0] % step_s)}[marks]
    figures = cache(lambda: _figures(table, columns, options.decimal, rows))
    return Wall(wall_s, step_s, lead_s, bool(is_even), figures), marks


def _figures(
    table: Table, used: tuple[int, ...], decimal: str | None, rows: np.ndarray
) -> np.ndarray:
    """Return [row, column]: the first few columns whose values are not all the same."""
    columns = []
    for at in value_columns(table, used)[:3]:
        with suppress(InputError):
            values = read_numbers(table, at, decimal)[rows]
            if (values != values[0]).any():
                columns.append(values)
    return np.reshape(columns, (len(columns), len(rows))).T


def _checked_count(table: Table, axis: Axis) -> Axis:
    step_s = step_of_a_year_s(axis.steps)
    if step_s and step_s < axis.step_s:
        table.doubts.append(
            f"its {axis.steps} rows are numbered as hours, and were read as hours; if they are "
            f"one year, set `step_minutes = {step_s // 60}`"
        )
    into_year = axis.start.tz_localize(None) - pd.Timestamp(PLAIN_YEAR, 1, 1)
    start = _nominal_start(axis.steps * axis.step_s) + into_year
    return replace(axis, start=start.tz_localize(axis.start.tz))


def _step_of_stamps(
    table: Table, wall_s: np.ndarray, options: ReadOptions, default_s: int | None
) -> int:
    found_s, given_s = clock.usual_step_s(wall_s), options._step_s
    if found_s and given_s and found_s != given_s:
        raise table.error(
            f"its times are {found_s / 60:g} minutes apart, not "
            f"{given_s / 60:g}; remove the series' `step_minutes`, or add `resample`"
        )
    if step_s := found_s or given_s or default_s:
        return step_s
    raise table.error("holds only one time, so set `step_minutes`")


@dataclass(frozen=True)
class _PlacedRows:
    """A table's `rows` in the order of `wall` and `placed`. `zone` is that of its `span`.

    The start of an axis that it makes has no zone yet.
    """

    table: Table
    rows: np.ndarray
    wall: Wall
    placed: Placed
    options: ReadOptions
    calendar: Calendar
    zone: dt.tzinfo | None

    def _bounds_s(self, extent_s: tuple[int, int]) -> tuple[int, int]:
        if self.options.span is None or self.calendar == "none":
            return extent_s
        times_s = self.wall.seconds, self.placed.moments_s
        return span_bounds_s(self.table, self.options, *times_s, extent_s, self.zone)

    def _by_row(self, kept: np.ndarray, values: np.ndarray) -> np.ndarray:
        by_row = np.full(len(self.table), -1)
        by_row[self.rows[kept]] = values
        return by_row

    def even(self, lead_s: int) -> Axis:
        """Give each row the step that begins `lead_s` before it."""
        step_s, closing = self.wall.step_s, int(self.options.cumulative)
        starts_s, kept = self.placed.moments_s - lead_s, ~self.placed.is_filler
        first_s, last_s = int(starts_s[kept].min()), int(starts_s[kept].max())
        extent_s = first_s, last_s + step_s * (1 - closing)
        from_s, until_s = self._bounds_s(extent_s)
        kept &= (starts_s >= from_s) & (starts_s < until_s + closing)
        if until_s <= from_s or not kept.any():
            raise self.table.error("has no interval to read; check `span` and `where`")
        wall_s = self.wall.seconds[kept] - lead_s
        slots, skipped = slots_of_moments(
            self.table, self.rows[kept], starts_s[kept], wall_s, step_s
        )
        before, late_s = divmod(int(starts_s[kept].min()) - from_s, step_s)
        slots, steps = slots + before, round((until_s - from_s) / step_s)
        twice = slots[self.placed.is_twice[kept]] + HOUR_S // step_s
        steps -= len(skipped) * DAY_S // step_s
        skipped = tuple(slot + before for slot in skipped)
        twice = tuple(np.unique(twice[twice < steps]).tolist())
        start = pd.Timestamp(from_s + late_s, unit="s")
        slots = self._by_row(kept, slots)
        return Axis(start, step_s, steps, slots, self.calendar, skipped=skipped, twice=twice)

    def uneven(self, step_s: int, late_s: int, *, are_ends: bool) -> Axis:
        """Give the rows, each taken `late_s` after its stamp, the steps of a resampled series."""
        moments_s, kept = self.placed.moments_s + late_s, ~self.placed.is_filler
        is_sampled = self.options.resample == "mean" and not self.options.cumulative
        extent_s = _extent_s(np.unique(moments_s[kept]), self.options, step_s, are_ends=are_ends)
        # Steps begin on the hour of the rows' own clock.
        ahead_s = int(self.wall.seconds[0] - self.placed.moments_s[0])
        first, last = ((end_s + ahead_s) / step_s for end_s in extent_s)
        if is_sampled:
            first, last = np.floor(first), np.floor(last) + 1
        else:
            first, last = np.ceil(first - UNCOVERED), np.floor(last + UNCOVERED)
        whole_s = int(first) * step_s - ahead_s, int(last) * step_s - ahead_s
        from_s, until_s = self._bounds_s(whole_s)
        if (steps := (until_s - from_s) // step_s) < 1:
            raise self.table.error("is shorter than one step; lower `step_minutes`")
        if not self.options.span and (whole_s[0] > extent_s[0] or whole_s[1] < extent_s[1]):
            cut_s = max(whole_s[0] - extent_s[0], 0) + max(extent_s[1] - whole_s[1], 0)
            self.table.doubts.append(
                f"{cut_s / 60:.3g} minutes at its ends do not fill a step, and were left out"
            )
        moments_s = moments_s - from_s
        slots = (moments_s - are_ends) // step_s
        if is_sampled:
            kept &= (slots >= 0) & (slots < steps)
        else:  # The rows next to a span reach into it.
            kept &= moments_s >= moments_s[kept & (moments_s <= 0)].max(initial=moments_s.min())
            after = kept & (moments_s >= steps * step_s)
            kept &= moments_s <= moments_s[after].min(initial=moments_s.max())
        own_s = extent_s[0] - from_s, extent_s[1] - from_s
        uneven = Uneven(self._by_row(kept, moments_s[kept]), own_s, are_ends)
        slots = self._by_row(kept, slots[kept].clip(0, steps - 1))
        return Axis(
            pd.Timestamp(from_s, unit="s"), step_s, steps, slots, self.calendar, uneven=uneven
        )


def _extent_s(
    moments_s: np.ndarray, options: ReadOptions, step_s: int, *, are_ends: bool
) -> tuple[int, int]:
    """Return the time that rows cover. The outer row has a length only if its neighbours agree."""
    first_s, last_s = int(moments_s[0]), int(moments_s[-1])
    if options.cumulative:
        return first_s, last_s
    lengths_s = np.diff(moments_s[:4] if are_ends else moments_s[-4:])
    outer_s = int(lengths_s[0]) if len(lengths_s) and not np.ptp(lengths_s) else 0
    if options.resample == "mean":  # A sample covers its own step, and a longer interval more.
        first_s, last_s = first_s - are_ends, last_s - are_ends
        outer_s = max(outer_s - step_s, 0) if outer_s <= HOUR_S else 0
    return (first_s - outer_s, last_s) if are_ends else (first_s, last_s + outer_s)
