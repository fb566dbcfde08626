"""How one window's schedule is shown."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from gridwear.report.cost_wording import chief_parts
from gridwear.report.kind import Kind
from gridwear.report.summary import Listing, Summary, every_column, listing
from gridwear.report.wording import number, plural, price, usage_unit
from gridwear.simulation import DispatchResult

if TYPE_CHECKING:
    from gridwear.report.charts.style import Chart


_IF_USED = ("unserved_kw", "curtailed_kw", "dumped_kw", "import_kw", "export_kw")
_TERMS = {
    "fuel_and_om": "fuel and O&M",
    "unserved": "unserved load",
    "final_soc_shortfall": "final SOC missed",
    "reserve_shortfall": "reserve missed",
    "custom": "your own terms",
}


def objective_terms(result: DispatchResult) -> dict[str, float]:
    """Return the terms of a window's objective that are not zero, by label."""
    return {_TERMS.get(key, key.replace("_", " ")): v for key, v in result.costs.items() if v}


def _when(step: pd.Timestamp | int) -> str:
    return f"{step:%Y-%m-%d %H:%M}" if isinstance(step, pd.Timestamp) else str(step)


def _answer(result: DispatchResult) -> str:
    first, hours = result.schedule.index[0], len(result.schedule) * result.scenario.step_h
    start = _when(first) if isinstance(first, pd.Timestamp) else f"step {first}"
    answer = f"The least-cost schedule for the {hours:g} h from {start} costs "
    if result.status == "feasible":
        answer = f"The {result.engine} engine's schedule for the {hours:g} h from {start} costs "
    if result.status == "time_limit":
        answer = (
            f"The time limit stopped the solve up to {result.gap:.2%} above the optimum. "
            f"The best schedule found for the {hours:g} h from {start} costs "
        )
    answer += f"{number(result.objective)}.{chief_parts(objective_terms(result))}"
    if result.scenario.gensets:
        starts = int(result.genset_runs["start"].notna().sum())
        answer += f" It burns {number(result.fuel_l, 3)} L of fuel, with {plural(starts, 'start')}."
    if unserved_kwh := result.missed["unserved_kwh"]:
        answer += f" It leaves {number(unserved_kwh, 3)} kWh of load unserved."
    return answer


def _schedule(result: DispatchResult) -> Listing:
    def write(cell: float) -> str:
        return str(cell) if isinstance(cell, int) else f"{cell:z.2f}"

    table = result.schedule
    shown = table.drop(columns=[column for column in _IF_USED if not table[column].any()])
    title = f"{result.scenario.name}: schedule"
    return listing(title, shown.rename(index=_when), every_column(shown, write))


def _runs(result: DispatchResult) -> Listing:
    rows = [
        [
            run.genset,
            "running already" if run.start is None else _when(run.start),
            "runs on" if run.stop is None else _when(run.stop),
            *(number(amount, 3) for amount in (run.hours, run.energy_kwh, run.fuel_l)),
        ]
        for run in result.genset_runs.itertuples()
    ]
    return Listing("Starts and stops", ["", "start", "stop", "hours", "kWh", "fuel, L"], rows)


def _marginal(result: DispatchResult) -> Listing:
    headings = {"load": "cost of more load", "stored": "worth of stored energy"}
    shown = {key: (headings[key], "{:z.3f}".format) for key in result.marginal}
    return listing("Marginal values, per kWh", result.marginal.rename(index=_when), shown)


def _look_ahead(result: DispatchResult) -> str:
    if not result.look_ahead:
        return ""
    return (
        f"The plan looks {result.look_ahead['hours']:g} h further, which are not shown. With them "
        f"it costs {number(result.look_ahead['objective'])}."
    )


def _ending(result: DispatchResult) -> str:
    if result.status == "feasible":
        limit = f" The optimum is at most {result.gap:.2%} lower." if result.gap < 1 else ""
        return f"Engine {result.engine}: within every limit, but not proven the best.{limit}"
    ending = "optimal" if result.status == "optimal" else "stopped at the time limit"
    return f"Engine {result.engine}: {ending}, with a gap of {result.gap:.4%}."


def _peak(result: DispatchResult) -> str:
    if not result.peak:
        return ""
    kw = {key: number(value, 3) for key, value in result.peak.items()}
    return (
        f"The plan imports up to {kw['planned_kw']} kW, and the month's peak so far is taken to be "
        f"{kw['so_far_kw']} kW. Its costs hold the demand charge only above {kw['cap_kw']} kW, "
        "which the month is expected to reach anyway."
    )


def summarise(result: DispatchResult) -> Summary:
    """Give the schedule, the prices behind it, and what it costs."""
    scenario = result.scenario
    units = {asset.name: asset.usage_unit for asset in scenario.assets}
    prices = [
        [f"{name}, per {usage_unit(units[name])}", price(value)]
        for name, value in result.prices.items()
    ]
    terms = objective_terms(result) | {"objective": result.objective}
    costs = [[label, number(value, 3, decimals=2)] for label, value in terms.items()]
    return Summary(
        _answer(result),
        [
            _runs(result),
            _schedule(result),
            _marginal(result),
            Listing(
                f"Ownership prices, Approach {scenario.economics.approach}", ["", "price"], prices
            ),
            Listing("Costs", ["", "cost"], costs),
            _look_ahead(result),
            _peak(result),
            _ending(result),
        ],
    )


def _charts() -> Sequence["Chart[DispatchResult]"]:
    from gridwear.report.charts import money_charts, operation_charts

    return (operation_charts.WINDOW, money_charts.OBJECTIVE)


KIND = Kind(DispatchResult, "Dispatch of one window", summarise, _charts)
