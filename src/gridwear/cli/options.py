"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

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
    int | None, typer.Option(min=1, help="Processes to use.", show_default="one per core")
]
