"""Loading a saved result."""

import os
from functools import cache
from pathlib import Path
from typing import Any

from gridwear.errors import InputError
from gridwear.scenario import Scenario
from gridwear.storage import inputs
from gridwear.storage.csv_files import read_table
from gridwear.storage.folder import SUMMARY, checksum, inside, read_summary
from gridwear.storage.kinds import KINDS
from gridwear.storage.records import decode


def load_result(folder: str | os.PathLike[str]) -> Any:
    """Return the result that `save` or `--out` wrote in a folder, equal to the one saved.

    Raises `InputError` if a table is missing or has changed, or if the format is a newer one.
    """
    folder = Path(folder).expanduser()
    summary = read_summary(folder)
    if summary is None:
        raise InputError(
            f"{folder}: holds no saved results, for want of a readable {SUMMARY} from gridwear; "
            "name the folder that was given to --out or to save"
        )
    try:
        return _result(folder, summary)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{folder / SUMMARY}: cannot be read ({type(error).__name__}: {error}); restore it if "
            "it was edited, or upgrade gridwear if a later release saved it"
        ) from error


def _intact(folder: Path, name: str, summary: dict[str, Any]) -> Path:
    """Return a file's path. A spreadsheet that saves a table again rounds its numbers."""
    path = inside(folder, name)
    if not path.is_file() or checksum(path) != summary["files"][name]:
        fault = "has changed since it was saved" if path.is_file() else "is missing"
        raise InputError(f"{path}: {fault}; restore it, or repeat the run")
    return path


def load_scenario_of(folder: Path, summary: dict[str, Any]) -> Scenario:
    """Return the scenario as it was saved, whatever has become of scenario.toml since."""
    locate = cache(lambda name: _intact(folder, name, summary))
    return inputs.read_scenario(summary["scenario"], summary["repairs"], locate)


def _result(folder: Path, summary: dict[str, Any]) -> Any:
    def load(tag: str, content: Any) -> Any:
        if tag == "table":
            return read_table(_intact(folder, content["file"], summary), content)
        if tag == "result":
            return load_result(_intact(folder, f"{content}/{SUMMARY}", summary).parent)
        if tag != "scenario":
            raise KeyError(tag)
        return load_scenario_of(folder, summary)

    values = {name: decode(stored, load) for name, stored in summary["fields"].items()}
    return KINDS[summary["kind"]].result(**values)
