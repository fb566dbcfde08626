"""A result in brief, as text that the terminal, the notebook and the report all draw."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from gridwear.report.formatting import number

# A column's heading; or its heading, and how to write its cells if not as `number` does.
Heading = str | tuple[str, Callable[[Any], str]]


class Listing(NamedTuple):
    """A table of text under a title. The first `keys` cells of a row say what the row is."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    keys: int = 1


class Section(NamedTuple):
    """A heading in the report. The terminal and the notebook pass over it."""

    title: str


class Drawn(NamedTuple):
    """The place in the report of the figure with this name."""

    name: str


Part = Listing | str | Section | Drawn


def section(title: str, *figures: str) -> list[Part]:
    """Return a heading, and the places of the figures that follow it."""
    return [Section(title), *map(Drawn, figures)]


class Summary(NamedTuple):
    """A result's answer in at most three sentences, and its tables and notes, in order.

    The `lead` holds the key figures and cautions, and stays beside the answer. The terminal prints
    the `details` only on request. `varied` are the scenario's keys that differ between runs.
    """

    answer: str
    details: Sequence[Part] = ()
    lead: Sequence[Listing | str] = ()
    varied: Sequence[str] = ()


def shown(parts: Iterable[Part]) -> list[Listing | str]:
    """Return the tables and notes that are not empty."""
    texts = [part for part in parts if isinstance(part, Listing | str)]
    return [part for part in texts if (part.rows if isinstance(part, Listing) else part)]


def listing(title: str, frame: pd.DataFrame, columns: Mapping[Any, Heading]) -> Listing:
    """Write the named columns of a frame after its index, whose names head the first columns."""
    headings = [(own, number) if isinstance(own, str) else own for own in columns.values()]
    index = frame.index
    keys = [[*map(str, index.get_level_values(level))] for level in range(index.nlevels)]
    cells = [
        [*map(write, frame[column].tolist())]
        for column, (_, write) in zip(columns, headings, strict=True)
    ]
    header = [*(name or "" for name in index.names), *(heading for heading, _ in headings)]
    return Listing(title, header, list(zip(*keys, *cells, strict=True)), index.nlevels)


def every_column(frame: pd.DataFrame, write: Callable[[Any], str] = number) -> dict[Any, Heading]:
    """Return a frame's columns under their own names, all written alike."""
    return {column: (str(column), write) for column in frame.columns}
