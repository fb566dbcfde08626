"""What the commands print: results to standard output, everything else to standard error."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any


def print_json(record: dict[str, Any]) -> None:
    """Print one strict JSON object; a missing number must be None, never NaN."""
    print(json.dumps(record, allow_nan=False))


def figure(value: float | None, digits: int = 4, *, signed: bool = False) -> str:
    """Write a number with at least `digits` significant digits and no exponent; a dash for none."""
    if value is None or math.isnan(value):
        return "-"
    if abs(value) < 1e-9:
        return "0"
    whole = value == round(value)
    decimals = 0 if whole else max(0, digits - 1 - math.floor(math.log10(abs(value))))
    return f"{value:{'+' if signed else ''},.{decimals}f}"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print text cells, labels left and figures right. No cell is ever cut short or styled."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for number, name in enumerate(header):
        table.add_column(Text(name), justify="right" if number else "left")
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console(width=10_000)
    console.print(Text(title, style="bold"))
    console.print(table)
    console.print()


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None] | None]:
    """Yield a `progress(done, total)` callback on a terminal, and None elsewhere."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
