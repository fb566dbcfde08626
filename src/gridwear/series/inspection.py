"""Reading one series from a file or a pandas object, and saying what was understood."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridwear.errors import InputError, collect_warnings
from gridwear.series.column import ASSUMED_KW, choose_column, pass_on_doubts, read_power
from gridwear.series.series_keys import SeriesSpec
from gridwear.series.tables.files import Data, open_table
from gridwear.series.time.axis import Axis, find_axis
from gridwear.series.time.time_columns import value_columns


@dataclass(frozen=True, eq=False)
class Inspection:
    """A series in kW, and what was understood about its file."""

    series: pd.Series
    column: str
    columns: tuple[str, ...]
    time_columns: tuple[str, ...]
    unit: str
    unit_source: str
    step_minutes: float
    start: str
    end: str
    repairs: dict[str, int]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    scenario_lines: tuple[str, ...]

    @property
    def steps(self) -> int:
        return len(self.series)

    @property
    def energy_kwh(self) -> float:
        return float(self.series.sum() * self.step_minutes / 60)

    @property
    def peak_kw(self) -> float:
        return float(self.series.max())

    def to_dict(self) -> dict[str, Any]:
        """Return all but the series itself, as strict JSON."""
        names = [
            "steps",
            "energy_kwh",
            "peak_kw",
            *(name for name in vars(self) if name != "series"),
        ]
        values = {name: getattr(self, name) for name in names}
        return {name: list(v) if isinstance(v, tuple) else v for name, v in values.items()}


def read_series(
    data: Data,
    *,
    column: str | int | None = None,
    unit: str | None = None,
    timezone: str | None = None,
    **options: Any,
) -> pd.Series:
    """Read a column of a file, a DataFrame or a Series as mean kW over even steps.

    The index holds the start of each interval: a time or, if the data has no dates, the time
    since its first midnight. `options` are the other keys of a scenario's series, such as
    `sheet`, `day_first` and `fill_gaps_minutes`.
    """
    return inspect_series(data, column=column, unit=unit, timezone=timezone, **options).series


def inspect_series(
    data: Data,
    *,
    column: str | int | None = None,
    unit: str | None = None,
    timezone: str | None = None,
    **options: Any,
) -> Inspection:
    """Read a series as `read_series` does, and return it with what was understood."""
    if taken := {"file", "values"} & set(options):
        raise InputError(f"{taken.pop()}: give the data as the first argument")
    is_pandas = isinstance(data, pd.DataFrame | pd.Series)
    given = {"column": column, "unit": unit, "timezone": timezone, **options}
    spec = SeriesSpec._parse({"file": "" if is_pandas else str(data), **given})
    with collect_warnings() as warnings:
        table = open_table(data, spec)
        axis = find_axis(table, spec)
        at = choose_column(table, axis, spec.column)
        pass_on_doubts(table, axis)
        read = read_power(table, axis, at, spec, spec.unit)
    found = read.unit or ASSUMED_KW
    notes = [*table.remarks, *axis.remarks]
    if found is ASSUMED_KW:
        notes.append("no unit is stated anywhere, so kW was assumed; set `unit` if that is wrong")
    keys = {
        "file": Path(spec.file).resolve().as_posix() if spec.file else None,
        "column": table.label(at) if table.headers[at] else spec.column,
    }
    keys["unit"] = found.name
    keys |= spec.model_dump(exclude_defaults=True, exclude=set(keys))
    return Inspection(
        series=pd.Series(read.values * spec.scale, _index(axis), name="power_kw"),
        column=table.label(at),
        columns=tuple(map(table.label, value_columns(table, axis.columns))),
        time_columns=tuple(map(table.label, axis.columns)),
        unit=found.name,
        unit_source=found.source,
        step_minutes=axis.step_s // 60 if axis.step_s % 60 == 0 else axis.step_s / 60,
        start=axis.describe(0),
        end=axis.describe(axis.steps),
        repairs=read.repairs,
        notes=tuple(notes),
        warnings=tuple(warnings),
        scenario_lines=tuple(
            f"{key} = {json.dumps(value, ensure_ascii=False)}"
            for key, value in keys.items()
            if value is not None
        ),
    )


def _index(axis: Axis) -> pd.Index:
    times = axis.times(np.arange(axis.steps))
    return (times - axis.start.normalize() if axis.calendar == "none" else times).rename("start")
