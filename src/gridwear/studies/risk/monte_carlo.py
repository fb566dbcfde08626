"""The risk of the money really spent: whole projects under drawn truths, for each approach."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gridwear.errors import InputError, collect_warnings, warn
from gridwear.parallel.runner import MOST_RUNS, Batch, Finished, run_all
from gridwear.parallel.user_code import pack
from gridwear.result import Result
from gridwear.scenario import Scenario, ScenarioSource, load_scenario
from gridwear.simulation.simulate import Customise, Progress, UserController
from gridwear.studies.risk import paired
from gridwear.studies.risk.draws import FROM_DISPATCH, draw, job_of, not_drawn
from gridwear.studies.sweep import json_rows
from gridwear.studies.variants import AXES, variants
from gridwear.validation import is_whole

_ENOUGH_DRAWS = 30


@dataclass(frozen=True, eq=False, repr=False)
class MonteCarloResult(Result):
    """Net present costs under the same draws for every approach, as `monte_carlo` returns them.

    Money is in present values, in the scenario's currency. Every frame is flat.

    Attributes
    ----------
    scenario : Scenario
        The inputs, after any overrides.
    seed : int
        The seed of the draws.
    table : pandas.DataFrame
        By `approach`: `mean` with its 95% interval `mean_low` to `mean_high`, `std`, `p10`, `p50`,
        `p90`, and `cvar`, the mean of the most expensive tenth.
    differences : pandas.DataFrame
        By `approach` and `against`: the `mean` of the first's cost minus the second's, its 95%
        interval `low` to `high`, and the `share_cheaper` of draws.
    charges : pandas.DataFrame
        By `approach`: the means of `real` and `charged` ownership cost, their difference `miss`,
        `miss_percent`, `absolute_miss`, `miss_p10` and `miss_p90`.
    asset_charges : pandas.DataFrame
        The same by `asset` and `approach`.
    draws : pandas.DataFrame
        Each `draw`, with its value of every drawn key.
    runs : pandas.DataFrame
        By `draw` and `approach`: the run's `summary`, its `error` if it failed, and `paired`, which
        is true if no approach failed in that draw. Only those draws enter the statistics.
    not_drawn : dict of str to str
        The reason for each distribution that is not drawn.
    reused : int
        The number of runs that came from the store.
    warnings : tuple of str
        What was assumed, looks doubtful, or was missed.
    arguments : dict or None
        The keywords that give this result again from its inputs.
    """

    kind = "monte_carlo"

    scenario: Scenario
    seed: int
    table: pd.DataFrame
    differences: pd.DataFrame
    charges: pd.DataFrame
    asset_charges: pd.DataFrame
    draws: pd.DataFrame
    runs: pd.DataFrame
    not_drawn: dict[str, str]
    reused: int
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        approaches = list(self.table["approach"])
        return f"<MonteCarloResult {self.scenario.name!r}: {len(self.draws)} draws of {approaches}>"

    @property
    def cheapest(self) -> str | None:
        """The approach with the least mean cost, or None if no draw is complete."""
        means = self.table.set_index("approach")["mean"].dropna()
        return means.idxmin() if len(means) else None

    @property
    def failed(self) -> int:
        """The number of runs that failed."""
        return int(self.runs["error"].notna().sum())

    @property
    def paired_draws(self) -> int:
        """The number of draws behind the statistics."""
        return int(self.runs["paired"].sum()) // len(self.table)

    def to_dict(self) -> dict[str, Any]:
        """Return what `gridwear risk --runs N --json` prints under `monte_carlo`."""
        frames = ("differences", "charges", "asset_charges", "draws", "runs")
        return self._record(
            *("seed", "paired_draws", "failed", "cheapest", "not_drawn"),
            drawn=list(self.draws.columns.drop("draw")),
            approaches={row.pop("approach"): row for row in json_rows(self.table)},
            **{name: json_rows(getattr(self, name)) for name in frames},
        )


def _problems(scenario: Scenario, runs: int, seed: int, approaches: int) -> Iterator[str]:
    if not is_whole(runs, 2):
        yield f"runs = {runs!r}: must be a whole number of draws, at least 2"
    elif int(runs) * approaches > MOST_RUNS:
        yield (
            f"runs = {runs}: a study has at most {MOST_RUNS:,} runs over all its approaches; "
            f"use {MOST_RUNS // approaches:,} or fewer"
        )
    if not is_whole(seed, 0):
        yield f"seed = {seed!r}: must be a whole number, 0 or more"
    yield from scenario.uncertainty.problems(scenario.assets)
    if draw(scenario, 1, 0).empty:
        yield (
            "uncertainty: nothing is drawn, so every run would be the same; give a distribution "
            "for assets.NAME.life, fuel_price_per_l, fuel_price_growth, grid_price_growth, "
            "load_growth or forecast_noise"
        )


def _approaches(scenario: Scenario, listed: Sequence[str] | None) -> list[str]:
    """Check the list as `compare` does. Under a rule-based controller they differ in charges."""
    optimised = scenario.with_overrides({"simulation.controller": "optimal"})
    return list(variants(optimised, dict.fromkeys(AXES) | {"approaches": listed}))


def _warn_of_limits(scenario: Scenario, draws: int, complete: int) -> None:
    for key, reason in not_drawn(scenario).items():
        if reason != FROM_DISPATCH:
            warn(f"uncertainty.{key} is not drawn, so the spread leaves it out: {reason}")
    if not scenario.simulation.controller_kind.uses_prices:
        controller = scenario.simulation.controller
        warn(f"the {controller} controller ignores prices, so approaches differ only in charges")
    if complete < draws:
        warn(
            f"{draws - complete} of {draws} draws are left out for every approach, because a run "
            "failed in them; if failure depends on what was drawn, the figures are biased"
        )
    if 0 < complete < _ENOUGH_DRAWS:
        warn(
            f"with only {complete} draws the intervals, P10, P90 and CVaR are rough; "
            f"use {_ENOUGH_DRAWS} at least, and hundreds for the tails"
        )


def _runs_table(finished: Finished, index: pd.MultiIndex) -> pd.DataFrame:
    runs = pd.concat([index.to_frame(index=False), finished.summary], axis=1)
    runs["error"] = pd.Series(finished.errors, dtype=object)
    runs["paired"] = runs["error"].isna().groupby(runs["draw"]).transform("all")
    return runs


def _statistics(
    scenario: Scenario, finished: Finished, runs: pd.DataFrame, approaches: list[str]
) -> dict[str, pd.DataFrame]:
    def by_approach(table: pd.DataFrame, column: str) -> pd.DataFrame:
        figures = table.reindex(columns=[column])[runs["paired"]].to_numpy(float)
        return pd.DataFrame(figures.reshape(-1, len(approaches)), columns=approaches)

    costs = by_approach(runs, "net_present_cost")
    charges = paired.misses(*(by_approach(runs, f"ownership_{k}") for k in ("real", "charged")))
    by_asset = [
        paired.misses(
            by_approach(finished.real, asset.name), by_approach(finished.charged, asset.name)
        ).assign(asset=asset.name)
        for asset in scenario.assets
    ]
    asset_charges = pd.concat(by_asset or [charges[:0]], ignore_index=True)
    return {
        "table": paired.spread(costs),
        "differences": paired.differences(costs),
        "charges": charges,
        "asset_charges": asset_charges.reindex(columns=["asset", *charges]),
    }


def monte_carlo(
    scenario: ScenarioSource,
    *,
    runs: int = 100,
    seed: int = 0,
    approaches: Sequence[str] | None = None,
    controller: UserController | None = None,
    customise: Customise | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    store: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> MonteCarloResult:
    """Simulate the project under `runs` draws from `[uncertainty]`, for several approaches.

    True lives, the fuel price, growths and forecast noise are drawn. Of the first two, dispatch
    knows only the scenario's estimates. A run that fails does not stop the others.

    Parameters
    ----------
    scenario : Scenario, path or mapping
        The project, as `load_scenario` takes it.
    runs : int
        The number of draws, at least 2. Each is simulated once for every approach.
    seed : int
        Draw k depends on this and on k, never on `runs`.
    approaches : list of str, optional
        Values of `economics.approach`. By default, the paper's four and "none".
    controller, customise : callable, optional
        Your own code, as for `simulate`. Each run gets its own copy, and none is kept in `store`.
    jobs, executor, store, progress : optional
        Where the runs are done and kept, as for `sweep`.

    Returns
    -------
    MonteCarloResult
        The spread of the net present cost, and the approaches' differences draw by draw.

    Raises
    ------
    InputError
        Before the first run, if any run's inputs are not valid, or nothing is uncertain.

    Examples
    --------
    >>> import gridwear
    >>> path = gridwear.example("village", "site")
    >>> site = gridwear.load_scenario(path, {"economics.project_years": 1})
    >>> result = gridwear.monte_carlo(site, runs=2, approaches=["III.B"], jobs=1)
    >>> result.paired_draws
    2
    """
    scenario = load_scenario(scenario)
    names = _approaches(scenario, approaches)
    if problems := list(_problems(scenario, runs, seed, len(names))):
        raise InputError(*problems)
    draws = draw(scenario, int(runs), int(seed))
    hooks = pack(controller, customise, jobs, executor)
    arguments = {"runs": int(runs), "seed": int(seed), "approaches": names}
    index = pd.MultiIndex.from_product([draws.index, names], names=["draw", "approach"])
    batch = Batch(
        scenario,
        size=len(index),
        job=lambda n: job_of(scenario, draws.loc[index[n][0]].to_dict(), index[n][1], hooks),
        label=lambda n: "draw {}, approach {}".format(*index[n]),
    )
    with collect_warnings() as warnings:
        finished = run_all(batch, jobs=jobs, executor=executor, store=store, progress=progress)
        table = _runs_table(finished, index)
        _warn_of_limits(scenario, len(draws), table["paired"].sum() // len(names))
    return MonteCarloResult(
        scenario=scenario,
        seed=int(seed),
        **_statistics(scenario, finished, table, names),
        draws=draws.reset_index(),
        runs=table,
        not_drawn=not_drawn(scenario),
        reused=finished.reused,
        arguments=None if any(hooks) else arguments,
        warnings=(*scenario.warnings, *warnings),
    )
