"""Reading a column of dates, times of day, or both.

A column holds few distinct dates and times of day, so each is parsed once.
"""

import datetime as dt
import re
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridwear.series.tables.cells import as_mask, matches
from gridwear.series.tables.patterns import STAMP_FORMS, month_number, whole
from gridwear.series.tables.table import Table
from gridwear.series.time.zones import DAY_S, HOUR_S, offset_named, zone_named

# Dates with no year are first put in a leap year, so that 29 February has a place.
ANY_YEAR = 2000
_EPOCH = dt.date(1970, 1, 1).toordinal()
_PARTS = ("date", "clock", "zone", "until")
# For each part of a stamp: its distinct texts, and which of them each row has.
Parts = dict[str, tuple[list[str], np.ndarray]]


@dataclass(frozen=True)
class Stamps:
    """What each row's clock showed: a day, counted from 1970, and the seconds since it began."""

    days: np.ndarray | None
    seconds: np.ndarray
    has_year: bool = True
    offsets_s: np.ndarray | None = None
    zone: dt.tzinfo | None = None
    marks: str | None = None  # "start", "end" or "inside", if the form of the stamps tells
    remarks: tuple[str, ...] = ()


def day_number(year: int, month: int, day: int) -> int | None:
    try:
        return dt.date(year, month, day).toordinal() - _EPOCH if 1800 < year < 2200 else None
    except (ValueError, OverflowError):
        return None


def from_seconds(wall_s: np.ndarray) -> Stamps:
    return Stamps(*np.divmod(np.rint(wall_s).astype(np.int64), DAY_S))


def refuse(table: Table, at: int, wrong: np.ndarray, expected: str) -> NoReturn:
    """Raise for the rows whose time cannot be read."""
    fault = f"is not {expected}; fix it, or name another column with `time_column`"
    raise table.cells_error(at, np.flatnonzero(wrong), fault)


def read_stamps(table: Table, at: int, day_first: bool | None) -> Stamps:
    cells = table.column(at)
    if not pa.types.is_timestamp(cells.type):
        cells = _filled_down(cells.cast(pa.large_string()))
        try:
            cells[:10].cast(pa.timestamp("s"))  # Failing on a whole column is slow.
            cells = cells.cast(pa.timestamp("s"))
        except pa.ArrowInvalid:
            return _from_text(table, at, cells, day_first)
    times = pd.DatetimeIndex(cells.to_pandas())
    if (wrong := ~((times.year > 1800) & (times.year < 2200))).any():
        refuse(table, at, wrong, "a time")
    wall_s, utc_s = (
        (naive.as_unit("ms").asi8 + 500) // 1000 for naive in (times.tz_localize(None), times)
    )
    if times.tz is None:
        return from_seconds(wall_s)
    zone = zone_named(cells.type.tz)  # `times.tz` is pytz's under pandas 2, unequal to any other.
    return Stamps(wall_s // DAY_S, wall_s % DAY_S, offsets_s=wall_s - utc_s, zone=zone)


def _filled_down(cells: pa.Array) -> pa.Array:
    """Repeat dates that are written only in each day's first row, as merged cells are."""
    is_blank = as_mask(pc.equal(cells, ""))
    if is_blank.mean() < 0.9:
        return cells
    return cells.take(np.maximum.accumulate(np.where(is_blank, 0, np.arange(len(cells)))))


def _split(cells: pa.Array) -> tuple[Parts, np.ndarray]:
    """Return the parts of the stamps, and which cells are no stamps."""
    texts: dict[str, list[str]] = {part: [] for part in _PARTS}
    codes = {part: np.zeros(len(cells), np.int32) for part in _PARTS}
    left, is_wrong = np.arange(len(cells)), np.ones(len(cells), bool)
    for form in STAMP_FORMS:
        found = pc.extract_regex(cells, whole(form))
        is_found = as_mask(found.is_valid())
        for part in _PARTS:
            encoded = found.field(part).filter(is_found).dictionary_encode()
            codes[part][left[is_found]] = encoded.indices.to_numpy() + len(texts[part])
            texts[part] += encoded.dictionary.to_pylist()
        is_wrong[left[is_found]] = False
        left, cells = left[~is_found], cells.filter(~is_found)
        if not len(left):
            break
    return {part: (texts[part], codes[part]) for part in _PARTS}, is_wrong


def _split_at_space(cells: pa.Array) -> Parts | None:
    """Split stamps that are a date, a space and a time, matching only the distinct halves."""
    halves = pc.split_pattern(cells, " ", max_splits=1).flatten()
    if len(halves) != 2 * len(cells):
        return None
    dates, clocks = (
        halves.take(np.arange(at, len(halves), 2)).dictionary_encode() for at in (0, 1)
    )
    stamps = [f"{ANY_YEAR}-01-01 {clock}" for clock in clocks.dictionary.to_pylist()]
    of_date, no_date = _split(dates.dictionary)
    of_clock, no_clock = _split(pa.array(stamps))
    if no_date.any() or no_clock.any() or any(of_date["clock"][0]):
        return None
    halves_of = dict.fromkeys(_PARTS, (of_clock, clocks)) | {"date": (of_date, dates)}
    return {
        part: (parts[part][0], parts[part][1][half.indices.to_numpy()])
        for part, (parts, half) in halves_of.items()
    }


def _from_text(table: Table, at: int, cells: pa.Array, day_first: bool | None) -> Stamps:
    if (parts := _split_at_space(cells)) is None:
        parts, is_wrong = _split(cells)
        if is_wrong.any():
            refuse(table, at, is_wrong, "a date or time")
    clocks, codes = parts["clock"]
    seconds = np.array([_clock_s(clock) for clock in clocks])[codes]
    if (seconds < 0).any():
        refuse(table, at, seconds < 0, "a time of day")
    zones, codes = parts["zone"]
    offsets = [offset_named(zone) for zone in zones]
    # "00:00-01:00" is a span if the part that looks like an offset keeps changing.
    is_span = any(parts["until"][0]) or len(set(offsets)) > 4
    offsets_s = None if None in offsets or len(set(offsets)) > 4 else np.array(offsets)[codes]
    if offsets_s is not None and (too_far := abs(offsets_s) > 14 * HOUR_S).any():
        refuse(table, at, too_far, "a time with a real offset from UTC")
    if "" in zones and any(offset is not None for offset in offsets) and not is_span:
        bare = np.array([not zone for zone in zones])[codes]
        refuse(table, at, bare, "a time with an offset from UTC, as in other rows")
    marks = "start" if is_span else None
    if not any(parts["date"][0]):
        return Stamps(None, seconds, False, offsets_s, marks=marks)
    days, has_year, remarks = _read_dates(table, at, *parts["date"], day_first)
    if matches(cells[:1], r"\d{8}:\d{4}")[0]:
        remarks += ("stamps of the form 20200101:0010 are those of PVGIS, which are in UTC",)
        offsets_s, marks = np.zeros(len(seconds), np.int64), "inside"
    return Stamps(days, seconds, has_year, offsets_s, marks=marks, remarks=remarks)


def _clock_s(text: str) -> int:
    """Return the seconds since midnight, or -1 for a time that no clock shows."""
    fields = re.findall(r"\d+", text)
    if len(fields) == 1 and len(fields[0]) > 2:
        fields = re.findall(r"\d\d", fields[0])
    hour, minute, second = map(int, [*fields, "0", "0", "0"][:3])
    if half := re.search(r"([ap])\.? ?m", text.lower()):
        if hour > 12:
            return -1
        hour = hour % 12 + 12 * (half[1] == "p")
    seconds = hour * HOUR_S + minute * 60 + second
    return seconds if minute < 60 and second <= 60 and seconds <= DAY_S + HOUR_S else -1


def _date_fields(text: str, order: str) -> tuple[int | None, int, int]:
    """Return year, month and day. `order` settles only what the text leaves open."""
    figures = re.findall(r"\d+", text)
    if len(figures) == 1 and len(figures[0]) == 8:
        figures = [text[:4], text[4:6], text[6:]]
    name = re.search(r"[^\W\d_]{3,}", text)
    is_year_first = len(figures[0]) == 4
    if name:
        figures.insert(1, str(month_number(name[0]) or 0))
    order = "ymd" if is_year_first else "dmy" if name else order
    if order == "ymd" and not is_year_first and (len(figures) < 3 or len(figures[2]) == 4):
        return None, 0, 0
    fields = dict(zip(order, map(int, figures), strict=False))
    year = fields.get("y")
    if year is not None and year < 100:
        year += 2000 if year < 70 else 1900
    return year, fields.get("m", 0), fields.get("d", 0)


def _days_in_order(texts: list[str], order: str) -> np.ndarray:
    fields = (_date_fields(text, order) if text else (None, 0, 0) for text in texts)
    return np.array([day_number(y or ANY_YEAR, m, d) for y, m, d in fields], dtype=float)


def _read_dates(
    table: Table, at: int, texts: list[str], codes: np.ndarray, day_first: bool | None
) -> tuple[np.ndarray, bool, tuple[str, ...]]:
    """Read dates in the order of day and month that makes them all real and leaves least out."""
    orders = ("dmy", "mdy", "ymd") if day_first is None else ("dmy" if day_first else "mdy",)
    days = {order: _days_in_order(texts, order) for order in orders}
    real = [order for order in orders if not np.isnan(days[order]).any()]
    if not real:
        wrong = min((np.isnan(found)[codes] for found in days.values()), key=np.sum)
        refuse(table, at, wrong, "a real date in the same order of day and month as the others")
    has_year = np.array([_date_fields(text, real[0])[0] is not None for text in texts])
    if has_year.any() and not has_year.all():
        refuse(table, at, ~has_year[codes], "a date with a year, as in other rows")
    breaks = {order: int((np.diff(np.unique(days[order])) > 1).sum()) for order in real}
    best = [order for order in real if breaks[order] == min(breaks.values())]
    is_open = best[:2] == ["dmy", "mdy"] and not np.array_equal(days["dmy"], days["mdy"])
    if is_open and "." not in texts[0]:  # Dates with dots have the day first everywhere.
        raise table.error(
            f"{table.cell(at, 0)!r} may have the day or the month first, and "
            "no other row tells which; set `day_first = true` or `day_first = false`",
            at,
            0,
        )
    first = {"dmy": "day", "mdy": "month", "ymd": "year"}[best[0]]
    is_numeric = re.match(r"\d\d?[-/.] ?\d", texts[0])
    remarks = (f"dates have the {first} first",) if is_numeric else ()
    return days[best[0]].astype(np.int64)[codes], bool(has_year.all()), remarks
