"""The faults of a column, each with its file, column, row and time, and the ways out."""

from dataclasses import dataclass
from difflib import SequenceMatcher

import numpy as np
import pandas as pd

from gridwear.errors import InputError, Problem
from gridwear.series.keys import ReadOptions, as_toml
from gridwear.series.tables.patterns import words
from gridwear.series.tables.reading import first_few
from gridwear.series.tables.table import Table
from gridwear.series.time.axis import Axis
from gridwear.series.time.zones import DAY_S, HOUR_S

_SERIES_WORDS = {"entity", "sensor", "register", "channel", "meter", "device", "tag", "direction"}


def refuse_rows(table: Table, axis: Axis, at: int, wrong: np.ndarray, remedy: str) -> None:
    """Raise for the rows of data whose value is out of range."""

    def describe(row: int) -> Problem:
        fault = f"{table.cell(at, row)} is out of range; {remedy}"
        return table.problem(fault, at, row, axis.describe(axis.slots[row]))

    if problems := first_few(np.flatnonzero(wrong & (axis.slots >= 0)), describe):
        raise InputError(*problems)


@dataclass(frozen=True)
class Faults:
    """Words the faults of column `at`. Where two repairs are possible, it offers both."""

    table: Table
    axis: Axis
    at: int
    options: ReadOptions
    rows: np.ndarray  # in order of time
    times: np.ndarray  # of each of `rows`
    holds: str  # as for `read_column`

    def _in_row(self, row: int, fault: str) -> Problem:
        return self.table.problem(fault, self.at, row, self.axis.describe(self.axis.slots[row]))

    def warn(self, fault: str, time: int) -> None:
        self.table.warn(fault, self.at, self.rows[np.searchsorted(self.times, time)])

    def _clock_hint(self, length_s: int) -> str:
        may_be = length_s == HOUR_S and self.axis.calendar == "dated" and self.axis.start.tz is None
        return " (if the clocks changed then, set `timezone`)" if may_be else ""

    def gaps(self, slots: np.ndarray, size: int) -> list[Problem]:
        """Describe the steps that are not among `slots`, unless they may be filled."""
        if self.axis.twice:
            slots = np.union1d(slots, self.axis.twice)
        edges = np.concatenate([[-1], slots, [size]])
        lengths = np.diff(edges) - 1
        too_long = np.flatnonzero(lengths * self.axis.step_s > self.options.fill_gaps_minutes * 60)
        longest_s = lengths.max() * self.axis.step_s
        remedy = f"fix it, or interpolate with `fill_gaps_minutes = {longest_s / 60:.10g}`"
        if longest_s > DAY_S:
            remedy += " (a poor estimate for such a long gap), or leave that time out with `span`"
        if len(slots) > 2 and lengths[1:-1].min() > 0:
            remedy = (
                "keep the rows that have a value with `where`, because no two of them are adjacent"
            )
        elif self.options.where:
            remedy += "; or add to `where` the values of the rows that are missing"
        return first_few(too_long, lambda at: self._gap(edges[at] + 1, lengths[at], remedy))

    def _gap(self, slot: int, length: int, remedy: str) -> Problem:
        slots, length_s = self.axis.slots[self.rows], length * self.axis.step_s
        place = int(np.searchsorted(slots, slot))
        row, span = self.rows[min(place, len(slots) - 1)], f"a gap of {length_s / 60:.10g} minutes"
        cell = self.table.cell(self.at, row)
        is_own = self.axis.slots[row] == slot
        is_blank = not cell.strip("-–—") if is_own else not self.axis.columns
        is_flow = self.holds in ("power", "energy")
        is_night = not is_own and length_s > HOUR_S  # when an inverter logs nothing
        if is_blank and (is_flow or self.holds == "status"):
            remedy = (
                f"if that means zero, set `blank_is_zero = true`; if a reading is lost, {remedy}"
            )
        elif is_night and is_flow and not (self.options.cumulative or self.options.where):
            remedy = (
                f"if readings are lost, {remedy}; if no row means zero, set `blank_is_zero = true`,"
                f' `resample = "mean"` and `step_minutes = {self.axis.step_s / 60:g}`'
            )
        if is_own:
            what = f"{cell!r} is not a number" if cell else "the cell is blank"
            return self._in_row(row, f"{what}, which leaves {span}; {remedy}")
        lack = "no row" if self.axis.columns else "an empty row"
        fault = f"{'before' if place < len(slots) else 'after'} it there is {lack} for"
        fault += f" {self.axis.describe(slot)}, {span}{self._clock_hint(length_s)}; {remedy}"
        return self.table.problem(fault, self.at, row)

    def repeats(self, repeats: np.ndarray) -> list[Problem]:
        """Describe the rows after `repeats`, each of which has the time of the row before."""
        if not len(repeats):
            return []
        hint = self._clock_hint(len(repeats) * self.axis.step_s)
        remedy = (
            'if they are parts of one total, set `duplicates = "sum"`; if they are one reading, '
            'remove one, or set `duplicates = "first"` (or "last" or "mean")'
        )
        if found := self._several_series():
            remedy = self._keep_one(*found)
            if self.holds in ("power", "energy"):
                remedy += '; or, only if they are parts of one total, set `duplicates = "sum"`'
        elif len(repeats) >= self.axis.steps:
            hint = (
                " (every time is a duplicate: split a file of several meters, and read years that "
                'repeat their dates with `time_column = "none"`)'
            )
        numbers = self.table.rows[self.rows]
        fault = "a duplicate of the time in row"
        return first_few(
            repeats,
            lambda at: self._in_row(self.rows[at + 1], f"{fault} {numbers[at]}{hint}; {remedy}"),
        )

    def check_mixing(self, *, are_merged: bool) -> None:
        """Point out different series among rows that are resampled, or merged as one reading."""
        if not (found := self._several_series()):
            return
        at, names = found
        is_summed = self.options.duplicates == "sum"
        if self.axis.uneven and (is_summed or at in map(self.table.find, self.options.where or {})):
            shared = np.mean(np.unique(self.times, return_counts=True)[1] > 1)
            if shared < 0.99 and np.mean(names[1:] != names[:-1]) > 0.2:
                fault = "series can be summed only if they have the same times"
                raise self.table.error(f"{fault}, and {self._keep_one(at, names)}", self.at)
            are_merged = are_merged and bool(shared)
        if are_merged and not is_summed:
            self.table.warn(f"was read as one series, but {self._keep_one(at, names)}", self.at)

    def _several_series(self) -> tuple[int, np.ndarray] | None:
        """Return a column that tells interleaved series apart, and its cell in each row."""
        table, repeated = self.table, int((np.diff(self.times) == 0).sum())
        best, fewest = None, 0.7 * repeated
        for at in (at for kind in ("text", "label", "number") for at in table.of_kind(kind)):
            is_named = bool(self.axis.uneven and _SERIES_WORDS & {*words(table.headers[at])})
            if at in (self.at, *self.axis.columns) or not (
                is_named or repeated >= len(self.rows) / 10
            ):
                continue
            names = table.texts(at).take(self.rows).to_numpy(zero_copy_only=False)
            most = 4 * len(names) / (len(names) - repeated) + 20 * is_named
            if 1 < len(pd.unique(names)) <= most:
                pairs = {"name": names, "time": self.times}
                left = -1 if is_named else pd.DataFrame(pairs).duplicated().sum()
                if left < fewest:
                    best, fewest = (at, names), left
        return best

    def _keep_one(self, at: int, names: np.ndarray) -> str:
        label = self.table.label(at)
        times = dict(list(pd.Series(self.times).groupby(names, sort=False)))
        where = {k: v for k, v in (self.options.where or {}).items() if self.table.find(k) != at}
        where[label] = (names[0],) if self.axis.uneven else _taking_turns(times)
        return (
            f"column {label!r} has several series ({', '.join(map(repr, list(times)[:10]))}); "
            f"keep one, as in `where = {as_toml(where)}`"
        )

    def negatives(self, times: np.ndarray, values: np.ndarray, wrong: np.ndarray) -> list[Problem]:
        remedy = (
            "fix it, or read such values as zero with `clip_negative = true`, which is right for "
            "meter noise but drops the export of a net meter"
        )
        if wrong.sum() > 2 and not (values > 0).any():
            remedy = "no value is positive, so change the sign of the column in the file"
        rows = self.rows
        if len(times) > len(rows):  # Empty rows were read as zero.
            rows = rows.take(np.searchsorted(self.times, times), mode="clip")
        return first_few(
            np.flatnonzero(wrong),
            lambda at: self._in_row(rows[at], f"{values[at]:.10g} is negative; {remedy}"),
        )


def _taking_turns(times: dict[str, pd.Series]) -> tuple[str, ...]:
    """Return the first name, and the likest others that fill its gaps, as night does for day."""
    first = next(iter(times))
    wanted, taken = [first], times[first].to_numpy()
    likeness = {
        name: SequenceMatcher(None, name, first).find_longest_match().size for name in times
    }
    for name in sorted(times, key=likeness.__getitem__, reverse=True):
        if not np.isin(times[name], taken).any():
            wanted, taken = [*wanted, name], np.append(taken, times[name])
    return tuple(wanted)
