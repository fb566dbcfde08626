"""Giving each row of a table its slot: the number of the even step that it belongs to."""

import numpy as np
import pandas as pd

from gridwear.series.keys import ReadOptions
from gridwear.series.tables.numbers import read_numbers
from gridwear.series.tables.table import Table
from gridwear.series.time.calendar import count_years, step_of_a_year_s
from gridwear.series.time.clock import RESAMPLE
from gridwear.series.time.zones import DAY_S, HOUR_S


def slots_of_counter(counter: np.ndarray) -> np.ndarray:
    """Return the steps that a counter stands for, which may start again each day or year."""
    stride = np.median(np.diff(counter))
    counts = np.rint((counter - (counter.min() if stride > 0 else counter.max())) / stride)
    restarts = np.diff(counts, prepend=counts[0]) < -max(counts.max() / 2, 2)
    slots = (counts + np.cumsum(restarts) * (counts.max() + 1)).astype(np.int64)
    return slots - slots.min() if stride > 0 else slots.max() - slots


def slots_in_order(table: Table, options: ReadOptions) -> np.ndarray:
    """Number rows that have no times. An empty row is a missing value unless the count says not."""
    slots, count = np.arange(len(table)), len(table)
    if count % 24 == 1 and count > 1 and _ends_with_sum(table, options):
        table.remarks.append(f"row {table.rows[-1]} is the sum of the others, and was left out")
        slots[-1], count = -1, count - 1
    empty_rows = [row for row in table.empty_rows if row < table.rows[count - 1]]
    if (count + len(empty_rows)) % 24:
        empty_rows = [row for row in empty_rows if row > table.rows[0]]
    empty = len(empty_rows)
    is_spacing = count % 24 == 0 or empty >= count - 1
    if empty and (step_of_a_year_s(count + empty) or not is_spacing):
        slots[:count] += np.searchsorted(empty_rows, table.rows[:count])
    elif empty:
        table.remarks.append(f"{empty} empty rows were passed over")
    return slots


def _ends_with_sum(table: Table, options: ReadOptions) -> bool:
    texts = [at for at in table.of_kind("number")[:5] if table.is_text(at)]
    columns = [read_numbers(table, at, options.decimal) for at in texts]
    return any(
        np.count_nonzero(values) > 3 and np.isclose(values[:-1].sum(), values[-1], rtol=1e-3)
        for values in columns
    )


def step_from_count(table: Table, steps: int, default_s: int | None) -> int:
    if step_s := step_of_a_year_s(steps):
        table.remarks.append(f"there are no stamps; {steps} rows are one year")
        if default_s and default_s != step_s and count_years(steps * default_s):
            table.doubts.append(
                f"its {steps} rows were read as one year of {step_s // 60}-minute steps; if they "
                f"are several years, give the series `step_minutes = {default_s // 60}`"
            )
        return step_s
    near = next((n for n in range(steps - 4, steps + 5) if step_of_a_year_s(n)), None)
    if default_s and not near:
        return default_s
    if near or (steps > 31 * 24 and not count_years(steps * HOUR_S)):
        year = f"a year would have {near}" if near else "that is not one year at a usual step"
        raise table.error(
            f"has {steps} rows and no stamps, so the step is unknown ({year}); "
            "look for missing or extra rows, or give the series its `step_minutes`"
        )
    table.doubts.append(
        f"its {steps} rows have no stamps and were taken to be hours; set `step_minutes` if not"
    )
    return HOUR_S


def slots_of_moments(
    table: Table, rows: np.ndarray, moments_s: np.ndarray, wall_starts_s: np.ndarray, step_s: int
) -> tuple[np.ndarray, tuple[int, ...]]:
    """Return the step of each of `rows`, and the steps before which a 29 February is left out."""
    order = np.argsort(moments_s, kind="stable")
    if (np.diff(order) < 0).any():
        table.remarks.append("the rows were put in order of time")
    moves = np.rint(np.diff(moments_s[order]) / step_s).astype(np.int64)
    per_day = DAY_S // step_s
    leaps = [
        at
        for at in np.flatnonzero(moves == per_day + 1)
        if _is_leap_day_start(int(wall_starts_s[order[at]]) + step_s, step_s)
    ]
    if leaps:
        moves[leaps] = 1
        table.doubts.append("29 February is left out, so its year was read as one of 365 days")
    _check_one_step(table, rows[order], moves, step_s)
    steps = np.concatenate([[0], np.cumsum(moves)])
    slots = np.empty_like(steps)
    slots[order] = steps
    return slots, tuple(int(steps[at + 1]) for at in leaps)


def _is_leap_day_start(wall_s: int, step_s: int) -> bool:
    starts = (pd.Timestamp(wall_s + late_s, unit="s") for late_s in (0, step_s))
    return any(f"{start:%m-%d %H:%M}" == "02-29 00:00" for start in starts)


def _check_one_step(table: Table, rows: np.ndarray, moves: np.ndarray, step_s: int) -> None:
    """Refuse a long run of equal gaps: filling them would misread energy per interval."""
    firsts = np.flatnonzero(np.diff(moves, prepend=-1))
    is_run = (np.diff(firsts, append=len(moves)) >= 12) & (moves[firsts] > 1)
    if is_run.any():
        at = firsts[is_run][0]
        raise table.error(
            f"from here the step is "
            f"{moves[at] * step_s / 60:g} minutes, and elsewhere {step_s / 60:g}; "
            f"keep one part with `span`, or {RESAMPLE}",
            row=rows[at],
        )
