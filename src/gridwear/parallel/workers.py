"""Where jobs are done: in the caller, on its threads, in local processes, or by its executor."""

import logging
import math
import multiprocessing
import pickle
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import Any

from gridwear.cores import limit_threads, usable_cores
from gridwear.errors import DispatchError, InputError
from gridwear.parallel.job import CODE, Job, Work
from gridwear.parallel.processes import REPORT_EVERY_S, LocalProcess, OnlyOnce, report_to_caller
from gridwear.simulation.control.warm_up import warm_up
from gridwear.simulation.simulate import Progress
from gridwear.validation import is_whole

SUBMITTED_BY_DEFAULT = 32
WAIT_FOR_WORKERS_S = 20.0
MOST_DEATHS = 3

_COUNT_WORKERS_EVERY_S = 1.0

_log = logging.getLogger("gridwear")


def do_sent(code: str, pickled: bytes, threads: int, reports: bool) -> Any:
    """Do a job in a worker. It comes as bytes, so that other code is refused before it reads it."""
    if code != CODE:
        raise DispatchError(
            f"the worker has gridwear {CODE} and the caller {code}; "
            "install the same on both, and start the workers again"
        )
    work, job = pickle.loads(pickled)
    with limit_threads(threads):
        return work(job, report_to_caller() if reports else None)


def _failed(reason: str | Exception) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_exception(DispatchError(reason) if isinstance(reason, str) else reason)
    return future


def _send(executor: Any, work: Work, job: Job, threads: int, reports: bool) -> Future[Any]:
    """Submit a job. An executor that has broken down gives a failed future, as a job on it does."""
    try:
        return executor.submit(do_sent, CODE, pickle.dumps((work, job)), threads, reports)
    except Exception as error:
        return _failed(error)


class Workers:
    """Takes jobs, at most `room` at a time, each on `threads`. This base does them on the spot."""

    def __init__(self, room: int, threads: int) -> None:
        self.room, self.threads = room, threads
        self.lost: str | None = None  # why no job will ever end

    def submit(self, work: Work, job: Job, progress: Progress | None) -> Future[Any]:
        """Start a job. `progress` is called in the caller's thread, at the latest by `poll`."""
        done: Future[Any] = Future()
        try:
            with limit_threads(self.threads):
                done.set_result(work(job, progress))
        except DispatchError as error:
            return _failed(error)
        return done

    def poll(self) -> None:
        """Pass on how far the jobs have come."""

    def release(self, future: Future[Any]) -> bool:
        """Take note that a job is over, and tell whether its worker died and can be replaced."""
        return False

    def close(self) -> None:
        """End or cancel whatever is still running."""

    def completed(
        self, numbers: Iterable[int], submit: Callable[[int], Future[Any] | str]
    ) -> Iterator[tuple[int, Future[Any]]]:
        """Yield each number with its finished future. A job whose worker dies is started again.

        `submit` gives a job to these workers, or says why it cannot.
        """
        waiting, deaths = deque(numbers), Counter[int]()
        running: dict[Future[Any], int] = {}
        while (waiting or running) and not self.lost:
            if waiting and len(running) < self.room:
                number = waiting.popleft()
                if isinstance(started := submit(number), str):
                    yield number, _failed(started)
                else:
                    running[started] = number
            else:
                futures.wait(running, REPORT_EVERY_S, futures.FIRST_COMPLETED)
            self.poll()
            for future in [future for future in running if future.done()]:
                number = running.pop(future)
                if not self.release(future):
                    yield number, future
                    continue
                deaths[number] += 1
                if deaths[number] == MOST_DEATHS:
                    reason = f"its worker died {MOST_DEATHS} times, perhaps for lack of memory"
                    yield number, _failed(reason)
                else:
                    _log.warning("A worker died; its run is started again.")
                    waiting.appendleft(number)
        if self.lost:
            yield from ((number, _failed(self.lost)) for number in (*running.values(), *waiting))


class _Borrowed(Workers):
    """The caller's executor. It is left running, but with none of our jobs waiting in it."""

    def __init__(self, executor: Executor, room: int) -> None:
        super().__init__(room, threads=1)
        self._executor = executor
        self._submitted: set[Future[Any]] = set()
        is_dasks = type(executor).__module__.startswith("distributed.")
        self._dask = getattr(executor, "_client", None) if is_dasks else None
        self._counted_at, self._had_workers = -math.inf, False
        self._empty_since: float | None = None

    def _has_workers(self) -> bool:
        try:
            return self._dask is None or bool(self._dask.nthreads())
        except Exception:  # The scheduler has gone too.
            return False

    def poll(self) -> None:
        """Dask waits for ever for a worker. We wait only for the first, or briefly for another."""
        if (now := time.monotonic()) - self._counted_at < _COUNT_WORKERS_EVERY_S:
            return
        self._counted_at = now
        if self._has_workers():
            self._had_workers, self._empty_since = True, None
        elif self._empty_since is None:
            self._empty_since = now
            if self._had_workers:
                _log.warning("The cluster has no workers left; waiting %g s.", WAIT_FOR_WORKERS_S)
            else:
                _log.warning("The cluster has no workers yet; waiting.")
        elif self._had_workers and now - self._empty_since > WAIT_FOR_WORKERS_S:
            self.lost = "the cluster lost its last worker; start workers, and run the study again"

    def submit(self, work: Work, job: Job, progress: Progress | None) -> Future[Any]:
        self._submitted.add(future := _send(self._executor, work, job, self.threads, False))
        return future

    def release(self, future: Future[Any]) -> bool:
        self._submitted.remove(future)
        return False

    def close(self) -> None:
        for future in self._submitted:
            future.cancel()


class _Threads(Workers):
    """Threads share the libraries' memory, and the kernels release the GIL."""

    def __init__(self, room: int, threads: int) -> None:
        super().__init__(room, threads)
        self._executor, self._closed = ThreadPoolExecutor(room), threading.Event()
        self._latest: dict[Progress, tuple[int, int]] = {}

    def _do(self, work: Work, job: Job, progress: Progress | None) -> Any:
        def note(done: int, total: int) -> None:
            if self._closed.is_set():  # A thread cannot be killed, so it stops between windows.
                raise CancelledError
            if progress:
                self._latest[progress] = done, total

        with limit_threads(self.threads, shared=True):
            return work(job, note)

    def submit(self, work: Work, job: Job, progress: Progress | None) -> Future[Any]:
        warm_up(job.scenario)  # Here, where Ctrl-C can interrupt it.
        return self._executor.submit(self._do, work, job, progress)

    def poll(self) -> None:
        for progress in list(self._latest):
            progress(*self._latest.pop(progress))

    def close(self) -> None:
        self._closed.set()
        self._executor.shutdown(cancel_futures=True)


class _Processes(Workers):
    """A pool for each process, because a pool that loses one worker ends all its others' jobs."""

    def __init__(self, room: int, threads: int) -> None:
        super().__init__(room, threads)
        self._idle = [LocalProcess() for _ in range(room)]
        self._busy: dict[Future[Any], tuple[LocalProcess, Progress | None]] = {}

    def submit(self, work: Work, job: Job, progress: Progress | None) -> Future[Any]:
        warm_up(job.scenario)
        if not self._idle:
            self._idle.append(LocalProcess())
        future = _send(self._idle[-1].executor, work, job, self.threads, progress is not None)
        self._busy[future] = self._idle.pop(), progress
        return future

    def poll(self) -> None:
        for process, progress in self._busy.values():
            process.pass_on_reports(progress)

    def release(self, future: Future[Any]) -> bool:
        process, _ = self._busy.pop(future)
        if died := process.has_died_in(future):
            process.close()
        else:
            process.pass_on_reports(None)
            self._idle.append(process)
        return died

    def close(self) -> None:
        for process in (*self._idle, *(process for process, _ in self._busy.values())):
            process.close()


def check_workers(jobs: int | None, executor: Executor | None) -> None:
    """Raise `InputError` unless these can be given to `workers`."""
    if jobs is not None and not is_whole(jobs, 1):
        raise InputError(f"jobs = {jobs!r}: must be a whole number of runs at a time, at least 1")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor = {executor!r}: must be a concurrent.futures.Executor; "
            "for a Dask client, pass client.get_executor()"
        )


def _local(jobs: int | None, runs: int, on_threads: bool) -> Workers:
    """Share out the cores, or `jobs` of them, so that no more threads are busy than that."""
    count = max(1, min(jobs or usable_cores(), runs))
    threads = max(1, min(jobs or usable_cores(), usable_cores()) // count)
    if multiprocessing.current_process().daemon:  # Its siblings already take the other cores.
        if jobs and count > 1:
            _log.warning(
                "A pool's worker cannot start processes, so the runs are done one after another."
            )
        return Workers(1, 1)
    if count == 1:
        return Workers(1, threads)
    return _Threads(count, threads) if on_threads else _Processes(count, threads)


@contextmanager
def workers(
    jobs: int | None, executor: Executor | None, runs: int, *, on_threads: bool = False
) -> Iterator[Workers]:
    """Yield the workers for this many runs at once. Local ones end with the block."""
    _log.addFilter(only_once := OnlyOnce())
    try:
        room = jobs or SUBMITTED_BY_DEFAULT
        own = _local(jobs, runs, on_threads) if executor is None else _Borrowed(executor, room)
        with closing(own):
            yield own
    finally:
        _log.removeFilter(only_once)
