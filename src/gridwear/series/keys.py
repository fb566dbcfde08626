"""What a user says about a series: its file and how to read it, or its periods."""

import datetime as dt
import json
import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import PurePath
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

import numpy as np
import pandas as pd
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    field_serializer,
    model_validator,
)

from gridwear.series.tables.units import unit_named
from gridwear.series.time.zones import zone_named
from gridwear.validation import NonNegative, Number, Positive, Spec, Whole

WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GROUPS = {"weekdays": WEEK[:5], "weekends": WEEK[5:], "all": WEEK}
SeriesKind = Literal["load", "generation", "limit", "price", "switch", "share", "temperature"]
NATURAL = ("generation", "temperature")  # They follow the sun, and not the clock or the week.

TEXT_KEYS = ("encoding", "delimiter")
STAMP_KEYS = ("time_column", "stamps", "day_first")
TIME_KEYS = (*STAMP_KEYS, "timezone", "summer_time", "step_minutes", "resample", "start")


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _days(value: Any) -> tuple[str, ...]:
    names = _GROUPS | {name: (day,) for day in WEEK for name in (day, day[:3])}
    given = [str(name).lower() for name in _as_list(value)]
    if not given or not names.keys() >= {*given}:
        raise ValueError('must be "weekdays", "weekends", or a list such as ["fri", "sat"]')
    return tuple(day for day in WEEK if any(day in names[name] for name in given))


def _months(value: Any) -> Any:
    months = _as_list(value)
    if not months or not all(month in range(1, 13) for month in months):
        raise ValueError("must list each month by its number from 1 to 12, as in [6, 7, 8]")
    return months


def _hours(hours: Any) -> Any:
    is_pair = isinstance(hours, list | tuple) and [isinstance(h, Real) for h in hours] == [True] * 2
    if not is_pair or not 0 <= min(hours) < max(hours) <= 24 or tuple(hours) == (24, 0):
        raise ValueError(
            "must be from and until, two different hours from 0 to 24, as in [16, 21.5] or "
            "[22, 6]; write a period for each further range"
        )
    return hours


def _dates(value: Any) -> tuple[str, ...]:
    try:
        first, last = (dt.date.fromisoformat(f"2000-{end}") for end in value)
        if first != last:
            return f"{first:%m-%d}", f"{last:%m-%d}"
    except (TypeError, ValueError):
        pass
    raise ValueError('must be from and until as month and day, as in ["12-25", "12-26"] for a day')


Hours = Annotated[tuple[Number, Number], BeforeValidator(_hours)] | None


class When(Spec):
    """The times that meet all of these keys."""

    months: Annotated[tuple[Whole, ...], BeforeValidator(_months)] | None = None
    """A list of months, 1 to 12."""
    dates: Annotated[tuple[str, str], BeforeValidator(_dates)] | None = None
    """From and until, in every year: ["08-01", "08-15"] is the first 14 days of August."""
    days: Annotated[tuple[str, ...], BeforeValidator(_days)] | None = None
    """"weekdays", "weekends", or a list such as ["fri", "sat"]."""
    hours: Hours = None
    """From and until, on the local clock: [16, 21.5] ends at 21:30, and [22, 6] is the night."""


class Period(When):
    """A value, and when it holds."""

    value: Number
    """The series' value; a power is in kW."""


class DemandPeriod(When):
    """A charge on each month's highest import within a period."""

    per_kw: NonNegative
    """The price per kW of that import."""
    also: tuple[When, ...] = ()
    """Further times that share its one peak: `[{ days = "weekdays", hours = [18, 23] }]`."""


def _values(values: Any) -> Any:
    """Keep a stamped pandas Series, and freeze any other list of numbers into a tuple."""
    if values is None:
        return None
    is_list = isinstance(values, list | tuple | pd.Series) or getattr(values, "ndim", 0) == 1
    if not is_list or not len(values):
        raise ValueError("must be a list of numbers, as in [1.5, 2.0]")
    if isinstance(values, pd.Series) and not pd.api.types.is_numeric_dtype(values.index):
        return values.copy()
    items = values if isinstance(values, list | tuple) else np.asarray(values).tolist()
    for kind in dict.fromkeys(map(type, items)):
        if kind is bool or not issubclass(kind, numbers.Real):
            at = next(at for at, item in enumerate(items) if type(item) is kind)
            raise ValueError(f"item {at + 1} is {items[at]!r}; each must be a plain number")
    return tuple(map(float, items))


def _path(value: Any) -> Any:
    return str(value) if isinstance(value, PurePath) else value


def _label(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _start(value: Any) -> Any:
    try:
        text = value.isoformat() if isinstance(value, dt.date) else value
        return dt.datetime.fromisoformat(text).isoformat()
    except (TypeError, ValueError):
        raise ValueError('must be a date or a time, as in "2024-07-01 00:00"') from None


def _encoding(name: str) -> str:
    try:
        "0".encode(name)
    except LookupError:
        raise ValueError('unknown encoding; use a name such as "cp1250" or "shift_jis"') from None
    return name


def _delimiter(value: str) -> str:
    value = {"tab": "\t", "\\t": "\t", "space": " "}.get(value, value)
    if len(value) != 1 or value.isalnum() or value in '"\r\n':
        raise ValueError('must be one character such as ";", or "tab" or "space"')
    return value


def _zone(name: str) -> str:
    zone_named(name)
    return name


def _step(minutes: float) -> float:
    if not 1 / 60 <= minutes <= 1440:
        raise ValueError("must be between one second and one day (1440)")
    return minutes


def _labels(value: Any) -> tuple[str, ...]:
    items = _as_list(value)
    if not items or not all(isinstance(item, str | numbers.Real) for item in items):
        raise ValueError("must be a name or a number, or a list of them")
    return tuple(map(str, items))


def _columns(value: Any) -> Any:
    labels = _labels(value)
    return labels if len(labels) > 1 else labels[0]


def _where(value: Any) -> Any:
    if not isinstance(value, Mapping) or not value:
        raise ValueError('must name a column and its values, as in { Register = ["Day", "Night"] }')
    return {str(column): _labels(wanted) for column, wanted in value.items()}


def _span(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2 or None in value:
        raise ValueError('must be from and until, as in ["2023-01-01", "2024-01-01"]')
    first, last = (pd.Timestamp(_start(end)).tz_localize(None) for end in value)
    if not 1800 < first.year <= last.year < 2200 or first >= last:
        raise ValueError("must end after it begins, between the years 1801 and 2199")
    return tuple(_start(end).removesuffix("T00:00:00") for end in value)


def _form(value: Any) -> str:
    return "<series>" if isinstance(value, Mapping | SeriesSpec) else "<number>"


_N = TypeVar("_N")
OrSeries = Annotated[
    Annotated[_N, Tag("<number>")] | Annotated["SeriesSpec", Tag("<series>")], Discriminator(_form)
]
File = Annotated[str, BeforeValidator(_path)]
Label = Annotated[str | None, BeforeValidator(_label)]


class ReadOptions(Spec):
    """How to read a table. Each key settles what a file leaves open, or allows a repair."""

    sheet: Label = None
    """The sheet of a workbook, if several hold a series."""
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    """The code page of a text file that is not Unicode or Western, such as "cp1250"."""
    delimiter: Annotated[str, AfterValidator(_delimiter)] | None = None
    """What separates the cells: one character, "tab" or "space"."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    where: Annotated[dict[str, tuple[str, ...]], BeforeValidator(_where)] | None = None
    """Keeps the rows in which each column has one of these values: `{ Register = ["Day", "Night"]
    }`."""
    time_column: Label = None
    """The column that holds the time, or "none" to use the order of the rows."""
    timezone: Annotated[str, AfterValidator(_zone)] | None = None
    """The zone of stamps that state none, such as "Europe/Vienna" or "UTC-08:00". Others are
    converted to it. In a scenario, the default is `time.timezone`."""
    summer_time: bool | None = None
    """Whether the times follow the local clock (true) or stay in standard time (false)."""
    stamps: Literal["start", "end"] | None = None
    """Whether a time stamp marks the "start" or the "end" of its interval."""
    day_first: bool | None = None
    """Whether the day comes before the month, so that 03/04/2024 is in April."""
    step_minutes: Annotated[Positive, AfterValidator(_step)] | None = None
    """The step, in minutes, of a series that has no stamps or is resampled."""
    resample: Literal["hold", "mean"] | None = None
    """Makes even steps of uneven rows, which "hold" until the next or are samples for a "mean"."""
    start: Annotated[str, BeforeValidator(_start)] | None = None
    """The start of a series with no dates, such as "2024-07-01 00:00". By default 1 January."""
    span: Annotated[tuple[str, str], BeforeValidator(_span)] | None = None
    """Keeps the time from the first date until the second: ["2023-01-01", "2024-01-01"]."""
    cumulative: bool = False
    """Whether the values are a meter's running total of energy."""
    blank_is_zero: bool = False
    """Whether a blank cell, or a dash, means zero."""
    fill_gaps_minutes: NonNegative = 0.0
    """Gaps up to this length are filled along a straight line."""
    clip_negative: bool = False
    """Whether negative values are read as zero."""
    duplicates: Literal["first", "last", "mean", "sum"] | None = None
    """How rows with the same time are merged."""

    @property
    def _step_s(self) -> int | None:
        return None if self.step_minutes is None else round(self.step_minutes * 60)


class SeriesSpec(ReadOptions):
    """A series: `values`, `periods`, or a `column` of a `file`, in `unit` and times `scale`."""

    _SOURCES: ClassVar[tuple[str, ...]] = ("values", "file", "periods")

    values: Annotated[Any, BeforeValidator(_values), Field(repr=False)] = None
    """A list of numbers, an array or a pandas Series."""
    file: File | None = None
    """A text, .xlsx or Parquet file, relative to the scenario."""
    periods: Annotated[tuple[Period, ...], Field(min_length=1, max_length=600)] | None = None
    """Values by the local calendar and clock. The first period that matches gives the value."""
    otherwise: Number | None = None
    """The value at the times that no period covers."""
    column: Annotated[str | tuple[str, ...], BeforeValidator(_columns)] | None = None
    """The header (whatever its case, spaces and unit), or the position from 1, if the file holds
    several series. A list is summed."""
    unit: Annotated[str, AfterValidator(unit_named)] | None = None
    """W, kW or MW, or Wh, kWh or MWh for each interval's energy. By default the file's unit, or kW.
    Only a power takes one."""
    scale: NonNegative = 1.0
    """A factor on the values."""
    plus: OrSeries[Number] | None = None
    """A number or another series, which is added after `scale`."""
    repeat: bool = False
    """Whether a typical day, a week or some months are repeated to fill the time."""
    match_weekdays: bool = False
    """Whether other dates are moved by up to three days, to match the load's weekdays."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if sum(getattr(self, key) is not None for key in self._SOURCES) != 1:
            raise ValueError(f"give either `{'` or `'.join(self._SOURCES)}`")
        if self.periods is not None:
            self._refuse_all_but("periods", "otherwise", "scale", "start", "summer_time")
        elif self.otherwise is not None:
            raise ValueError("remove `otherwise`: used only with `periods`")
        if self.values is not None:
            keys = ["column", "sheet", "decimal", "time_column", "where", *TEXT_KEYS]
            if isinstance(self.values, tuple):
                keys += ["stamps", "day_first", "duplicates", "resample"]
            if unused := [f"`{key}`" for key in keys if getattr(self, key) is not None]:
                raise ValueError(f"remove {' and '.join(unused)}: used only with `file`")
        return self

    def _refuse_all_but(self, source: str, *others: str) -> None:
        if unused := [
            f"`{key}`"
            for key, field in SeriesSpec.model_fields.items()
            if key not in (source, "plus", *others) and getattr(self, key) != field.default
        ]:
            raise ValueError(f"remove {' and '.join(unused)}: not used with `{source}`")

    @field_serializer("values", when_used="json-unless-none")
    def _as_list(self, values: Any) -> list[float]:
        return [float(value) for value in values]


@dataclass(frozen=True)
class Source:
    """A series and what it stands for.

    Only a price or a temperature may be negative. A switch is 1 or 0, and a share is a fraction.
    """

    spec: SeriesSpec
    kind: SeriesKind


def as_toml(value: object) -> str:
    """Write the value of a key as a scenario file has it."""
    if isinstance(value, Mapping):
        pairs = (
            (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else as_toml(key), as_toml(item))
            for key, item in value.items()
        )
        return f"{{ {', '.join(map(' = '.join, pairs))} }}"
    if isinstance(value, tuple) and len(value) == 1:
        value = value[0]
    return json.dumps(value, ensure_ascii=False)
