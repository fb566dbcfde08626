"""A table's time axis: its start, its step, and the step that each row belongs to."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from gridwear.errors import InputError
from gridwear.series.series_keys import ReadOptions
from gridwear.series.tables.table import Table
from gridwear.series.time import clock
from gridwear.series.time.calendar import (
    LEAP_YEAR,
    PLAIN_YEAR,
    in_nominal_years,
    step_of_a_year_s,
)
from gridwear.series.time.clock import Findings
from gridwear.series.time.slots import (
    slots_in_order,
    slots_of_counter,
    slots_of_moments,
    step_from_count,
)
from gridwear.series.time.stamps import Stamps
from gridwear.series.time.time_columns import Times, find_times, says
from gridwear.series.time.zones import DAY_S, fixed_zone, standard_offset_s, zone_named

_MARKED = {"start": "the start of", "end": "the end of", "inside": "a moment inside"}


@dataclass(frozen=True, eq=False)
class Axis:
    """Even steps from `start`, which is in local standard time unless it has a zone.

    A "typical" series has months and days, in a nominal year. One with "none" has no dates, and
    starts on 1 January of a nominal year.
    """

    start: pd.Timestamp
    step_s: int
    slots: np.ndarray  # the step of each row, or -1 for a row that is not data
    calendar: Literal["dated", "typical", "none"]
    columns: tuple[int, ...] = ()
    local_offset_s: int | None = None  # of the site's standard time, if the table tells it
    skipped: tuple[int, ...] = ()  # the steps before which a 29 February was left out
    has_clock: bool = True  # whether the table gives times of day
    remarks: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    @property
    def steps(self) -> int:
        return int(self.slots.max()) + 1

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
    times, findings = find_times(table, options), Findings()
    if times.stamps is None:
        for key in ("stamps", "day_first"):
            if getattr(options, key) is not None:
                raise InputError(table.problem(f"has no stamps for `{key}` to apply to; remove it"))
        axis = _unstamped(table, times, options, step_s, findings)
    else:
        axis = _stamped(table, times, times.stamps, options, step_s, zone, findings)
    own = None if options.timezone is None else zone_named(options.timezone)
    if options.start is not None:
        axis = _starting_at(table, axis, pd.Timestamp(options.start), own or zone)
    if own is not None:
        axis = in_zone(axis, own)
    return replace(axis, remarks=tuple(findings.remarks), doubts=tuple(findings.doubts))


def _starting_at(table: Table, axis: Axis, start: pd.Timestamp, zone: dt.tzinfo | None) -> Axis:
    if axis.calendar != "none":
        raise InputError(table.problem("has its own dates; remove `start`"))
    offset_s = int(start.utcoffset().total_seconds()) if start.tz else 0
    if zone is not None and start.tz is None:
        start = start.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return replace(
        axis, start=start, calendar="dated", has_clock=True, local_offset_s=offset_s or None
    )


def in_zone(axis: Axis, zone: dt.tzinfo) -> Axis:
    """Give a start its zone. One that has none is in that zone's standard time."""
    year = axis.start.year if axis.calendar == "dated" else dt.date.today().year
    offset_s = standard_offset_s(zone, year)
    start = axis.start if axis.start.tz else axis.start.tz_localize(fixed_zone(offset_s))
    local_offset_s = axis.local_offset_s if zone == dt.UTC else offset_s
    return replace(axis, start=start.tz_convert(zone), local_offset_s=local_offset_s)


def _unstamped(
    table: Table, times: Times, options: ReadOptions, step_s: int | None, findings: Findings
) -> Axis:
    slots = (
        slots_in_order(table, options, findings)
        if times.counter is None
        else slots_of_counter(times.counter)
    )
    steps = int(slots.max()) + 1
    if options.step_minutes is not None:
        step_s = round(options.step_minutes * 60)
    else:
        step_s = step_from_count(table.name, steps, step_s, findings)
    start = _nominal_start(steps * step_s)
    return Axis(start, step_s, slots, "none", times.columns, has_clock=False)


def _nominal_start(duration_s: int) -> pd.Timestamp:
    return pd.Timestamp(LEAP_YEAR if duration_s == 366 * DAY_S else PLAIN_YEAR, 1, 1)


def _forwards(stamps: Stamps, findings: Findings) -> tuple[Stamps, np.ndarray]:
    rows = np.arange(len(stamps.seconds))
    if not clock.runs_backwards(stamps):
        return stamps, rows
    findings.remarks.append("the newest row comes first")
    days, offsets_s = (
        None if part is None else part[::-1] for part in (stamps.days, stamps.offsets_s)
    )
    return replace(stamps, days=days, seconds=stamps.seconds[::-1], offsets_s=offsets_s), rows[::-1]


def _stamped(
    table: Table,
    times: Times,
    stamps: Stamps,
    options: ReadOptions,
    default_step_s: int | None,
    site_zone: dt.tzinfo | None,
    findings: Findings,
) -> Axis:
    stamps, rows = _forwards(stamps, findings)
    if stamps.days is not None:
        stamps = in_nominal_years(stamps)
    findings.remarks += stamps.remarks
    wall_s = clock.wall_seconds(stamps)
    step_s = _step_of_stamps(table, wall_s, options, default_step_s)
    wall_s = clock.snapped(table, times.columns[-1], rows, wall_s, step_s)
    marks = options.stamps or _marks(table, times, stamps, wall_s, step_s, findings)
    findings.remarks.append(f"each time marks {_MARKED[marks]} its interval")
    lead_s = {"start": 0, "end": step_s, "inside": int(wall_s[0] % step_s)}[marks]
    anchors = [wall_s, wall_s - lead_s] if lead_s else [wall_s]
    if stamps.days is not None and marks == "end":
        anchors.append(stamps.days * DAY_S)  # Hours 1 to 23, 24 or 25 count from midnight.
    wall = clock.Wall(wall_s, tuple(anchors), step_s)
    moments_s, zone, offset_s = _moments(table, times, stamps, wall, options, site_zone, findings)
    start = pd.Timestamp(int(moments_s.min()) - lead_s, unit="s")
    slots, skipped = slots_of_moments(table, rows, moments_s, wall_s - lead_s, step_s, findings)
    axis = Axis(
        start.tz_localize("UTC").tz_convert(zone) if zone else start,
        step_s,
        slots,
        "none" if stamps.days is None else "dated" if stamps.has_year else "typical",
        times.columns,
        times.local_offset_s if offset_s is None else offset_s,
        skipped,
    )
    return _checked_count(axis, findings) if axis.calendar == "none" else axis


def _checked_count(axis: Axis, findings: Findings) -> Axis:
    step_s = step_of_a_year_s(axis.steps)
    if step_s and step_s < axis.step_s:
        findings.doubts.append(
            f"its {axis.steps} rows are numbered as hours, and were read so; if they are one "
            f"year, set `step_minutes = {step_s // 60}`"
        )
    into_year = axis.start.tz_localize(None) - pd.Timestamp(PLAIN_YEAR, 1, 1)
    start = _nominal_start(axis.steps * axis.step_s) + into_year
    return replace(axis, start=start.tz_localize(axis.start.tz))


def _step_of_stamps(
    table: Table, wall_s: np.ndarray, options: ReadOptions, default_s: int | None
) -> int:
    found_s = clock.usual_step_s(wall_s)
    given_s = None if options.step_minutes is None else round(options.step_minutes * 60)
    if found_s and given_s and found_s != given_s:
        raise InputError(
            table.problem(
                f"its times are {found_s / 60:g} minutes apart, not "
                f"{given_s / 60:g}; remove the series' `step_minutes`"
            )
        )
    if step_s := found_s or given_s or default_s:
        return step_s
    raise InputError(table.problem("holds only one time, so set `step_minutes`"))


def _marks(
    table: Table, times: Times, stamps: Stamps, wall_s: np.ndarray, step_s: int, findings: Findings
) -> str:
    if stated := stamps.marks or says(table, times.columns[-1]):
        return stated
    if stamps.days is not None and (stamps.seconds == DAY_S).any() and stamps.seconds.all():
        return "end"
    marks = clock.find_marks(wall_s, step_s, table.notes)
    if marks == "end" and stamps.offsets_s is not None and stamps.offsets_s[0] == step_s:
        findings.doubts.append(
            "the stamps run from one step after midnight to midnight, and were taken to end "
            'their intervals; if the series starts at midnight UTC, set `stamps = "start"`'
        )
    return marks


def _moments(
    table: Table,
    times: Times,
    stamps: Stamps,
    wall: clock.Wall,
    options: ReadOptions,
    site_zone: dt.tzinfo | None,
    findings: Findings,
) -> tuple[np.ndarray, dt.tzinfo | None, int | None]:
    """Return the stamps on an unbroken clock, their zone, and the site's standard offset."""
    if stamps.offsets_s is not None:
        zone, offset_s = clock.zone_of_offsets(stamps.offsets_s)
        if stamps.zone and offset_s is not None:
            offset_s = standard_offset_s(stamps.zone, wall.year)
        return wall.seconds - stamps.offsets_s, stamps.zone or zone, offset_s
    own = clock.stated_zone(table, times.columns)
    if own is not None:
        findings.remarks.append(f"the file says that its times are in {own}")
    elif options.timezone is not None and stamps.has_year:
        own = zone_named(options.timezone)
    offset_s = None if own in (None, dt.UTC) else standard_offset_s(own, wall.year)
    if not stamps.has_year:
        return wall.seconds - (offset_s or 0), own, offset_s
    moments_s = clock.place_in_time(table.name, wall, own or site_zone, own is not None, findings)
    return moments_s, own or site_zone, offset_s
