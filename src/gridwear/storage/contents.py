"""What a result's folder holds. These defaults serve any kind of result with a `scenario`."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

import pandas as pd

from gridwear.result import Result
from gridwear.storage import inputs
from gridwear.storage.csv_files import Description, write_table
from gridwear.storage.folder import SCENARIO, SERIES, SUMMARY
from gridwear.storage.repeating import command_line

R = TypeVar("R", bound=Result)
Record = dict[str, Any]


class Contents(Generic[R]):
    """The files of one kind of result, other than its report. In a name, `*` is any number."""

    # Beside summary.json and a CSV file for each table.
    other_files: ClassVar[tuple[str, ...]] = (SCENARIO, SERIES)
    # The folders of the results within this one, and the kind of each.
    parts: ClassVar[Mapping[str, str]] = {}
    # The fields that the saved inputs hold, and how to load each from a folder and its summary.
    input_fields: ClassVar[Mapping[str, Callable[[Path, Record], Any]]] = {}

    def own_files(self, result: type[R]) -> list[str]:
        """Return all that may be written, parts aside."""
        tables = [f"{field.name}.csv" for field in fields(result) if field.type is pd.DataFrame]
        return [*tables, SUMMARY, *self.other_files]

    def write_inputs(self, result: R, folder: Path) -> Record:
        """Write the inputs, and return what the summary says of them and of repeating the call."""
        if (scenario := getattr(result, "scenario", None)) is None:
            return {"repeat": None, "scenario": None}
        keys = inputs.write_scenario(scenario, folder)
        return {"repeat": self.repeat(result), "scenario": keys} | inputs.origins(scenario)

    def repeat(self, result: R) -> Record | None:
        """Return the command and the arguments that give the result again from its folder."""
        if result.arguments is None:
            return None
        return {"command": self.command(result, result.arguments), "arguments": result.arguments}

    def command(self, result: R, arguments: Record) -> str | None:
        """Return the command to run in the folder, or None if only Python takes the arguments."""
        return command_line(result.kind, ".", arguments=arguments)

    def write_table(self, result: R, name: str, table: pd.DataFrame, folder: Path) -> Description:
        """Write the table that a field holds."""
        return write_table(table, folder / f"{name}.csv")

    def write_extras(self, result: R, folder: Path) -> None:
        """Write any files that are for readers alone, and are not loaded."""

    def part_folder(self, field: str, number: int) -> str:
        """Return the folder of a result that a field holds. Parts are counted from 1."""
        return field
