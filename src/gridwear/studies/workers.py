"""Where a study's runs are done: in this process, in local ones, or by the caller's executor."""

import logging
import pickle
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack, contextmanager
from typing import Any, Protocol

from gridwear.errors import DispatchError, InputError, collect_warnings
from gridwear.simulation.run import run_project
from gridwear.simulation.warm_up import warm_up
from gridwear.studies import store
from gridwear.studies.processes import job_count, local_processes
from gridwear.studies.store import Outcome, Run

SUBMITTED_BY_DEFAULT = 32

_log = logging.getLogger("gridwear")

Ending = Outcome | str  # what a run gave, or why it failed


def describe(error: BaseException) -> str:
    """Say in one line why a run failed."""
    text = " ".join(str(error).split())
    if isinstance(error, InputError | DispatchError):
        return text
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def _simulate(run: Run) -> Ending:
    try:
        with collect_warnings(pass_on=False) as warnings:
            result = run_project(run.scenario, truth=run.truth)
    except Exception as error:
        return describe(error)
    real, charged = (result.ownership[column].to_dict() for column in ("real", "charged"))
    return Outcome(result.summary, real, charged, tuple(warnings))


def simulate_sent(code: str, pickled_run: bytes) -> Ending:
    """Do a run in a worker. It comes as bytes, so that other code is refused before it reads it."""
    if code != store.CODE:
        return (
            f"the worker has gridwear {store.CODE} and the caller {code}; "
            "install the same on both, and start the workers again"
        )
    return _simulate(pickle.loads(pickled_run))


def _send(executor: Executor, run: Run) -> Future[Ending]:
    """Submit a run. An executor that has broken down gives a failed future, as a run on it does."""
    try:
        return executor.submit(simulate_sent, store.CODE, pickle.dumps(run))
    except Exception as error:
        refused: Future[Ending] = Future()
        refused.set_exception(error)
        return refused


class _OnlyOnce(logging.Filter):
    """Lets each kind of notice through once, where every run would repeat it."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        is_new = record.msg not in self._seen
        self._seen.add(record.msg)
        return is_new


class Workers(Protocol):
    """Takes runs, at most `room` at a time."""

    room: int

    def submit(self, run: Run) -> Future[Ending]:
        """Start a run."""

    def release(self, future: Future[Ending]) -> bool:
        """Take note that a run is over, and tell whether its worker died and can be replaced."""


class _ThisProcess:
    room = 1

    def submit(self, run: Run) -> Future[Ending]:
        done: Future[Ending] = Future()
        done.set_result(_simulate(run))
        return done

    def release(self, future: Future[Ending]) -> bool:
        return False


class _Borrowed:
    """The caller's executor. It is left running, but with none of our runs waiting in it."""

    def __init__(self, executor: Executor, room: int, stack: ExitStack) -> None:
        self._executor, self.room = executor, room
        self._submitted: set[Future[Ending]] = set()
        stack.callback(self._cancel)

    def _cancel(self) -> None:
        for future in self._submitted:
            future.cancel()

    def submit(self, run: Run) -> Future[Ending]:
        self._submitted.add(future := _send(self._executor, run))
        return future

    def release(self, future: Future[Ending]) -> bool:
        self._submitted.remove(future)
        return False


def _notify_only_once() -> None:
    _log.addFilter(_OnlyOnce())


class _LocalProcesses:
    """A pool for each process, because a pool that loses one worker ends all its others' runs."""

    def __init__(self, count: int, stack: ExitStack) -> None:
        self.room, self._stack = count, stack
        self._idle = [self._start() for _ in range(count)]
        self._busy: dict[Future[Ending], Any] = {}

    def _start(self) -> Any:
        pool: Any = self._stack.enter_context(local_processes(1, _notify_only_once))
        self._stack.callback(pool.shutdown, kill_workers=True)
        pool.submit(int)  # The process starts now, and does its imports while the caller warms up.
        return pool

    def submit(self, run: Run) -> Future[Ending]:
        warm_up(run.scenario)
        pool = self._idle.pop() if self._idle else self._start()
        future = _send(pool, run)
        self._busy[future] = pool
        return future

    def release(self, future: Future[Ending]) -> bool:
        pool = self._busy.pop(future)
        if isinstance(future.exception(), BrokenExecutor):
            pool.shutdown(kill_workers=True)
            return True
        self._idle.append(pool)
        return False


def check_workers(jobs: int | None, executor: Executor | None) -> None:
    """Raise `InputError` unless these can be given to `workers`."""
    job_count(jobs, 1)
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor = {executor!r}: must be a concurrent.futures.Executor; "
            "for a Dask client, pass client.get_executor()"
        )


@contextmanager
def workers(jobs: int | None, executor: Executor | None, runs: int) -> Iterator[Workers]:
    """Yield the workers for this many runs. Local processes end with the block."""
    with ExitStack() as stack:
        _log.addFilter(only_once := _OnlyOnce())
        stack.callback(_log.removeFilter, only_once)
        if executor is not None:
            yield _Borrowed(executor, jobs or SUBMITTED_BY_DEFAULT, stack)
        elif (count := job_count(jobs, runs)) > 1:
            yield _LocalProcesses(count, stack)
        else:
            yield _ThisProcess()
