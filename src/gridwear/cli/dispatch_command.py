"""`gridwear dispatch`."""

from typing import TYPE_CHECKING, Annotated

import typer

from gridwear.cli.options import (
    AsJson,
    EngineFlag,
    Out,
    Overrides,
    Overwrite,
    ScenarioPath,
    read_scenario,
)
from gridwear.cli.out_folder import check_out, save_out
from gridwear.cli.output import figure, print_json, print_table

if TYPE_CHECKING:
    from gridwear.simulation import DispatchResult

_IF_USED = ("unserved_kw", "curtailed_kw", "dumped_kw", "import_kw", "export_kw")


def _show(result: "DispatchResult") -> None:
    scenario, table = result.scenario, result.schedule
    shown = table.drop(columns=[column for column in _IF_USED if not table[column].any()])
    dated = table.index.name == "time"
    print_table(
        f"{scenario.name}: schedule",
        [table.index.name, *shown],
        (
            [f"{when:%Y-%m-%d %H:%M}" if dated else str(when)]
            + [str(cell) if isinstance(cell, int) else f"{cell:.2f}" for cell in cells]
            for when, *cells in shown.itertuples()
        ),
    )
    units = ["running hour"] * len(scenario.gensets) + ["effective A.h"] * len(scenario.batteries)
    print_table(
        f"Ownership prices, Approach {scenario.economics.approach}",
        ["", "price"],
        (
            [f"{name}, per {unit}", figure(price, 6)]
            for (name, price), unit in zip(result.prices.items(), units, strict=True)
        ),
    )
    costs = {name: value for name, value in result.costs.items() if value}
    rows = [
        [name.replace("_om", " O&M").replace("_", " "), f"{v:,.2f}"] for name, v in costs.items()
    ]
    print_table("Costs", ["", "cost"], [*rows, ["objective", f"{result.objective:,.2f}"]])
    ending = "optimal" if result.status == "optimal" else "stopped at the time limit"
    print(f"Engine {result.engine}: {ending}, with a gap of {result.gap:.4%}.")


def dispatch(
    scenario: ScenarioPath,
    start: Annotated[
        str, typer.Option(metavar="STEP|TIME", help="First step, from 0, or 2023-06-01T06:00.")
    ] = "0",
    engine: EngineFlag = None,
    overrides: Overrides = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Find the least-cost schedule for one window, such as a day ahead."""
    from gridwear import simulation

    loaded = read_scenario(scenario, overrides, engine)
    check_out("dispatch", out, overwrite)
    result = simulation.dispatch(loaded, start=start)
    save_out(result, loaded, out, overwrite)
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result)
