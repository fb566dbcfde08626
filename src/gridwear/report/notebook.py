"""A summary drawn as HTML. A notebook shows it, and the report holds the same tables."""

import math
from collections.abc import Iterator
from html import escape

from gridwear.report.kind import summarise
from gridwear.report.summary import Listing, Summary
from gridwear.result import Result

_PAGE_LETTERS = 85
_MOST_ROWS = 300


def _blocks(listing: Listing) -> Iterator[Listing]:
    """Split a wide table into equal blocks that fit on a page, and cut a long one short."""
    title, header, rows, keys = listing
    if len(rows) > _MOST_ROWS:
        title, rows = f"{title} (the first {_MOST_ROWS} of {len(rows):,} rows)", rows[:_MOST_ROWS]
    letters = sum(max(9, *map(len, f"{name} .".split())) for name in header[keys:])
    width = math.ceil((len(header) - keys) / math.ceil(letters / _PAGE_LETTERS))
    for first in range(keys, len(header), width):
        head, *body = ([*row[:keys], *row[first : first + width]] for row in (header, *rows))
        yield Listing(title if first == keys else f"{title} (continued)", head, body, keys)


def _table(listing: Listing) -> str:
    head = "".join(
        f"<th{' class=key' * (at < listing.keys)}>{escape(name)}</th>"
        for at, name in enumerate(listing.header)
    )
    tags = ["th" if at < listing.keys else "td" for at in range(len(listing.header))]
    rows = (
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for tag, cell in zip(tags, row, strict=True))
        for row in listing.rows
    )
    body = "\n".join(f"<tr>{row}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}\n</tbody></table>"


def details_html(summary: Summary, title_tag: str) -> str:
    """Return the tables and notes, with every name escaped."""
    parts = []
    for part in summary.shown:
        if isinstance(part, Listing):
            parts += [
                f"<{title_tag}>{escape(block.title)}</{title_tag}>"
                f'<div class="scroll">{_table(block)}</div>'
                for block in _blocks(part)
            ]
        else:
            parts.append(f"<p>{escape(part)}</p>")
    return "".join(parts)


def as_html(result: Result) -> str:
    """Return what a notebook shows. The classes keep MathJax away from names."""
    summary = summarise(result)
    warnings = "".join(f"<p>Warning: {escape(warning)}</p>" for warning in result.warnings)
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{escape(summary.answer)}</strong>'
        f"</p>{details_html(summary, 'p')}{warnings}</div>"
    )
