"""What each row's clock showed, the step between the rows, and what their stamps mark."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridwear.errors import InputError
from gridwear.series.tables.table import Table, first_few
from gridwear.series.time.calendar import PLAIN_YEAR
from gridwear.series.time.stamps import Stamps
from gridwear.series.time.zones import (
    DAY_S,
    HOUR_S,
)

_ENDING_NOTE = re.compile(
    r"(?:hour|interval|period)[- ]ending|end of (?:the |each )?(?:hour|interval|period)", re.I
)


RESAMPLE = (
    'make even steps with `resample = "hold"` (each row lasts until the next) or '
    '`resample = "mean"` (the rows are samples), and `step_minutes`'
)


@dataclass
class Findings:
    """What was understood about a table, and what had to be assumed."""

    remarks: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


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


def runs_backwards(stamps: Stamps) -> bool:
    moves = np.diff(stamps.seconds + (0 if stamps.days is None else stamps.days * DAY_S))
    return bool((moves < 0).sum() > (moves > 0).sum())


def usual_step_s(wall_s: np.ndarray) -> int | None:
    """Return the commonest distance between stamps, allowing for a logger that is seconds out."""
    moves = np.diff(np.sort(wall_s, kind="stable"))
    if not len(moves := moves[moves > 0]):
        return None
    if np.median(moves) >= 55:
        moves = np.maximum((moves + 30) // 60 * 60, 60)
    lengths, counts = np.unique(moves, return_counts=True)
    return int(lengths[counts.argmax()])


def snapped(
    table: Table, at: int, rows: np.ndarray, wall_s: np.ndarray, step_s: int, wanted: np.ndarray
) -> np.ndarray:
    """Move stamps that are a little out, such as 23:59, onto the grid that `wanted` rows keep."""
    if DAY_S % step_s:
        raise InputError(
            table.problem(
                f"the rows are mostly {step_s / 60:g} minutes apart; "
                f"the step must be even and divide a day, so {RESAMPLE}",
                at,
            )
        )
    # A clock change moves the grid of steps that are longer than an hour.
    grid_s = int(np.gcd(step_s, HOUR_S))
    slack_s = min(60, step_s // 5)
    phases, counts = np.unique(wall_s[wanted] % grid_s, return_counts=True)
    usual = int(phases[counts.argmax()])
    for phase in (0, (usual + 30) // 60 * 60, usual):
        errors = (wall_s - phase + grid_s // 2) % grid_s - grid_s // 2
        if (abs(errors[wanted]) <= slack_s).all():
            return wall_s - errors * (abs(errors) <= slack_s)
    raise InputError(
        *first_few(
            rows[wanted & (abs(errors) > slack_s)],
            lambda row: table.problem(
                f"{table.cell(at, row)!r} falls between the steps of "
                f"{step_s / 60:g} minutes that most rows keep; mend the time, or {RESAMPLE}",
                at,
                row,
            ),
        )
    )


def says_ending(notes: tuple[str, ...]) -> bool:
    return any(map(_ENDING_NOTE.search, notes))


def find_marks(wall_s: np.ndarray, step_s: int) -> str:
    """Tell what stamps mark by where in a day they begin and end."""
    first, last = wall_s.min() % DAY_S, wall_s.max() % DAY_S
    if (first, last) == (step_s, 0):
        return "end"
    return "inside" if (2 * first, 2 * (DAY_S - last)) == (step_s, step_s) else "start"
