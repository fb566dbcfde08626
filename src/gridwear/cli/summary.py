"""The summary of runs that `simulate` and `compare` print."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from gridwear.cli.output import figure, print_table

if TYPE_CHECKING:
    import pandas as pd

    from gridwear.simulation import SimulationResult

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
    "fuel_l": "Fuel, L",
    "running_h": "Running hours",
    "starts": "Starts",
    "emergency_starts": "  in an emergency",
    "effective_ah": "Effective A.h",
    "replacements": "Replacements",
    "unserved_kwh": "Unserved, kWh",
    "reserve_shortfall_kwh": "Reserve missed, kW × h",
}
_IF_ANY = ("grid_cost", "emergency_starts", "reserve_shortfall_kwh")


def print_summary(title: str, table: "pd.DataFrame", *, signed: bool = False) -> None:
    """Print runs side by side, from a table with a row for each."""
    rows = (
        [label, *(figure(value, signed=signed) for value in table[key])]
        for key, label in LABELS.items()
        if key not in _IF_ANY or table[key].any()
    )
    print_table(title, ["", *table.index], rows)


def print_verification(runs: Mapping[str, "SimulationResult"]) -> None:
    """Say how the sampled windows came out when HiGHS solved them again."""
    for label, run in runs.items():
        if solved := [window for window in run.verification if not window.timed_out]:
            largest = max(window.disagreement for window in solved)
            print(
                f"{label}: HiGHS solved {len(solved)} sampled windows again; "
                f"the largest relative disagreement is {largest:.1e}."
            )
        for window in run.verification:
            if window.timed_out:
                print(
                    f"{label}: HiGHS timed out in year {window.year} at step {window.step}, with "
                    f"the optimum between {figure(window.milp_bound, 8)} and "
                    f"{figure(window.milp_objective, 8)}; "
                    f"the run has {figure(window.objective, 8)}."
                )
