"""The study: search, cost the rounded settings on the ledger, and set them beside the others."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridwear.engines.rules.thresholds import Levels
from gridwear.errors import DispatchError, InputError, collect_warnings, warn
from gridwear.result import Result
from gridwear.scenario import Scenario, ScenarioSource, load_scenario
from gridwear.simulation.accounts.project_schedule import check_memory
from gridwear.simulation.results import SimulationResult, plain_rows
from gridwear.simulation.simulate import Progress, run_project
from gridwear.studies.tune import search
from gridwear.studies.tune.estimate import Estimate, Figures, typical_year
from gridwear.studies.tune.space import TABLE, Keys, Space, keys_of, make_space
from gridwear.validation import is_number, is_whole

USUAL = {"start_soc": 0.4, "stop_soc": 0.8}  # the defaults in SMA's manual
LEAST_GAIN = 0.001  # of the net present cost, for a setting to stay on the card
YARDSTICKS = {
    "adaptive": {"simulation.controller": "adaptive"},
    "perfect forecasts": {"simulation.controller": "optimal", "simulation.forecast": "perfect"},
}

_STAGES = 9  # before the yardsticks
_TRIES = 4  # at meeting the limits on the ledger


def overrides_for(keys: Keys) -> dict[str, Any]:
    """Return the overrides that run a plant under these settings, and under no earlier ones."""
    return {"simulation.controller": "thresholds", TABLE: dict(keys)}


@dataclass(frozen=True, eq=False, repr=False)
class TuneResult(Result):
    """The cheapest start and stop settings that were found, as `tune` returns them.

    Attributes
    ----------
    scenario : Scenario
        The plant, as it was given.
    settings : dict
        The keys of `[simulation.thresholds]` that were found.
    present : dict
        The scenario's own, or else 40% and 80%.
    table : pandas.DataFrame
        A row each for "present", "tuned", "adaptive" and "perfect forecasts": the
        `net_present_cost`; a mean year's `fuel_l`, `running_h`, `starts` and `unserved_h`; and
        `battery_life_years`, that of the battery that lasts least.
    held_out : dict of str to float
        Estimated savings against the present settings on every second week, as shares of the net
        present cost: `unseen` of settings tuned on the other weeks alone, and `seen` of `settings`.
    week : pandas.DataFrame
        The schedules of the first year's week that the new settings change most, by `run`.
    warnings : tuple of str
        The study's warnings, and those of the run under the new settings.
    arguments : dict or None
        The keywords that give this result again from its inputs.
    """

    kind = "tune"

    scenario: Scenario
    settings: dict[str, Any]
    present: dict[str, Any]
    table: pd.DataFrame
    held_out: dict[str, float]
    week: pd.DataFrame
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<TuneResult {self.scenario.name!r}: {self.settings}>"

    @property
    def best(self) -> dict[str, Any]:
        """The overrides that put the settings to use: `scenario.with_overrides(result.best)`."""
        return overrides_for(self.settings)

    @property
    def net_present_cost(self) -> float:
        """What `simulate` gives with `best`."""
        return float(self.table["net_present_cost"]["tuned"])

    def to_dict(self) -> dict[str, Any]:
        """Return what `gridwear tune --json` prints."""
        others = {"currency": self._currency, "runs": plain_rows(self.table.reset_index())}
        return self._record("best", "net_present_cost", "present", "held_out", **others)


class _Limits(NamedTuple):
    """The most of each figure but the cost, in the order of `Figures`."""

    max_starts_per_day: float
    max_unserved: float

    def excess(self, figures: Figures) -> float:
        """Return by how much the limits are passed, in shares of each."""
        pairs = zip(figures[1:], self, strict=True)
        return sum((own - most) / max(most, 1e-3) for own, most in pairs if own > most + 1e-12)

    def score(self, estimate: Estimate, scale: float) -> search.Score:
        """Return the cost, with a penalty that puts all settings within the limits first."""

        def score(levels: Levels) -> float:
            excess = self.excess(figures := estimate(levels))
            return figures.cost + (100 * scale * (1 + excess) if excess else 0.0)

        return score


def _problems(scenario: Scenario, starts: Any, unserved: Any, seed: Any) -> Iterator[str]:
    for table, noun in ("gensets", "genset to start and stop"), ("batteries", "battery"):
        if not getattr(scenario, table):
            yield f"{table}: the plant has no {noun}, so there is nothing to tune; add [[{table}]]"
    for key, value, most, what in (
        ("max_starts_per_day", starts, math.inf, "a number of starts, 0 or more"),
        ("max_unserved", unserved, 1, "a share of the load from 0 to below 1: 0.01 for 1%"),
    ):
        if value is not None and not (is_number(value) and 0 <= value < most):
            yield f"{key} = {value!r}: must be {what}"
    if not is_whole(seed, 0):
        yield f"seed = {seed!r}: must be a whole number, 0 or more"


class _Run(NamedTuple):
    result: SimulationResult
    warnings: list[str]

    @property
    def figures(self) -> Figures:
        totals, days = self.result.totals, 365 * len(self.result.years)
        unserved = totals["unserved_kwh"] / (totals["load_kwh"] or 1.0)
        return Figures(self.result.net_present_cost, totals["starts"] / days, unserved)


def _run(scenario: Scenario, overrides: Mapping[str, Any], keep_schedule: bool = True) -> _Run:
    with collect_warnings(pass_on=False) as warnings:
        result = run_project(scenario.with_overrides(overrides), keep_schedule=keep_schedule)
    return _Run(result, warnings)


class _Tuner:
    """One search, which begins with the run under the present settings."""

    def __init__(self, present: _Run, space: Space, limits: _Limits) -> None:
        self._scenario, self._space, self._limits = present.result.scenario, space, limits
        self._scale = abs(present.figures.cost) or 1.0
        self._present = Levels.of(dict(self._scenario.simulation.thresholds or {}))
        with collect_warnings(pass_on=False):
            self._year = typical_year(present.result)
        self._whole = Estimate(self._scenario, self._year)

    def _score(self, first: int, nth: int) -> search.Score:
        return self._limits.score(Estimate(self._scenario, self._year, first, nth), self._scale)

    def search(self, seed: int, tick: Callable[[], None]) -> tuple[Levels, Levels]:
        """Return the best settings for all weeks, and those found without the odd weeks.

        Four searches, each on a quarter of the weeks, seldom all end in the same valley.
        """
        space, quarters = self._space, []
        for first in range(4):
            found = search.evolve(space, self._score(first, 4), None, 3, [seed, first])
            quarters.append(found[: search.MEMBERS // 2])
            tick()
        score = self._score(0, 2)
        start = min(map(space.at, np.vstack(quarters[::2])), key=score)
        half = search.descend(space, score, start, (9, 3, 1))
        tick()
        score = self._limits.score(self._whole, self._scale)
        known = [space.place_of(own) for own in (half, self._present)]
        found = search.evolve(space, score, np.vstack([*quarters, *known]), 3, [seed, 4])
        tick()
        ends = [
            search.descend(space, score, own, (27, 9, 3, 1)) for own in (space.at(found[0]), half)
        ]
        return min(ends, key=score), half

    def card(self, best: Levels) -> tuple[Keys, _Run]:
        """Return the simplest good settings, and their run, which is within the limits."""
        limits = self._limits
        for _ in range(_TRIES):
            score = limits.score(self._whole, self._scale)
            best = search.descend(self._space, score, best, (9, 3, 1))
            least_gain = LEAST_GAIN * (self._scale - self.saving(self._whole, best))
            simple = search.simplify(self._space, score, best, least_gain)
            run = _run(self._scenario, overrides_for(keys_of(simple)))
            if not self._limits.excess(run.figures):
                return keys_of(simple), run
            if limits.excess(self._whole(simple)):
                break
            # The estimate was too hopeful, so it must meet limits that are tighter by as much.
            rows = zip(limits, self._limits, self._whole(simple)[1:], run.figures[1:], strict=True)
            limits = _Limits(
                *(
                    0.99 * most * hoped / real if real > most else own
                    for own, most, hoped, real in rows
                )
            )
        raise InputError(
            *(
                f"{key} = {most:g}: no settings were found within this limit; the nearest give "
                f"{real:.3g}. Raise the limit, or fix and bound fewer settings"
                for (key, most), real in zip(
                    self._limits._asdict().items(), run.figures[1:], strict=True
                )
                if real > most
            )
        )

    def saving(self, estimate: Estimate, levels: Levels) -> float:
        """Return the estimated saving against the present settings."""
        return estimate(self._present).cost - estimate(levels).cost

    def held_out(self, half: Levels, card: Keys) -> dict[str, float]:
        """Return the savings on the odd weeks."""
        odd = Estimate(self._scenario, self._year, 1, 2)
        cost = self._scale + odd(self._present).cost - self._whole(self._present).cost
        tried = {"unseen": half, "seen": Levels.of(card)}
        return {name: float(self.saving(odd, own) / abs(cost)) for name, own in tried.items()}


def _row(result: SimulationResult) -> dict[str, float]:
    banks = [battery.name for battery in result.scenario.batteries]
    return {
        "net_present_cost": result.net_present_cost,
        **result.years[["fuel_l", "running_h", "starts", "unserved_h"]].mean(),
        "battery_life_years": result.lives["expected_life_years"][banks].min(),
    }


def _changed_week(runs: Mapping[str, SimulationResult]) -> pd.DataFrame:
    """Return both runs' rows for the first year's week in which the gensets differ most."""
    scenario = runs["tuned"].scenario
    tables = {name: run.schedule[run.schedule["year"] == 1] for name, run in runs.items()}
    columns, steps = [f"{own.name}_kw" for own in scenario.gensets], round(168 / scenario.step_h)
    change_kw = (tables["tuned"][columns] - tables["present"][columns]).abs().sum(axis=1).to_numpy()
    first = steps * change_kw[: 52 * steps].reshape(52, steps).sum(axis=1).argmax()
    weeks = [table.iloc[first : first + steps].assign(run=name) for name, table in tables.items()]
    return pd.concat(weeks, ignore_index=True)


def _yardstick(scenario: Scenario, name: str) -> dict[str, dict[str, float]]:
    """Return its row. Where the DP is not exact, "fast" spares thousands of MILP solves."""
    engine = {"dispatch.engine": "fast"} if scenario.dispatch.engine == "auto" else {}
    try:
        return {name: _row(_run(scenario, YARDSTICKS[name] | engine, keep_schedule=False).result)}
    except (InputError, DispatchError) as error:
        warn(f"the table has no row for {name}: {error}")
        return {}


def _as_text(settings: Mapping[str, Any]) -> dict[str, str]:
    """Write checked settings as the command takes them."""
    return {
        key: "off" if value is None else ":".join(map(str, np.atleast_1d(value).tolist()))
        for key, value in settings.items()
    }


def tune(
    scenario: ScenarioSource,
    *,
    fix: Mapping[str, Any] | None = None,
    between: Mapping[str, Any] | None = None,
    max_starts_per_day: float | None = None,
    max_unserved: float | None = None,
    seed: int = 0,
    quick: bool = False,
    progress: Progress | None = None,
) -> TuneResult:
    """Find the settings of the `thresholds` controller that give the least net present cost.

    The settings are rounded, and one that gains under 0.1% is left out. The search finds good
    settings; it does not prove that none are better.

    Parameters
    ----------
    scenario : Scenario, path or mapping
        The project, as `load_scenario` takes it. It needs a genset and a battery.
    fix : mapping, optional
        Values by key of `[simulation.thresholds]`, such as `{"start_soc": 0.3}`. None leaves a
        setting out.
    between : mapping, optional
        `(low, high)` by key. For `period_hours` these are the times within which the period lies.
    max_starts_per_day : float, optional
        The most starts to allow, of all gensets, on a mean day of the project.
    max_unserved : float, optional
        The most unserved energy to allow, as a share of the load: 0.01 for 1%.
    seed : int
        The same seed gives the same search.
    quick : bool
        Leave the adaptive controller and perfect forecasts out of the table.
    progress : callable, optional
        Is called as `progress(done, total)`, counting the stages.

    Returns
    -------
    TuneResult
        The settings, their cost, and how they compare.

    Raises
    ------
    InputError
        If the scenario or an argument is not valid, or no settings are found within the limits.

    Examples
    --------
    >>> import gridwear
    >>> path = gridwear.example("village", "site")
    >>> site = gridwear.load_scenario(path, {"economics.project_years": 1})
    >>> fix = {"start_soc": 0.3, "period_hours": None, "start_load_kw": None, "charge_kw": None}
    >>> list(gridwear.tune(site, fix=fix, quick=True).settings)
    ['start_soc', 'stop_soc']
    """
    scenario, given = load_scenario(scenario), {"fix": fix or {}, "between": between or {}}
    problems = list(_problems(scenario, max_starts_per_day, max_unserved, seed))
    problems += [
        f"{name} = {own!r}: must be a dictionary by setting"
        for name, own in given.items()
        if not isinstance(own, Mapping)
    ]
    if problems:
        raise InputError(*problems)
    check_memory([scenario] * 2)
    space, own = make_space(scenario, **given), scenario.simulation.thresholds
    asked = zip(_Limits._fields, (max_starts_per_day, max_unserved), strict=True)
    most = {key: float(value) for key, value in asked if value is not None}
    limits = _Limits(math.inf, math.inf)._replace(**most)
    names, done = [] if quick else list(YARDSTICKS), itertools.count()

    def tick() -> None:
        if progress:
            progress(next(done), _STAGES + len(names))

    with collect_warnings() as warnings:
        tick()
        present = keys_of(Levels.of(dict(own))) if own else dict(USUAL)
        before = _run(scenario, overrides_for(present))
        tuner = _Tuner(before, space, limits)
        tick()
        best, half = tuner.search(int(seed), tick)
        tick()
        settings, after = tuner.card(best)
        may_stay = not (space.given or limits.excess(before.figures))
        if may_stay and before.figures.cost <= after.figures.cost:
            settings, after = present, before
        tick()
        warn(*after.warnings)
        runs = {"present": before.result, "tuned": after.result}
        rows = {name: _row(run) for name, run in runs.items()}
        for name in names:
            rows |= _yardstick(scenario, name)
            tick()
    arguments = {name: _as_text(own) for name, own in given.items()} | most
    return TuneResult(
        scenario,
        settings,
        present,
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("run"),
        tuner.held_out(half, settings),
        _changed_week(runs),
        (*scenario.warnings, *warnings),
        arguments=arguments | {"seed": int(seed), "quick": bool(quick)},
    )
