"""Saving a result: its tables, its inputs, its report, and the summary that lists them."""

import itertools
import json
import os
import platform
import shlex
from dataclasses import fields, is_dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from gridwear.errors import InputError, warn
from gridwear.report import page
from gridwear.report.charts.style import as_svg, draw_all
from gridwear.scenario import Scenario
from gridwear.simulation import SimulationResult
from gridwear.storage import folder as files
from gridwear.storage import inputs
from gridwear.storage.csv_files import write_table
from gridwear.storage.kinds import KINDS, Kind, kind_of
from gridwear.storage.originals import varies_series, write_originals
from gridwear.storage.records import encode, fields_of
from gridwear.storage.repeating import run_folder
from gridwear.studies.compare import Comparison
from gridwear.studies.sweep import SweepResult

REPORT = "report.html"
_COMPARISON = "comparison.csv"
_LIBRARIES = ("gridwear", "numpy", "pandas", "scipy", "numba", "pyomo", "highspy", "matplotlib")

_INPUTS = (files.SCENARIO, files.SERIES)
# By kind: its files beside the summary and its tables, and the folders of the results within it.
_OTHER_FILES = {
    "paper": (),
    "compare": (*_INPUTS, _COMPARISON),
    "sweep": (*_INPUTS, *(f"source_*{suffix}" for suffix in files.SUFFIXES)),
    "audit": (files.SCENARIO, *(f"log{suffix}" for suffix in files.SUFFIXES)),
}
_PARTS = {
    "compare": {"run_*": "simulate"},
    "risk_study": {"prices": "risk", "monte_carlo": "monte_carlo"},
}

Record = dict[str, Any]
Source = Scenario | inputs.AuditInputs | None


def save(result: object, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Save any result with its inputs, figures and report, and return the path of the report.

    Either every file is written or none is. Earlier results in the folder are replaced only with
    `overwrite`, and no other file ever is.
    """
    return save_with(
        result, getattr(result, "scenario", None), Path(folder).expanduser(), overwrite
    )


def save_with(result: Any, source: Source, folder: Path, overwrite: bool) -> Path:
    """Save a result with the inputs that it came from."""
    kind = kind_of(result)
    check_folder(kind.name, folder, overwrite)
    with files.staged(folder, overwrite) as stage:
        about = _write_inputs(result, source, stage)
        if isinstance(source, Scenario):
            inputs.check_scenario(source, stage)
        stored = _write_fields(result, stage)
        _write_report(kind, result, about, stage)
        _write_summary(result, about, stored, stage)
    return folder / REPORT


def _data_files(name: str) -> list[str]:
    """Return all that a kind of result may write but its report; `*` stands for a number."""
    kind = KINDS[name]
    names = [f"{field.name}.csv" for field in fields(kind.result) if "DataFrame" in str(field.type)]
    names += [files.SUMMARY, *_OTHER_FILES.get(name, _INPUTS)]
    for folder, part in _PARTS.get(name, {}).items():
        names += [f"{folder}/{own}" for own in _data_files(part)]
    return names


def check_folder(kind: str, folder: Path, overwrite: bool) -> None:
    """Refuse, before the work is done, a folder in which its result could not be saved."""
    figures = [f"figures/{chart.name}.svg" for chart in KINDS[kind].charts]
    files.check_files(folder, [*_data_files(kind), REPORT, *figures], overwrite)
    files.check_writable(folder)


def _assets_by_year(result: SimulationResult) -> pd.DataFrame:
    """Return each asset's price, usage and replacements as columns to go beside `years`."""
    return pd.DataFrame(
        {
            f"{name}_{column}": own[column].to_numpy()
            for name, own in result.asset_years.groupby("asset", sort=False)
            for column in ("price", "usage", "replacements")
        }
    )


def _write_part(part: Any, folder: Path) -> Record:
    """Write a result within a result, as a folder that loads and repeats on its own."""
    folder.mkdir()
    about = _write_inputs(part, part.scenario, folder)
    _write_summary(part, about, _write_fields(part, folder), folder)
    return {"result": folder.name}


def _write_fields(result: Any, folder: Path) -> Record:
    """Write the result's tables and parts, and return its fields as the summary stores them."""
    run_numbers = itertools.count(1)

    def store(name: str, value: Any) -> Record:
        if isinstance(value, Scenario):
            return {"scenario": None}
        if isinstance(value, pd.DataFrame):
            is_years = name == "years" and isinstance(result, SimulationResult)
            extra = _assets_by_year(result) if is_years else None
            return {"table": write_table(value, folder / f"{name}.csv", extra)}
        if not is_dataclass(value):
            raise InputError(
                f"{name}: holds a {type(value).__name__}, which cannot be saved; use numbers, "
                "text, lists and dictionaries"
            )
        is_run = isinstance(result, Comparison)
        return _write_part(value, folder / (run_folder(next(run_numbers)) if is_run else name))

    stored = {name: encode(v, partial(store, name)) for name, v in fields_of(result).items()}
    if isinstance(result, Comparison):
        folders = pd.DataFrame({"folder": [run_folder(n + 1) for n in range(len(result.runs))]})
        write_table(result.table, folder / _COMPARISON, folders)
    return stored


def _repeat(result: Any, source: Source) -> Record | None:
    """Return how to get the result again; the command is to be run in its folder."""
    kind = kind_of(result)
    if kind.recipe is None:
        return {"command": f"gridwear {kind.name}", "arguments": {}}
    if source is None or (recipe := kind.recipe(result, source)) is None:
        return None
    command = recipe.words and shlex.join(["gridwear", *recipe.words])
    return {"command": command, "arguments": recipe.arguments}


def _write_scenario(result: Any, scenario: Scenario, folder: Path) -> Record:
    if not (isinstance(result, SweepResult) and varies_series(result.values)):
        table, repeat = inputs.write_scenario(scenario, folder), _repeat(result, scenario)
    elif copied := write_originals(result, folder):
        table, repeat = copied[0], _repeat(copied[1], scenario)
    else:
        warn("a file that the sweep read is gone, so it cannot be repeated from its saved folder")
        table, repeat = inputs.write_scenario(scenario, folder), None
    described = {"sources": inputs.sources(scenario), "repairs": scenario.series.repairs}
    return {"repeat": repeat, "scenario": table} | described


def _write_inputs(result: Any, source: Source, folder: Path) -> Record:
    """Write the inputs, and return what the summary says of them and of the libraries."""
    versions = {name: version(name) for name in _LIBRARIES} | {"python": platform.python_version()}
    about = {"kind": kind_of(result).name, "versions": versions}
    if isinstance(source, Scenario):
        return about | _write_scenario(result, source, folder)
    return about | {"repeat": _repeat(result, source), "scenario": source and source.write(folder)}


def _write_report(kind: Kind, result: Any, about: Record, folder: Path) -> None:
    pictures = {name: as_svg(figure) for name, figure in draw_all(kind.charts, result).items()}
    for name, svg in pictures.items():
        (folder / "figures").mkdir(exist_ok=True)
        (folder / "figures" / f"{name}.svg").write_bytes(svg)
    (folder / REPORT).write_bytes(page.render(kind, result, pictures, about).encode())


def _write_summary(result: Any, about: Record, stored: Record, folder: Path) -> None:
    checksums = {name: files.checksum(folder / name) for name in files.files_in(folder)}
    summary = {"format": files.FORMAT, "kind": about["kind"]} | result.to_dict() | about
    if about["kind"] == "risk":
        summary["monte_carlo"] = None  # as the command prints it
    summary |= {"files": checksums, "fields": stored}
    text = json.dumps(summary, indent=1, allow_nan=False, ensure_ascii=False)
    (folder / files.SUMMARY).write_bytes(f"{text}\n".encode())
