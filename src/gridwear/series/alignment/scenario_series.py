"""Reading all the series of a scenario, each file once."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gridwear.errors import InputError, Problem, warn
from gridwear.series.column import (
    Column,
    choose_column,
    find_unit,
    pass_on_doubts,
    read_column,
    read_power,
    refuse_rows,
)
from gridwear.series.series_keys import TEXT_KEYS, TIME_KEYS, ReadOptions, Source
from gridwear.series.tables.files import open_table
from gridwear.series.tables.numbers import read_numbers
from gridwear.series.tables.table import Table, from_pandas
from gridwear.series.time.axis import Axis, find_axis
from gridwear.series.time.calendar import step_of_a_year_s
from gridwear.series.time.zones import HOUR_S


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
    groups: dict[object, dict[str, Source]] = {}
    for key, source in sources.items():
        file = source.spec.file
        origin = key if file is None else ((folder / file).absolute(), source.spec.sheet)
        groups.setdefault(origin, {})[key] = source
    readings: dict[str, Reading] = {}
    problems: list[str] = []
    first: Axis | None = None
    for group in groups.values():
        try:
            table, axis = _open(group, folder, step_s, zone, first)
        except InputError as error:
            problems += [_placed(next(iter(group)), problem) for problem in error.problems]
            continue
        first = first or axis
        for key, source in group.items():
            try:
                readings[key] = Reading(source, axis, _read(table, axis, source))
            except InputError as error:
                problems += [_placed(key, problem) for problem in error.problems]
    if problems:
        raise InputError(*problems)
    return {key: readings[key] for key in sources}


def _placed(key: str, problem: str) -> str:
    if not isinstance(problem, Problem):
        return f"{key}: {problem}"
    return problem if problem.file == f"{key}.values" else problem.changed(key=key)


def _open(
    group: dict[str, Source],
    folder: Path,
    step_s: int | None,
    zone: dt.tzinfo | None,
    first: Axis | None,
) -> tuple[Table, Axis]:
    key, spec = next((key, source.spec) for key, source in group.items())
    options = _shared_options(group)
    if spec.file is not None:
        table = open_table(folder / spec.file, options)
    else:
        table = from_pandas(f"{key}.values", pd.Series(spec.values))
    year_step_s = step_of_a_year_s(len(table))
    if step_s is None and first and (first.steps == len(table) or not year_step_s):
        step_s = first.step_s
    if isinstance(spec.values, tuple) and spec.step_minutes is None:
        step_s = step_s or year_step_s or HOUR_S
        options = options.model_copy(update={"step_minutes": step_s / 60})
    axis = find_axis(table, options, step_s=step_s, zone=zone)
    pass_on_doubts(table, axis)
    return table, axis


def _shared_options(group: dict[str, Source]) -> ReadOptions:
    """Pool what the series of one file say about it, so that their rows stay side by side."""
    pooled = {}
    for name in ("sheet", "decimal", *TEXT_KEYS, *TIME_KEYS):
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
    at = choose_column(table, axis, spec.column)
    if source.kind == "price":
        _check_price_unit(table, axis, at, source)
        column = read_column(table, axis, at, spec, signed=not spec.clip_negative)
    elif source.kind == "switch":
        column = _read_switch(table, axis, at, source)
    else:
        column = read_power(table, axis, at, spec, spec.unit)
    return Column(column.values * spec.scale, column.repairs)


def _read_switch(table: Table, axis: Axis, at: int, source: Source) -> Column:
    if source.spec.unit is not None or source.spec.scale != 1:
        raise InputError("is 1 or 0, and takes no `unit` or `scale`; remove it")
    values = read_numbers(table, at, source.spec.decimal)
    remedy = "use 1 where it may run and 0 where it must be off"
    refuse_rows(table, axis, at, ~np.isnan(values) & (values != 0) & (values != 1), remedy)
    return read_column(table, axis, at, source.spec, signed=False, by_row=values)


def _check_price_unit(table: Table, axis: Axis, at: int, source: Source) -> None:
    if source.spec.unit is not None:
        raise InputError("a price is per kWh and takes no `unit`; convert it with `scale`")
    unit = find_unit(table, axis, at)
    if unit is None or source.spec.scale != 1:
        return
    for pattern, scale in (("mwh", 0.001), (r"^\W*(c|ct|cents?|p|pence|¢)\s*(/|.per)", 0.01)):
        if re.search(pattern, unit.name, re.IGNORECASE):
            warn(
                table.problem(
                    f"is in {unit.name.strip('([')}, but was read as a price per "
                    f"kWh in the scenario's currency; `scale = {scale}` converts it",
                    at,
                )
            )
