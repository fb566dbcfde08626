"""Reading a column of numbers, with a decimal point or a decimal comma."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridwear.series.tables.cells import matches, spread_sample
from gridwear.series.tables.patterns import CURRENCY, GROUPING, SUFFIX
from gridwear.series.tables.table import Table

_PLAIN = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_EITHER = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
_MARKS = {".": ",", ",": "."}
_AFFIX = rf"{CURRENCY} ?| ?(?:{SUFFIX})$"


def _written_with(decimal: str) -> str:
    point, group = re.escape(decimal), rf"(?:{GROUPING}|{re.escape(_MARKS[decimal])})"
    digits = rf"(?:[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}}|\d+)"
    return rf"[-+]?(?:{digits}(?:{point}\d*)?|{point}\d+)(?:e[-+]?\d+)?"


def read_numbers(table: Table, at: int, decimal: str | None) -> np.ndarray:
    """Return a column as floats, with NaN for each cell that is not a finite number."""
    cells = table.column(at)
    if pa.types.is_timestamp(cells.type):
        return np.full(len(cells), np.nan)
    if not pa.types.is_floating(cells.type):
        cells = _as_floats(table, at, decimal)
    values = cells.to_numpy(zero_copy_only=False, writable=True)
    values[~np.isfinite(values)] = np.nan
    return values


def _as_floats(table: Table, at: int, decimal: str | None) -> pa.Array:
    cells = table.column(at)
    is_plain = matches(cells, _PLAIN).all()
    if not is_plain:
        cells = _bare(cells)
    decimal = decimal or _find_decimal(table, at, cells)
    if not is_plain or decimal == ",":
        cells = pc.if_else(matches(cells, _written_with(decimal)), cells, None)
        cells = pc.replace_substring_regex(cells, f"{GROUPING}|[{_MARKS[decimal]}]", "")
        cells = pc.replace_substring(cells, ",", ".")
    return cells.cast(pa.float64())


def _bare(cells: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(pc.replace_substring(cells, "−", "-"), f"(?i){_AFFIX}", "")


def units_in_cells(table: Table, at: int) -> list[str]:
    """Return the units and currency signs that are written in a column's own cells."""
    if not table.is_text(at):
        return []
    cells = table.column(at)
    marked = cells.filter(matches(cells, rf"[-+]?{CURRENCY}.*\d|.*\d ?(?:{SUFFIX})"))
    return pc.unique(pc.replace_substring_regex(marked, r"\d[eE]|[-+−\d.,' ]", "")).to_pylist()


def _evidence(cells: pa.Array) -> str | None:
    """Return the decimal mark that more cells can only be read with."""
    point, comma = (matches(cells, _written_with(mark)) for mark in ".,")
    lead = int((point & ~comma).sum()) - int((comma & ~point).sum())
    return None if lead == 0 else "." if lead > 0 else ","


def _find_decimal(table: Table, at: int, cells: pa.Array) -> str:
    if decimal := _evidence(cells):
        return decimal
    unsure = np.flatnonzero(matches(cells, _EITHER))
    if not len(unsure):
        return "."
    example = cells[int(unsure[0])].as_py()
    mark = example[-4]
    if mark == "." and table.delimiter in (",", None):
        return mark
    sample = spread_sample(np.arange(len(table)))
    texts = [
        table.column(other).take(sample) for other in filter(table.is_text, table.of_kind("number"))
    ]
    if texts and (decimal := _evidence(_bare(pa.concat_arrays(texts)))):
        return decimal
    # 987 beside 1,012, and never one or two decimals: the mark groups thousands.
    if matches(cells, r"[-+]?[1-9]\d\d").any() and not matches(cells, r"[-+]?\d{4,}").any():
        return _MARKS[mark]
    if mark == "." and table.delimiter != ";":
        return mark
    raise table.error(
        f"{example!r} may be {example.replace(',', '.')} or "
        f"{example.replace(mark, '')}, and no other cell tells which; set "
        f'`decimal = "{mark}"` for the first or `decimal = "{_MARKS[mark]}"` for the second',
        at,
        unsure[0],
    )
