"""The tables and notes of simulated runs, alone or side by side."""

import re
from collections.abc import Iterator, Mapping

import pandas as pd

from gridwear.report.formatting import approach_name, difference, money, number, plural, value_text
from gridwear.report.summary import Listing, every_column, listing
from gridwear.simulation.horizon.verify import total_loss
from gridwear.simulation.results import SimulationResult
from gridwear.studies.sweep import SweepResult

# The keys of a run's `summary` that are shown, in order.
LABELS = {
    "net_present_cost": "Net present cost",
    "capital_cost": "  capital",
    "replacement_cost": "  replacements",
    "end_credit_cost": "  credit for life left",
    "fuel_cost": "  fuel",
    "om_cost": "  O&M",
    "start_cost": "  starts",
    "grid_cost": "  grid",
    "unserved_cost": "  unserved load",
    "cost_per_kwh": "Cost per kWh served",
    "ownership_real": "Ownership, real cost",
    "ownership_charged": "Ownership, as charged",
    "renewable_fraction": "Renewable fraction",
    "fuel_l": "Fuel, L",
    "co2_kg": "CO₂ from fuel, kg",
    "running_h": "Running hours",
    "starts": "Starts",
    "emergency_starts": "  in an emergency",
    "effective_ah": "Effective A.h",
    "effective_kwh": "Effective kWh",
    "replacements": "Replacements",
    "unserved_kwh": "Unserved, kWh",
    "critical_unserved_kwh": "  of it critical",
    "unserved_h": "Hours with unserved load",
    "inverter_loss_kwh": "Inverter losses, kWh",
    "reserve_shortfall_kwh": "Reserve missed, kW × h",
}
REAL_AND_CHARGED = (
    "The real cost is the money spent on the equipment. What is charged is the ownership price "
    "times the use. That price only steers dispatch, so the two need not agree."
)
_PLAIN_SECTIONS = r"^(economics|simulation|dispatch|gensets|batteries|renewables)\."
_ALWAYS = ("net_present_cost", "unserved_kwh")


def throughput_key(runs: pd.DataFrame) -> str:
    """Return the column of battery wear to show: kWh as soon as one battery has no A.h."""
    return "effective_kwh" if "effective_kwh" in runs else "effective_ah"


def side_by_side(title: str, runs: pd.DataFrame, *, signed: bool = False) -> Listing:
    """Give each row of a table of runs a column. A figure that is 0 in every run is left out."""
    keys = [key for key in LABELS if key in runs and (key in _ALWAYS or runs[key].any())]
    keys = [key for key in keys if key != "effective_ah" or key == throughput_key(runs)]
    shown = runs[keys if len(runs) else []].rename(columns=LABELS).T
    return listing(title, shown, every_column(shown, difference if signed else number))


def operation_name(run: SimulationResult) -> str:
    """Say how a run was operated. The approach is named only where its prices steer."""
    simulation, approach = run.scenario.simulation, approach_name(run.scenario.economics.approach)
    if run.engine == "controller":
        return "your controller"
    if simulation.controller_kind.plans:
        return approach
    name = simulation.controller.replace("_", " ")
    return f"{name} control with {approach}" if simulation.controller_kind.uses_prices else name


def _bound_note(run: SimulationResult) -> str:
    cost, least = run.years["dispatch_cost"].mean(), run.years["lower_bound_cost"].mean()
    currency = run._currency
    share = f", which is {(cost - least) / abs(cost):z.2%} less" if cost else ""
    return (
        f"at each year's prices, the dispatch costs {money(cost, currency)} a year. Even with "
        f"the whole year known in advance, it would cost at least {money(least, currency)}{share}."
    )


def _fast_note(run: SimulationResult) -> str:
    note = "the fast engine's schedules keep to every limit, but are not proven the best."
    if not run.verification:
        return f"{note} --verify 10 measures what they lose."
    stopped = sum(window.timed_out for window in run.verification)
    count, loss = len(run.verification), total_loss(run.verification)
    return (
        f"{note} In {plural(count, 'sampled window')} they cost {loss:z.2%} "
        f"more than the best that HiGHS found{f', which timed out in {stopped}' * bool(stopped)}."
    )


def verification_notes(runs: Mapping[str, SimulationResult]) -> Iterator[str]:
    """Say how a run compares with its lower bound, and with HiGHS on the sampled windows."""
    for label, run in runs.items():
        if "lower_bound_cost" in run.years and run.years["lower_bound_cost"].notna().all():
            yield f"{label}: {_bound_note(run)}"
        if run.engine == "fast":
            yield f"{label}: {_fast_note(run)}"
            continue
        if solved := [window for window in run.verification if not window.timed_out]:
            largest = max(window.disagreement for window in solved)
            yield (
                f"{label}: HiGHS solved {plural(len(solved), 'sampled window')} again; "
                f"the largest relative disagreement is {largest:.1e}."
            )
        for window in run.verification:
            if window.timed_out:
                yield (
                    f"{label}: HiGHS timed out in year {window.year} at step {window.step}, with "
                    f"the optimum between {number(window.milp_bound, 8)} and "
                    f"{number(window.milp_objective, 8)}; "
                    f"the run has {number(window.objective, 8)}."
                )


def swept_runs(result: SweepResult) -> pd.DataFrame:
    """Return the finished runs of a sweep, cheapest first, each labelled by its values."""
    table = result.table[result.table["error"].isna()]
    ends = [re.sub(_PLAIN_SECTIONS, "", key) for key in result.values]
    names = ends if len(set(ends)) == len(ends) else list(result.values)
    labels = [
        ", ".join(f"{name}={value_text(value)}" for name, value in zip(names, row, strict=True))
        for row in table[list(result.values)].itertuples(index=False)
    ]
    table = table.set_axis(labels)
    return table[~table.index.duplicated()].sort_values("net_present_cost", kind="stable")
