"""Today's speed against commit 97c7929, in one run and with the same optima."""

import io
import json
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
from commands import on_site, watched
from sites import (
    NAMES,
    ONE_WINDOW,
    ROOT,
    SIX_RATINGS_KW,
    fleet,
    minimum_times,
    site_keys,
    spread_days,
)
from tables import markdown

COMMIT = "97c7929"
TOLERANCE = 1e-9


def unpack(folder):
    archive = ["git", "-C", ROOT, "archive", COMMIT, "src", "scenarios"]
    with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(archive))) as tar:
        tar.extractall(folder, filter="data")
    return Path(folder)


def row(label, then, now, difference):
    differs = "" if difference is None else f"{difference:.0e}"
    return [label, f"{then:.3g}", f"{now:.3g}", f"{then / now:.1f}", differs]


def differ(then, now):
    return float(np.max(np.abs(np.divide(now, then) - 1)))


def first_dispatch(roots):
    """Time a first dispatch, with an empty cache. That of the baseline also fills its own."""
    seconds = []
    with tempfile.TemporaryDirectory() as empty:
        for root, cache in zip(roots, ({}, {"NUMBA_CACHE_DIR": empty}), strict=True):
            ran = on_site("dispatch", "village", ONE_WINDOW, "--engine=dp", root=root, **cache)
            seconds.append(ran.wall_s)
    return row("The first `dispatch --engine dp` after installing, s", *seconds, None)


def commands(roots, label, repeats, result, *command):
    """Run a command under both in turn, and compare the median times and a figure of its result."""
    runs = [
        [on_site(*command, "--json", root=r, watch=False) for r in roots] for _ in range(repeats)
    ]
    seconds = [statistics.median(ran.wall_s for ran in own) for own in zip(*runs, strict=True)]
    return row(f"{label}, s", *seconds, differ(*(ran.json()[result] for ran in runs[0])))


def windows(roots, label, name, keys, count):
    """Solve real windows of 48 h under both, and stop unless the optima are the same."""
    keys = site_keys(name) | ONE_WINDOW | {"dispatch.horizon_h": 48} | keys
    order = json.dumps([str(roots[0] / "scenarios" / name), keys, spread_days(count)])
    script = Path(__file__).with_name("timed_windows.py")
    then, now = (watched([script, order], source=r / "src", watch=False).json() for r in roots)
    difference = differ(then["optima"], now["optima"])
    if not difference <= TOLERANCE:
        raise SystemExit(f"{label}: the optima differ: {then['optima']} and {now['optima']}")
    return row(f"{label}, ms a window", then["ms"], now["ms"], difference)


def rows_of(roots, quick):
    years, repeats, count = (1, 1, 1) if quick else (20, 3, 12)
    whole, quarters = {"economics.project_years": years}, {"time.step_minutes": 15}
    yield first_dispatch(roots)
    for root in roots:  # The rest is compiled now.
        on_site("simulate", "village", {"economics.project_years": 1}, root=root, watch=False)
    for engine in ("dp", "milp"):
        label, flag = f"A warm `dispatch --engine {engine}`, scaled-up house", f"--engine={engine}"
        yield commands(roots, label, repeats, "objective", "dispatch", "village", ONE_WINDOW, flag)
    for name, times in (("village", repeats), ("island", 1)):
        label = f"`simulate`, {NAMES[name].lower()}, {years} years"
        yield commands(roots, label, times, "net_present_cost", "simulate", name, whole)
    yield windows(roots, "Scaled-up house", "village", {}, count)
    yield windows(roots, "Island", "island", {}, count)
    six = {"gensets": fleet(SIX_RATINGS_KW)}
    yield windows(roots, "Island, six different gensets", "island", six, count)
    for up_h, down_h, own in ((1, 0.5, count), (2, 1, 0 if quick else 4)):
        label = f"Island at 15 minutes, minimum times {up_h} h and {down_h} h"
        if own:
            yield windows(roots, label, "island", quarters | minimum_times(up_h, down_h), own)


def measure(quick=False):
    with tempfile.TemporaryDirectory() as folder:
        rows = list(rows_of((unpack(folder), ROOT), quick))
    header = ["Work", "0.1.0", "Now", "Times as fast", "Results differ by"]
    return f"""\
## Against release 0.1.0

Release 0.1.0 is commit {COMMIT}. Each command is timed from start to end, in a new process. A
simulation includes its pilot year, and may use every core. Windows are 48 h long, spread over the
year, and solved on one thread.

The script checks that the optima agree to {TOLERANCE:g} of their value. It raises the old release's
limit on states, because that release would otherwise refuse the longest minimum times. For a
simulation, the net present costs are compared. They can differ a little, because equal optima can
have different schedules, and so different wear.

{markdown(header, rows)}
"""


if __name__ == "__main__":
    print(measure(quick="--quick" in sys.argv))
