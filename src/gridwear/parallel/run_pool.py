"""The workers and the store of one study, which may hand them several sets of runs."""

import logging
import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import ExitStack
from typing import Any

from gridwear.errors import DispatchError
from gridwear.parallel import software
from gridwear.parallel.completion import completed
from gridwear.parallel.job import Job, Reply, RunFigures, describe, figures_only
from gridwear.parallel.store import Store
from gridwear.parallel.workers import Workers, workers

Ending = RunFigures | str  # what a run gave, or why it failed


class RunPool(ExitStack):
    """Gives runs' figures. The workers start with the first run to do, and end with the block."""

    def __init__(
        self, jobs: int | None, executor: Executor | None, store: str | os.PathLike[str] | None
    ) -> None:
        super().__init__()
        self._jobs, self._executor, self._folder = jobs, executor, store
        self._store = None if store is None else Store(store)
        self._workers: Workers | None = None

    @property
    def lost(self) -> bool:
        """Tell whether the workers are gone for good."""
        return bool(self._workers and self._workers.lost)

    def stored(self, key: str) -> RunFigures | None:
        """Return a run's figures if the store has them."""
        return self._store.load(key) if self._store else None

    def _start(self, runs: int) -> Workers:
        if self._store and (outdated := self._store.count_outdated()):
            logging.getLogger("gridwear").warning(
                "%s holds %d runs by another version of gridwear or of its libraries. They are "
                "not reused, because the figures may differ.",
                self._folder,
                outdated,
            )
        return self.enter_context(workers(self._jobs, self._executor, runs))

    def run(
        self, keys: dict[int, str], make: Callable[[int], Job | str], *, at_once: int | None = None
    ) -> Iterator[tuple[int, Ending]]:
        """Do and store the runs of these numbers and keys, and yield each as it ends.

        `make` gives a number's job, or says why it cannot. `at_once` is the most runs that any
        call will bring, if that is more than this one.
        """
        if not keys:
            return
        pool = self._workers = self._workers or self._start(at_once or len(keys))

        def submit(number: int) -> Future[Any] | str:
            job = make(number)
            return job if isinstance(job, str) else pool.submit(figures_only, job, None)

        for number, future in completed(pool, keys, submit):
            yield number, self._ending(future, keys[number])

    def _ending(self, future: Future[Reply | str], key: str) -> Ending:
        """Store the figures only if our own libraries made them."""
        try:
            reply = future.result()
        except DispatchError as error:
            return describe(error)
        except Exception as error:
            return f"the executor lost it ({describe(error)})"
        if isinstance(reply, str):
            return reply
        if other := software.differences(reply.libraries):
            stored = ", and the run is not stored" if self._store else ""
            note = (
                f"the worker has {other}, so its figures may differ from this machine's{stored}; "
                "install the same versions on both"
            )
            return reply.figures._replace(warnings=(*reply.figures.warnings, note))
        if self._store:
            self._store.save(key, reply.figures)
        return reply.figures
