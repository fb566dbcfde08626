"""`gridwear risk`."""

import math
import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from gridwear.cli.long_runs import Scheduler, end_if_failed, running
from gridwear.cli.options import (
    AsJson,
    Jobs,
    Out,
    Overrides,
    Overwrite,
    ScenarioPath,
    read_scenario,
)
from gridwear.cli.out_folder import check_out, save_out
from gridwear.cli.output import figure, print_json, print_table
from gridwear.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from gridwear.studies.monte_carlo import MonteCarloResult
    from gridwear.studies.risk import RiskResult


def _say(text: str) -> None:
    print(textwrap.fill(text, 100, break_on_hyphens=False), end="\n\n")


def _percent(value: float, digits: int = 2) -> str:
    return "-" if math.isnan(value) else f"{value:+z.{digits}f}%"


def _print_prices(result: "RiskResult", name: str, table: "pd.DataFrame") -> None:
    is_genset = any(genset.name == name for genset in result.scenario.gensets)
    unit, usage = ("running hour", "h") if is_genset else ("effective A.h", "effective A.h")
    rows = (
        [
            row.approach,
            *map(figure, (row.expected, row.risk, row.total_payment)),
            _percent(row.payment_error_percent),
            "yes" if row.eligible else "no",
        ]
        for row in table.itertuples()
    )
    within = f"{100 * result.tolerance:g}%"
    print_table(
        f"{name}: first-year price per {unit}; uncertain: "
        + (", ".join(result.sources[name]) or "nothing"),
        ["Approach", "Expected", "Risk", "Total payment", "Against I", f"Within {within}"],
        rows,
    )
    if (picked := result.picked[name]) is None:
        return
    eligible = table.loc[table["eligible"], "approach"]
    reason = f"the least risky of {', '.join(eligible)}, whose total payments are"
    text = (
        f"The rule picks {picked} for {name}: "
        f"{reason if len(eligible) > 1 else 'no other total payment is'} within {within} of "
        f"Approach I's, at {figure(result.annual_usage[name])} {usage} a year."
    )
    safest = table.loc[table["risk"].idxmin()]
    if not safest["eligible"]:
        off = abs(safest["payment_error_percent"])
        text += f" {safest['approach']} is less risky, but its payment is {off:.2f}% off."
    _say(text)


def _print_costs(result: "MonteCarloResult") -> None:
    figures = {"mean": "Mean", "p10": "P10", "p50": "P50", "p90": "P90", "cvar": "CVaR (worst 10%)"}
    print_table(
        f"Net present cost over {result.scenario.economics.project_years} years: "
        f"{result.paired_draws} draws, seed {result.seed}",
        ["Approach", *figures.values()],
        (
            [row["approach"], *(figure(row[key]) for key in figures)]
            for row in result.table.to_dict("records")
        ),
    )
    first = result.table["approach"][0]
    against_first = result.differences[result.differences["against"] == first]
    if len(against_first):
        print_table(
            f"Difference from {first} in the same draw",
            ["Approach", "Mean", "95% interval from", "to", "Draws cheaper"],
            (
                [
                    row.approach,
                    *(figure(value, signed=True) for value in (row.mean, row.low, row.high)),
                    f"{row.share_cheaper:.0%}",
                ]
                for row in against_first.itertuples()
            ),
        )


def _print_charges(result: "MonteCarloResult") -> None:
    print_table(
        "Ownership: how far the charges miss the real cost, as present values",
        ["Approach", "Real", "Charged", "Mean miss", "Share", "P10 of miss", "P90 of miss"],
        (
            [
                row.approach,
                *map(figure, (row.real, row.charged)),
                figure(row.miss, signed=True),
                _percent(row.miss_percent, 1),
                *(figure(value, signed=True) for value in (row.miss_p10, row.miss_p90)),
            ]
            for row in result.charges.itertuples()
        ),
    )


def _verdict(result: "MonteCarloResult") -> str:
    """Set the cheapest approach against the next, and name any that the draws cannot tell apart."""
    rivals = result.differences[result.differences["against"] == result.cheapest]
    closest = rivals.loc[rivals["mean"].idxmin()]
    if abs(closest["mean"]) < 1e-9 * result.table["mean"].abs().max():
        return f"{result.cheapest} and {closest['approach']} share the lowest mean cost."
    text = (
        f"{result.cheapest} has the lowest mean cost, {figure(closest['mean'])} below "
        f"{closest['approach']} (95% interval {figure(closest['low'])} to "
        f"{figure(closest['high'])})."
    )
    if unsure := list(rivals.loc[~(rivals["low"] > 0), "approach"]):
        text += f" Too close to it for these draws to tell: {', '.join(unsure)}."
    return text


def _print_monte_carlo(result: "MonteCarloResult") -> None:
    if not result.paired_draws:
        return
    _print_costs(result)
    _print_charges(result)
    left_out = f" Not drawn: {', '.join(result.not_drawn)}." if result.not_drawn else ""
    drawn = ", ".join(result.draws.columns.drop("draw"))
    _say(f"Drawn: {drawn}.{left_out} All else is as the scenario states.")
    if len(result.differences):
        _say(_verdict(result))


def _check_flags(runs: int | None, **flags: object) -> None:
    given = [name for name, value in flags.items() if value is not None]
    if runs is None and given:
        raise InputError(
            *(f"--{name}: only the Monte Carlo uses it; add --runs N" for name in given)
        )


def risk(
    scenario: ScenarioPath,
    tolerance: Annotated[
        float, typer.Option(help="How far total payment may be from Approach I's, as a fraction.")
    ] = 0.01,
    runs: Annotated[
        int | None,
        typer.Option(metavar="N", help="Add a Monte Carlo: N whole projects for each approach."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="K", help="The Monte Carlo's seed.", show_default="0")
    ] = None,
    approaches: Annotated[
        str | None,
        typer.Option(
            metavar="LIST", help="For the Monte Carlo, of I,II,III.A,III.B,none. By default all."
        ),
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overrides: Overrides = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Show each approach's price risk and pick one; with --runs, the risk of the money spent."""
    _check_flags(runs, seed=seed, approaches=approaches, jobs=jobs, scheduler=scheduler)
    from gridwear.studies.risk import risk as study

    loaded = read_scenario(scenario, overrides)
    if out and runs and not overwrite:
        from gridwear.storage.resuming import extends_risk

        overwrite = extends_risk(out, loaded, tolerance, runs, seed or 0, approaches)
    check_out("risk" if runs is None else "risk_study", out, overwrite)
    result, simulated = study(loaded, tolerance=tolerance), None
    if runs is not None:
        from gridwear.studies.monte_carlo import monte_carlo

        with running(loaded.economics.project_years, jobs, scheduler, out) as how:
            simulated = monte_carlo(loaded, runs=runs, seed=seed or 0, approaches=approaches, **how)
    if out:
        from gridwear.studies.risk_study import RiskStudy

        save_out(RiskStudy(result, simulated) if simulated else result, loaded, out, overwrite)
    if as_json:
        print_json(result.to_dict() | {"monte_carlo": simulated.to_dict() if simulated else None})
    else:
        for name, table in result.table.groupby("asset", sort=False):
            _print_prices(result, name, table)
        if simulated:
            _print_monte_carlo(simulated)
    if simulated:
        end_if_failed(simulated.failed, len(simulated.runs), out)
