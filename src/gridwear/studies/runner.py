"""Many runs of a project: checked first, saved as they end, and resumed from what was saved."""

import logging
import os
import re
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridwear.errors import InputError, collect_warnings, warn
from gridwear.ownership import Tracker
from gridwear.scenario import Scenario
from gridwear.simulation.pilot import needs_pilot
from gridwear.simulation.run import Progress, total_windows
from gridwear.simulation.unused_settings import warn_of_unused_settings
from gridwear.studies.store import Run, Store, run_key
from gridwear.studies.workers import Ending, Workers, check_workers, describe, workers

MOST_RUNS = 100_000
MOST_DEATHS = 3

_MOST_PROBLEMS = 20
_NUMBER = re.compile(r"(?<![\w.])\d[\d.,]*(e[-+]?\d+)?")

_log = logging.getLogger("gridwear")


class Plan(NamedTuple):
    """A study's runs by number. Each is made when needed, so that none has to be kept."""

    scenario: Scenario
    size: int
    run: Callable[[int], Run]
    label: Callable[[int], str]


class Finished(NamedTuple):
    """A row for each run, empty for those in `errors`. `real` and `charged` are by asset."""

    summary: pd.DataFrame
    real: pd.DataFrame
    charged: pd.DataFrame
    errors: dict[int, str]
    reused: int


class _Warnings:
    """The runs' warnings, those that differ only in their figures counted as one."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._first: dict[str, tuple[int, str]] = {}
        self._runs: defaultdict[str, np.ndarray] = defaultdict(lambda: np.zeros(plan.size, bool))
        self._varied: set[str] = set()

    def add(self, number: int, messages: tuple[str, ...]) -> None:
        for message in messages:
            kind = _NUMBER.sub("#", message)
            first = self._first.setdefault(kind, (number, message))
            if first[1] != message:
                self._varied.add(kind)
            self._first[kind] = min(first, (number, message))
            self._runs[kind][number] = True

    def issue(self) -> None:
        for kind, (number, message) in sorted(self._first.items(), key=lambda item: item[1]):
            count, size, label = self._runs[kind].sum(), self._plan.size, self._plan.label(number)
            if count == size and kind not in self._varied:
                warn(message)
            else:
                where = label if count == 1 else f"{count} of {size} runs, such as {label}"
                warn(f"[{where}] {message}")


class _Tables:
    """The runs' figures, at eight bytes each."""

    def __init__(self, size: int, warnings: _Warnings) -> None:
        self.size, self.ended, self._warnings = size, 0, warnings
        self._columns: list[defaultdict[str, np.ndarray]] = [
            defaultdict(lambda: np.full(size, np.nan)) for _ in range(3)
        ]
        self._errors: dict[int, str] = {}

    def add(self, numbers: list[int], ending: Ending) -> None:
        self.ended += len(numbers)
        if isinstance(ending, str):
            self._errors |= dict.fromkeys(numbers, ending)
            return
        for columns, figures in zip(self._columns, ending[:3], strict=True):
            for name, value in figures.items():
                columns[name][numbers] = value
        for number in numbers:
            self._warnings.add(number, ending.warnings)

    def finished(self, reused: int) -> Finished:
        summary, real, charged = (pd.DataFrame(dict(c), range(self.size)) for c in self._columns)
        for name in ("net_present_cost", "ownership_real", "ownership_charged"):
            if name not in summary:  # Every run failed.
                summary[name] = np.nan
        return Finished(summary, real, charged, dict(sorted(self._errors.items())), reused)


def _checked_run(plan: Plan, number: int) -> Run:
    """Make a run, and raise now the errors that it would raise before its first window."""
    with collect_warnings(pass_on=False):
        run = plan.run(number)
        scenario = run.scenario
        total_windows(scenario)
        any_usage = {asset.name: 1000.0 for asset in scenario.assets}
        Tracker(
            scenario.assets,
            scenario.economics,
            first_year_usage=any_usage if needs_pilot(scenario) else None,
            true_lives=run.truth.lives,
            uncertainty=scenario.uncertainty,
        )
    return run


def _survey(plan: Plan, warnings: _Warnings) -> dict[str, list[int]]:
    """Check every run, and return the runs' numbers by key. Equal runs share a key."""
    numbers: dict[str, list[int]] = {}
    problems: dict[str, list[int]] = {}
    known = plan.scenario.warnings

    def scenarios() -> Iterator[Scenario]:
        for number in range(plan.size):
            try:
                run = _checked_run(plan, number)
            except InputError as error:
                for problem in error.problems:
                    problems.setdefault(problem, []).append(number)
                continue
            numbers.setdefault(run_key(run), []).append(number)
            warnings.add(number, tuple(m for m in run.scenario.warnings if m not in known))
            yield run.scenario
        if problems:
            raise InputError(*_located(plan, problems))

    warn_of_unused_settings(scenarios())
    return numbers


def _located(plan: Plan, problems: dict[str, list[int]]) -> Iterator[str]:
    for problem, numbers in list(problems.items())[:_MOST_PROBLEMS]:
        others = f", and {len(numbers) - 1} more" if len(numbers) > 1 else ""
        where = f" [in the run with {plan.label(numbers[0])}{others}]"
        yield problem if len(numbers) == plan.size else problem + where
    if len(problems) > _MOST_PROBLEMS:
        yield f"and {len(problems) - _MOST_PROBLEMS} more, which are not shown"


def _remade(plan: Plan, number: int, key: str) -> Run | str:
    """Make a checked run again. One that changes a series reads its file again, too."""
    try:
        with collect_warnings(pass_on=False):
            run = plan.run(number)
    except (InputError, OSError) as error:
        return describe(error)
    return run if run_key(run) == key else "its series' file changed while the study was running"


def _ending(future: Future[Ending]) -> Ending:
    try:
        return future.result()
    except Exception as error:
        return f"the executor lost it ({describe(error)})"


def _endings(plan: Plan, todo: dict[str, int], pool: Workers) -> Iterator[tuple[str, Ending]]:
    """Yield each key with its ending as it comes. A run whose worker dies is started again."""
    waiting, deaths = deque(todo), Counter[str]()
    running: dict[Future[Ending], str] = {}
    while waiting or running:
        if waiting and len(running) < pool.room:
            key = waiting.popleft()
            if isinstance(run := _remade(plan, todo[key], key), str):
                yield key, run
            else:
                running[pool.submit(run)] = key
        else:
            wait(running, 1.0, FIRST_COMPLETED)
        for future in [future for future in running if future.done()]:
            key = running.pop(future)
            if not pool.release(future):
                yield key, _ending(future)
                continue
            deaths[key] += 1
            if deaths[key] == MOST_DEATHS:
                yield key, f"its worker died {MOST_DEATHS} times, perhaps for lack of memory"
            else:
                _log.warning("A worker died; its run is started again.")
                waiting.appendleft(key)


def run_all(
    plan: Plan,
    *,
    jobs: int | None = None,
    executor: Executor | None = None,
    store: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Finished:
    """Do every run that `store` does not hold yet. Bad input in any run is raised before the first.

    A run that fails is reported in a warning and in the result, and is not stored.
    """
    check_workers(jobs, executor)
    warnings = _Warnings(plan)
    numbers, tables = _survey(plan, warnings), _Tables(plan.size, warnings)
    saved, todo = None if store is None else Store(store), {}
    for key, own in numbers.items():
        if saved and (outcome := saved.load(key)):
            tables.add(own, outcome)
        else:
            todo[key] = own[0]
    if reused := tables.ended:
        _log.warning("%d of the %d runs are already in %s.", reused, plan.size, store)
    report = progress or (lambda done, total: None)
    report(reused, plan.size)
    with workers(jobs, executor, len(todo)) as pool:
        for key, ending in _endings(plan, todo, pool):
            if saved and not isinstance(ending, str):
                saved.save(key, ending)
            tables.add(numbers[key], ending)
            report(tables.ended, plan.size)
    finished = tables.finished(reused)
    for number, error in finished.errors.items():
        warnings.add(number, (f"failed: {error}",))
    warnings.issue()
    return finished
