"""Several runs of one scenario, side by side on the ledger."""

import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, wait
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd
from loky.backend import get_context

from gridwear import notebook
from gridwear.errors import DispatchError, InputError, collect_warnings, warn
from gridwear.scenario import Scenario, load_scenario
from gridwear.scenario.loading import ScenarioSource
from gridwear.simulation import SimulationResult
from gridwear.simulation.pilot import NO_HOOKS
from gridwear.simulation.run import Progress, run_problems, run_project, total_windows
from gridwear.simulation.unused_settings import warn_of_unused_settings
from gridwear.simulation.warm_up import warm_up
from gridwear.studies.processes import job_count, local_processes
from gridwear.studies.variants import variants

Job = tuple[str, Scenario, int]  # label, scenario, windows to verify
Report = Callable[[int, int], None]  # number of the job, windows done in it

_REPORT_EVERY_S = 0.2


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The runs of a comparison by label, in the order given."""

    scenario: Scenario
    runs: dict[str, SimulationResult]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Comparison {self.scenario.name!r} of {list(self.runs)}>"

    @property
    def table(self) -> pd.DataFrame:
        """A row for each run: net present cost, its parts, and the project's totals."""
        return pd.DataFrame(
            [run.summary for run in self.runs.values()], pd.Index(self.runs, name="run")
        )

    @property
    def differences(self) -> pd.DataFrame:
        """`table` less its first row."""
        table = self.table
        return table - table.iloc[0]

    @property
    def cheapest(self) -> str:
        """The label of the run with the least net present cost."""
        return min(self.runs, key=lambda label: self.runs[label].net_present_cost)

    def _repr_html_(self) -> str:
        return notebook.comparison(self).html()

    def to_dict(self) -> dict[str, Any]:
        """Return what `gridwear compare --json` prints."""
        differences = self.differences
        return {
            "name": self.scenario.name,
            "cheapest": self.cheapest,
            "runs": {label: run.to_dict() for label, run in self.runs.items()},
            "differences": {label: row.dropna().to_dict() for label, row in differences.iterrows()},
            "warnings": list(self.warnings),
        }


def _run(
    label: str, scenario: Scenario, verify: int, progress: Progress | None
) -> SimulationResult:
    try:
        with collect_warnings(pass_on=False) as warnings:
            result = run_project(scenario, verify=verify, progress=progress)
    except DispatchError as error:
        raise DispatchError(f"run {label}: {error}") from error
    return replace(result, warnings=(*scenario.warnings, *warnings))


# In a worker: the queue on which it tells the caller how far each run has come.
_reports: list[Any] = []


def _report_on(queue: Any) -> None:
    _reports.append(queue)


def _run_in_worker(number: int, label: str, scenario: Scenario, verify: int) -> SimulationResult:
    last = time.monotonic()

    def progress(done: int, total: int) -> None:
        nonlocal last
        if done == total or time.monotonic() - last > _REPORT_EVERY_S:
            last = time.monotonic()
            _reports[0].put((number, done))

    return _run(label, scenario, verify, progress)


def _in_parallel(jobs: list[Job], processes: int, report: Report) -> list[SimulationResult]:
    for _, scenario, _ in jobs:
        warm_up(scenario)
    queue = get_context("loky").SimpleQueue()
    with local_processes(processes, _report_on, queue) as executor:
        futures = [executor.submit(_run_in_worker, number, *job) for number, job in enumerate(jobs)]
        running = set(futures)
        while running:
            ended, running = wait(running, _REPORT_EVERY_S, FIRST_EXCEPTION)
            for future in ended:
                future.result()
            while not queue.empty():
                report(*queue.get())
        return [future.result() for future in futures]


def _in_turn(jobs: list[Job], report: Report) -> list[SimulationResult]:
    def progress(number: int, done: int, total: int) -> None:
        report(number, done)

    return [_run(*job, partial(progress, number)) for number, job in enumerate(jobs)]


def _warn_by_run(scenario: Scenario, runs: Mapping[str, SimulationResult]) -> None:
    """Issue each warning once, with the labels of its runs unless it holds for all."""
    warn_of_unused_settings(run.scenario for run in runs.values())
    labels: dict[str, list[str]] = {}
    for label, run in runs.items():
        for message in run.warnings:
            if message not in scenario.warnings:
                labels.setdefault(message, []).append(label)
    for message, own in labels.items():
        warn(message if len(own) == len(runs) else f"[{'; '.join(own)}] {message}")


def compare(
    scenario: ScenarioSource,
    *,
    approaches: Sequence[str] | None = None,
    controllers: Sequence[str] | None = None,
    forecasts: Sequence[str] | None = None,
    wear_pricing: Sequence[str] | None = None,
    runs: Mapping[str, Mapping[str, Any]] | None = None,
    verify: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Simulate every combination of the listed choices in parallel; with none, all five approaches.

    `runs` gives the runs directly instead, as overrides by label. `verify` applies to each
    optimised run, and `jobs` is the number of processes, by default one per core.
    """
    scenario = load_scenario(scenario)
    lists = {
        "approaches": approaches,
        "controllers": controllers,
        "forecasts": forecasts,
        "wear_pricing": wear_pricing,
    }
    if runs is None:
        runs = variants(scenario, lists)
    elif not runs or any(listed is not None for listed in lists.values()):
        raise InputError("runs: give one or more, and no lists of choices beside them")
    with collect_warnings(pass_on=False):  # Each run's result keeps its scenario's warnings.
        scenarios = {label: scenario.with_overrides(keys) for label, keys in runs.items()}
    optimised = [own for own in scenarios.values() if own.simulation.controller_kind.plans]
    if problems := list(run_problems((optimised or [*scenarios.values()])[0], NO_HOOKS, verify)):
        raise InputError(*problems)
    work = [(label, own, verify if own in optimised else 0) for label, own in scenarios.items()]
    total, processes = sum(map(total_windows, scenarios.values())), job_count(jobs, len(work))

    windows_done = [0] * len(work)

    def report(number: int, done: int) -> None:
        windows_done[number] = done
        if progress:
            progress(sum(windows_done), total)

    results = _in_parallel(work, processes, report) if processes > 1 else _in_turn(work, report)
    by_label = dict(zip(scenarios, results, strict=True))
    with collect_warnings() as warnings:
        _warn_by_run(scenario, by_label)
    return Comparison(scenario, by_label, (*scenario.warnings, *warnings))
