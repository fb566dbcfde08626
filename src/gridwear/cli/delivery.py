"""Handing over a result: `--out`, `--overwrite` and `--json`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from gridwear.cli.output import print_json
from gridwear.errors import InputError

if TYPE_CHECKING:
    from gridwear.result import Result


def check_out(kind: str, out: Path | None, overwrite: bool) -> None:
    """Refuse a folder that could not take this kind of result, before any work is done."""
    if out is not None:
        from gridwear.storage.saving import check_folder

        check_folder(kind, out, overwrite)
    elif overwrite:
        raise InputError("--overwrite: has no effect without --out DIR; add that, or leave it out")


def deliver(result: "Result", out: Path | None, overwrite: bool, as_json: bool) -> None:
    """Save the result if a folder was named, and print it."""
    if out is not None:
        from gridwear.storage import save

        report = save(result, out, overwrite=overwrite)
        print(f"Saved in {out}; open {report}", file=sys.stderr)
    if as_json:
        print_json(result._as_printed())
    else:
        from gridwear.report.terminal import print_summary

        print_summary(result)
