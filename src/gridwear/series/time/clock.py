"""From what each row's clock showed to the moment at which its interval starts."""

import datetime as dt
import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridwear.errors import InputError, Problem
from gridwear.series.tables.table import Table, first_few
from gridwear.series.time.calendar import PLAIN_YEAR
from gridwear.series.time.stamps import Stamps
from gridwear.series.time.zones import (
    CLOCK_RULES,
    DAY_S,
    HOUR_S,
    fixed_zone,
    standard_offset_s,
    to_utc,
    zone_named,
)

_ZONE = r"\b(?:UTC|GMT)(?: ?[-+] ?\d{1,2}(?::?\d\d)?)?(?![a-z])|\b[A-Z][a-z]+/[A-Z][A-Za-z_/]+"
_ZONE_NOTE = re.compile(
    rf"(?i:\b(?:time ?zone|time ?stamps?|times?|zeitzone|tz)\b"
    rf"(?:\W+(?:are|is|given|in))*)\W+({_ZONE})"
)
_ENDING_NOTE = re.compile(
    r"(?:hour|interval|period)[- ]ending|end of (?:the |each )?(?:hour|interval|period)", re.I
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


def snapped(table: Table, at: int, rows: np.ndarray, wall_s: np.ndarray, step_s: int) -> np.ndarray:
    """Move stamps that are a little out, such as 23:59, onto the grid of the others."""
    if DAY_S % step_s:
        raise InputError(
            table.problem(
                f"the rows are mostly {step_s / 60:g} minutes apart; "
                "the step must be even and divide a day, so resample the series",
                at,
            )
        )
    # A clock change moves the grid of steps that are longer than an hour.
    grid_s = int(np.gcd(step_s, HOUR_S))
    slack_s = min(60, step_s // 5)
    phases, counts = np.unique(wall_s % grid_s, return_counts=True)
    usual = int(phases[counts.argmax()])
    for phase in (0, (usual + 30) // 60 * 60, usual):
        errors = (wall_s - phase + grid_s // 2) % grid_s - grid_s // 2
        if (abs(errors) <= slack_s).all():
            return wall_s - errors
    raise InputError(
        *first_few(
            rows[abs(errors) > slack_s],
            lambda row: table.problem(
                f"{table.cell(at, row)!r} falls between the steps of "
                f"{step_s / 60:g} minutes that most rows keep; the step must be even, so mend the "
                "time or resample the series",
                at,
                row,
            ),
        )
    )


def find_marks(wall_s: np.ndarray, step_s: int, notes: tuple[str, ...]) -> str:
    """Tell what stamps mark when neither their form nor their column's name does."""
    first, last = wall_s.min() % DAY_S, wall_s.max() % DAY_S
    if (first, last) == (step_s, 0) or any(map(_ENDING_NOTE.search, notes)):
        return "end"
    return "inside" if (2 * first, 2 * (DAY_S - last)) == (step_s, step_s) else "start"


def stated_zone(table: Table, columns: tuple[int, ...]) -> dt.tzinfo | None:
    """Return the zone that the time columns' headings, or the notes, give."""
    units = table.unit_row or ("",) * len(table.headers)
    heading = " ".join(f"{table.headers[at]} {units[at]}" for at in columns).replace("_", " ")
    names = re.findall(_ZONE, re.sub(r"(?i)utc|gmt", "UTC", heading))
    if "local" not in heading.lower():
        names += [name for note in table.notes for name in _ZONE_NOTE.findall(note)]
    for name in names:
        if not name.startswith(("Date/", "Time/")):
            try:
                return zone_named(name)
            except ValueError:
                continue
    return None


@dataclass(frozen=True)
class Wall:
    """Clock readings, with the ways in which a file may write them across a clock change."""

    seconds: np.ndarray
    anchors: tuple[np.ndarray, ...]
    step_s: int

    @property
    def year(self) -> int:
        return pd.Timestamp(int(self.seconds.min()), unit="s").year

    def breaks(self, seconds: np.ndarray) -> int:
        return int((np.diff(np.sort(seconds, kind="stable")) != self.step_s).sum())

    def in_zone(self, zone: dt.tzinfo) -> tuple[np.ndarray, int] | None:
        """Return the readings in UTC and how many breaks that mends, unless it makes more."""
        before, best = self.breaks(self.seconds), None
        for anchor_s in self.anchors:
            if (utc_s := to_utc(self.seconds, anchor_s, zone)) is not None:
                mended = before - self.breaks(utc_s)
                if mended >= 0 and (best is None or mended > best[1]):
                    best = utc_s, mended
                if mended == before:
                    break
        return best


def place_in_time(
    name: str, wall: Wall, zone: dt.tzinfo | None, is_own_zone: bool, findings: Findings
) -> np.ndarray:
    """Return dated readings in UTC if a zone is given, and otherwise in local standard time."""
    civil = wall.in_zone(zone) if zone else None
    if civil and (civil[1] or not wall.breaks(civil[0])):
        if civil[1]:
            findings.remarks.append(f"the stamps follow the clock changes of {zone}")
        return civil[0]
    standard_s, region = _without_summer_time(wall, findings)
    if zone is None:
        return standard_s
    if region:
        clash = f"the stamps follow the clock changes of {region}, which are not those of {zone}"
        if is_own_zone:
            raise InputError(
                Problem(f"{clash}; set `timezone` to the zone they were written in", name)
            )
        findings.doubts.append(f"{clash}; their times of day were kept")
    elif civil:
        return civil[0]
    else:
        findings.remarks.append(f"the stamps ignore summer time: read as standard time in {zone}")
    return standard_s - standard_offset_s(zone, wall.year)


def _without_summer_time(wall: Wall, findings: Findings) -> tuple[np.ndarray, str | None]:
    """Undo clock changes, if breaks in the stamps fall just where some region's clocks change."""
    moves = np.diff(np.sort(wall.seconds, kind="stable"))
    if not ((moves == 0) | (moves == wall.step_s + HOUR_S)).any():
        return wall.seconds, None
    best: tuple[int, np.ndarray, str] | None = None
    for name, region in CLOCK_RULES.items():
        zone = zone_named(name)
        if (civil := wall.in_zone(zone)) and civil[1] > (best[0] if best else 0):
            best = civil[1], civil[0] + standard_offset_s(zone, wall.year), region
            if not wall.breaks(civil[0]):
                break
    if best is None:
        return wall.seconds, None
    _, standard_s, region = best
    findings.remarks.append(
        f"the stamps follow the clock changes of {region}; summer time was taken out"
    )
    if np.count_nonzero(np.diff((wall.seconds - standard_s)[np.argsort(standard_s)])) == 1:
        findings.doubts.append(
            f"one hour is missing or repeated just where clocks change in {region}, and was "
            "taken for that change; set `timezone` to confirm it"
        )
    return standard_s, region


def zone_of_offsets(offsets_s: np.ndarray) -> tuple[dt.tzinfo, int | None]:
    """Return the first stamp's zone, and the site's standard offset unless all is in UTC."""
    return fixed_zone(offsets_s[0]), int(offsets_s.min()) if offsets_s.any() else None
