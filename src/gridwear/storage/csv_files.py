"""Tables as CSV files that load back equal, and whose text no spreadsheet takes for a formula.

The file is plain CSV. What CSV cannot hold (dtypes, time zones, the index) is in a description,
which `write_table` returns and `read_table` takes.
"""

import csv
import io
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv

from gridwear.series import zone_named

Description = dict[str, Any]

# A spreadsheet runs a cell that begins with one of these. The apostrophe is the guard itself.
_GUARDED = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
_ARROW_TYPES = {"f": pa.float64(), "i": pa.int64(), "u": pa.uint64(), "b": pa.bool_()}


def _guard(text: str) -> str:
    return f"'{text}" if text.startswith(_GUARDED) else text


def _unguard(text: str) -> str:
    return text.removeprefix("'")


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _mixed_cell(value: Any) -> str:
    """Write a cell of a column of mixed types: as JSON, unless it is text that is not JSON."""
    if isinstance(value, str):
        try:
            json.loads(value)
        except ValueError:
            return _guard(value)
    return json.dumps(value, ensure_ascii=False, default=_plain)


def _mixed_value(cell: str) -> Any:
    try:
        return json.loads(cell)
    except ValueError:
        return _unguard(cell)


def _cells(column: pd.Series) -> tuple[pa.Array, Description]:
    """Return a column as it is written, and its description."""
    dtype = column.dtype
    if dtype.kind in _ARROW_TYPES:
        return pa.array(column), {"dtype": str(dtype)}
    if dtype.kind == "M":
        codes, times = pd.factorize(column)
        stamps = pa.array([time.isoformat(" ") for time in times], pa.string())
        stored = pa.array(column.iloc[:0]).type
        described = {"dtype": "datetime", "unit": stored.unit, "zone": stored.tz}
        if hasattr(column.dt.tz, "localize"):  # pandas 2 tells pytz's zones from Python's own
            described["pytz"] = True
        return stamps.take(pa.array(codes, mask=codes < 0)), described
    values = column.tolist()
    if not isinstance(dtype, pd.StringDtype) and set(map(type, values)) - {str, type(None)}:
        return pa.array(map(_mixed_cell, values), pa.string()), {"dtype": "mixed"}
    texts = [_guard(value) if isinstance(value, str) else None for value in values]
    return pa.array(texts, pa.string()), {"dtype": str(dtype)}


def _needs_quotes(cells: pa.Array) -> bool:
    texts = cells.unique().drop_null().to_pylist() if cells.type == pa.string() else []
    return any(not text or not set(text).isdisjoint('",;\t\r\n') for text in texts)


def write_table(table: pd.DataFrame, path: Path, extra: pd.DataFrame | None = None) -> Description:
    """Write a table. The columns of `extra` follow its own, for readers; they are not loaded."""
    index = table.index
    counts_rows = index.name is None and index.equals(pd.RangeIndex(len(table)))
    levels = [] if counts_rows else [index.get_level_values(n) for n in range(index.nlevels)]
    own = [(level.name, level.to_series()) for level in levels] + list(table.items())
    named = own + ([] if extra is None else list(extra.items()))
    cells = [_cells(column) for _, column in named]
    arrays, described = [array for array, _ in cells], [words for _, words in cells]
    header = io.StringIO()
    names = [_guard("" if name is None else str(name)) for name, _ in named]
    quoting: Any = csv.QUOTE_ALL if any(";" in name for name in names) else csv.QUOTE_MINIMAL
    csv.writer(header, lineterminator="\n", quoting=quoting).writerow(names)
    style = "needed" if any(map(_needs_quotes, arrays)) else "none"
    with path.open("wb") as file:
        file.write(header.getvalue().encode())
        arrow_csv.write_csv(
            pa.table(arrays, names=[str(number) for number in range(len(arrays))]),
            file,
            arrow_csv.WriteOptions(include_header=False, quoting_style=style),
        )
    return {
        "file": path.name,
        "index_columns": len(levels),
        "frequency": getattr(index, "freqstr", None),
        "columns_name": table.columns.name,
        "columns": [{"name": name} | d for (name, _), d in zip(own, described, strict=False)],
    }


def _arrow_type(dtype: str) -> pa.DataType:
    if dtype in ("datetime", "mixed"):
        return pa.string()
    return _ARROW_TYPES.get(pd.api.types.pandas_dtype(dtype).kind, pa.string())


def _column(cells: pa.ChunkedArray, described: Description) -> pd.Series:
    dtype = described["dtype"]
    if cells.type != pa.string():
        return cells.to_pandas().astype(dtype)
    if dtype == "datetime":
        codes, stamps = pd.factorize(np.array(cells.to_pylist(), dtype=object))
        zone = described["zone"]
        times = pd.to_datetime(stamps, format="ISO8601", utc=zone is not None)
        if zone:
            times = times.tz_convert(zone if described.get("pytz") else zone_named(zone))
        return pd.Series(times.as_unit(described["unit"]).take(codes, fill_value=pd.NaT))
    if dtype == "mixed":
        return pd.Series([_mixed_value(cell) for cell in cells.to_pylist()], dtype=object)
    return pd.Series([cell and _unguard(cell) for cell in cells.to_pylist()], dtype=dtype)


def _read_cells(path: Path, types: dict[str, pa.DataType]) -> pa.Table:
    """Read the first columns of a file, under their numbers."""
    with path.open(encoding="utf-8", newline="") as text:
        rows = csv.reader(text)
        numbers = [str(number) for number, _ in enumerate(next(rows))]
        if next(rows, None) is None:
            return pa.schema(types).empty_table()
    with path.open("rb") as file:
        return arrow_csv.read_csv(
            file,
            arrow_csv.ReadOptions(column_names=numbers, skip_rows_after_names=1),
            arrow_csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=[""],
                strings_can_be_null=True,
                quoted_strings_can_be_null=False,
            ),
        )


def read_table(path: Path, description: Description) -> pd.DataFrame:
    """Read the table that `write_table` wrote and described."""
    if not (columns := description["columns"]):
        return pd.DataFrame()
    types = {str(number): _arrow_type(own["dtype"]) for number, own in enumerate(columns)}
    cells = _read_cells(path, types)
    table = pd.DataFrame({key: _column(cells[key], columns[int(key)]) for key in types})
    names, levels = [own["name"] for own in columns], description["index_columns"]
    if levels:
        table = table.set_index(list(types)[:levels])
        table.index.names = names[:levels]
    if description["frequency"]:
        table.index.freq = description["frequency"]
    table.columns = pd.Index(names[levels:], name=description["columns_name"])
    return table
