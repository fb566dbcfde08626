"""Several runs of one scenario, side by side on the ledger."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from gridwear.errors import InputError, collect_warnings, warn
from gridwear.parallel.job import Job
from gridwear.parallel.run_pool import run_whole
from gridwear.parallel.user_code import pack
from gridwear.result import Result
from gridwear.scenario import Scenario, ScenarioSource, load_scenario
from gridwear.scenario.overrides import snapshot
from gridwear.simulation.accounts.payback import Payback, payback
from gridwear.simulation.inputs.unused_settings import warn_of_unused_settings
from gridwear.simulation.results import SimulationResult
from gridwear.simulation.simulate import Customise, Progress, UserController
from gridwear.studies.sweep import json_rows
from gridwear.studies.variants import as_lists, variants, with_and_without


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """Several runs of one scenario, as `compare` returns them.

    `table`, `differences` and `cheapest` set them side by side. `yardsticks`, `cheapest_realistic`,
    `baseline` and `saving_kept` say how much of the saving needs no perfect forecasts.

    Attributes
    ----------
    scenario : Scenario
        The inputs that the runs vary.
    runs : dict of str to SimulationResult
        The runs by label, in the order given.
    warnings : tuple of str
        What was assumed, looks doubtful, or was missed.
    arguments : dict or None
        The keywords that give this result again from its inputs.
    """

    kind = "compare"

    scenario: Scenario
    runs: dict[str, SimulationResult]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Comparison {self.scenario.name!r} of {list(self.runs)}>"

    @property
    def table(self) -> pd.DataFrame:
        """A row for each run: its `summary`, and `payback_years` and `irr` against `reference`."""
        rows = [
            run.summary | {"payback_years": own.years, "irr": own.irr}
            for run, own in zip(self.runs.values(), self._paybacks.values(), strict=True)
        ]
        return pd.DataFrame(rows, pd.Index(self.runs, name="run"))

    @cached_property
    def _paybacks(self) -> dict[str, Payback]:
        against = self.runs[self.reference].cash_flow
        found = {label: payback(run.cash_flow, against) for label, run in self.runs.items()}
        return found | {self.reference: Payback(note="it is the baseline")}

    @property
    def payback_notes(self) -> dict[str, str]:
        """By label: why a run has no payback or rate of return, or what to beware of in them."""
        return {label: own.note for label, own in self._paybacks.items() if own.note}

    @property
    def reference(self) -> str:
        """The label of the run that savings and paybacks are measured against.

        It is `baseline` where rules stand beside other controllers. Otherwise it is the first run,
        or the first without perfect forecasts if there is one.
        """
        kinds = [run.scenario.simulation.controller_kind for run in self.runs.values()]
        if self.baseline and any(kind.uses_prices for kind in kinds):
            return self.baseline
        return min(self.runs, key=self.yardsticks.__contains__)

    @property
    def differences(self) -> pd.DataFrame:
        """`table` minus its first row."""
        table = self.table
        return table - table.iloc[0]

    @property
    def cheapest(self) -> str:
        """The label of the run with the least net present cost."""
        return min(self.runs, key=lambda label: self.runs[label].net_present_cost)

    @property
    def yardsticks(self) -> list[str]:
        """The labels of the runs with perfect forecasts. Their cost is not a proven bound."""
        return [label for label, run in self.runs.items() if run.scenario.simulation.has_foresight]

    @property
    def cheapest_realistic(self) -> str | None:
        """The label of the cheapest run without perfect forecasts, if there is one."""
        return self._least(label for label in self.runs if label not in self.yardsticks)

    @property
    def baseline(self) -> str | None:
        """The label of the cheapest run under a rule, if there is one."""
        kinds = {label: run.scenario.simulation.controller_kind for label, run in self.runs.items()}
        return self._least(label for label, kind in kinds.items() if not kind.uses_prices)

    @property
    def saving_kept(self) -> dict[str, float]:
        """The share of the possible saving that each run without perfect forecasts keeps.

        The possible saving is how much less the cheapest yardstick costs than `baseline`. A run
        that costs more than `baseline` has a negative share. It is empty where there is no such
        saving.
        """
        costs = {label: run.net_present_cost for label, run in self.runs.items()}
        best, baseline = self._least(self.yardsticks), self.baseline
        if (
            best is None
            or baseline is None
            or costs[baseline] - costs[best] <= 1e-9 * abs(costs[best])
        ):
            return {}
        return {
            label: (costs[baseline] - cost) / (costs[baseline] - costs[best])
            for label, cost in costs.items()
            if label not in self.yardsticks
        }

    def _least(self, labels: Iterable[str]) -> str | None:
        return min(labels, key=lambda label: self.runs[label].net_present_cost, default=None)

    def to_dict(self) -> dict[str, Any]:
        """Return what `gridwear compare --json` prints."""
        differences = self.differences
        paybacks = pd.DataFrame(self._paybacks.values(), columns=["payback_years", "irr", "note"])
        return self._record(
            *("cheapest", "yardsticks", "cheapest_realistic", "baseline", "reference"),
            paybacks=dict(zip(self.runs, json_rows(paybacks), strict=True)),
            saving_kept=self.saving_kept,
            runs={label: run.to_dict() for label, run in self.runs.items()},
            differences={label: row.dropna().to_dict() for label, row in differences.iterrows()},
        )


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
    without: Sequence[str] | None = None,
    controller: UserController | None = None,
    customise: Customise | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Simulate every combination of the listed choices in parallel.

    With no list and no `runs`, it compares the paper's four approaches and "none".

    Parameters
    ----------
    scenario : Scenario, path or mapping
        The project, as `load_scenario` takes it.
    approaches : list of str, optional
        Values of `economics.approach`.
    controllers : list of str, optional
        Values of `simulation.controller`. A rule makes one run, whatever the other lists hold.
    forecasts : list of str, optional
        Values of `simulation.forecast`.
    wear_pricing : list of str, optional
        Values of every battery's `wear_pricing`.
    runs : mapping, optional
        The runs themselves, instead of the lists: for each label, its overrides by dotted key.
    without : list of str, optional
        Names of assets. There are then two runs: the plant without them all, and the plant.
    controller : callable, optional
        Your own controller, as for `simulate`. It takes the place of "optimal", beside any rules.
    customise : callable, optional
        Changes the model of every run, as for `simulate`. Each run gets its own copy of your code.
    verify : int
        How many sampled windows of each optimised run to solve again with Pyomo and HiGHS.
    jobs : int, optional
        How many runs to do at a time. By default, one per core.
    progress : callable, optional
        Is called as `progress(done, total)`, counting the windows of all the runs.

    Returns
    -------
    Comparison
        Each run's whole result, and tables that set them side by side.

    Raises
    ------
    InputError
        If the scenario or a choice is not valid, or the runs' schedules cannot fit in memory.
    DispatchError
        If a window of any run has no valid schedule.

    Examples
    --------
    >>> import gridwear
    >>> path = gridwear.example("village", "site")
    >>> site = gridwear.load_scenario(path, {"economics.project_years": 1})
    >>> comparison = gridwear.compare(site, approaches=["I", "III.B"])
    >>> list(comparison.table.index)
    ['I', 'III.B']
    """
    scenario = load_scenario(scenario)
    lists = {
        "approaches": approaches,
        "controllers": controllers,
        "forecasts": forecasts,
        "wear_pricing": wear_pricing,
    }
    arguments: dict[str, Any] = {"runs": runs}
    hooks = pack(controller, customise, jobs, None)
    if without is not None and runs is None:
        runs, arguments = (
            with_and_without(scenario, without, lists),
            as_lists(lists | {"without": without}),
        )
    elif runs is None:
        runs = variants(scenario, lists)
        arguments = as_lists(lists) or {"approaches": list(runs)}
        if controller:
            runs = {"controller" if label == "optimal" else label: runs[label] for label in runs}
    elif not runs or any(listed is not None for listed in (*lists.values(), without)):
        raise InputError(
            "runs: give one or more, and do not also give lists of approaches or other choices"
        )
    with collect_warnings(pass_on=False):  # Each run's result keeps its scenario's warnings.
        scenarios = {label: scenario.with_overrides(keys) for label, keys in runs.items()}
    # `verify` and a user's controller are for the runs that plan. If none does, that is refused.
    planning = [key for key, own in scenarios.items() if own.simulation.controller_kind.plans]
    work = {label: Job(own, verify=verify, hooks=hooks) for label, own in scenarios.items()}
    if planning and not customise:
        work |= {label: Job(own) for label, own in scenarios.items() if label not in planning}
    by_label = {
        label: replace(run, warnings=(*run.scenario.warnings, *run.warnings))
        for label, run in run_whole(work, jobs, progress).items()
    }
    with collect_warnings() as warnings:
        _warn_by_run(scenario, by_label)
    given = None if any(hooks) else snapshot(arguments) | {"verify": int(verify)}
    return Comparison(scenario, by_label, (*scenario.warnings, *warnings), arguments=given)
