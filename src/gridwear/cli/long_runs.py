"""What long studies share: where their runs are done and kept, and how failures end them."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from gridwear.cli.options import Jobs, flag
from gridwear.cli.output import progress_bar
from gridwear.errors import DispatchError

RUNS_FOLDER = "runs"

_LONG_YEARS = 200
_LONG_S = 30

Progress = Callable[[int, int], None]


def _watching_length(bar: Progress | None, years: int) -> Progress:
    """Say once that nothing is being saved, as soon as the study is known to be long."""
    began, told = time.monotonic(), False

    def progress(done: int, total: int) -> None:
        nonlocal told
        is_long = total * years >= _LONG_YEARS or time.monotonic() - began > _LONG_S
        if is_long and done < total and not told:
            told = True
            print(
                f"This study of {total:,} runs cannot resume if it is interrupted; "
                "with --out DIR each run is saved as it ends.",
                file=sys.stderr,
            )
        if bar:
            bar(done, total)

    return progress


@dataclass
class Workers:
    """Where a study's runs are done."""

    jobs: Jobs = None
    scheduler: Annotated[
        str | None, flag("ADDRESS", "Run on this Dask cluster, not in local processes.")
    ] = None

    @contextmanager
    def running(self, years: int, out: Path | None) -> Iterator[dict[str, Any]]:
        """Yield the arguments that tell a study, of projects this long, how to do its runs."""
        from gridwear.parallel.cluster import dask_cluster

        with ExitStack() as stack:
            executor, jobs = None, self.jobs
            if self.scheduler is not None:
                executor, enough = stack.enter_context(dask_cluster(self.scheduler))
                jobs = jobs or enough
            bar = stack.enter_context(progress_bar("Simulating"))
            try:
                yield {
                    "jobs": jobs,
                    "executor": executor,
                    "store": out / RUNS_FOLDER if out else None,
                    "progress": bar if out else _watching_length(bar, years),
                }
            except KeyboardInterrupt:
                if out:
                    print("Interrupted; give the same command again to resume.", file=sys.stderr)
                raise


def end_if_failed(failed: int, total: int, out: Path | None) -> None:
    """Exit 1 once the results are out, if any run failed."""
    if failed:
        again = "; run the same command to try only those again" if out else ""
        raise DispatchError(f"{failed} of {total} runs failed, as the warnings say{again}")
