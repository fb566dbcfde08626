"""Today's results and speed against the last release, in one run.

This is a check before a release, and is not part of the manual. With `--results`, it times nothing.
"""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import fast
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

COMMIT = "475e6f2"
TOLERANCE = 1e-9
RULES = ("load_following", "cycle_charging", "least_cost")
APPROACHES = ("I", "II", "III.A", "III.B", "none", "marginal")


def unpack(folder, commit=COMMIT):
    archive = ["git", "-C", ROOT, "archive", commit, "src", "scenarios"]
    with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(archive))) as tar:
        tar.extractall(folder, filter="data")
    return Path(folder)


def row(label, times, results):
    """Compare the least times, as other work on a machine only adds to them, and the results."""
    then, now = np.min(times, axis=0)
    change = np.divide(results[1], results[0]) - 1
    cells = f"{then:.3g}", f"{now:.3g}", f"{now / then:.2f}"
    return [label, *cells, f"{np.mean(change):+.0e}", f"{np.max(abs(change)):.0e}"]


def commands(roots, label, repeats, result, *command):
    """Run a command under both in turn, and compare a figure of its result too."""
    runs = [
        [on_site(*command, "--json", root=r, watch=False) for r in roots] for _ in range(repeats)
    ]
    times = [[ran.wall_s for ran in pair] for pair in runs]
    return row(f"{label}, s", times, [ran.json()[result] for ran in runs[0]])


def windows(roots, label, name, keys, count, repeats, engine="dp"):
    """Solve real windows of 48 h under both, and stop unless the DP's optima are the same."""
    keys = site_keys(name) | ONE_WINDOW | {"dispatch.horizon_h": 48} | keys
    order = json.dumps([str(roots[0] / "scenarios" / name), keys, spread_days(count), engine])
    script = Path(__file__).with_name("timed_windows.py")
    runs = [
        [watched([script, order], source=r / "src", watch=False).json() for r in roots]
        for _ in range(repeats)
    ]
    then, now = (own["costs"] for own in runs[0])
    if engine == "dp" and not np.allclose(now, then, TOLERANCE, 0):
        raise SystemExit(f"{label}: the optima differ: {then} and {now}")
    times = [[own["ms"] for own in pair] for pair in runs]
    return row(f"{label}, ms a window", times, (then, now))


def times(roots, quick):
    repeats, count = (1, 1) if quick else (7, 12)
    for engine in ("dp", "milp"):
        label, flag = f"`dispatch --engine {engine}`, scaled-up house", f"--engine={engine}"
        yield commands(roots, label, repeats, "objective", "dispatch", "village", ONE_WINDOW, flag)
    for name, years in {"village": 20, "island": 3}.items():
        for controller in ("optimal", "adaptive", "least_cost"):
            label = f"`simulate`, {NAMES[name].lower()}, {controller}, {years} years"
            keys = {"economics.project_years": 1 if quick else years}
            keys["simulation.controller"] = controller
            yield commands(roots, label, repeats, "net_present_cost", "simulate", name, keys)
    for name in NAMES:
        yield windows(roots, NAMES[name], name, {}, count, repeats)
    hard = {
        "Island, six different gensets": {"gensets": fleet(SIX_RATINGS_KW)},
        "Island at 15 minutes, minimum times": {"time.step_minutes": 15} | minimum_times(2, 1),
    }
    for label, keys in hard.items():
        yield windows(roots, label, "island", keys, min(count, 4), repeats)
    for label, name, keys, hours, own, _ in fast.cases():
        keys, label = keys | {"dispatch.horizon_h": hours}, f"`fast`: {label}, {hours} h"
        yield windows(roots, label, name, keys, min(count, own), min(repeats, 2), "fast")


def results(roots, years):
    """Yield, for each example and controller, the range of the change in net present cost."""
    choices = {
        "optimal": {"simulation.controller": "optimal"},
        "persistence": {"simulation.controller": "optimal", "simulation.forecast": "persistence"},
        "adaptive": {"simulation.controller": "adaptive"},
    }
    runs = {
        f"{c} {a}": k | {"economics.approach": a} for c, k in choices.items() for a in APPROACHES
    }
    runs |= {f"rules {rule}": {"simulation.controller": rule} for rule in RULES}
    code = (
        "import gridwear, json, sys; name, keys, runs = json.loads(sys.argv[1]);"
        "table = gridwear.compare(gridwear.load_scenario(name, keys), runs=runs).table;"
        "print(table['net_present_cost'].to_json(double_precision=12))"
    )
    for name in ("village", "island", "clinic"):
        order = [str(roots[0] / "scenarios" / name), {"economics.project_years": years}, runs]
        then, now = (
            watched(["-c", code, json.dumps(order)], source=root / "src", watch=False).json()
            for root in roots
        )
        for kind in (*choices, "rules"):
            changes = [now[label] / then[label] - 1 for label in runs if label.startswith(kind)]
            yield [f"{name}, {kind}", f"{min(changes):+.4%}", f"{max(changes):+.4%}"]


def measure(quick=False, timed=True):
    with tempfile.TemporaryDirectory() as folder:
        roots, years = (unpack(folder), ROOT), 1 if quick else 2
        changes = list(results(roots, years))  # It also compiles what is timed.
        tables = [markdown([f"Over {years} years", "Least change", "Largest change"], changes)]
        if timed:
            header = ["Work", COMMIT, "Now", "Time ratio", "Mean change of cost", "Largest"]
            tables.append(markdown(header, list(times(roots, quick))))
    return "\n\n".join([f"## Against commit {COMMIT}", *tables])


if __name__ == "__main__":
    print(measure(quick="--quick" in sys.argv, timed="--results" not in sys.argv))
