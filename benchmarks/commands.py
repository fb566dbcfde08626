"""Running a whole command in a fresh process, and watching its time, memory and threads."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from typing import NamedTuple

import psutil
from sites import ROOT, site_keys

from gridwear.storage.repeating import as_toml


class Ran(NamedTuple):
    wall_s: float
    processor_s: float
    caller_mb: float  # peak resident sizes
    worker_mb: float
    all_mb: float
    busy_threads: float  # the mean number that were running or waiting for a core
    out: str

    def json(self):
        return json.loads(self.out)


def _sample(process):
    """Return the megabytes of each process of a command, and the number of its busy threads."""
    sizes, busy = [], 0
    with suppress(psutil.Error):
        for member in [process, *process.children(recursive=True)]:
            sizes.append(member.memory_info().rss / 1e6)
            if sys.platform == "linux":  # There a thread can be asked as a process is.
                busy += sum(psutil.Process(t.id).status() == "running" for t in member.threads())
    return sizes or [0.0], busy


def watched(arguments, *, source=ROOT / "src", watch=True, **environment):
    """Run Python on a source folder. Bytecode is cached, as in an installed package."""
    env = os.environ | {"PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": ""} | environment
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        before, began, samples = os.times(), time.perf_counter(), []
        child = subprocess.Popen([sys.executable, *arguments], stdout=out, stderr=errors, env=env)
        process = psutil.Process(child.pid)
        while child.poll() is None:
            samples += [_sample(process)] if watch else []
            with suppress(subprocess.TimeoutExpired):
                child.wait(0.1 if watch else None)
        wall_s, after = time.perf_counter() - began, os.times()
        out.seek(0)
        errors.seek(0)
        if child.returncode:
            raise SystemExit(f"{arguments} failed:\n{errors.read()}")
        sizes, busy = zip(*samples or [([0.0], 0)], strict=True)
        return Ran(
            wall_s,
            sum(after[2:4]) - sum(before[2:4]),
            max(own[0] for own in sizes),
            max(max(own[1:], default=0.0) for own in sizes),
            max(map(sum, sizes)),
            sum(busy) / len(busy),
            out.read(),
        )


def on_site(command, name, keys, *flags, root=ROOT, **options):
    """Run one of gridwear's commands on a site, with the source and the scenarios under `root`."""
    settings = [
        f"--set={key}={'' if value is None else as_toml(value)}"
        for key, value in (site_keys(name) | keys).items()
    ]
    arguments = ["-m", "gridwear", command, root / "scenarios" / name, *settings, *flags]
    return watched(arguments, source=root / "src", **options)
