"""`--out` and `--overwrite`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from gridwear.errors import InputError

if TYPE_CHECKING:
    from gridwear.storage.saving import Source


def check_out(kind: str, out: Path | None, overwrite: bool) -> None:
    """Refuse a folder that could not take this kind of result, before any work is done."""
    if out is not None:
        from gridwear.storage.saving import check_folder

        check_folder(kind, out, overwrite)
    elif overwrite:
        raise InputError("--overwrite: has no effect without --out DIR; add that, or leave it out")


def save_out(result: object, source: "Source", out: Path | None, overwrite: bool) -> None:
    """Save the result if a folder was named, and say where."""
    if out is not None:
        from gridwear.storage.saving import save_with

        report = save_with(result, source, out, overwrite)
        print(f"Saved in {out}; open {report}", file=sys.stderr)
