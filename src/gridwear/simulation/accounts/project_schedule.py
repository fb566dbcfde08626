"""The table of every step of a project, which is most of a run's memory."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridwear.engines.arrays import Ints
from gridwear.errors import InputError
from gridwear.scenario import Scenario, columns
from gridwear.simulation.inputs import timeline

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class ProjectSchedule:
    """Gathers the years' schedules in place, because joining them would need the memory twice."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._filled = scenario, 0
        self._steps = sum(timeline.year_lengths(scenario))
        self._columns: dict[str, np.ndarray] = {}

    def add(self, year: int, table: pd.DataFrame, rows: Ints) -> None:
        """Append a year, whose steps use these rows of the series."""
        part = slice(self._filled, self._filled + len(table))
        calendar: dict[str, Any] = {
            "year": np.int64(year),
            "step": np.arange(len(table)),
            "time": rows,
        }
        for name, values in (*calendar.items(), *table.items()):
            if name not in self._columns:
                self._columns[name] = np.empty(self._steps, values.dtype)
            self._columns[name][part] = values
        self._filled = part.stop

    def table(self) -> pd.DataFrame:
        """Return the project year, the step within it, the series' own time, and the powers."""
        table = dict(self._columns)
        if (times := self._scenario.series.times(table["time"])) is None:
            del table["time"]
        else:
            table["time"] = times
        return pd.DataFrame(table, copy=False)


def _memory_limits() -> Iterator[float]:
    """Yield the bytes that the machine, the container and the process's own limit allow."""
    with suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf.
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            yield int(Path(path).read_text())
    with suppress(ImportError):
        import resource

        for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit


def _schedule_bytes(scenario: Scenario) -> int:
    assets = sum(len(own) * len(getattr(scenario, kind)) for kind, own in columns.SUFFIXES.items())
    assets += len(columns.INVERTER) * bool(scenario.inverter)
    return 8 * (3 + len(columns.BUS) + assets) * sum(timeline.year_lengths(scenario))


def check_memory(scenarios: Sequence[Scenario]) -> None:
    """Raise `InputError` now if the runs' schedules, with a working copy of one, cannot fit."""
    largest = max(scenarios, key=_schedule_bytes)
    needed = sum(map(_schedule_bytes, scenarios)) + _schedule_bytes(largest)
    if needed > (limit := min(_memory_limits(), default=math.inf)):
        runs = f" in {len(scenarios)} runs" if len(scenarios) > 1 else ""
        raise InputError(
            f"economics.project_years = {largest.economics.project_years}: keeping every "
            f"{largest.series.step_minutes}-minute step{runs} needs about {needed / 1e9:.1f} GB of "
            f"memory, and there is {limit / 1e9:.1f} GB; use fewer years or a longer "
            "time.step_minutes, or use `sweep`, which keeps only each run's totals"
        )
