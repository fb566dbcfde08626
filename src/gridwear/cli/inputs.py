"""The commands that help to write a scenario: `example` and `inspect`."""

import shlex
from pathlib import Path
from typing import Annotated

import gridwear
from gridwear.cli.file_options import FILE_KINDS, Reading, Text, Texts
from gridwear.cli.options import AsJson, argument, flag, switch
from gridwear.cli.output import print_json


def example(
    name: Annotated[str, argument("NAME", "minigrid, village, island or clinic.")],
    folder: Annotated[Path, argument("DIR", "Where to put it.")],
    as_json: AsJson = False,
) -> None:
    """Copy a shipped scenario and its series into a folder."""
    path = str(gridwear.example(name, folder))
    if as_json:
        print_json({"scenario": path})
    else:
        print(f"Wrote {path}. Next: gridwear compare {shlex.quote(path)}")


def inspect(
    file: Annotated[Path, argument("FILE", FILE_KINDS)],
    *,
    column: Annotated[Texts, flag("NAME", "A name or position. Several are summed.")] = None,
    unit: Annotated[Text, flag("U", "W, kW, MW, or Wh, kWh or MWh per interval.")] = None,
    reading: Reading,
    repeat: Annotated[bool, switch("--repeat", "Repeat a shorter series to fill a year.")] = False,
    as_json: AsJson = False,
) -> None:
    """Say how a file of load, generation or prices is read, and how to name it in a scenario."""
    from gridwear.report.inspection_text import inspection_text
    from gridwear.series import inspect_series

    with reading.keywords(column=column or None, unit=unit, repeat=repeat) as keywords:
        result = inspect_series(file, **keywords)
    if as_json:
        print_json(result.to_dict())
    else:
        print(inspection_text(file, result))
