"""One column of a table as a value for every step: its faults, and their repair."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridwear.errors import InputError, Problem
from gridwear.series.keys import ReadOptions
from gridwear.series.tables.cells import matches
from gridwear.series.tables.numbers import read_numbers
from gridwear.series.tables.reading import check_shape
from gridwear.series.tables.table import Table
from gridwear.series.tables.units import Unit
from gridwear.series.time.axis import UNCOVERED, Axis
from gridwear.series.time.zones import HOUR_S
from gridwear.series.values.faults import Faults


@dataclass(frozen=True)
class Column:
    """A value for every step of an axis, and how many of them were repaired."""

    values: np.ndarray
    repairs: dict[str, int]
    unit: Unit | None = None


def read_column(
    table: Table,
    axis: Axis,
    at: int,
    options: ReadOptions,
    holds: str,
    *,
    signed: bool = False,
    by_row: np.ndarray | None = None,
) -> Column:
    """Put a column, or the values `by_row` that stand for it, on the axis. Faults raise at once.

    It `holds` "power", "energy" (of each step, or a running total), "price", "status",
    "weather", or a state of charge: "soc at end" or "soc at start" of each row's interval.
    """
    by_row = read_numbers(table, at, options.decimal) if by_row is None else by_row
    faults = Faults(table, axis, at, options, *in_order_of_time(table, axis), holds)
    times, values, zeroed = faults.times, by_row[faults.rows], {}
    if options.blank_is_zero and "soc" not in holds:  # A blank never means an empty battery.
        times, values, zeroed["zeroed"] = _blanks_as_zero(faults, values)
    if np.isnan(values).all():
        fault = f"holds no numbers (its first cell is {table.cell(at, 0)!r})"
        raise table.error(f"{fault}; check `column` and `decimal`", at)
    negative = (values < 0) & (not signed)
    problems = [] if options.clip_negative else faults.negatives(times, values, negative)
    distinct, values, repeats = _merged(faults, times, np.where(negative, 0, values))
    slots, in_steps = _in_steps(faults, distinct, values, holds)
    if axis.uneven and "soc" in holds and not options.cumulative:
        in_steps = _at_edges(axis, slots, distinct, values, at_start=holds == "soc at start")
    elif zeroed and options.resample == "mean" and not options.cumulative:
        # A step with no row is a blank cell.
        empty = np.setdiff1d(np.arange(axis.steps), np.union1d(axis.slots, slots))
        whole = pd.Series(in_steps, slots).reindex(np.union1d(slots, empty), fill_value=0.0)
        slots, in_steps = whole.index.to_numpy(), whole.to_numpy(copy=True)
        zeroed["zeroed"] += len(empty)
    size = axis.steps + options.cumulative
    if problems := faults.gaps(slots, size) + repeats + problems:
        raise InputError(*problems)
    check_shape(table.name, size)
    counts = size - len(slots), int(negative.sum()), len(times) - len(distinct)
    repairs = dict(zip(("filled", "clipped", "merged"), counts, strict=True))
    return Column(_filled(axis, options, slots, in_steps, holds), repairs | zeroed)


def in_order_of_time(table: Table, axis: Axis) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows of data, and their slots or, if they are uneven, their moments."""
    rows = np.flatnonzero(axis.slots >= 0)
    if not len(rows) or axis.steps < 1:
        raise table.error("has no interval to read; check `span` and `where`")
    times = (axis.uneven.moments_s if axis.uneven else axis.slots)[rows]
    order = np.argsort(times, kind="stable")
    return rows[order], times[order]


def _merged(
    faults: Faults, times: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray, list[Problem]]:
    """Return each time once with its value, and the repeats that may not be merged."""
    repeats, how = np.flatnonzero(np.diff(faults.times) == 0), faults.options.duplicates
    # A logger may note two changes of a power within one second.
    is_stray = faults.axis.uneven and faults.holds != "energy" and len(repeats) < len(times) / 10
    problems = [] if how or is_stray else faults.repeats(repeats)
    if len(repeats) or faults.axis.uneven:
        faults.check_mixing(are_merged=not problems)
    if not len(repeats):
        return times, values, problems
    groups = pd.Series(values).groupby(times)
    merged = groups.agg(how or "last").where(groups.count() > 0)
    return merged.index.to_numpy(), merged.to_numpy(copy=True), problems


def _blanks_as_zero(faults: Faults, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """Return times and values with nothing used in blank cells, and how many those are."""
    table, axis, times = faults.table, faults.axis, faults.times
    blank = np.isnan(values)
    if table.is_text(faults.at):
        blank &= matches(table.column(faults.at).take(faults.rows), "[-–—]*")
    if faults.options.cumulative and faults.holds == "energy":
        standing = pd.Series(values).ffill().bfill().to_numpy()
        return times, np.where(blank, standing, values), int(blank.sum())
    values = np.where(blank, 0.0, values)
    if axis.columns or faults.options.cumulative:
        return times, values, int(blank.sum())
    whole = np.zeros(axis.steps)  # With no stamps, an empty row is a blank cell.
    whole[times] = values
    return np.arange(axis.steps), whole, int(blank.sum()) + axis.steps - len(times)


def _in_steps(
    faults: Faults, times: np.ndarray, values: np.ndarray, holds: str
) -> tuple[np.ndarray, np.ndarray]:
    """Return the slots that have a value, and those values."""
    axis, options, good = faults.axis, faults.options, ~np.isnan(values)
    if axis.uneven and (options.cumulative or options.resample == "hold"):
        _warn_of_silence(faults, times, values)
    if axis.uneven and options.resample == "hold" and not options.cumulative:
        return _held(axis, times, values, is_energy=holds == "energy")
    times, values = times[good], values[good]
    if options.cumulative and holds == "energy":
        values, unknown = _unbroken(times, values)
        if len(unknown):
            fault = f"the total falls, but not to zero ({len(unknown):,} such in all), so the "
            faults.warn(
                f"{fault}energy there was estimated from the readings beside it", times[unknown[0]]
            )
    if not axis.uneven:
        return times, values
    if options.cumulative:
        slots = np.arange(axis.steps + 1)
        return slots, np.interp(slots * axis.step_s, times, values)
    if holds == "energy" or (holds == "power" and options.blank_is_zero):
        times, values = _over_their_intervals(faults, times, values)
    by_step = pd.Series(values).groupby((times - axis.uneven.are_ends) // axis.step_s)
    merged = by_step.sum() if holds == "energy" else by_step.mean()
    return merged.index.to_numpy(), merged.to_numpy()


def _unbroken(times: np.ndarray, readings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a running total that never falls, and the readings at which energy was estimated.

    A reading that falls to about zero was reset, and counts from zero. One that falls and then
    jumps back is a bad reading. After any other fall, as when a meter is replaced, the interval
    takes the mean rate of those beside it.
    """
    moves, lengths = np.diff(readings), np.diff(times)
    moved, rising = np.flatnonzero(moves), moves > 0
    if not rising.any():
        return np.zeros(len(readings)), moved + 1
    most = 3 * np.quantile((moves / lengths)[rising], 0.9, method="lower") * lengths
    unknown = []
    for fall in np.flatnonzero(moves < 0):
        back = moved[min(int(np.searchsorted(moved, fall)) + 1, len(moved) - 1)]
        if readings[fall] > 3 * most[fall] and moves[back] >= -moves[fall]:
            shares = lengths[fall : back + 1] / lengths[fall : back + 1].sum()
            moves[fall : back + 1] = (readings[back + 1] - readings[fall]) * shares
            unknown.append(fall)
        elif fall and moves[fall - 1] > most[fall - 1] < readings[fall - 1] <= readings[fall + 1]:
            moves[fall - 1 : fall + 1] = (readings[fall + 1] - readings[fall - 1]) / 2
            unknown.append(fall)
        elif 0 <= readings[fall + 1] <= min(most[fall], readings[fall] / 2):
            # A dial of nines rolls over, and had that much left to count.
            left = 10 ** np.ceil(np.log10(readings[fall])) - readings[fall]
            moves[fall] = readings[fall + 1] + (
                left if left <= most[fall] < readings[fall] / 100 else 0
            )
        else:
            beside = [at for at in (fall - 1, fall + 1) if 0 <= at < len(moves) and moves[at] >= 0]
            moves[fall] = moves[beside].sum() / max(lengths[beside].sum(), 1) * lengths[fall]
            unknown.append(fall)
    return np.concatenate([[0], np.cumsum(moves)]), np.array(unknown, int) + 1


def _held(
    axis: Axis, moments_s: np.ndarray, values: np.ndarray, *, is_energy: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the steps that rows cover, each lasting until the next, and those steps' values."""
    assert axis.uneven is not None
    first_s, last_s = axis.uneven.extent_s
    edges_s = (
        np.append(first_s, moments_s) if axis.uneven.are_ends else np.append(moments_s, last_s)
    )
    known_s = np.diff(edges_s) * ~np.isnan(values)
    amounts = np.nan_to_num(values) * (axis.step_s * (known_s > 0) if is_energy else known_s)
    bounds_s = np.arange(axis.steps + 1) * axis.step_s
    amount, covered_s = (
        np.diff(np.interp(bounds_s, edges_s, np.concatenate([[0], np.cumsum(part)])))
        for part in (amounts, known_s)
    )
    slots = np.flatnonzero(covered_s >= (1 - UNCOVERED) * axis.step_s)
    return slots, amount[slots] / covered_s[slots]


def _over_their_intervals(
    faults: Faults, times_s: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Give a row to each step of a longer interval, where the rows keep such intervals a while."""
    axis, step_s = faults.axis, faults.axis.step_s
    way = -1 if axis.uneven and axis.uneven.are_ends else 1
    times_s, values = times_s[::way], values[::way]
    gaps_s = pd.Series(abs(np.diff(times_s, append=times_s[-1] + way * HOUR_S)))
    is_usual = gaps_s.groupby(gaps_s.diff().ne(0).cumsum()).transform("size") >= 3
    usual_s = gaps_s.where(is_usual).ffill(limit=1).fillna(0)  # The last of a run is like the rest.
    lengths_s = np.minimum(usual_s, gaps_s).to_numpy(int)
    if (is_long := (lengths_s > step_s) & (lengths_s % step_s == 0) & (values != 0)).any():
        length_s = lengths_s[is_long].min()
        done = "spread over that time" if length_s <= HOUR_S else "put in one step"
        fault = f"rows that are {length_s / 60:g} minutes apart were each {done}"
        remedy = 'if each lasts until the next, set `resample = "hold"`'
        faults.warn(f"{fault}; {remedy}", times_s[is_long].min())
    counts = np.where(is_long & (lengths_s <= HOUR_S), lengths_s // step_s, 1)
    later = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    times_s = times_s.repeat(counts) + way * step_s * later
    values = (values / counts if faults.holds == "energy" else values).repeat(counts)
    is_inside = (times_s >= (way < 0)) & (times_s - (way < 0) < axis.steps * step_s)
    return times_s[is_inside], values[is_inside]


def _at_edges(
    axis: Axis, slots: np.ndarray, times_s: np.ndarray, states: np.ndarray, *, at_start: bool
) -> np.ndarray:
    """Return the state at one end of each resampled step. A mean would make cycles shallower."""
    assert axis.uneven is not None
    times_s, states = times_s[~np.isnan(states)], states[~np.isnan(states)]
    starts_s, are_ends = slots * axis.step_s, axis.uneven.are_ends
    if at_start:  # from the step's first row
        rows = np.searchsorted(times_s, starts_s, "right") - (not are_ends)
    else:  # from its last
        rows = np.searchsorted(times_s, starts_s + axis.step_s + are_ends) - 1
    return states.take(rows, mode="clip")


def _warn_of_silence(faults: Faults, times_s: np.ndarray, values: np.ndarray) -> None:
    """Point out where a logger that seems to have stopped has one row stand for a long time."""
    lengths_s = np.diff(times_s)
    if not len(lengths_s) or faults.holds == "price":
        return
    is_long = (lengths_s > max(6 * HOUR_S, 20 * np.median(lengths_s))) & (values[:-1] != 0)
    if faults.holds == "energy" and not faults.options.cumulative:  # A row may be missing.
        before_s, after_s = np.roll(lengths_s, 1), np.roll(lengths_s, -1)
        is_long |= (before_s == after_s) & (lengths_s > 1.5 * before_s)
    if is_long.any():
        at = np.argmax(lengths_s * is_long)
        fault = f"the next row comes {lengths_s[at] / HOUR_S:.4g} hours later, and that time was "
        fault += "filled evenly; if the logger had stopped, leave it out with `span`"
        if faults.holds in ("power", "energy") and not faults.options.cumulative:
            fault += '; if no row means zero, set `resample = "mean"` and `blank_is_zero = true`'
        faults.warn(fault, times_s[at])


def _filled(
    axis: Axis, options: ReadOptions, slots: np.ndarray, values: np.ndarray, holds: str
) -> np.ndarray:
    size = axis.steps + options.cumulative
    if len(slots) < size:
        values = np.interp(np.arange(size), slots, values)
    if options.cumulative:
        return np.diff(values) if holds == "energy" else values[1:]
    if options.fill_gaps_minutes >= 60:  # That has filled a repeated hour too.
        return values
    count = HOUR_S // axis.step_s
    for slot in np.setdiff1d(axis.twice, slots).astype(int):
        once = values[slot - count]
        # A meter may put the energy of both hours in the one row.
        beside = values.take([slot - 2 * count, slot + count], mode="clip").mean()
        is_both = holds == "energy" and once > 1.5 * beside
        values[[slot - count, slot]] = once / 2 if is_both else once
    return values
