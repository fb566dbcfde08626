"""Putting series on one time axis."""

import io
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gridwear.errors import InputError
from gridwear.series.spec import Source
from gridwear.series.text import read_text


@dataclass(frozen=True)
class Aligned:
    """Series on one time axis."""

    step_minutes: int
    start: pd.Timestamp | None
    values: dict[str, np.ndarray]
    year_steps: tuple[int, ...]
    repairs: dict[str, dict[str, int]]


def _read(source: Source, folder: Path, step: int | None) -> tuple[np.ndarray, int, pd.Timestamp]:
    spec, start = source.spec, None
    if spec.file is None:
        values = np.array(spec.values, dtype=float)
    else:
        text = read_text(folder / spec.file)
        title = "," in text.split("\n")[1] and "," not in text.split("\n")[0]
        table = pd.read_csv(io.StringIO(text), skiprows=int(title), float_precision="round_trip")
        values = table[spec.column or table.columns[-1]].to_numpy(dtype=float)
        if not pd.api.types.is_numeric_dtype(table.iloc[:, 0]):
            start, second = pd.to_datetime(table.iloc[:2, 0])
            step = int((second - start).total_seconds() // 60)
    factor = {"W": 1e-3, "MW": 1e3}.get(spec.unit or "kW", 1.0)
    return values * factor * spec.scale, int(spec.step_minutes or step or 60), start


def read_aligned(
    sources: Mapping[str, Source], *, folder: Path, step_minutes: int | None, timezone: str | None
) -> Aligned:
    """Read every source and put it on the time axis of the first."""
    read = {key: _read(source, folder, step_minutes) for key, source in sources.items()}
    _, own_step, start = next(iter(read.values()))
    step = step_minutes or own_step
    values = {}
    for key, (series, own_step, _) in read.items():
        fine = math.gcd(step, own_step)
        values[key] = np.repeat(series, own_step // fine).reshape(-1, step // fine).mean(axis=1)
        values[key].flags.writeable = False
    lengths = {len(series) for series in values.values()}
    if len(lengths) > 1:
        raise InputError(f"{', '.join(values)}: the series differ in length")
    (steps,) = lengths
    year_steps = (steps,) if steps * step / 1440 in (365, 366) else ()
    if timezone and start is not None and start.tz is None:
        start = start.tz_localize(timezone)
    return Aligned(step, start, values, year_steps, {key: {} for key in values})
