"""The grid's bill, month by month."""

from typing import Any

import numpy as np
import pandas as pd

from gridwear.engines.arrays import Records
from gridwear.engines.demand import DemandCharge
from gridwear.scenario import Scenario
from gridwear.simulation.inputs import timeline
from gridwear.simulation.inputs.timeline import demand_of

_ENERGIES = ("peak_import_kw", "import_kwh", "export_kwh")
_COSTS = ("energy_cost", "demand_charge", "fixed_charge", "grid_cost")


def _bills(scenario: Scenario, year: int, table: pd.DataFrame, steps: Records) -> dict[str, Any]:
    """Return the columns of a year's twelve bills, from January, wherever the year begins."""
    assert scenario.grid is not None
    bought_kw, sold_kw = table["import_kw"].to_numpy(), table["export_kw"].to_numpy()
    flows = bought_kw, sold_kw, bought_kw * steps["import_price"] - sold_kw * steps["export_price"]
    *kwh, energy = (np.bincount(steps["month"], own, 13)[1:] * scenario.step_h for own in flows)
    demand = demand_of(scenario, year) or DemandCharge.of(0.0)
    peaks_kw = demand.after(steps, bought_kw).paid_kw[1:]
    growth = (1 + scenario.economics.grid_price_growth) ** (year - 1)
    costs = (
        energy,
        peaks_kw @ demand.per_kw,
        np.full(12, growth * scenario.grid.fixed_charge_per_month),
    )
    bills = dict(
        zip((*_ENERGIES, *_COSTS), (peaks_kw[:, 0], *kwh, *costs, sum(costs)), strict=True)
    )
    return bills | {f"peak_{k}_kw": peaks_kw[:, k] for k in range(1, demand.charges)}


def year_bill(scenario: Scenario, year: int, table: pd.DataFrame, steps: Records) -> float:
    """Return the whole bill of a project year's schedule."""
    return float(_bills(scenario, year, table, steps)["grid_cost"].sum()) if scenario.grid else 0.0


def monthly_bills(scenario: Scenario, schedule: pd.DataFrame) -> pd.DataFrame:
    """Return a project's bills by year and month, in order of time; none without a grid."""
    if not scenario.grid:
        index = pd.MultiIndex.from_tuples([], names=["year", "month"])
        return pd.DataFrame([], index, [*_ENERGIES, *_COSTS], dtype=float)
    years = {}
    for _, table in schedule.groupby("year"):
        stretch = timeline.stretch_of_year(scenario, year := int(table["year"].iloc[0]), 0, 0)
        steps = timeline.steps_of(scenario, stretch, timeline.powers_kw(scenario, stretch))
        bills = pd.DataFrame(_bills(scenario, year, table, steps), range(1, 13))
        years[year] = bills.loc[pd.unique(steps["month"])]
    return pd.concat(years, names=["year", "month"])
