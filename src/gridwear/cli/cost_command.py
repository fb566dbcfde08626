"""`gridwear cost`."""

from typing import Annotated

import typer

from gridwear.cli.options import AsJson, Out, Overrides, Overwrite, ScenarioPath, read_scenario
from gridwear.cli.out_folder import check_out, save_out
from gridwear.cli.output import figure, print_json, print_table


def cost(
    scenario: ScenarioPath,
    pilot: Annotated[
        bool, typer.Option("--pilot", help="Dispatch a year to find any usage not estimated.")
    ] = False,
    overrides: Overrides = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Show each asset's ownership price under every approach."""
    from gridwear.studies import cost as study

    loaded = read_scenario(scenario, overrides)
    check_out("cost", out, overwrite)
    result = study.cost(loaded, pilot=pilot)
    save_out(result, loaded, out, overwrite)
    if as_json:
        print_json(result.to_dict())
        return
    rows = []
    for name, prices in result.prices.iterrows():
        is_battery = name in result.per_kwh.index
        unit = "effective A.h" if is_battery else "running hour"
        rows.append([f"{name}, per {unit}", *(figure(price, 6) for price in prices)])
        if is_battery:
            rows.append(
                [f"{name}, per kWh delivered", *(figure(p, 6) for p in result.per_kwh.loc[name])]
            )
    print_table("Ownership prices in the first year", ["", *result.prices], rows)
    print_table(
        "What they rest on (life and use in hours or effective A.h)",
        ["", "capital", "replacement", "life", "use a year"],
        ([name, *map(figure, row)] for name, row in result.assets.iterrows()),
    )
    if len(result.fits):
        print_table(
            "Fit of eq. 17 to cycles_at_depth",
            ["", "u0", "u1", "scale", "largest error in cycles"],
            (
                [name, *map(figure, row.iloc[:3]), f"{row['largest_error']:.1%}"]
                for name, row in result.fits.iterrows()
            ),
        )
