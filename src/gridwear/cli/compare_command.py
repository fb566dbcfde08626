"""`gridwear compare`."""

from typing import TYPE_CHECKING, Annotated

import typer

from gridwear.cli.options import (
    AsJson,
    EngineFlag,
    Jobs,
    Out,
    Overrides,
    Overwrite,
    ScenarioPath,
    Verify,
    read_scenario,
)
from gridwear.cli.out_folder import check_out, save_out
from gridwear.cli.output import figure, print_json, progress_bar
from gridwear.cli.summary import print_summary, print_verification
from gridwear.controllers import CONTROLLERS

if TYPE_CHECKING:
    from gridwear.studies.compare import Comparison


def _show(result: "Comparison") -> None:
    table, first = result.table, next(iter(result.runs))
    years = result.scenario.economics.project_years
    print_summary(f"{result.scenario.name}: {years} years, costs as present values", table)
    if len(table) > 1:
        print_summary(f"Differences from {first}", result.differences.iloc[1:], signed=True)
        costs = table["net_present_cost"].sort_values(kind="stable")
        saving = costs.iloc[1] - costs.iloc[0]
        if saving > 1e-9 * abs(costs.iloc[1]):
            share = f" ({saving / abs(costs.iloc[1]):.3%})" if costs.iloc[1] else ""
            print(f"{costs.index[0]} is cheapest, {figure(saving)}{share} below {costs.index[1]}.")
        else:
            print(f"{costs.index[0]} and {costs.index[1]} share the lowest cost.")
    print_verification(result.runs)


def compare(
    scenario: ScenarioPath,
    approaches: Annotated[
        str | None,
        typer.Option(
            metavar="LIST", help="Of I,II,III.A,III.B,none. With no list at all, all five."
        ),
    ] = None,
    controllers: Annotated[
        str | None, typer.Option(metavar="LIST", help=f"Of {','.join(CONTROLLERS)}.")
    ] = None,
    forecasts: Annotated[
        str | None, typer.Option(metavar="LIST", help="Of perfect,persistence,noise,series.")
    ] = None,
    wear_pricing: Annotated[str | None, typer.Option(metavar="LIST", help="Of flat,depth.")] = None,
    engine: EngineFlag = None,
    verify: Verify = 0,
    jobs: Jobs = None,
    overrides: Overrides = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Simulate approaches, controllers, forecasts or wear pricing side by side."""
    from gridwear.studies import compare as study

    loaded = read_scenario(scenario, overrides, engine)
    check_out("compare", out, overwrite)
    with progress_bar("Comparing") as progress:
        result = study.compare(
            loaded,
            approaches=approaches,
            controllers=controllers,
            forecasts=forecasts,
            wear_pricing=wear_pricing,
            verify=verify,
            jobs=jobs,
            progress=progress,
        )
    save_out(result, loaded, out, overwrite)
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result)
