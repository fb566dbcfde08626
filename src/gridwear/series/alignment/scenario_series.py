"""Reading all the series of a scenario, each file once."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridwear.errors import InputError, Problem
from gridwear.series.keys import TEXT_KEYS, TIME_KEYS, ReadOptions, SeriesSpec, Source
from gridwear.series.tables.files import open_table
from gridwear.series.tables.numbers import read_numbers
from gridwear.series.tables.table import Table, from_pandas
from gridwear.series.time.axis import Axis, find_axis
from gridwear.series.time.calendar import step_of_a_year_s
from gridwear.series.time.zones import HOUR_S
from gridwear.series.values.choosing import choose_columns
from gridwear.series.values.column import Column, read_column
from gridwear.series.values.faults import refuse_rows
from gridwear.series.values.quantities import read_power, read_price, read_temperature

_SHARED_KEYS = ("sheet", "decimal", *TEXT_KEYS, *TIME_KEYS)
_ROW_KEYS = ("where", "span", "cumulative")


@dataclass(frozen=True, eq=False)
class Reading:
    """A source's values, scaled, on its own time axis."""

    source: Source
    axis: Axis
    column: Column


def read_sources(
    sources: Mapping[str, Source], folder: Path, step_s: int | None, zone: dt.tzinfo | None
) -> dict[str, Reading]:
    """Read every source, or raise with the problems of them all.

    Without `step_s`, the first source's step serves those that have none of their own.
    """
    readings: dict[str, Reading] = {}
    problems: list[str] = []
    first: Axis | None = None
    for group, of_file in _by_rows(sources, folder):
        try:
            table, axis, options = _open(group, of_file, folder, step_s, zone, first)
        except InputError as error:
            problems += [_placed(next(iter(group)), problem) for problem in error.problems]
            continue
        first = first or axis
        for key, source in group.items():
            try:
                shared = {name: getattr(options, name) for name in _SHARED_KEYS}
                own = Source(source.spec.model_copy(update=shared), source.kind)
                readings[key] = Reading(own, axis, _read(table, axis, own))
            except InputError as error:
                problems += [_placed(key, problem) for problem in error.problems]
    if problems:
        raise InputError(*problems)
    return {key: readings[key] for key in sources}


def _by_rows(
    sources: Mapping[str, Source], folder: Path
) -> Iterator[tuple[dict[str, Source], dict[str, Source]]]:
    """Yield each group of series that take the same rows of a file, with all of that file's."""
    files: dict[object, dict[str, Source]] = {}
    for key, source in sources.items():
        file = source.spec.file
        origin = key if file is None else ((folder / file).absolute(), source.spec.sheet)
        files.setdefault(origin, {})[key] = source
    for of_file in files.values():
        groups: dict[str, dict[str, Source]] = {}
        first_span = next(iter(of_file.values())).spec.span
        for key, source in of_file.items():
            spec = source.spec.model_copy(update={"span": source.spec.span or first_span})
            rows = repr([getattr(spec, name) for name in _ROW_KEYS])
            groups.setdefault(rows, {})[key] = Source(spec, source.kind)
        yield from ((group, of_file) for group in groups.values())


def _placed(key: str, problem: str) -> str:
    if not isinstance(problem, Problem):
        return f"{key}: {problem}"
    return problem if problem.file == f"{key}.values" else problem.changed(key=key)


def _open(
    group: dict[str, Source],
    of_file: dict[str, Source],
    folder: Path,
    step_s: int | None,
    zone: dt.tzinfo | None,
    first: Axis | None,
) -> tuple[Table, Axis, ReadOptions]:
    key, spec = next((key, source.spec) for key, source in group.items())
    own = {name: getattr(spec, name) for name in (*_ROW_KEYS, "fill_gaps_minutes", "blank_is_zero")}
    options = _shared_options(of_file).model_copy(update=own)
    if spec.file is not None:
        table = open_table(folder / spec.file, options)
    else:
        table = from_pandas(f"{key}.values", pd.Series(spec.values))
    year_step_s = step_of_a_year_s(len(table) - spec.cumulative)
    if step_s is None and first and (first.steps == len(table) or not year_step_s):
        step_s = first.step_s
    if isinstance(spec.values, tuple) and spec.step_minutes is None:
        step_s = step_s or year_step_s or HOUR_S
        options = options.model_copy(update={"step_minutes": step_s / 60})
    axis = find_axis(table, options, step_s=step_s, zone=zone)
    table.pass_on_doubts()
    return table, axis, options


def _shared_options(group: dict[str, Source]) -> ReadOptions:
    """Pool what the series of one file say about it, so that their rows stay side by side."""
    pooled: dict[str, Any] = {}
    for name in _SHARED_KEYS:
        given = {key: getattr(source.spec, name) for key, source in group.items()}
        given = {key: value for key, value in given.items() if value is not None}
        if len(set(given.values())) > 1:
            raise InputError(
                f"{' and '.join(given)} read the same file with different values of `{name}`; "
                "make them agree"
            )
        pooled[name] = next(iter(given.values()), None)
    return ReadOptions(**pooled)


def _read(table: Table, axis: Axis, source: Source) -> Column:
    spec = source.spec
    columns = choose_columns(table, axis, spec.column, source.kind)
    if source.kind == "price":
        column = _read_price(table, axis, columns, spec)
    elif source.kind == "switch":
        column = _read_switch(table, axis, columns, spec)
    elif source.kind in ("share", "temperature"):
        if spec.unit is not None or spec.cumulative or len(columns) > 1:
            raise InputError("is one column, with no `unit` or `cumulative`")
        if source.kind == "share":
            column = read_column(table, axis, columns[0], spec, "share")
        else:
            column = read_temperature(table, axis, columns[0], spec, is_scaled=spec.scale != 1)
    else:
        column = read_power(table, axis, columns, spec, spec.unit, is_scaled=spec.scale != 1)
    return Column(column.values * spec.scale, column.repairs)


def _read_switch(table: Table, axis: Axis, columns: list[int], spec: SeriesSpec) -> Column:
    at = columns[0]
    if spec.unit is not None or spec.scale != 1 or spec.cumulative or len(columns) > 1:
        raise InputError("is one column of 1 or 0, with no `unit`, `scale` or `cumulative`")
    values = read_numbers(table, at, spec.decimal)
    remedy = "use 1 where it may run and 0 where it must be off"
    refuse_rows(table, axis, at, ~np.isnan(values) & (values != 0) & (values != 1), remedy)
    return read_column(table, axis, at, spec, "status", by_row=values)


def _read_price(table: Table, axis: Axis, columns: list[int], spec: SeriesSpec) -> Column:
    if spec.unit is not None:
        raise InputError("a price is per kWh and takes no `unit`; convert it with `scale`")
    column = read_price(table, axis, columns, spec, is_scaled="scale" in spec.model_fields_set)
    if (unit := column.unit) and spec.scale == 1:
        scale = unit.price_scale or (0.001 if "mwh" in unit.name.lower() else 1)
        if scale != 1:
            fault = f"is in {unit.name.strip('([')}, but was read as a price per kWh in the "
            fault += f"scenario's currency; `scale = {scale:g}` converts it"
            table.warn(fault, columns[0])
    return column
