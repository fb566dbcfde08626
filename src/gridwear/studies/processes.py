"""Running work in local processes.

loky starts them afresh, so no solver's threads are forked, and unlike `multiprocessing` it needs no
`if __name__ == "__main__"` in the user's script.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from typing import Any

import loky
from loky.backend import get_context

from gridwear.errors import InputError


def job_count(jobs: int | None, tasks: int) -> int:
    """Return how many processes to use: one per core unless `jobs` says, and none to spare."""
    if jobs is not None and (isinstance(jobs, bool) or not isinstance(jobs, int) or jobs < 1):
        raise InputError(f"jobs = {jobs!r}: must be a whole number of processes, at least 1")
    return max(1, min(jobs or loky.cpu_count(), tasks))


def _end_with_caller(lifeline: Any) -> None:
    """Exit when the caller's end of the pipe closes, as it does if the caller is killed."""
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)


def _start_worker(
    lifeline: Any, initializer: Callable[..., None], arguments: tuple[Any, ...]
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The caller takes Ctrl-C, and ends its workers.
    threading.Thread(target=_end_with_caller, args=(lifeline,), daemon=True).start()
    initializer(*arguments)


@contextmanager
def local_processes(
    jobs: int, initializer: Callable[..., None], *arguments: Any
) -> Iterator[Executor]:
    """Yield an executor whose workers end with the block, at once if it fails or is interrupted."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    lifeline, held = get_context("loky").Pipe(duplex=False)
    with lifeline, held:
        executor = loky.ProcessPoolExecutor(
            jobs,
            initializer=_start_worker,
            initargs=(lifeline, initializer, arguments),
            env=threads,
        )
        try:
            yield executor
        except BaseException:
            executor.shutdown(kill_workers=True)
            raise
        executor.shutdown()
