"""`gridwear dispatch`."""

from typing import Annotated

import typer

from gridwear.cli.delivery import check_out, deliver
from gridwear.cli.options import (
    AsJson,
    EngineFlag,
    Out,
    Overrides,
    Overwrite,
    ScenarioPath,
    read_scenario,
)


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
    deliver(result, out, overwrite, as_json)
