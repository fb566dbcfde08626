"""What a dispatch returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gridwear.result import Result
from gridwear.scenario import Scenario

_AMOUNTS = ("hours", "energy_kwh", "fuel_l")


def _plain(moment: pd.Timestamp | int | None) -> str | int | None:
    if isinstance(moment, pd.Timestamp):
        return moment.isoformat()
    return None if moment is None else int(moment)


@dataclass(frozen=True, eq=False, repr=False)
class DispatchResult(Result):
    """One window's schedule, as `dispatch` returns it. Money is in the scenario's currency.

    Attributes
    ----------
    scenario : Scenario
        The inputs, after any overrides.
    start_step : int
        The window's first step in the series, from 0.
    engine : str
        The engine that solved it: "milp", "dp" or "fast".
    status : str
        "optimal" (within `dispatch.mip_gap`), "time_limit", or "feasible" where it is not proven.
    gap : float
        The share of the whole plan's cost that a better schedule could save, at most. It is 1
        where nothing is known.
    objective : float
        The cost of the window, ownership and penalties included, and without the look-ahead.
    costs : dict of str to float
        The terms of `objective`. Your own terms, `custom`, are those of the whole plan.
    prices : dict of str to float
        Each asset's ownership price, per running hour or per effective A.h.
    missed : dict of str to float
        The soft limits that were not met: `unserved_kwh`, `reserve_shortfall_kwh` and
        `final_soc_shortfall_kwh`.
    schedule : pandas.DataFrame
        A row for each step, by time or step number: the powers in kW, each genset's `<name>_on`,
        and each battery's `<name>_soc` at the step's end.
    warnings : tuple of str
        What was assumed, looks doubtful, or was missed.
    look_ahead : dict or None
        With `dispatch.look_ahead_h`: its `hours`, and the `objective` of the whole plan.
    was_on : dict of str to bool, or None
        Whether each genset was running before the first step.
    marginal : pandas.DataFrame
        By step, in money per kWh: `load` is the cost of one more kWh of load, and `stored` the
        worth of one more kWh in the battery at the step's end. Only the DP gives them; otherwise
        the table is empty.
    state : str or None
        The text of the state file that the plan began from.
    peak : dict or None
        Under a demand charge, three imports in kW for the first step's month: its peak
        `so_far_kw`; `cap_kw`, above which the plan pays; and the schedule's own, `planned_kw`.
    forecast : str or None
        The forecast that was given, from the first step on, as CSV text.
    arguments : dict or None
        The keywords that give this result again from its inputs; None after `customise`.
    """

    kind = "dispatch"

    scenario: Scenario
    start_step: int
    engine: str
    status: str
    gap: float
    objective: float
    costs: dict[str, float]
    prices: dict[str, float]
    missed: dict[str, float]
    schedule: pd.DataFrame
    warnings: tuple[str, ...]
    look_ahead: dict[str, float] | None = None
    was_on: dict[str, bool] | None = None
    marginal: pd.DataFrame = field(default_factory=pd.DataFrame)
    state: str | None = None
    peak: dict[str, float] | None = None
    forecast: str | None = None

    def __repr__(self) -> str:
        return f"<DispatchResult {self.scenario.name!r}: {self.objective:.6g}, {self.status}>"

    @property
    def genset_runs(self) -> pd.DataFrame:
        """A row for each run of a genset, in order of time.

        The columns are `genset`, `start`, `stop`, `hours`, `energy_kwh` and `fuel_l`. `start` is
        None if it was running already, and `stop` if it still runs at the end.
        """
        index, step_h, runs = self.schedule.index, self.scenario.step_h, []
        for genset in self.scenario.gensets:
            was_on = genset.initially_on if self.was_on is None else self.was_on[genset.name]
            switches = np.diff(self.schedule[f"{genset.name}_on"], prepend=0, append=0).nonzero()[0]
            for first, end in switches.reshape(-1, 2).tolist():
                hours = (end - first) * step_h
                kwh = float(self.schedule[f"{genset.name}_kw"].iloc[first:end].sum()) * step_h
                litres = genset.no_load_l_per_h * hours + genset.fuel_slope_l_per_kwh * kwh
                start = None if first == 0 and was_on else index[first]
                stop = index[end] if end < len(index) else None
                runs.append((first, [genset.name, start, stop, hours, kwh, litres]))
        rows = [row for _, row in sorted(runs, key=lambda run: run[0])]
        table = pd.DataFrame(rows, columns=["genset", "start", "stop", *_AMOUNTS], dtype=object)
        return table.astype(dict.fromkeys(_AMOUNTS, float))

    @property
    def fuel_l(self) -> float:
        """The litres of fuel that the schedule burns."""
        return float(self.genset_runs["fuel_l"].sum())

    def to_dict(self) -> dict[str, Any]:
        """Return what `gridwear dispatch --json` prints."""
        first = self.schedule.index[0]
        return self._record(
            *("objective", "engine", "status", "gap", "start_step", "costs", "prices", "missed"),
            *("look_ahead", "peak", "fuel_l"),
            start_time=first.isoformat() if isinstance(first, pd.Timestamp) else None,
            step_minutes=self.scenario.series.step_minutes,
            genset_runs=[
                run | {key: _plain(run[key]) for key in ("start", "stop")}
                for run in self.genset_runs.to_dict("records")
            ],
            schedule=self.schedule.to_dict("list"),
            marginal=self.marginal.to_dict("list"),
            repairs=self.scenario.series.repairs,
        )
