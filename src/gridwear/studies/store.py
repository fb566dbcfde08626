"""Finished runs on disk: a small JSON file for each, named by a hash of all that it depends on."""

import hashlib
import json
import logging
import math
import os
import tempfile
import uuid
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from gridwear.errors import InputError
from gridwear.scenario import Scenario
from gridwear.simulation.run import AS_ESTIMATED, Truth

FORMAT = 1

_log = logging.getLogger("gridwear")


class Run(NamedTuple):
    """Everything that one simulation needs."""

    scenario: Scenario
    truth: Truth = AS_ESTIMATED


class Outcome(NamedTuple):
    """What a study keeps of a run: its summary, and the real and charged ownership by asset."""

    summary: dict[str, float]
    real: dict[str, float]
    charged: dict[str, float]
    warnings: tuple[str, ...]


def _code() -> str:
    """Return the version and a hash of the source that computes results, line ends aside."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        if not name.startswith(("cli/", "report/")):
            digest.update(f"{name}\0{(package / name).read_text('utf-8')}\0".encode())
    return f"{version('gridwear')} ({digest.hexdigest()[:16]})"


# Taken at import, so that an upgrade on disk is not mistaken for the code that is running.
CODE = _code()
LIBRARIES = {name: version(name) for name in ("highspy", "numba", "numpy", "pyomo", "scipy")}


def run_key(run: Run) -> str:
    """Hash the resolved settings, the series' values, the truth and the software."""
    series = run.scenario.series
    inputs = {
        "software": [CODE, LIBRARIES],
        "settings": run.scenario.model_dump(mode="json"),
        "axis": [series.step_minutes, repr(series.start), [int(n) for n in series.year_steps]],
        "series": {k: hashlib.sha256(v.tobytes()).hexdigest() for k, v in series.values.items()},
        "truth": run.truth._asdict(),
    }
    return hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()


def _numbers(table: dict[str, float | None]) -> dict[str, float]:
    return {name: math.nan if value is None else float(value) for name, value in table.items()}


class Store:
    """A folder of finished runs. Several studies may share it, even at the same time."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.folder).close()
        except OSError as error:
            raise InputError(
                f"{folder}: finished runs cannot be saved there ({error.strerror}); "
                "name a folder that you can write to"
            ) from None

    def load(self, key: str) -> Outcome | None:
        """Return a finished run, or None if it has yet to be run."""
        path = self.folder / f"{key}.json"
        try:
            record = json.loads(path.read_bytes())
            if not record["format"] > FORMAT:
                if record["key"] != key:
                    raise ValueError("it holds another run")
                tables = (_numbers(record[name]) for name in ("summary", "real", "charged"))
                summary, real, charged = tables
                return Outcome(summary, real, charged, tuple(record["warnings"]))
        except FileNotFoundError:
            return None
        except (ValueError, LookupError, TypeError, AttributeError):
            _log.warning("%s is damaged, so that run is done again.", path)
            return None
        raise InputError(
            f"{path}: has format {record['format']}, and this release reads format {FORMAT}; "
            "upgrade gridwear, or name another folder"
        )

    def save(self, key: str, outcome: Outcome) -> None:
        """Write a run so that its file is either whole or absent, even if the power fails."""
        summary = {name: None if math.isnan(v) else v for name, v in outcome.summary.items()}
        record = {"format": FORMAT, "key": key, **outcome._asdict(), "summary": summary}
        partial = self.folder / f".{uuid.uuid4().hex}.partial"
        try:
            with partial.open("x", encoding="utf-8") as file:
                json.dump(record, file, indent=1, allow_nan=False)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(self.folder / f"{key}.json")
        finally:
            partial.unlink(missing_ok=True)
