"""Turning a wide table, or one of typical days, into one row for each interval."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from gridwear.series.tables.cells import matches
from gridwear.series.tables.patterns import MISSING, CellKind, kind_of, month_number, time_role
from gridwear.series.tables.table import Table
from gridwear.series.tables.units import unit_in, without_unit

_PER_DAY = (24, 48, 96, 144, 288)


def lengthen(table: Table) -> Table:
    """Return a wide table in long form, and any other as it is."""
    figures = table.of_kind("number")
    labels = {at: without_unit(table.headers[at]).strip() for at in range(len(table.headers))}
    stamped = [at for at in figures if kind_of(labels[at]) == "stamp"]
    clocks = [at for at in stamped if re.search(r"\d[:h]\d|[ap]m", labels[at], re.IGNORECASE)]
    clocks = [at for at in clocks if not re.search(r"\d{4}|\d[/.]\d", labels[at])]
    if len(clocks) >= 23:
        return _stack(table, clocks, "time", [labels[at] for at in clocks], by_row=True)
    if len(stamped) > 1 and len(table) >= 23:
        dates = [re.sub(r" 00:00:00$", "", labels[at]) for at in stamped]
        return _stack(table, stamped, "date", dates, by_row=False)
    months = [at for at in figures if labels[at].isalpha() and month_number(labels[at])]
    if len(months) == 12 and len(table) in _PER_DAY:
        numbers = [str(month_number(labels[at])) for at in months]
        return _stack(table, months, "month", numbers, by_row=False)
    if numbered := _numbered(table, sorted([*figures, *table.of_kind("empty")])):
        long = _stack(table, list(numbered), "period", list(numbered.values()), by_row=True)
        # Only the day on which clocks go back fills the columns of a 25th hour.
        is_extra = np.arange(len(long)) % len(numbered) >= len(numbered) // 24 * 24
        is_blank = matches(long.texts(len(long.headers) - 1), f"|{MISSING}")
        return long.take(np.flatnonzero(~(is_extra & is_blank)))
    if hours := _decimal_hours(table, {at: labels[at] for at in figures}):
        return _stack(table, list(hours), "time", list(hours.values()), by_row=True)
    is_dated = len(figures) - 1 in _PER_DAY and matches(table.texts(0), r"[12]\d{7}").all()
    if is_dated and not any(table.headers):
        dated = replace(table, headers=("date", *table.headers[1:]))
        return _stack(dated, figures[1:], None, [], by_row=True)
    if not any(table.headers) and not _has_times_of_day(table, figures):
        is_days = table.of_kind("stamp") or len(table) in (365, 366)
        if (is_days and len(figures) in _PER_DAY) or (len(table) == 1 and len(figures) >= 24):
            return _stack(table, figures, None, [], by_row=True)
    return table


def repeat_typical_days(table: Table) -> Table:
    """Make a year of a table that has one day for each month, and return any other as it is."""
    roles, per_day = [time_role(header) for header in table.headers], len(table) // 12
    if len(table) % 12 or per_day not in _PER_DAY or "month" not in roles or "day" in roles:
        return table
    cells = table.texts(roles.index("month")).to_pylist()
    months = np.array(
        [int(cell) if cell.isdecimal() else month_number(cell) or 0 for cell in cells]
    )
    if (np.sort(months) != np.arange(len(table)) // per_day + 1).any():
        return table
    table.doubts.append(
        "has one day for each month, which was repeated through that month, in standard time and "
        "with no weekends; write a tariff that follows the local clock as `periods`"
    )
    days = np.argsort(months, kind="stable").reshape(12, per_day)
    return table.take(days.repeat([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31], axis=0).ravel())


def _numbered(table: Table, figures: list[int]) -> dict[int, str]:
    """Return the columns that count a day's intervals, as "1", "H1" or "Hour 1" do."""
    found = {}
    for at in figures:
        parts = re.fullmatch(r"(\D*)(\d{1,3})(h?)", without_unit(table.headers[at]).strip())
        if parts and (not parts[1].strip("_ ") or time_role(parts[1])):
            found[at] = int(parts[2])
    numbers = list(found.values())
    counts_up = numbers and numbers[0] in (0, 1) and (np.diff(numbers) == 1).all()
    is_day = len(numbers) in (*_PER_DAY, 25, 50, 100)
    if not counts_up or not is_day or _has_times_of_day(table, list(found)):
        return {}
    return {at: str(number) for at, number in found.items()}


def _decimal_hours(table: Table, labels: dict[int, str]) -> dict[int, str]:
    """Return the times of day for columns that are headed 0.0, 0.5 and so on."""
    hours = {
        at: float(label.replace(",", "."))
        for at, label in labels.items()
        if re.fullmatch(r"\d\d?(?:[.,]\d+)?", label)
    }
    if len(hours) not in _PER_DAY or _has_times_of_day(table, list(hours)):
        return {}
    if not np.allclose(np.diff(list(hours.values())), 24 / len(hours), atol=0.011):
        return {}
    return {at: "{}:{:02}".format(*divmod(round(hour * 60), 60)) for at, hour in hours.items()}


def _has_times_of_day(table: Table, numbered: list[int]) -> bool:
    """Rows that have their own times are intervals already, and the numbers name meters."""
    for at in set(range(len(table.headers))) - set(numbered):
        if time_role(table.headers[at]) == "hour":
            return True
        cells = [table.cell(at, row) for row in range(min(len(table), 3))]
        if table.kinds[at] == "stamp" and any(re.search(r"[1-9]\d?:|:[1-9]", c) for c in cells):
            return True
    return len(table) > 5000 and not table.of_kind("stamp")


def _stack(
    table: Table, across: list[int], role: str | None, labels: list[str], *, by_row: bool
) -> Table:
    """Stack the columns `across` into one, beside their `labels` and the table's own times."""
    grid = np.arange(len(across) * len(table)).reshape(len(across), len(table))
    order = (grid.T if by_row else grid).ravel()
    label_of, row_of = np.divmod(order, len(table))
    kept = [
        at
        for at, header in enumerate(table.headers)
        if at not in across and (table.kinds[at] != "number" or time_role(header))
    ]
    others = sorted(set(table.of_kind("number")) - {*across, *kept})  # such as a meter's number
    headers = [table.headers[at] for at in kept + others]
    kinds: list[CellKind] = [table.kinds[at] if at in kept else "label" for at in kept + others]
    columns = [table.column(at).take(row_of) for at in kept + others]
    if role:
        headers.append(role)
        kinds.append("number" if role in ("period", "month") else "stamp")
        columns.append(pa.array(labels, pa.large_string()).take(label_of))
    parts = [table.column(at) for at in across]
    if len({part.type for part in parts}) > 1:
        parts = [part.cast(pa.large_string()) for part in parts]
    columns.append(pa.concat_arrays(parts).take(order))
    said = [table.headers[across[0]], table.unit_row[across[0]]]
    unit = unit_in(" ".join(said), "")
    way = "row by row" if by_row else "column by column"
    return replace(
        table,
        headers=(*headers, "value"),
        kinds=(*kinds, "number"),
        fetch=columns.__getitem__,
        rows=table.rows[row_of],
        unit_row=("",) * len(headers) + (unit.name if unit else "",),
        empty_rows=(),
        notes=(*table.notes, *(table.headers[at] for at in kept)),
        remarks=[*table.remarks, f"{len(across)} columns were read {way} as one series"],
    )
