"""What a simulation returns."""

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from gridwear.result import Result
from gridwear.scenario import Scenario
from gridwear.simulation.accounts import ledger
from gridwear.simulation.accounts.selection import of_year
from gridwear.simulation.horizon.verify import VerifiedWindow, total_loss
from gridwear.simulation.tariff.bill import monthly_bills

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plain_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a table's rows for JSON, without the cells that do not apply."""
    return [{k: v for k, v in row.items() if pd.notna(v)} for row in table.to_dict("records")]


@dataclass(frozen=True, eq=False, repr=False)
class SimulationResult(Result):
    """A whole project, as `simulate` returns it. Money is in the scenario's currency.

    Usage is in running hours or effective A.h, and a price is per unit of usage. For a battery
    without a voltage, every figure in A.h is in kWh, whatever its column is called.

    Attributes
    ----------
    scenario : Scenario
        The inputs, after any overrides.
    engine : str
        What made the schedule: an engine, a controller's name, or "controller" for your own.
    costs : dict of str to float
        The present values that add up to `net_present_cost`.
    ownership : pandas.DataFrame
        Present values by asset: `capital`, `replacement`, `end_credit`, their sum `real`, and what
        the prices `charged`. Renewables, the inverter and "other costs" have rows if they have
        costs, and are never charged.
    years : pandas.DataFrame
        By year: energies in kWh, fuel in litres, usage, counts, and costs before discounting.
        `unserved_h` counts the steps in which more than 0.1% of the load is unserved.
    asset_years : pandas.DataFrame
        By `year` and `asset`: `price`, `usage`, `charged`, `replacements`, the fraction
        `life_left`, and what the asset delivered.
    replacements : pandas.DataFrame
        Each replacement: its `asset`, `time_years` and `cause`.
    events : pandas.DataFrame
        Each discharge event of a battery, with its `depth`, `actual_ah` and `effective_ah`.
    schedule : pandas.DataFrame
        Every step: `year`, `step`, `time` if known, and the columns of `DispatchResult.schedule`.
    solves : dict of str to float
        The number of `windows`, how many `timed_out`, the `largest_gap`, and `final_soc_missed`.
    verification : tuple
        A record of each window that `verify` solved again, with its relative `disagreement`.
    warnings : tuple of str
        What was assumed, looks doubtful, or was missed.
    arguments : dict or None
        The keywords that give this result again from its inputs; None if your own code had a part.
    """

    kind = "simulate"

    scenario: Scenario
    engine: str
    costs: dict[str, float]
    ownership: pd.DataFrame
    years: pd.DataFrame
    asset_years: pd.DataFrame
    replacements: pd.DataFrame
    events: pd.DataFrame
    schedule: pd.DataFrame
    solves: dict[str, float]
    verification: tuple[VerifiedWindow, ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        cost = self.net_present_cost
        return f"<SimulationResult {self.scenario.name!r}: net present cost {cost:,.2f}>"

    @property
    def net_present_cost(self) -> float:
        """The sum of `costs`."""
        return sum(self.costs.values())

    @property
    def cost_per_kwh(self) -> float | None:
        """The net present cost divided by the discounted load served; None if none was."""
        served = self.years["load_kwh"] - self.years["unserved_kwh"]
        served_kwh = ledger.present_value(self.scenario, served)
        return self.net_present_cost / served_kwh if served_kwh > 0 else None

    @property
    def costs_left_out(self) -> list[str]:
        """The renewables or inverter with no `capital_cost`, which the net present cost lacks."""
        return ledger.costs_left_out(self.scenario)

    @property
    def asset_costs(self) -> pd.DataFrame:
        """The parts of `costs` by asset, with their `total`, without grid and unserved load."""
        return ledger.costs_by_asset(self.scenario, self.years, self.asset_years, self.ownership)

    @property
    def lives(self) -> pd.DataFrame:
        """By genset and battery: the `life_used` in the project, where 1 is one unit's.

        With `shelf_life_years` it splits into `life_used_by_cycling` and `life_used_by_time`. Then
        come `expected_life_years` at that rate, and lead-acid's `longest_without_full_charge_h`.
        """
        return ledger.lives(self.asset_years)

    @property
    def cash_flow(self) -> pd.DataFrame:
        """The parts of `costs` by year from 0, not discounted, their `total`, its `present_value`.

        A replacement is discounted from its own date, and all else from the end of its year.
        """
        return ledger.cash_flow(self.scenario, self.years, self.ownership, self.replacements)

    @property
    def months(self) -> pd.DataFrame:
        """The grid's bill by `year` and `month`, before discounting; empty without a grid.

        The columns are `peak_import_kw`, `import_kwh` and `export_kwh`, then `energy_cost`,
        `demand_charge`, `fixed_charge` and their sum `grid_cost`. `peak_1_kw` and so on are the
        peaks within each of `grid.demand_charges`.
        """
        return monthly_bills(self.scenario, self.schedule)

    @property
    def renewable_fraction(self) -> float:
        """The share of the energy served and exported that came from neither genset nor grid."""
        return ledger.renewable_fraction(self.totals)

    @property
    def totals(self) -> dict[str, float]:
        """The project's sums of the energies and counts in `years`."""
        physical = [column for column in self.years if not column.endswith("_cost")]
        return {column: self.years[column].sum().item() for column in physical}

    @property
    def summary(self) -> dict[str, float]:
        """The headline figures as one flat row: costs as present values, then `totals`."""
        per_kwh = self.cost_per_kwh
        priced = self.ownership.loc[[asset.name for asset in self.scenario.assets]]
        return {
            "net_present_cost": self.net_present_cost,
            **{f"{part}_cost": value for part, value in self.costs.items()},
            "cost_per_kwh": math.nan if per_kwh is None else per_kwh,
            "ownership_real": float(priced["real"].sum()),
            "ownership_charged": float(priced["charged"].sum()),
            "renewable_fraction": self.renewable_fraction,
            **self.totals,
        }

    def by_date(self, year: int = 1) -> pd.DataFrame:
        """Return a project year's schedule indexed by time, so that `.loc["2023-06"]` selects.

        Every year has the series' own dates. A series without dates is indexed by step.
        """
        return of_year(self.schedule, year)

    def plot(self, start: object = 0, days: float = 7, *, year: int | None = None) -> "Figure":
        """Return a matplotlib figure of so many days, from a date or a step's number.

        `year` is the project year; by default the first that has `start`.
        """
        from gridwear.report.charts.operation import days_figure

        return days_figure(self, start, days, year)

    def to_dict(self) -> dict[str, Any]:
        """Return what `gridwear simulate --json` prints."""
        years: dict[int, dict[str, Any]] = {
            row["year"]: row | {"assets": {}} for row in plain_rows(self.years.reset_index())
        }
        for row in plain_rows(self.asset_years):
            year, name = row.pop("year"), row.pop("asset")
            years[year]["assets"][name] = row
        verification = {
            "largest_disagreement": max((w.disagreement for w in self.verification), default=0.0),
            **({"loss": total_loss(self.verification)} if self.engine == "fast" else {}),
            "windows": [asdict(window) for window in self.verification],
        }
        return self._record(
            *("engine", "net_present_cost", "cost_per_kwh", "costs", "costs_left_out"),
            *("renewable_fraction", "totals", "solves"),
            approach=self.scenario.economics.approach,
            currency=self._currency,
            asset_costs=self.asset_costs.to_dict("index"),
            ownership=self.ownership.to_dict("index"),
            lives=dict(zip(self.lives.index, plain_rows(self.lives), strict=True)),
            replacements=plain_rows(self.replacements),
            years=list(years.values()),
            months=plain_rows(self.months.reset_index()),
            verification=verification if self.verification else None,
            repairs=self.scenario.series.repairs,
        )
