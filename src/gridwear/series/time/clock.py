"""What each row's clock showed, the step between the rows, and what their stamps mark."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from gridwear.series.tables.table import Table
from gridwear.series.time.calendar import PLAIN_YEAR
from gridwear.series.time.stamps import Stamps
from gridwear.series.time.zones import DAY_S, HOUR_S

_ENDING_NOTE = re.compile(
    r"(?:hour|interval|period)[- ]ending|end of (?:the |each )?(?:hour|interval|period)", re.I
)


RESAMPLE = (
    'make even steps with `resample = "hold"` (each row lasts until the next) or '
    '`resample = "mean"` (the rows are samples), and `step_minutes`'
)


def wall_seconds(stamps: Stamps) -> np.ndarray:
    """Return the clock readings as seconds since 1970, for rows that run forwards."""
    seconds = stamps.seconds
    if stamps.days is None:
        wraps = np.cumsum(np.diff(seconds, prepend=seconds[0]) <= -DAY_S // 2)
        days = wraps * max(round(seconds.max() / DAY_S), 1)  # Hours may restart each day or year.
        return int(pd.Timestamp(PLAIN_YEAR, 1, 1).timestamp()) + days * DAY_S + seconds
    # Some files close each day with 00:00 under that day's own date.
    midnights = np.flatnonzero(seconds == 0)
    closing = midnights[midnights > 0]
    is_closing = (stamps.days[closing - 1] == stamps.days[closing]) & (
        seconds[closing - 1] >= DAY_S - HOUR_S
    )
    if len(closing) == len(midnights) and is_closing.all():
        seconds = np.where(seconds == 0, DAY_S, seconds)
    return stamps.days * DAY_S + seconds


def forwards(table: Table, stamps: Stamps) -> tuple[Stamps, np.ndarray]:
    """Return the stamps with the oldest first, and the row of each."""
    rows = np.arange(len(stamps.seconds))
    moves = np.diff(stamps.seconds + (0 if stamps.days is None else stamps.days * DAY_S))
    if (moves < 0).sum() <= (moves > 0).sum():
        return stamps, rows
    table.remarks.append("the newest row comes first")
    days, offsets_s = (None if of is None else of[::-1] for of in (stamps.days, stamps.offsets_s))
    return replace(stamps, days=days, seconds=stamps.seconds[::-1], offsets_s=offsets_s), rows[::-1]


def usual_step_s(wall_s: np.ndarray) -> int | None:
    """Return the commonest distance between stamps, allowing for a logger that is seconds out."""
    moves = np.diff(np.sort(wall_s, kind="stable"))
    if not len(moves := moves[moves > 0]):
        return None
    if np.median(moves) >= 55:
        moves = np.maximum((moves + 30) // 60 * 60, 60)
    return int(pd.Series(moves).mode().min())


def snapped(
    table: Table, at: int, rows: np.ndarray, wall_s: np.ndarray, step_s: int, wanted: np.ndarray
) -> np.ndarray:
    """Move stamps that are a little out, such as 23:59, onto the grid that `wanted` rows keep."""
    if DAY_S % step_s:
        raise table.error(
            f"the rows are mostly {step_s / 60:g} minutes apart; "
            f"the step must be even and divide a day, so {RESAMPLE}",
            at,
        )
    # A clock change moves the grid of steps that are longer than an hour.
    grid_s = int(np.gcd(step_s, HOUR_S))
    slack_s = min(60, step_s // 5)
    usual = int(pd.Series(wall_s[wanted] % grid_s).mode().min())
    for phase in (0, (usual + 30) // 60 * 60, usual):
        errors = (wall_s - phase + grid_s // 2) % grid_s - grid_s // 2
        if (abs(errors[wanted]) <= slack_s).all():
            return wall_s - errors * (abs(errors) <= slack_s)
    fault = f"falls between the steps of {step_s / 60:g} minutes that most rows keep"
    wrong = rows[wanted & (abs(errors) > slack_s)]
    raise table.cells_error(at, wrong, f"{fault}; fix the time, or {RESAMPLE}")


def find_marks(table: Table, stamps: Stamps, wall_s: np.ndarray, step_s: int) -> str:
    """Tell what stamps mark, by the notes or by where in a day they begin and end."""
    closes_days = stamps.days is not None and DAY_S in stamps.seconds and stamps.seconds.all()
    if closes_days or any(map(_ENDING_NOTE.search, table.notes)):
        return "end"
    first, last = wall_s.min() % DAY_S, wall_s.max() % DAY_S
    if (first, last) != (step_s, 0):
        return "inside" if 2 * first == 2 * (DAY_S - last) == step_s else "start"
    if stamps.offsets_s is None or stamps.offsets_s[0] != step_s:
        return "end"
    table.doubts.append(
        "the stamps cover whole days of UTC, and were taken to start their intervals; if "
        'they end them, set `stamps = "end"`'
    )
    return "start"
