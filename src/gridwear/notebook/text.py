"""Numbers, lists and tables as a reader sees them."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

# Relative differences in cost: float noise, and less than anyone knows the inputs to.
TIE = 1e-9
TINY = 1e-3
_MOST_LISTED = 6
_PAGE_LETTERS = 85


def number(value: Any, digits: int = 4) -> str:
    """Write a number with at least `digits` significant digits, and anything else as text."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, numbers.Real) or math.isinf(value):
        return "–" if value is None else str(value)
    if math.isnan(value):
        return "–"
    size = abs(float(value))
    if size < 1e-9 or size.is_integer():
        return f"{value:z,.0f}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(size)))}f}"


def listed(words: Iterable[str]) -> str:
    """Return "a, b and c"; semicolons part words that hold commas."""
    *rest, last = words
    if len(rest) >= _MOST_LISTED:
        rest, last = rest[:3], f"{len(rest) - 2:,} others"
    comma = "; " if any(", " in word for word in rest) else ", "
    return f"{comma.join(rest)} and {last}" if rest else last


def usage_unit(is_battery: bool) -> str:
    """Return what an ownership price is paid for."""
    return "effective A.h" if is_battery else "running hour"


def plural(count: int, noun: str) -> str:
    """Return "1 year" or "2 years"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class Table(NamedTuple):
    """A data frame to show, under a title."""

    title: str
    frame: Any

    def html(self) -> str:
        """Return the table with every name escaped."""
        frame, levels = self.frame, self.frame.index.nlevels
        names = [name or "" for name in frame.index.names] + list(frame.columns)
        head = "".join(
            f"<th{' class=key' * (at < levels)}>{escape(str(name))}</th>"
            for at, name in enumerate(names)
        )
        rows = [
            "".join(f"<th>{escape(str(key))}</th>" for key in (index if levels > 1 else [index]))
            + "".join(f"<td>{escape(number(cell))}</td>" for cell in cells)
            for index, *cells in frame.itertuples()
        ]
        body = "\n".join(f"<tr>{row}</tr>" for row in rows)
        return f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}\n</tbody></table>"


class Digest(NamedTuple):
    """A result's answer, its main tables, any notes on them, and its warnings."""

    answer: str
    tables: Sequence[Table]
    warnings: Sequence[str]
    notes: Sequence[str] = ()

    def html(self) -> str:
        """Return what a notebook shows. The classes keep MathJax away from names."""
        parts = [f"<p><strong>{escape(self.answer)}</strong></p>"]
        parts += [f"<p>{escape(table.title)}</p>{table.html()}" for table in self.tables]
        parts += [f"<p>{escape(note)}</p>" for note in self.notes]
        parts += [f"<p>Warning: {escape(warning)}</p>" for warning in self.warnings]
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _block_width(columns: Sequence[Any]) -> int:
    """Return how many of these columns go in each of the equal blocks that fit on a page."""
    letters = sum(max(9, *map(len, f"{name} .".split())) for name in columns)
    return math.ceil(len(columns) / math.ceil(letters / _PAGE_LETTERS))


def digest(result: Any, answer: str, tables: Mapping[str, Any], *notes: str) -> Digest:
    """Return a result's digest, with empty tables left out and wide ones split."""
    blocks = [
        Table(f"{title} (continued)" if first else title, frame.iloc[:, first : first + width])
        for title, frame in tables.items()
        if not frame.empty
        for width in [_block_width(frame.columns)]
        for first in range(0, frame.shape[1], width)
    ]
    return Digest(answer, blocks, result.warnings, notes)
