"""Copies of a sweep's original files, for when it varies how its series are read.

The aligned series have scale, column and step worked in. Sweeping `renewables.pv.scale` over them
would scale twice, so such a sweep is saved with the files themselves.
"""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from gridwear.scenario import Scenario
from gridwear.series import SeriesSpec
from gridwear.storage.csv_files import write_table
from gridwear.storage.folder import copy_name
from gridwear.storage.inputs import Keys, dump, series_in, write_toml


def varies_series(vary: Mapping[str, Any]) -> bool:
    """Tell whether any of these dotted keys may change how a series is read."""
    sections = ("time", "load", "renewables", "grid")
    keys = (key.split(".") for key in vary if not key.endswith(".size_factor"))
    return any(parts[0] in sections or "available" in parts for parts in keys)


class _Copies:
    """Copies each file once, under a number."""

    def __init__(self, home: Path, folder: Path) -> None:
        self._home, self._folder = home, folder
        self._names: dict[object, str] = {}

    def _next_name(self, key: object, like: str) -> str:
        self._names[key] = copy_name(f"source_{len(self._names) + 1}", like)
        return self._names[key]

    def of_file(self, file: str) -> str:
        if (path := self._home / Path(file).expanduser()) not in self._names:
            shutil.copyfile(path, self._folder / self._next_name(path, file))
        return self._names[path]

    def of_stamped(self, values: pd.Series) -> Keys:
        """Return the keys that read a pandas Series back from a file."""
        name = self._next_name(object(), "values.csv")
        write_table(values.rename_axis("time").to_frame("value"), self._folder / name)
        return {"file": name, "column": "value"}

    def within(self, key: str, value: Any) -> Any:
        """Return a key's value with each file in it replaced by its copy."""
        if isinstance(value, Mapping):
            return {inner: self.within(inner, item) for inner, item in value.items()}
        if isinstance(value, list | tuple):
            return [self.within(key, item) for item in value]
        is_file = key.rpartition(".")[2] in ("file", "weather") and value is not None
        return self.of_file(str(value)) if is_file else value


def _spec_at(scenario: Any, place: str) -> SeriesSpec:
    specs = {"load": scenario.load} | {f"renewables.{s.name}": s for s in scenario.renewables}
    if place.startswith("gensets."):
        return next(g.available for g in scenario.gensets if place == f"gensets.{g.name}.available")
    if place.startswith("grid."):
        return getattr(scenario.grid, place.removeprefix("grid."))
    return specs.get(place) or specs[place.removesuffix(".forecast")].forecast


def write_originals(scenario: Scenario, vary: Keys, folder: Path) -> tuple[Keys, Keys] | None:
    """Write scenario.toml over copies of the files, or nothing if one of them is gone.

    Return the scenario's keys, and `vary` with its values naming the copies.
    """
    table = dump(scenario._written)
    copies = _Copies(scenario._origin.folder, folder)
    try:
        for series in series_in(table):
            spec = _spec_at(scenario._written, series.place)
            if spec.file is not None:
                series.table["file"] = copies.of_file(spec.file)
            elif "pv" in series.table:
                series.table["pv"] = copies.within("pv", series.table["pv"])
            elif isinstance(spec.values, pd.Series):
                del series.table["values"]
                series.table.update(copies.of_stamped(spec.values))
        vary = {key: copies.within(key, own) for key, own in vary.items()}
    except FileNotFoundError:
        for path in folder.glob("source_*"):
            path.unlink()
        return None
    write_toml(table, folder)
    return table, vary
