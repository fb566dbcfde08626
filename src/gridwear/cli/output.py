"""What the commands print: results to standard output, everything else to standard error."""

import codecs
import io
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


def _as_escapes(error: UnicodeError) -> tuple[str, int]:
    """Write letters as the escapes that TOML and Python both read."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    codes = map(ord, error.object[error.start : error.end])
    return "".join(f"\\u{c:04x}" if c <= 0xFFFF else f"\\U{c:08x}" for c in codes), error.end


def escape_unwritable_letters() -> None:
    """Keep a name from stopping the output where the code page lacks its letters."""
    codecs.register_error("gridwear.escape", _as_escapes)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="gridwear.escape")


def print_json(record: dict[str, Any]) -> None:
    """Print one strict JSON object; a missing number must be None, never NaN."""
    print(json.dumps(record, allow_nan=False))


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
