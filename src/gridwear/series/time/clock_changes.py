"""Telling whether stamps follow the local clock, however a file writes its clock changes.

Each change is looked at alone. One sign of a change is enough to put the whole file on the local
clock, so a badly written hour never moves a whole summer.
"""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from gridwear.series.time.zones import CLOCK_RULES, DAY_S, HOUR_S, offsets_s, zone_named

How = Literal["rightly", "wrong hour", "blank hour", "filled hour", "evenly", "unseen"]
_SIGNS = ("rightly", "wrong hour", "blank hour", "filled hour")


class Change(NamedTuple):
    """A clock change, and how a file writes it."""

    cut_s: int  # stamps from this reading on are on the new clock
    shift_s: int
    how: How

    @property
    def is_seen(self) -> bool:
        return self.how in _SIGNS

    @property
    def day(self) -> str:
        return f"{pd.Timestamp(self.cut_s, unit='s'):%Y-%m-%d}"


class Placed(NamedTuple):
    """Each row's moment, and the rows that stand for no hour or for two."""

    moments_s: np.ndarray
    is_filler: np.ndarray
    is_twice: np.ndarray


@dataclass(frozen=True, eq=False)
class Wall:
    """What each row's clock showed, `lead_s` after its interval began."""

    seconds: np.ndarray
    step_s: int
    lead_s: int
    is_even: bool  # whether the rows are meant to keep the step
    figures: Callable[[], np.ndarray]  # [row, column]: some of the values
    rare: float = 0.05  # the share of night rows that may look like a filler by chance

    @property
    def year(self) -> int:
        return pd.Timestamp(int(self.seconds.min()), unit="s").year

    @cached_property
    def _order(self) -> np.ndarray:
        return np.argsort(self.seconds, kind="stable")

    @cached_property
    def _sorted(self) -> np.ndarray:
        return self.seconds[self._order]

    def _rows(self, from_s: int, until_s: int) -> np.ndarray:
        return self._order[slice(*np.searchsorted(self._sorted, [from_s, until_s]))]

    def as_shown(self, offsets_s: np.ndarray | int = 0) -> Placed:
        """Place every row at its own reading, less an offset from UTC."""
        none = np.zeros(len(self.seconds), bool)
        return Placed(self.seconds - offsets_s, none, none)

    def changes(self, zone: dt.tzinfo) -> list[Change]:
        """Return the zone's clock changes from a day before the rows to a day after them."""
        found = _changes_of(zone, self._sorted[0] - DAY_S, self._sorted[-1] + 2 * DAY_S)
        return [self._written(edge_s, shift_s) for edge_s, shift_s in found]

    def _written(self, edge_s: int, shift_s: int) -> Change:
        """Find how the rows pass the moment when the old clock shows `edge_s`."""
        reach_s = DAY_S + 2 * self.step_s
        near_s = self.seconds[self._rows(edge_s - reach_s, edge_s + reach_s)]
        shown_s, counts = np.unique(near_s, return_counts=True)
        if not len(shown_s) or not shown_s[0] < edge_s + max(shift_s, 0) <= shown_s[-1] + HOUR_S:
            return Change(edge_s + max(shift_s, 0), shift_s, "unseen")
        if shift_s > 0 or self.step_s > -shift_s:
            cuts_s = shown_s[:-1][np.diff(shown_s) == self.step_s + shift_s] + self.step_s
            cuts_s += min(shift_s, 0)
        else:
            twice_s, count = shown_s[counts >= 2 * np.median(counts)], -shift_s // self.step_s
            cuts_s = twice_s[:1] - shift_s if len(twice_s) == count else twice_s[:0]
        # Hours that are numbered 1 to 23 or 25 break at the end of their day.
        day_end_s = -(-edge_s // DAY_S) * DAY_S + self.lead_s - shift_s
        for cut_s in sorted(cuts_s.tolist(), key=lambda cut_s: abs(cut_s - edge_s)):
            is_usual = 0 <= cut_s - edge_s <= self.lead_s or (self.lead_s and cut_s == day_end_s)
            if is_usual or (self.step_s > HOUR_S and abs(cut_s - edge_s) <= self.step_s):
                return Change(cut_s, shift_s, "rightly")
            if self.is_even and abs(cut_s - edge_s) <= 2 * HOUR_S + self.lead_s:
                return Change(cut_s, shift_s, "wrong hour")
        return self._unbroken(edge_s, shift_s, shown_s, day_end_s)

    def _unbroken(self, edge_s: int, shift_s: int, shown_s: np.ndarray, day_end_s: int) -> Change:
        """Describe a change at which no hour is skipped or repeated."""
        cut_s = edge_s + self.lead_s
        if self.step_s > abs(shift_s):
            return Change(cut_s, shift_s, "evenly" if self.is_even else "unseen")
        if shift_s < 0:
            hour_s = np.arange(cut_s + shift_s, cut_s + 1, self.step_s)
            is_whole = self.is_even and np.isin(hour_s, shown_s).all()
            return Change(cut_s, shift_s, "evenly" if is_whole else "unseen")
        is_shown = len(self._rows(cut_s, edge_s + shift_s))
        if not is_shown and not (
            self.lead_s and np.isin([edge_s, edge_s + shift_s], shown_s).all()
        ):
            return Change(edge_s + shift_s, shift_s, "unseen")
        for first_s in (cut_s, cut_s - shift_s, cut_s + shift_s, day_end_s):
            if how := self._filler(first_s, shift_s, first_s == cut_s):
                return Change(first_s, shift_s, how)
        return Change(cut_s, shift_s, "evenly")

    def _filler(self, first_s: int, length_s: int, is_due: bool) -> How | None:
        """Tell whether an hour is blank, zero or made from its neighbours, as few others are."""
        rows = self._rows(first_s - 20 * DAY_S, first_s + 20 * DAY_S)
        late_s, values = self.seconds[rows] - first_s, self.figures()[rows]
        own = (late_s >= 0) & (late_s < length_s)
        others = ~own & ((late_s + 3 * HOUR_S) % DAY_S < 7 * HOUR_S)
        if not (own.any() and others.any() and values.size):
            return None
        beside = ~own & (np.roll(own, 1) | np.roll(own, -1))

        def stands_out(flags: np.ndarray) -> bool:
            return flags[own].all() and flags[others].mean() < self.rare and not flags[beside].all()

        if any(stands_out(blank) and not blank[beside].any() for blank in np.isnan(values).T):
            return "blank hour"
        lags = (1, -1, own.sum(), -own.sum()) if is_due else ()
        made = [np.roll(values, lag, axis=0) for lag in lags]
        made += [(made[0] + made[1]) / 2] if made else []
        digit = np.diff(np.unique(values[~np.isnan(values)])).min(initial=1)
        alike = ((abs(values - like) < 0.6 * digit).all(axis=1) for like in (0, *made))
        return "filled hour" if any(map(stands_out, alike)) else None

    def in_utc(self, zone: dt.tzinfo, changes: list[Change]) -> Placed:
        """Place the rows on the zone's clock. Of two with one reading, the first is earlier."""
        first_s = offsets_s(zone, self._sorted[:1] - DAY_S)[0]
        each_s = first_s + np.cumsum([0, *(change.shift_s for change in changes)])
        cuts_s = [change.cut_s for change in changes]
        moments_s = self.seconds - each_s[np.searchsorted(cuts_s, self.seconds, "right")]
        is_filler, is_twice = np.zeros((2, len(moments_s)), bool)
        for cut_s, shift_s, how in changes:
            rows = np.sort(self._rows(*sorted([cut_s, cut_s + shift_s])))
            if self.step_s > abs(shift_s):
                continue
            if shift_s > 0:
                is_filler[rows] = how != "unseen"
                continue
            shown = pd.Series(self.seconds[rows])
            alike = shown.groupby(shown)
            is_late = 2 * alike.cumcount() >= alike.transform("size")
            if how == "unseen" and (is_back := shown.diff() < 0).sum() == 1:
                is_late = is_back.cummax()  # Uneven rows repeat no reading, but go back once.
            is_twice[rows] = how == "evenly"
            moments_s[rows[is_late & (how != "evenly")]] -= shift_s
        return Placed(moments_s, is_filler, is_twice)

    def likeliest_rule(self, weights: dict[How, int]) -> tuple[dt.tzinfo, list[Change]] | None:
        """Return the zone whose changes show the weightiest signs, if those weigh more than 1."""
        best, most = None, 1
        for zone in map(zone_named, CLOCK_RULES):
            changes = self.changes(zone)
            if (signs := sum(weights.get(change.how, 0) for change in changes)) > most:
                best, most = (zone, changes), signs
        return best


def _changes_of(zone: dt.tzinfo, from_s: int, until_s: int) -> Iterator[tuple[int, int]]:
    """Yield what the old clock shows at each change, and how far the clock then moves."""
    days_s = np.arange(from_s, until_s + DAY_S, DAY_S)
    for day_s in days_s[:-1][np.diff(offsets_s(zone, days_s)) != 0]:
        times_s = (day_s // 900 + np.arange(98)) * 900
        ahead_s = offsets_s(zone, times_s)
        at = np.flatnonzero(np.diff(ahead_s))[0]
        yield int(times_s[at + 1] + ahead_s[at]), int(ahead_s[at + 1] - ahead_s[at])


def repairs_made(changes: list[Change]) -> Iterator[tuple[str, bool]]:
    """Say how badly written changes were read, and whether that reading is in doubt."""
    days: dict[tuple[str, bool], list[str]] = {}
    for change in changes:
        if change.how == "wrong hour":
            what = "the wrong hour is skipped or repeated, and this was read as the clock change"
        elif change.how in ("rightly", "unseen"):
            continue
        elif change.shift_s > 0:
            what = "the hour that the clocks skip has a row, which was left out"
        else:
            what = "the hour that the clocks repeat is given once, and was used for both"
        days.setdefault((what, change.how != "blank hour"), []).append(change.day)
    for (what, is_doubt), own in days.items():
        yield f"on {', '.join(own)} {what}", is_doubt
