"""Keeping the workers busy, and handing back each job as it ends."""

import logging
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from gridwear.errors import DispatchError
from gridwear.parallel.processes import REPORT_EVERY_S
from gridwear.parallel.workers import Workers

MOST_DEATHS = 3


def failed(reason: str) -> Future[Any]:
    """Return the future of a job that could not be done."""
    future: Future[Any] = Future()
    future.set_exception(DispatchError(reason))
    return future


def completed(
    pool: Workers, numbers: Iterable[int], submit: Callable[[int], Future[Any] | str]
) -> Iterator[tuple[int, Future[Any]]]:
    """Yield each number with its finished future. A job whose worker dies is started again.

    `submit` gives a job to `pool`, or says why it cannot.
    """
    waiting, deaths = deque(numbers), Counter[int]()
    running: dict[Future[Any], int] = {}
    while (waiting or running) and not pool.lost:
        if waiting and len(running) < pool.room:
            number = waiting.popleft()
            if isinstance(started := submit(number), str):
                yield number, failed(started)
            else:
                running[started] = number
        else:
            wait(running, REPORT_EVERY_S, FIRST_COMPLETED)
        pool.poll()
        for future in [future for future in running if future.done()]:
            number = running.pop(future)
            if not pool.release(future):
                yield number, future
                continue
            deaths[number] += 1
            if deaths[number] == MOST_DEATHS:
                reason = f"its worker died {MOST_DEATHS} times, perhaps for lack of memory"
                yield number, failed(reason)
            else:
                logging.getLogger("gridwear").warning("A worker died; its run is started again.")
                waiting.appendleft(number)
    if pool.lost:
        yield from ((number, failed(pool.lost)) for number in (*running.values(), *waiting))
