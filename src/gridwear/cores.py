"""What one run may use of the machine, when other runs go on beside it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

_limit: ContextVar[int | None] = ContextVar("limit", default=None)
_shared: ContextVar[bool] = ContextVar("shared", default=False)


class OwnProcessNeeded(Exception):
    """A run on a shared thread needs code that is not safe there, so it is started again."""


@cache
def usable_cores() -> int:
    """Return the number of cores that this process may use, within a container's quota too."""
    import loky

    return int(loky.cpu_count())


def thread_limit() -> int:
    """Return how many threads the current run may keep busy. Ask in the run's own thread."""
    return _limit.get() or usable_cores()


def need_own_process() -> None:
    """Call this before using Pyomo or HiGHS, which two threads cannot share."""
    if _shared.get():
        raise OwnProcessNeeded


@contextmanager
def limit_threads(count: int, *, shared: bool = False) -> Iterator[None]:
    """Give the block's run `count` threads. With `shared`, other runs go on in this process."""
    limit_token, shared_token = _limit.set(count), _shared.set(shared)
    try:
        yield
    finally:
        _limit.reset(limit_token)
        _shared.reset(shared_token)
