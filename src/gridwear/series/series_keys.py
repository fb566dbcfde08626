"""What a user says about a series, and about the file that holds it."""

import datetime as dt
import numbers
from dataclasses import dataclass
from pathlib import PurePath
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field, field_serializer, model_validator

from gridwear.series.tables.units import unit_named
from gridwear.series.time.zones import zone_named
from gridwear.validation import NonNegative, Positive, Spec

Kind = Literal["load", "generation", "limit", "price", "switch"]

TEXT_KEYS = ("encoding", "delimiter")
STAMP_KEYS = ("time_column", "stamps", "day_first")
TIME_KEYS = (*STAMP_KEYS, "timezone", "step_minutes", "start")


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
    if value is None:
        return None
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


Label = Annotated[str | None, BeforeValidator(_label)]


class ReadOptions(Spec):
    """How to read a table. Each key settles what a file leaves open, or allows a repair."""

    sheet: Label = None
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    delimiter: Annotated[str, AfterValidator(_delimiter)] | None = None
    decimal: Literal[".", ","] | None = None
    time_column: Label = None
    timezone: Annotated[str, AfterValidator(_zone)] | None = None
    stamps: Literal["start", "end"] | None = None
    day_first: bool | None = None
    step_minutes: Annotated[Positive, AfterValidator(_step)] | None = None
    start: Annotated[str | None, BeforeValidator(_start)] = None
    fill_gaps_minutes: NonNegative = 0.0
    clip_negative: bool = False
    duplicates: Literal["first", "last", "mean", "sum"] | None = None


class SeriesSpec(ReadOptions):
    """A series: `values`, or a `column` of a `file`, in `unit` and times `scale`."""

    values: Annotated[Any, BeforeValidator(_values), Field(repr=False)] = None
    file: Annotated[str | None, BeforeValidator(_path)] = None
    column: Label = None
    unit: Annotated[str, AfterValidator(unit_named)] | None = None
    scale: NonNegative = 1.0

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.values is None) == (self.file is None):
            raise ValueError("give either `values` or `file`")
        if self.values is not None:
            keys = ["column", "sheet", "decimal", "time_column", *TEXT_KEYS]
            if isinstance(self.values, tuple):
                keys += ["stamps", "day_first", "duplicates"]
            if unused := [f"`{key}`" for key in keys if getattr(self, key) is not None]:
                raise ValueError(f"remove {' and '.join(unused)}: of use only with `file`")
        return self

    @field_serializer("values", when_used="json-unless-none")
    def _as_list(self, values: Any) -> list[float]:
        return [float(value) for value in values]


@dataclass(frozen=True)
class Source:
    """A series and what it stands for.

    Only a price may be negative, and it has no power unit. A switch is 1 or 0.
    """

    spec: SeriesSpec
    kind: Kind
