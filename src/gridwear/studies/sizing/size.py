"""Searching for the sizes, or any other numbers, that give the least net present cost."""

import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from gridwear.errors import InputError, collect_warnings, warn
from gridwear.parallel.job import Job
from gridwear.parallel.run_pool import RunPool
from gridwear.parallel.runner import MOST_RUNS
from gridwear.parallel.user_code import pack
from gridwear.parallel.workers import check_workers
from gridwear.result import Result
from gridwear.scenario import Scenario, ScenarioSource, load_scenario
from gridwear.simulation.inputs.unused_settings import warn_of_unused_settings
from gridwear.simulation.simulate import Customise, Progress, UserController
from gridwear.studies.sizing.assets import UNITS, free_size_warnings, short_project_warnings
from gridwear.studies.sizing.designs import Designs, payback_of
from gridwear.studies.sizing.ranges import checked_ranges
from gridwear.studies.sizing.search import RUNS_PER_KEY, population_size
from gridwear.studies.sweep import json_rows, label_of
from gridwear.validation import is_number, is_whole

NEAR = 0.01  # Designs that cost at most this share more than the best are near it.

_AT_BOUND = 0.002  # of a key's range


@dataclass(frozen=True, eq=False, repr=False)
class SizeResult(Result):
    """A search for the least net present cost, as `size` returns it.

    `best` is the design found, `sizes` the same in kW, kWh and kWp, and `ranked` every allowed one.
    `scenario.with_overrides(result.best)` gives the plant itself.

    Attributes
    ----------
    scenario : Scenario
        The inputs that the search varies.
    between : dict of str to tuple
        The low bound, the high bound and the step of each dotted key.
    max_unserved : float or None
        The most unserved energy that was allowed, as a share of the project's load.
    table : pandas.DataFrame
        A row for each design, in the order tried: a column for each key and size, the run's
        `summary`, `unserved_share`, `payback_years`, `irr`, `allowed` if it is within the limit,
        and `error` if it failed.
    converged : bool
        Whether the search ended because no neighbour was better, and not at `max_runs`.
    reused : int
        The number of runs that came from the store.
    warnings : tuple of str
        The search's warnings, and those of the best design's own run.
    cost_without : float or None
        The net present cost of the plant without the sized assets, which is the baseline.
    payback_note : str
        Why the best design has no payback or no rate of return, or what to beware of in them.
    arguments : dict or None
        The keywords that give this result again from its inputs.
    """

    kind = "size"

    scenario: Scenario
    between: dict[str, tuple[float, float, float]]
    max_unserved: float | None
    table: pd.DataFrame
    converged: bool
    reused: int
    warnings: tuple[str, ...]
    cost_without: float | None = None
    payback_note: str = ""

    def __repr__(self) -> str:
        found = label_of(self.best) if self.best else "no allowed design"
        return f"<SizeResult {self.scenario.name!r}: {found}>"

    @property
    def ranked(self) -> pd.DataFrame:
        """The rows of the allowed designs, the best first."""
        return self.table[self.table["allowed"]].sort_values("net_present_cost", kind="stable")

    @property
    def near(self) -> pd.DataFrame:
        """The rows of `ranked` within 1% of the least cost."""
        least = (ranked := self.ranked)["net_present_cost"].min()
        return ranked[ranked["net_present_cost"] <= least + NEAR * abs(least)]

    def _of_best(self, column: str) -> Any:
        return next(
            iter(self.ranked.head(1).reindex(columns=[column])[column].dropna().tolist()), None
        )

    @property
    def sizes(self) -> dict[str, float]:
        """The best design's sizes by their columns in `table`, such as `battery_size_kwh`."""
        columns = [key for key in self.table if key.rpartition("_size_")[2] in UNITS]
        return {key: self._of_best(key) for key in columns} if self.best else {}

    @property
    def payback_years(self) -> float | None:
        """When the best design has repaid its extra capital, against the plant without it."""
        return self._of_best("payback_years")

    @property
    def irr(self) -> float | None:
        """The real internal rate of return of that capital, as a fraction a year."""
        return self._of_best("irr")

    @property
    def best(self) -> dict[str, float] | None:
        """Each key's value in the cheapest allowed design, or None if none was found."""
        return {key: self._of_best(key) for key in self.between} if len(self.near) else None

    @property
    def net_present_cost(self) -> float | None:
        """The best design's net present cost."""
        return self._of_best("net_present_cost")

    @property
    def cost_per_kwh(self) -> float | None:
        """The best design's cost for each kWh served."""
        return self._of_best("cost_per_kwh")

    @property
    def unserved_share(self) -> float | None:
        """The share of the load's energy that the best design leaves unserved."""
        return self._of_best("unserved_share")

    @property
    def bounds_touched(self) -> dict[str, str]:
        """The keys whose best value lies at a bound, each with "low" or "high"."""
        return {
            key: end
            for key, value in (self.best or {}).items()
            for low, high, _ in [self.between[key]]
            for end, bound in (("low", low), ("high", high))
            if abs(value - bound) <= _AT_BOUND * (high - low)
        }

    @property
    def failed(self) -> int:
        """The number of designs that were not valid or whose run failed."""
        return int(self.table["error"].notna().sum())

    def to_dict(self) -> dict[str, Any]:
        """Return what `gridwear size --json` prints."""
        brief = [*self.between, *self.sizes, "net_present_cost", "cost_per_kwh", "unserved_share"]
        return self._record(
            *("best", "net_present_cost", "cost_per_kwh", "unserved_share", "sizes"),
            *("cost_without", "payback_years", "irr", "payback_note", "bounds_touched"),
            *("converged", "failed", "max_unserved"),
            between={key: list(own) for key, own in self.between.items()},
            near=json_rows(self.near[brief]),
            runs=json_rows(self.table),
        )


def _problems(max_unserved: Any, seed: Any, max_runs: Any, keys: int) -> Iterator[str]:
    if max_unserved is not None and not (is_number(max_unserved) and 0 <= max_unserved < 1):
        yield (
            f"max_unserved = {max_unserved!r}: must be a share of the load, from 0 to below 1; "
            "for 1% write 0.01"
        )
    if not is_whole(seed, 0):
        yield f"seed = {seed!r}: must be a whole number, 0 or more"
    if max_runs is not None and not is_whole(max_runs, population_size(keys), MOST_RUNS):
        yield (
            f"max_runs = {max_runs!r}: must be a whole number from {population_size(keys)} to "
            f"{MOST_RUNS:,}"
        )


def _warn_of_ending(result: SizeResult, max_runs: int) -> None:
    table = result.table
    if result.failed:
        first = table[table["error"].notna()].to_dict("records")[0]
        label = label_of({key: first[key] for key in result.between})
        warn(
            f"{result.failed} of {len(table)} designs failed and are left out, such as {label}: "
            f"{first['error']}"
        )
    if not result.converged and len(table) == max_runs:
        warn(f"the search had not finished after {max_runs} runs; raise max_runs to let it finish")
    for key, end in result.bounds_touched.items():
        if bound := result.between[key][end == "high"]:
            warn(f"{key} is best at its {end} bound, {bound:g}; a better value may lie beyond")


def _warn_of_idle_keys(result: SizeResult) -> None:
    """Name the keys that never changed the cost between designs that differ in nothing else."""
    finished = result.table[result.table["error"].isna()]
    for key in result.between:
        others = [other for other in result.between if other != key] or (lambda row: 0)
        costs = finished.groupby(others)["net_present_cost"]
        if (costs.size() > 1).any() and (costs.nunique() == 1).all():
            warn(f"{key} made no difference to the cost, so its best value means nothing")


def size(
    scenario: ScenarioSource,
    between: Mapping[str, Sequence[float]],
    *,
    max_unserved: float | None = None,
    seed: int = 0,
    max_runs: int | None = None,
    controller: UserController | None = None,
    customise: Customise | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    store: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> SizeResult:
    """Search for the values of numeric keys that give the least net present cost.

    Each design is simulated over the whole project, under the scenario's own controller. The search
    finds a good design; it does not prove that none is better.

    Parameters
    ----------
    scenario : Scenario, path or mapping
        The project, as `load_scenario` takes it.
    between : mapping
        `(low, high)` or `(low, high, step)` by dotted key, in the key's own unit. To size an asset
        together with its costs, use its `size_factor`.
    max_unserved : float, optional
        The most unserved energy to allow, as a share of the load over the project: 0.01 for 1%.
    seed : int
        The same seed gives the same search, wherever its runs are done.
    max_runs : int, optional
        The most designs to simulate. By default, 80 for each key.
    controller, customise : callable, optional
        Your own code, as for `simulate`. Each run gets its own copy, and none is kept in `store`.
    jobs, executor, store : optional
        Where the runs are done and kept, as for `sweep`.
    progress : callable, optional
        Is called as `progress(done, total)`, counting runs. `total` is `max_runs` until the end.

    Returns
    -------
    SizeResult
        The best design, its payback, the bounds that it touches, and every design tried.

    Raises
    ------
    InputError
        Before the first run, if the scenario, a key, a bound or another argument is not valid.

    Examples
    --------
    >>> import gridwear
    >>> path = gridwear.example("village", "site")
    >>> site = gridwear.load_scenario(path, {"economics.project_years": 1})
    >>> sized = gridwear.size(site, {"gensets.diesel.size_factor": (0.2, 1.4, 0.4)}, jobs=1)
    >>> sized.best
    {'gensets.diesel.size_factor': 0.6}
    """
    scenario = load_scenario(scenario)
    check_workers(jobs, executor)
    ranges = checked_ranges(scenario, between)
    if problems := list(_problems(max_unserved, seed, max_runs, len(ranges))):
        raise InputError(*problems)
    hooks = pack(controller, customise, jobs, executor)
    limit = None if max_unserved is None else float(max_unserved)
    most = int(max_runs or RUNS_PER_KEY * len(ranges))
    with collect_warnings() as warnings:
        warn(*free_size_warnings(scenario, ranges))
        with RunPool(jobs, executor, store) as pool:
            designs = Designs(Job(scenario, hooks=hooks), ranges, limit, pool, most, progress)
            converged = designs.search(int(seed))
            without = designs.without() if designs.finished else "no design finished"
        bounds = {key: (own.low, own.high, own.step) for key, own in ranges.items()}
        table, finished = designs.table(without), designs.finished
        cost = None if isinstance(without, str) else without.summary["net_present_cost"]
        result = SizeResult(scenario, bounds, limit, table, converged, designs.reused, (), cost)
        warn(*short_project_warnings(scenario, ranges, [f.lives for f in finished.values()]))
        if (overrides := result.best) is not None:
            best = result.ranked.index[0]
            result = replace(result, payback_note=payback_of(finished[best], without).note)
            warn_of_unused_settings([scenario.with_overrides(overrides)])
            warn(*finished[best].warnings)
        _warn_of_ending(result, most)
        _warn_of_idle_keys(result)
    given = {key: [float(part) for part in own] for key, own in between.items()}
    arguments = {"between": given, "max_unserved": limit, "seed": int(seed), "max_runs": most}
    kept = (*scenario.warnings, *warnings)
    return replace(result, warnings=kept, arguments=None if any(hooks) else arguments)
