"""`gridwear simulate`."""

from typing import TYPE_CHECKING

from gridwear.cli.options import (
    AsJson,
    EngineFlag,
    Out,
    Overrides,
    Overwrite,
    ScenarioPath,
    Verify,
    read_scenario,
)
from gridwear.cli.out_folder import check_out, save_out
from gridwear.cli.output import figure, print_json, print_table, progress_bar
from gridwear.cli.summary import print_summary, print_verification

if TYPE_CHECKING:
    from gridwear.simulation import SimulationResult


def _show(result: "SimulationResult") -> None:
    import pandas as pd

    scenario = result.scenario
    columns = {"fuel, L": result.years["fuel_l"].map(figure)}
    columns["unserved, kWh"] = result.years["unserved_kwh"].map("{:,.1f}".format)
    for number, (name, own) in enumerate(result.asset_years.groupby("asset", sort=False)):
        unit, own = "h" if number < len(scenario.gensets) else "A.h", own.set_index("year")
        columns[f"{name}\nper {unit}"] = own["price"].map(figure)
        marks = own["replacements"].map(lambda count: "*" * min(count, 3) or " ")
        columns[f"{name}\n{unit}"] = own["usage"].map("{:,.0f}".format) + marks
    print_table(
        f"{scenario.name}: prices and use by year (* marks a replacement)",
        ["year", *columns],
        ([str(year), *cells] for year, *cells in pd.DataFrame(columns).itertuples()),
    )
    label = scenario.economics.approach
    title = f"All {len(result.years)} years, costs as present values (engine: {result.engine})"
    print_summary(title, pd.DataFrame([result.summary], [label]))
    print_verification({label: result})


def simulate(
    scenario: ScenarioPath,
    engine: EngineFlag = None,
    verify: Verify = 0,
    overrides: Overrides = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Dispatch every day of the project, updating the prices each year."""
    from gridwear import simulation

    loaded = read_scenario(scenario, overrides, engine)
    check_out("simulate", out, overwrite)
    with progress_bar("Simulating") as progress:
        result = simulation.simulate(loaded, verify=verify, progress=progress)
    save_out(result, loaded, out, overwrite)
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result)
