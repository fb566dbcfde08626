"""How one window's schedule is shown."""

from functools import partial

import pandas as pd

from gridwear.report.cost_wording import chief_parts, objective_terms
from gridwear.report.formatting import (
    MARGINAL,
    alike,
    approach_name,
    in_currency,
    money,
    number,
    percent,
    plural,
    price,
    sentences,
    usage_unit,
)
from gridwear.report.kind import Kind
from gridwear.report.summary import Listing, Part, Summary, listing, section
from gridwear.scenario import columns
from gridwear.simulation.dispatch_result import DispatchResult

_IF_USED = {
    "inverter_kw": "Inverter,\nDC to AC",
    "import_kw": "Import",
    "export_kw": "Export",
    "curtailed_kw": "Curtailed",
    "dumped_kw": "Dumped",
    "unserved_kw": "Unserved",
    columns.RESERVE: "Reserve missed",
}
_DAY_AND_TIME = "%d %b %H:%M"
_MARGINAL_NOTE = (
    "The marginal values assume that the starts and stops stay as planned. Stored energy is valued "
    "at the end of each step."
)


def _when(step: pd.Timestamp | int, form: str = "%Y-%m-%d %H:%M") -> str:
    return step.strftime(form) if isinstance(step, pd.Timestamp) else str(step)


def _answer(result: DispatchResult) -> str:
    first, hours = result.schedule.index[0], len(result.schedule) * result.scenario.step_h
    start = _when(first) if isinstance(first, pd.Timestamp) else f"step {first}"
    kind = "least-cost" if result.status == "optimal" else "best"
    found = "" if result.status == "optimal" else " found"
    currency, use = result._currency, []
    answer = f"The {kind} schedule{found} for the {hours:g} h from {start} costs "
    answer += money(result.objective, currency)
    if result.status == "time_limit":
        answer += f", up to {result.gap:.2%} above the optimum, as the time limit stopped the solve"
    if result.scenario.gensets:
        starts = plural(int(result.genset_runs["start"].notna().sum()), "start")
        burns = f"burns {number(result.fuel_l, 3)} L of fuel, with {starts}"
        use.append(burns if len(result.genset_runs) else "runs no genset")
    if unserved_kwh := result.missed["unserved_kwh"]:
        use.append(f"leaves {number(unserved_kwh, 3)} kWh of load unserved")
    parts = chief_parts(objective_terms(result.costs), currency)
    return sentences(f"{answer}.", parts, f"It {', and '.join(use)}." if use else "")


def _by_step(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(index=_when).rename_axis(str(table.index.name).capitalize())


def _schedule(result: DispatchResult) -> Listing:
    """Give what the operator sets first: each genset's power, or "off", and then the batteries."""
    scenario, table = result.scenario, result.schedule
    write = alike(table["load_kw"], 3)

    def kw(column: str) -> pd.Series:
        return table[column].map(write)

    cells = [("Load", kw("load_kw"))]
    for name in (genset.name for genset in scenario.gensets):
        cells.append((name, kw(f"{name}_kw").where(table[f"{name}_on"] > 0, "off")))
    for name in (battery.name for battery in scenario.batteries):
        cells += [(f"{name}\n{way}", kw(f"{name}_{way}_kw")) for way in ("charge", "discharge")]
        cells.append(
            (f"{name}\nSOC", (100 * table[f"{name}_soc"]).map(partial(percent, decimals=1)))
        )
    cells += [(f"{own.name}\navailable", kw(f"{own.name}_kw")) for own in scenario.renewables]
    used = [key for key in _IF_USED if key in table and table[key].abs().max() > 1e-9]
    cells += [(_IF_USED[key], kw(key)) for key in used]
    shown = _by_step(pd.concat([own for _, own in cells], axis=1, ignore_index=True))
    title = f"{scenario.name}: schedule, in kW"
    title += ", with the SOC at each step's end" if scenario.batteries else ""
    return listing(title, shown, {at: label for at, (label, _) in enumerate(cells)})


def _runs(result: DispatchResult) -> Listing:
    rows = [
        [
            run.genset,
            "already running" if run.start is None else _when(run.start, _DAY_AND_TIME),
            "keeps running" if run.stop is None else _when(run.stop, _DAY_AND_TIME),
            *(number(amount, 3) for amount in (run.hours, run.energy_kwh, run.fuel_l)),
        ]
        for run in result.genset_runs.itertuples()
    ]
    if len(rows) > 1:
        sums = result.genset_runs[["hours", "energy_kwh", "fuel_l"]].sum()
        rows.append(["Total", "", "", *(number(amount, 3) for amount in sums)])
    unit = "" if isinstance(result.schedule.index, pd.DatetimeIndex) else ", step"
    header = ["Genset", f"Start{unit}", f"Stop{unit}", "Hours", "Energy, kWh", "Fuel, L"]
    return Listing("Starts and stops", header, rows)


def _marginal(result: DispatchResult) -> Listing:
    shown = {key: (MARGINAL[key], "{:z.3f}".format) for key in result.marginal}
    title = f"Marginal values, {result._currency or ''} per kWh"
    return listing(title.replace("  ", " "), _by_step(result.marginal), shown)


def _look_ahead(result: DispatchResult) -> str:
    if not result.look_ahead:
        return ""
    hours, objective = result.look_ahead["hours"], result.look_ahead["objective"]
    return (
        f"The plan looks {hours:g} h further ahead. With those hours, which are not shown, it "
        f"costs {money(objective, result._currency)}."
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
        f"{kw['so_far_kw']} kW. Its costs include the demand charge only above {kw['cap_kw']} kW, "
        "which the month is expected to reach anyway."
    )


def summarise(result: DispatchResult) -> Summary:
    """Give the schedule, the prices behind it, and what it costs."""
    scenario, is_proven = result.scenario, result.status == "optimal"
    units = {asset.name: asset.usage_unit for asset in scenario.assets}
    prices = [
        [f"{name}, per {usage_unit(units[name])}", price(value)]
        for name, value in result.prices.items()
    ]
    terms = objective_terms(result.costs) | {"total": result.objective}
    costs = [[label, number(value, 3, decimals=2)] for label, value in terms.items()]
    currency = scenario.economics.currency
    title = f"Ownership prices, {approach_name(scenario.economics.approach)}"
    details: list[Part] = [
        *section("Schedule", "dispatch"),
        _schedule(result),
        *section("Costs", "costs"),
        Listing("Costs", ["", in_currency("Cost", currency)], costs),
        _look_ahead(result),
        _peak(result),
        _ending(result) * is_proven,
        Listing(title, ["", in_currency("Price", currency)], prices),
        _marginal(result),
        "" if result.marginal.empty else _MARGINAL_NOTE,
    ]
    return Summary(_answer(result), details, [_runs(result), _ending(result) * (not is_proven)])


KIND = Kind(DispatchResult, "Dispatch plan", summarise)
