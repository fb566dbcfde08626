"""Handing over a result: `--out`, `--overwrite`, `--json` and `--verbose`."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from gridwear.cli.options import AsJson, flag, switch
from gridwear.cli.output import print_json
from gridwear.errors import InputError

if TYPE_CHECKING:
    from gridwear.result import Result

# Tells whether a study holds all of the one that is saved in a folder.
Extends = Callable[[Path], bool]


@dataclass
class Printing:
    """How a result is printed."""

    as_json: AsJson = False
    verbose: Annotated[bool, switch("--verbose", "Print every table and note.")] = False

    def print(self, result: "Result") -> None:
        """Print it."""
        if self.as_json:
            print_json(result._as_printed())
        else:
            from gridwear.report.render.terminal import print_summary

            print_summary(result, self.verbose)


@dataclass
class Output(Printing):
    """How a result is printed, and where it is saved."""

    out: Annotated[Path | None, flag("DIR", "Save the results in this folder.")] = None
    overwrite: Annotated[
        bool, switch("--overwrite", "Replace results that are already in the folder.")
    ] = False

    def check(self, kind: str, extends: Extends | None = None) -> None:
        """Refuse a folder that could not take this kind of result, before any work is done."""
        self._extends = extends
        if self.out is not None:
            from gridwear.storage.saving import check_folder

            check_folder(kind, self.out, self.overwrite or bool(extends and extends(self.out)))
        elif self.overwrite:
            raise InputError(
                "--overwrite: has no effect without --out DIR; add that, or leave it out"
            )

    def _may_replace(self, out: Path) -> bool:
        from gridwear.storage.folder import read_summary

        if self.overwrite or self._extends is None or read_summary(out) is None:
            return self.overwrite
        if not self._extends(out):
            raise InputError(
                f"{out}: another study was saved here while this one ran. It has runs that this "
                "one lacks, so it was not replaced. The finished runs of both are kept: give one "
                "command that covers both, or add --overwrite"
            )
        return True

    def deliver(self, result: "Result") -> None:
        """Save the result if a folder was named. Print it even if that fails, to lose no work."""
        try:
            if (out := self.out) is not None:
                from gridwear.storage.saving import save_checked

                report = save_checked(result, out, lambda: self._may_replace(out))
                print(f"Saved in {out}; open {report}", file=sys.stderr)
        except (InputError, OSError):
            self.print(result)
            raise
        self.print(result)
