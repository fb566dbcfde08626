"""Saving a result: its tables, its inputs, its report, and the summary that lists them."""

import itertools
import json
import os
import platform
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from gridwear import __version__
from gridwear.errors import InputError
from gridwear.report.charts.catalogue import CHARTS
from gridwear.report.charts.style import as_svg, draw_all
from gridwear.report.kind import kind_named, kind_of
from gridwear.report.render import page
from gridwear.result import Result
from gridwear.scenario import Scenario
from gridwear.storage import folder as files
from gridwear.storage import inputs
from gridwear.storage.contents import Record
from gridwear.storage.kind_contents import contents_of
from gridwear.storage.records import encode, fields_of

REPORT = "report.html"
_LIBRARIES = ("numpy", "pandas", "scipy", "numba", "pyomo", "highspy", "matplotlib")


def save(result: Result, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Save any result with its inputs, its figures and an HTML report.

    Either every file is written or none is.

    Parameters
    ----------
    result
        What `dispatch`, `simulate`, `compare`, another study or `load_result` returned.
    folder
        Where to write. It is created if necessary, and other files in it stay.
    overwrite
        Replace results that were saved in the folder before. No other file is ever replaced.

    Returns
    -------
    pathlib.Path
        The path of report.html.

    Raises
    ------
    InputError
        If `result` is not a result, the folder cannot be written in, or saving would lose a file.

    Examples
    --------
    >>> import gridwear
    >>> prices = gridwear.cost(gridwear.example("village", "site"))
    >>> gridwear.save(prices, "prices").as_posix()
    'prices/report.html'
    """
    kind_of(result)
    folder = Path(folder).expanduser()
    check_folder(result.kind, folder, overwrite)
    return save_checked(result, folder, lambda: overwrite)


def save_checked(result: Result, folder: Path, may_replace: Callable[[], bool]) -> Path:
    """Save in a folder that was checked earlier, asking again whether its results may go."""
    with files.staged(folder, may_replace) as stage:
        about = _write_inputs(result, stage)
        if scenario := getattr(result, "scenario", None):
            inputs.check_scenario(scenario, stage)
        stored = _write_fields(result, stage)
        _write_report(result, about, stage)
        _write_summary(result, about, stored, stage)
    return folder / REPORT


def _data_files(kind: str) -> list[str]:
    """Return all that a kind of result may write but its report; `*` stands for a number."""
    contents = contents_of(kind)
    within = [f"{at}/{name}" for at, part in contents.parts.items() for name in _data_files(part)]
    return contents.own_files(kind_named(kind).result) + within


def check_folder(kind: str, folder: Path, overwrite: bool) -> None:
    """Refuse, before the work is done, a folder in which its result could not be saved."""
    figures = [f"figures/{chart.name}.svg" for chart in CHARTS[kind]]
    files.check_files(folder, [*_data_files(kind), REPORT, *figures], overwrite)
    files.check_writable(folder)


def _write_inputs(result: Result, folder: Path) -> Record:
    """Write the inputs, and return what the summary says of them and of the libraries."""
    versions = {"gridwear": __version__} | {name: version(name) for name in _LIBRARIES}
    about = {"kind": result.kind, "versions": versions | {"python": platform.python_version()}}
    return about | contents_of(result.kind).write_inputs(result, folder)


def _write_part(part: Result, folder: Path) -> Record:
    """Write a result within a result, as a folder that loads and repeats on its own."""
    folder.mkdir()
    _write_summary(part, _write_inputs(part, folder), _write_fields(part, folder), folder)
    return {"result": folder.name}


def _write_fields(result: Result, folder: Path) -> Record:
    """Write the result's tables and parts, and return its fields as the summary stores them."""
    contents, part_numbers = contents_of(result.kind), itertools.count(1)

    def store(name: str, value: Any) -> Record:
        if isinstance(value, Scenario):
            return {"scenario": None}
        if isinstance(value, pd.DataFrame):
            return {"table": contents.write_table(result, name, value, folder)}
        if isinstance(value, Result):
            return _write_part(value, folder / contents.part_folder(name, next(part_numbers)))
        raise InputError(
            f"{name}: holds a {type(value).__name__}, which cannot be saved; use numbers, "
            "text, lists and dictionaries"
        )

    contents.write_extras(result, folder)
    return {
        name: encode(value, partial(store, name))
        for name, value in fields_of(result).items()
        if name not in ("arguments", *contents.input_fields)
    }


def _write_report(result: Result, about: Record, folder: Path) -> None:
    drawn = draw_all(CHARTS[result.kind], result)
    pictures = {name: as_svg(figure) for name, figure in drawn.items()}
    for name, svg in pictures.items():
        (folder / "figures").mkdir(exist_ok=True)
        (folder / "figures" / f"{name}.svg").write_bytes(svg)
    (folder / REPORT).write_bytes(page.render(result, pictures, about).encode())


def _write_summary(result: Result, about: Record, stored: Record, folder: Path) -> None:
    checksums = {name: files.checksum(folder / name) for name in files.files_in(folder)}
    summary = {"format": files.FORMAT, "kind": result.kind} | result._as_printed() | about
    summary |= {"files": checksums, "fields": stored}
    text = json.dumps(summary, indent=1, allow_nan=False, ensure_ascii=False)
    (folder / files.SUMMARY).write_bytes(f"{text}\n".encode())
