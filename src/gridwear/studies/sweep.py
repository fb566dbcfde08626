"""Simulating every combination of the values given for some scenario keys."""

import itertools
import math
import os
import reprlib
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import to_jsonable_python

from gridwear.errors import InputError, collect_warnings, warn
from gridwear.parallel.job import Job
from gridwear.parallel.runner import MOST_RUNS, Batch, run_all
from gridwear.parallel.user_code import pack
from gridwear.result import Result
from gridwear.scenario import Scenario, ScenarioSource, load_scenario
from gridwear.simulation.simulate import Customise, Progress, UserController
from gridwear.studies.sizing.assets import free_size_warnings

Values = dict[str, tuple[Any, ...]]

_AT_ONE = ["net_present_cost", "cost_at_1", "excess_at_1", "excess_at_1_percent"]
_TIE = 1e-9


def _plain(value: Any) -> Any:
    """Return a key's value or a table's cell as strict JSON."""
    if value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return None
    return to_jsonable_python(
        value, fallback=lambda other: other.tolist() if hasattr(other, "tolist") else str(other)
    )


def json_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a table's rows as strict JSON, with None in its empty cells."""
    return [{key: _plain(cell) for key, cell in row.items()} for row in table.to_dict("records")]


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult(Result):
    """A run for every combination of some keys' values, as `sweep` returns them.

    Attributes
    ----------
    scenario : Scenario
        The inputs that the runs vary.
    values : dict of str to tuple
        The values tried, by dotted key. The last key changes fastest.
    table : pandas.DataFrame
        A row for each run: a column for each key, the run's `summary`, and `error`, which is empty
        unless the run failed.
    multipliers : pandas.DataFrame
        Empty unless a `price_multiplier` was varied. It then has a row for each combination of the
        other keys: the best multipliers, their `net_present_cost`, `cost_at_1` with every varied
        multiplier at 1, and its `excess_at_1` and `excess_at_1_percent` over the best.
    reused : int
        The number of runs that came from the store.
    warnings : tuple of str
        What was assumed, looks doubtful, or was missed.
    arguments : dict or None
        The keywords that give this result again from its inputs.
    """

    kind = "sweep"

    scenario: Scenario
    values: Values
    table: pd.DataFrame
    multipliers: pd.DataFrame
    reused: int
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<SweepResult {self.scenario.name!r}: {len(self.table)} runs of {[*self.values]}>"

    @property
    def cheapest(self) -> int | None:
        """The row of `table` with the least net present cost, or None if every run failed."""
        costs = self.table["net_present_cost"].dropna()
        return int(costs.idxmin()) if len(costs) else None

    @property
    def failed(self) -> int:
        """The number of runs that failed."""
        return int(self.table["error"].notna().sum())

    def to_dict(self) -> dict[str, Any]:
        """Return what `gridwear sweep --json` prints."""
        values = {key: [*map(_plain, values)] for key, values in self.values.items()}
        tables = {"runs": json_rows(self.table), "multipliers": json_rows(self.multipliers)}
        return self._record("cheapest", "failed", values=values, **tables)


def label_of(keys: Mapping[str, Any]) -> str:
    """Name a run by its keys' values."""
    return ", ".join(
        f"{key} = {value if isinstance(value, str) else reprlib.repr(value)}"
        for key, value in keys.items()
    )


def _checked(vary: Mapping[str, Iterable[Any]]) -> Values:
    if not isinstance(vary, Mapping) or not vary or not all(isinstance(k, str) for k in vary):
        raise InputError(
            f"vary = {reprlib.repr(vary)}: give one or more keys with their values, as in "
            "{'economics.fuel_price_per_l': [0.8, 1.2]}"
        )
    lists, problems = {}, []
    for key, given in vary.items():
        if isinstance(given, str | bytes | Mapping) or not np.iterable(given):
            problems.append(f"{key} = {reprlib.repr(given)}: must be a list of the values to try")
            continue
        first = itertools.islice(given, MOST_RUNS + 1)
        values = lists[key] = tuple(v.item() if isinstance(v, np.generic) else v for v in first)
        simple = [value for value in values if isinstance(value, str | int | float | None)]
        if not values or len(set(simple)) < len(simple):
            problems.append(f"{key} = {reprlib.repr(list(values))}: list one or more, each once")
    if math.prod(map(len, lists.values())) > MOST_RUNS:
        counts = " × ".join(f"{len(values):,}" for values in lists.values())
        problems.append(
            f"{', '.join(lists)}: at least {counts} runs, and the limit is {MOST_RUNS:,}; "
            "use fewer values, or split the sweep"
        )
    if problems:
        raise InputError(*problems)
    return lists


def _shape(values: Values) -> tuple[int, ...]:
    return tuple(map(len, values.values()))


def _combination(values: Values, number: int) -> dict[str, Any]:
    places = np.unravel_index(number, _shape(values))
    return {key: own[place] for (key, own), place in zip(values.items(), places, strict=True)}


def _key_columns(values: Values, size: int) -> pd.DataFrame:
    places = np.unravel_index(np.arange(size), _shape(values))
    columns = {
        key: pd.Series([own[place] for place in used], dtype=object).infer_objects()
        for (key, own), used in zip(values.items(), places, strict=True)
    }
    return pd.DataFrame(columns)


def _warn_of_idle_keys(values: Values, summary: pd.DataFrame) -> None:
    """Name the keys whose values changed no figure, such as those that only `dispatch` reads."""
    if summary["net_present_cost"].isna().any():
        return
    grid = summary.fillna(0.0).to_numpy().reshape(*_shape(values), -1)
    for axis, (key, own) in enumerate(values.items()):
        if len(own) > 1 and not np.ptp(grid, axis=axis).any():
            warn(f"{key} made no difference to any run")


def _best_multipliers(values: Values, table: pd.DataFrame) -> pd.DataFrame:
    """Set the cheapest multipliers beside 1, for each combination of the other keys."""
    varied = [key for key in values if key.endswith(".price_multiplier")]
    others = [key for key in values if key not in varied]
    if not varied:
        return pd.DataFrame(columns=[*others, *_AT_ONE])
    order = [list(values).index(key) for key in (*others, *varied)]
    groups = np.arange(len(table)).reshape(_shape(values)).transpose(order)
    costs = table["net_present_cost"].to_numpy()
    from_one = (table[varied].astype(float).fillna(1.0) - 1).abs().sum(axis=1).to_numpy()
    rows, at_one = [], []
    for group in groups.reshape(-1, math.prod(len(values[key]) for key in varied)):
        if np.isnan(costs[group]).all():
            continue
        least = np.nanmin(costs[group])
        tied = group[costs[group] <= least + _TIE * abs(least)]
        rows.append(tied[from_one[tied].argmin()])
        nearest = group[from_one[group].argmin()]
        at_one.append(costs[nearest] if from_one[nearest] < _TIE else math.nan)
    best = table.loc[rows, [*others, *varied, "net_present_cost"]].reset_index(drop=True)
    best["cost_at_1"] = np.array(at_one, float)
    best["excess_at_1"] = best["cost_at_1"] - best["net_present_cost"]
    base = best["net_present_cost"].abs()
    best["excess_at_1_percent"] = 100 * best["excess_at_1"] / base.where(base > 0)
    for key in varied:
        _warn_of_range(key, [1.0 if value is None else value for value in values[key]], best[key])
    return best


def _warn_of_range(key: str, tried: list[float], best: pd.Series) -> None:
    if not any(abs(value - 1) < _TIE for value in tried):
        warn(f"{key}: 1 is not among its values; add it to see how far it is from the best")
    for end in {min(tried), max(tried)} - {0}:
        if len(tried) > 1 and (best == end).any():
            warn(f"{key} is best at {end:g}, the end of its range; a better one may lie beyond")


def sweep(
    scenario: ScenarioSource,
    vary: Mapping[str, Iterable[Any]],
    *,
    controller: UserController | None = None,
    customise: Customise | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    store: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> SweepResult:
    """Simulate the project for every combination of the values in `vary`, by dotted key.

    A run that fails does not stop the others.

    Parameters
    ----------
    scenario : Scenario, path or mapping
        The project, as `load_scenario` takes it.
    vary : mapping
        The values to try by dotted key, in the key's own unit. There may be 100,000 combinations.
    controller, customise : callable, optional
        Your own code, as for `simulate`. Each run gets its own copy, and none is kept in `store`.
    jobs : int, optional
        How many runs to do at a time, each in a local process. By default, one per core.
    executor : concurrent.futures.Executor, optional
        Does the runs instead, `jobs` or else 32 at a time. For Dask, pass `client.get_executor()`.
    store : str or path, optional
        A folder that keeps each finished run, so that it is not done again while its inputs and
        the software stay the same.
    progress : callable, optional
        Is called as `progress(done, total)`, counting runs.

    Returns
    -------
    SweepResult
        A table with a row for each run.

    Raises
    ------
    InputError
        Before the first run, if any combination is not valid.

    Examples
    --------
    >>> import gridwear
    >>> path = gridwear.example("village", "site")
    >>> site = gridwear.load_scenario(path, {"economics.project_years": 1})
    >>> swept = gridwear.sweep(site, {"economics.fuel_price_per_l": [0.8, 1.2]}, jobs=1)
    >>> swept.cheapest
    0
    """
    scenario, values = load_scenario(scenario), _checked(vary)
    hooks = pack(controller, customise, jobs, executor)
    batch = Batch(
        scenario,
        size=math.prod(_shape(values)),
        job=lambda number: Job(scenario.with_overrides(_combination(values, number)), hooks=hooks),
        label=lambda number: label_of(_combination(values, number)),
    )
    with collect_warnings() as warnings:
        warn(*free_size_warnings(scenario, [k for k in values if len(values[k]) > 1]))
        finished = run_all(batch, jobs=jobs, executor=executor, store=store, progress=progress)
        table = pd.concat([_key_columns(values, batch.size), finished.summary], axis=1)
        table["error"] = pd.Series(finished.errors, dtype=object)
        _warn_of_idle_keys(values, finished.summary)
        multipliers = _best_multipliers(values, table)
    kept = (*scenario.warnings, *warnings)
    given = {"vary": {key: [*map(_plain, own)] for key, own in values.items()}}
    result = SweepResult(scenario, values, table, multipliers, finished.reused, kept)
    return result if any(hooks) else replace(result, arguments=given)
