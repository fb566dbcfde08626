"""Columns as mean kW or as prices: their units, and their sum."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridwear.series.keys import ReadOptions
from gridwear.series.tables.files import TO_PV
from gridwear.series.tables.numbers import read_numbers
from gridwear.series.tables.table import Table
from gridwear.series.tables.units import Unit
from gridwear.series.time.axis import Axis
from gridwear.series.time.zones import HOUR_S
from gridwear.series.values.choosing import find_unit, holds, zone_said
from gridwear.series.values.column import Column, in_order_of_time, read_column
from gridwear.series.values.faults import refuse_rows

ASSUMED = "assumed"
_HIGH_PRICE_PER_KWH = 5  # Only in a currency of small units is a kWh as dear as this.
_ENERGY = re.compile("energ[yi]|consum|usage|verbrauch|consommation", re.IGNORECASE)


def read_power(
    table: Table,
    axis: Axis,
    columns: Sequence[int],
    options: ReadOptions,
    unit: str | None,
    *,
    signed: bool = False,
    is_scaled: bool = False,
) -> Column:
    """Return the sum of some columns as mean kW over each step. Only the sum must be positive."""
    parts = []
    for at in columns:
        found = _power_unit(table, axis, at, options, unit, is_scaled=is_scaled)
        kind = "energy" if found.is_energy else "power"
        read = read_column(table, axis, at, options, kind, signed=signed or len(columns) > 1)
        may_be_total = found.is_energy or (
            found.source == ASSUMED and table.is_file and read.values[0] > 0
        )
        if (
            may_be_total
            and not options.cumulative
            and _keeps_rising(table, axis, at, read, options)
        ):
            fault = "keeps rising, like a meter's running total; if it is one"
            table.warn(f"{fault}, set `cumulative = true`, or the energy is far too high", at)
        parts.append(Column(read.values / found.per_kw(axis.step_s), read.repairs, found))
    total = _summed(parts)
    negative = total.values < 0
    if signed or not negative.any():
        return total
    if not options.clip_negative:
        remedy = "the sum of the columns is negative; fix it, or set `clip_negative = true`"
        refuse_rows(table, axis, columns[0], negative.take(axis.slots, mode="clip"), remedy)
    repairs = total.repairs | {"clipped": int(negative.sum())}
    return replace(total, values=total.values.clip(0), repairs=repairs)


def _keeps_rising(table: Table, axis: Axis, at: int, read: Column, options: ReadOptions) -> bool:
    """Look at the rows too: summing uneven rows into steps hides a running total."""
    rows = np.empty(0)
    if axis.uneven:
        rows = read_numbers(table, at, options.decimal)[in_order_of_time(table, axis)[0]]
    return _looks_cumulative(read.values) or _looks_cumulative(rows[~np.isnan(rows)])


def _looks_cumulative(values: np.ndarray) -> bool:
    """Tell whether values only rise, but for a few resets."""
    if len(values) < 24:
        return False
    moves = np.diff(values).round(6)  # Resampling leaves rounding errors.
    falls = moves < 0
    are_resets = falls.mean() <= 0.05 and (values[1:][falls] <= 0.05 * values[:-1][falls]).all()
    return bool(are_resets and np.mean(moves > 0) > 0.3)


def read_price(
    table: Table, axis: Axis, columns: Sequence[int], options: ReadOptions, *, is_scaled: bool
) -> Column:
    """Return the sum of some columns of prices, in their own unit."""
    if options.cumulative:
        raise table.error("a price cannot be a running total; remove `cumulative`")
    units = [find_unit(table, axis, at) for at in columns]
    if len({unit.price_scale for unit in units if unit and unit.price_scale}) > 1:
        listed = table.listing(columns)
        raise table.error(f"{listed} are prices in different units; convert them first")
    signed = not options.clip_negative
    parts = [read_column(table, axis, at, options, "price", signed=signed) for at in columns]
    total = replace(_summed(parts), unit=units[0])
    usual, is_stated = np.median(abs(total.values)), total.unit and total.unit.price_scale
    if table.is_file and not (is_stated or is_scaled) and usual > _HIGH_PRICE_PER_KWH:
        table.warn(
            f"states no unit, and its usual {usual:.4g} was read as a price per kWh; set "
            "`scale = 0.001` if it is per MWh, 0.01 if it is in cents, or 1 to confirm it",
            columns[0],
        )
    return total


def read_temperature(
    table: Table, axis: Axis, at: int, options: ReadOptions, *, is_scaled: bool = False
) -> Column:
    """Return a column in °C. A stated °F or K is converted, unless the user's `scale` does that."""
    unit = find_unit(table, axis, at)
    if unit and not re.fullmatch(r"(?i)(?:[°º]|deg\w*)?\s?[CFK]?", unit.name):
        raise table.error(f"is in {unit.name}, which is no temperature; name another column", at)
    read = read_column(table, axis, at, options, "weather", signed=True)
    label = f"{table.headers[at]} {table.unit_row[at]} {unit.name if unit else ''}"
    return read if is_scaled else replace(read, values=in_celsius(read.values, label))


def in_celsius(values: np.ndarray, label: str) -> np.ndarray:
    """Convert temperatures whose label ends in °F or K."""
    if re.search(r"(?i)(?:[°º(\[_]|deg\w*) ?F\W*$|fahrenheit", label):
        return (values - 32) / 1.8
    return values - 273.15 if re.search(r"(?i)[°º(\[_ ]K\W*$|kelvin", label) else values


def _summed(parts: list[Column]) -> Column:
    repairs = {what: sum(part.repairs[what] for part in parts) for what in parts[0].repairs}
    return Column(np.sum([part.values for part in parts], axis=0), repairs, parts[0].unit)


def _power_unit(
    table: Table, axis: Axis, at: int, options: ReadOptions, given: str | None, *, is_scaled: bool
) -> Unit:
    found = find_unit(table, axis, at)
    if holds(table, axis, at) == "irradiance":
        fault = f"is irradiance in {found.name}" if found else "is irradiance"
        fault += f"{zone_said(axis)}, which is neither power nor energy"
        if given is None and not (is_scaled and (not found or "text" in found.source)):
            remedy = "or convert it yourself with `unit` and `scale`"
            raise table.error(f"{fault}; {TO_PV}, {remedy}", at)
        table.warn(f"{fault}, but was only multiplied by `scale`; {TO_PV}", at)
        found = None
    if given is not None:
        if found and found.is_power_or_energy and found.name != given and not found.is_guess:
            table.warn(f"read in {given} as asked, though {found.source} gives {found.name}", at)
        found = Unit(given, "given")
    elif found and not found.is_power_or_energy:
        fault = f"is in {found.name} according to {found.source}, which is neither power nor energy"
        remedy = "choose another `column`, or set `unit` and convert with `scale`"
        raise table.error(f"{fault}; {remedy}", at)
    elif found and found.is_guess:
        fault = f"the unit was taken to be {found.name}, from {found.source}"
        table.warn(f"{fault}; set `unit` to confirm or correct it", at)
    if options.cumulative and found and not found.is_energy:
        fault = f"is in {found.name}, and a running total is energy"
        raise table.error(f"{fault}; remove `cumulative`, or set `unit`", at)
    return found or _assumed_unit(table, axis, at, options)


def _assumed_unit(table: Table, axis: Axis, at: int, options: ReadOptions) -> Unit:
    """Take kW, or kWh for a total, and warn if another likely unit gives another result."""
    unit, header = Unit("kWh" if options.cumulative else "kW", ASSUMED), table.headers[at]
    remedy = 'set `unit` to confirm or correct it ("kWh" for the energy of each interval)'
    if re.search(r"[(\[][^\d)\]]{1,5}[)\]]|000 ?[kM]?W", header):
        fault = f"its name suggests a unit, but none that is known, so it was read as {unit.name}"
    elif options.cumulative:
        fault, remedy = "states no unit, so kWh was assumed", "set `unit` to confirm or correct it"
    elif (axis.step_s != HOUR_S or axis.uneven) and (table.is_file or _ENERGY.search(header)):
        fault = "states no unit, so it was assumed to be power and read as kW"
        if not axis.uneven:
            fault += f"; in kWh the same numbers are {HOUR_S / axis.step_s:.3g} times the energy"
    else:
        return unit
    table.warn(f"{fault}; {remedy}", at)
    return unit
