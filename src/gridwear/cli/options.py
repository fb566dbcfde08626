"""Arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from gridwear.scenario import Scenario

ScenarioPath = Annotated[
    Path, typer.Argument(metavar="SCENARIO", help="A scenario file, or a folder that holds one.")
]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a scenario key: gensets.diesel.rated_kw=12."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of tables.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Save the results in this folder.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace results that are already in the folder.")
]
Jobs = Annotated[
    int | None, typer.Option(min=1, help="Runs to do at a time.", show_default="one per core")
]
EngineFlag = Annotated[
    str | None, typer.Option(metavar="auto|milp|dp|fast", help="Override dispatch.engine.")
]
Verify = Annotated[
    int,
    typer.Option(min=0, metavar="N", help="Solve N sampled windows again with Pyomo and HiGHS."),
]


def read_scenario(path: Path, overrides: list[str] | None, engine: str | None = None) -> "Scenario":
    """Load a scenario with its `--set` overrides."""
    from gridwear.scenario import load_scenario, parse_overrides

    flags = {} if engine is None else {"dispatch.engine": engine}
    return load_scenario(path, parse_overrides(overrides) | flags)
