"""One column of a table as a series with no gaps: its unit, its faults and their repair."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from gridwear.errors import InputError, Problem, warn
from gridwear.series.series_keys import ReadOptions
from gridwear.series.tables.limits import check_shape
from gridwear.series.tables.numbers import read_numbers, units_in_cells
from gridwear.series.tables.patterns import words
from gridwear.series.tables.table import Table, first_few
from gridwear.series.tables.units import Unit, bare_unit, unit_in, unit_in_notes
from gridwear.series.time.axis import Axis
from gridwear.series.time.time_columns import value_columns

_UNIT_WORDS = {"unit", "units", "uom", "einheit", "unite", "unidad", "eenheid"}
_ENERGY_WORDS = {"energy", "consumption", "usage", "energie", "verbrauch", "consommation"}
ASSUMED_KW = Unit("kW", "assumed")


@dataclass(frozen=True)
class Column:
    """A value for every step of an axis, and how many of them were repaired."""

    values: np.ndarray
    repairs: dict[str, int]
    unit: Unit | None = None


def pass_on_doubts(table: Table, axis: Axis) -> None:
    for doubt in (*table.doubts, *axis.doubts):
        warn(f"{table.name}: {doubt}")


def choose_column(table: Table, axis: Axis, name: str | None) -> int:
    """Return the column that is named or, with no name, the only one that can be meant."""
    if name is not None:
        at = table.find(name)
        if at in axis.columns or table.kinds[at] == "stamp":
            others = table.listing(value_columns(table, axis.columns))
            raise InputError(table.problem(f"holds the time; the values are in {others}", at))
        return at
    found = value_columns(table, axis.columns)
    if len(found) > 1:
        units = {at: find_unit(table, axis, at) for at in found}
        found = [at for at, unit in units.items() if not unit or unit.is_power_or_energy] or found
    if len(found) == 1:
        return found[0]
    if not found:
        raise InputError(table.problem("has times but no column of numbers; check the export"))
    raise InputError(
        table.problem(
            f"has {len(found)} columns of values, {table.listing(found)}; "
            f'choose one, as in `column = "{table.label(found[0])}"`'
        )
    )


def find_unit(table: Table, axis: Axis, at: int) -> Unit | None:
    """Return the unit that a file states for a column, looking nearest to the values first."""
    for source, stated in (
        ("its cells", units_in_cells(table, at)),
        ("the column of units", _units_beside(table, axis, at)),
    ):
        names = sorted({bare_unit(text) or text for text in stated})
        if len(names) > 1:
            raise InputError(
                table.problem(
                    f"is in {' and '.join(names[:5])} by turns, according to "
                    f"{source}; keep the rows of one series, in one unit",
                    at,
                )
            )
        if names:
            return Unit(names[0], source)
    below = table.unit_row[at] if table.unit_row else ""
    if name := bare_unit(below):
        return Unit(name, "the row of units")
    header, is_alone = table.headers[at], value_columns(table, axis.columns) == [at]
    return (
        unit_in(header, "the header")
        or unit_in(below, "the row of units")
        or unit_in_notes(table.notes, header, is_alone=is_alone)
    )


def _units_beside(table: Table, axis: Axis, at: int) -> list[str]:
    """Return what a column of units says, if this is the column of values next to it."""
    for other in table.of_kind("text"):
        is_named = _UNIT_WORDS.intersection(words(table.headers[other]))
        if is_named or re.fullmatch(r"[kMG]?Wh?", table.cell(other, 0)):
            values = value_columns(table, axis.columns)
            if at == max((v for v in values if v < other), default=min(values, default=None)):
                return [text for text in pc.unique(table.column(other)).to_pylist() if text]
    return []


def read_power(
    table: Table,
    axis: Axis,
    at: int,
    options: ReadOptions,
    unit: str | None,
    *,
    signed: bool = False,
) -> Column:
    """Return a column as mean kW over each step."""
    found = _power_unit(table, axis, at, unit)
    column = read_column(table, axis, at, options, signed=signed)
    moves = np.diff(column.values)
    if found.is_energy and len(moves) >= 47 and moves.min() >= 0 and np.mean(moves > 0) > 0.3:
        warn(
            table.problem(
                "never falls, like a meter's running total, but was read as the "
                "energy of each interval; if it is a total, use the differences between its rows",
                at,
            )
        )
    return replace(column, values=column.values / found.per_kw(axis.step_s), unit=found)


def _power_unit(table: Table, axis: Axis, at: int, given: str | None) -> Unit:
    found = find_unit(table, axis, at)
    if given is not None:
        if found and found.is_power_or_energy and found.name != given and not found.is_guess:
            warn(
                table.problem(
                    f"read in {given} as asked, though {found.source} gives {found.name}", at
                )
            )
        return Unit(given, "given")
    if found and not found.is_power_or_energy:
        raise InputError(
            table.problem(
                f"is in {found.name} according to {found.source}, which is neither "
                "power nor energy; choose another `column`, or set `unit` and convert with `scale`",
                at,
            )
        )
    if found and found.is_guess:
        warn(
            table.problem(
                f"the unit was taken to be {found.name}, from {found.source}; "
                "set `unit` to confirm or correct it",
                at,
            )
        )
    if found is None and _hints_at_a_unit(table.headers[at], axis.step_s):
        warn(
            table.problem(
                "its name suggests a unit, but none that is known, so it was read as kW; set "
                '`unit` to confirm or correct it ("kWh" for the energy of each interval)',
                at,
            )
        )
    return found or ASSUMED_KW


def _hints_at_a_unit(header: str, step_s: int) -> bool:
    is_energy = step_s != 3600 and not _ENERGY_WORDS.isdisjoint(words(header))
    return is_energy or bool(re.search(r"[(\[][^\d)\]]{1,5}[)\]]|000 ?[kM]?W", header))


def refuse_rows(table: Table, axis: Axis, at: int, wrong: np.ndarray, remedy: str) -> None:
    """Raise for the rows of data whose value is out of range."""
    faults = _Faults(table, axis, at, np.flatnonzero(wrong & (axis.slots >= 0)))
    if problems := first_few(
        faults.rows,
        lambda row: faults.in_row(row, f"{table.cell(at, row)} is out of range; {remedy}"),
    ):
        raise InputError(*problems)


def read_column(
    table: Table,
    axis: Axis,
    at: int,
    options: ReadOptions,
    *,
    signed: bool,
    by_row: np.ndarray | None = None,
) -> Column:
    """Put a column, or the values `by_row` that stand for it, on the axis. Faults raise at once."""
    by_row = read_numbers(table, at, options.decimal) if by_row is None else by_row
    rows = np.flatnonzero(axis.slots >= 0)
    rows = rows[np.argsort(axis.slots[rows], kind="stable")]
    good = rows[~np.isnan(by_row[rows])]
    if not len(good):
        raise InputError(
            table.problem(
                f"holds no numbers (its first cell is {table.cell(at, 0)!r}); "
                "check `column` and `decimal`",
                at,
            )
        )
    faults = _Faults(table, axis, at, rows)
    negative = good[:0] if signed else good[by_row[good] < 0]
    repeats = np.flatnonzero(np.diff(axis.slots[rows]) == 0)
    problems = [
        *faults.gaps(good, options.fill_gaps_minutes),
        *([] if options.duplicates else faults.repeats(repeats)),
        *([] if options.clip_negative else faults.negatives(negative)),
    ]
    if problems:
        raise InputError(*problems)
    check_shape(table.name, axis.steps)
    values, slots = by_row[good] if signed else np.maximum(by_row[good], 0), axis.slots[good]
    if len(repeats):
        merged = pd.Series(values).groupby(slots).agg(options.duplicates)
        values, slots = merged.to_numpy(), merged.index.to_numpy()
    repairs = {"filled": axis.steps - len(slots), "clipped": len(negative), "merged": len(repeats)}
    if repairs["filled"]:
        values = np.interp(np.arange(axis.steps), slots, values)
    return Column(values, repairs)


@dataclass(frozen=True)
class _Faults:
    """Words each fault of a column with its file, column, row and time, and the way out."""

    table: Table
    axis: Axis
    at: int
    rows: np.ndarray  # in order of time

    def in_row(self, row: int, fault: str) -> Problem:
        return self.table.problem(fault, self.at, row, self.axis.describe(self.axis.slots[row]))

    def _clock_hint(self, length_s: int) -> str:
        may_be = length_s == 3600 and self.axis.calendar == "dated" and self.axis.start.tz is None
        return " (if the clocks changed then, set `timezone`)" if may_be else ""

    def gaps(self, good: np.ndarray, allowed_minutes: float) -> list[Problem]:
        edges = np.concatenate([[-1], self.axis.slots[good], [self.axis.steps]])
        lengths = np.diff(edges) - 1
        too_long = np.flatnonzero(lengths * self.axis.step_s > allowed_minutes * 60)
        longest = f"{lengths.max() * self.axis.step_s / 60:.10g}"
        remedy = f"mend it, or interpolate with `fill_gaps_minutes = {longest}`"
        return first_few(too_long, lambda at: self._gap(edges[at] + 1, lengths[at], remedy))

    def _gap(self, slot: int, length: int, remedy: str) -> Problem:
        row = self.rows[np.searchsorted(self.axis.slots[self.rows], slot)]
        length_s = length * self.axis.step_s
        span = f"a gap of {length_s / 60:.10g} minutes"
        if self.axis.slots[row] != slot:
            lack = "no row" if self.axis.columns else "an empty row"
            return self.table.problem(
                f"before it there is {lack} for "
                f"{self.axis.describe(slot)}, {span}{self._clock_hint(length_s)}; {remedy}",
                self.at,
                row,
            )
        cell = self.table.cell(self.at, row)
        what = f"{cell!r} is not a number" if cell else "the cell is blank"
        return self.in_row(row, f"{what}, which leaves {span}; {remedy}")

    def repeats(self, repeats: np.ndarray) -> list[Problem]:
        hint = self._clock_hint(len(repeats) * self.axis.step_s)
        if len(repeats) >= self.axis.steps:
            hint = (
                " (as every time is: split a file of several meters, and read years that repeat "
                'their dates with `time_column = "none"`)'
            )
        return first_few(
            repeats,
            lambda at: self.in_row(
                self.rows[at + 1],
                f"a duplicate of the time in row "
                f"{self.table.rows[self.rows[at]]}{hint}; remove one, or set "
                '`duplicates = "first"` (or "last", "mean" or "sum")',
            ),
        )

    def negatives(self, rows: np.ndarray) -> list[Problem]:
        return first_few(
            rows,
            lambda row: self.in_row(
                row,
                f"{self.table.cell(self.at, row)} is negative; mend it, or "
                "read such values as zero with `clip_negative = true`",
            ),
        )
