"""Whole projects on the real sites, each in a fresh process: time, memory and where time goes."""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import psutil
from sites import site
from tables import markdown, verdict

import gridwear

FULL_MODEL = {
    "gensets.*.min_up_h": 3,
    "gensets.*.min_down_h": 3,
    "reserve.load_share": 0.1,
    "reserve.renewable_shares.pv": 0.25,
    "batteries.*.wear_pricing": "depth",
    "batteries.*.u0": 0.19,
    "batteries.*.u1": 1.69,
}


def work(job, name, overrides, arguments):
    """In the child: do one job, and print its time and the time spent in the DP's kernel."""
    from gridwear.engines.dp import dp_engine as engine

    warnings.simplefilter("ignore", gridwear.GridwearWarning)
    solve, solving_s = engine._solve, 0.0

    def timed(*window):
        nonlocal solving_s
        began = time.perf_counter()
        objective = solve(*window)
        solving_s += time.perf_counter() - began
        return objective

    scenario = site(name, overrides)
    gridwear.dispatch(scenario.with_overrides({"economics.approach": "II"}), engine="dp")
    engine._solve, began = timed, time.perf_counter()
    getattr(gridwear, job)(scenario, **arguments)
    print(json.dumps({"run_s": time.perf_counter() - began, "solving_s": solving_s}))


def watched(command, **environment):
    """Run a command; return its wall time, output and peak memory, by process and in all."""
    began, largest, together = time.perf_counter(), 0, 0
    process = psutil.Popen(command, stdout=subprocess.PIPE, env=os.environ | environment)
    while process.poll() is None:
        try:
            family = [process, *process.children(recursive=True)]
            sizes = [member.memory_info().rss for member in family]
            largest, together = max(largest, *sizes), max(together, sum(sizes))
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"{command} failed")
    wall_s = time.perf_counter() - began
    return {
        "wall_s": wall_s,
        "mb": largest / 1e6,
        "all_mb": together / 1e6,
        "out": process.stdout.read(),
    }


def project(job, name, overrides, arguments=(), **environment):
    order = json.dumps([job, name, overrides, dict(arguments)])
    found = watched([sys.executable, __file__, order], **environment)
    return found | json.loads(found["out"])


def help_s():
    command, times = [Path(sys.executable).with_name("gridwear"), "--help"], []
    for _ in range(7):
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    return sorted(times)[3]


def measure(quick=False):
    years = 2 if quick else 20
    whole, single = {"economics.project_years": years}, {"economics.project_years": 1}
    with tempfile.TemporaryDirectory() as cache:
        cold = project("simulate", "village", single, NUMBA_CACHE_DIR=cache)
        warm = project("simulate", "village", single, NUMBA_CACHE_DIR=cache)
    project("simulate", "village", single)
    runs = {
        "Village": (project("simulate", "village", whole), 10),
        "Village, five-way `compare`": (project("compare", "village", whole), 30),
        "The same with `--jobs 1`": (project("compare", "village", whole, {"jobs": 1}), 30),
        "Island": (project("simulate", "island", whole), 90),
    }
    rows = [
        [
            label,
            f"{run['wall_s']:.1f}",
            f"{run['mb']:.0f}",
            f"{run['all_mb']:.0f}",
            f"{run['solving_s'] / run['run_s']:.0%}" if run["all_mb"] == run["mb"] else "",
            f"{limit_s} s: {verdict(run['wall_s'] <= limit_s)}; "
            f"500 MB in all: {verdict(run['all_mb'] < 500)}",
        ]
        for label, (run, limit_s) in runs.items()
    ]
    header = ["Run", "Wall s", "Largest process, MB", "All processes, MB", "In the DP", "Guide"]
    base_s = runs["Village"][0]["run_s"]
    full = project("simulate", "village", whole | FULL_MODEL)["run_s"] / base_s
    longer = (
        project("simulate", "village", {"economics.project_years": 10 * years})["run_s"] / base_s
    )
    compiling_s, answer_s = cold["wall_s"] - warm["wall_s"], help_s()
    others = [
        [
            "Village with 3 h minimum times, reserve and depth-aware wear",
            f"{full:.1f} × the base run",
            f"5 ×: {verdict(full <= 5)}",
        ],
        [
            f"Village over {10 * years} years",
            f"{longer:.1f} × {years} years",
            f"about 10 ×: {verdict(longer <= 11)}",
        ],
        ["First compilation", f"{compiling_s:.0f} s", f"30 s: {verdict(compiling_s < 30)}"],
        [
            "`gridwear --help`, median of 7",
            f"{answer_s:.2f} s",
            f"0.5 s: {verdict(answer_s < 0.5)}",
        ],
    ]
    return (
        f"## Whole projects\n\n{years} years and a pilot year, in windows of 48 h with 24 h kept, "
        "once compiled. Wall time includes starting Python and reading the data. Memory is peak "
        'resident size, which counts shared libraries once in each process. "In the DP" is the '
        "share of the simulation spent in the solver's kernel.\n\n"
        f"{markdown(header, rows)}\n\n{markdown(['Also', 'Measured', 'Target'], others)}\n"
    )


if __name__ == "__main__":
    if len(sys.argv) > 1 and sys.argv[1] != "--quick":
        work(*json.loads(sys.argv[1]))
    else:
        print(measure(quick="--quick" in sys.argv))
