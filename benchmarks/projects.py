"""Whole projects on the real sites, each as a whole command; and the live controller's steps."""

import sys
import tempfile
import time
import warnings

import numpy as np
from commands import on_site, watched
from sites import NAMES, minimum_times, site
from tables import markdown

import gridwear

FULL_MODEL = minimum_times(3, 3) | {
    "reserve.load_share": 0.1,
    "reserve.renewable_shares.pv": 0.25,
    "batteries.*.wear_pricing": "depth",
    "batteries.*.u0": 0.19,
    "batteries.*.u1": 1.69,
}
ADAPTIVE = {"simulation.controller": "adaptive"}


def runs(years):
    """Yield each label, command, site, and keys and flags. The first of a site is its base."""
    yield "Scaled-up house", "simulate", "village", {}
    yield "Scaled-up house, adaptive controller", "simulate", "village", ADAPTIVE
    yield (
        "Scaled-up house, 3 h minimum times, reserve, depth-aware wear",
        "simulate",
        "village",
        FULL_MODEL,
    )
    longer = {"economics.project_years": 10 * years}
    yield f"Scaled-up house, {10 * years} years", "simulate", "village", longer
    yield "Scaled-up house, five-way `compare`", "compare", "village", {}
    yield "The same with `--jobs 1`", "compare", "village", {}, "--jobs=1"
    yield "Island", "simulate", "island", {}
    yield "Island, adaptive controller", "simulate", "island", ADAPTIVE


def projects(years):
    single, rows, base_s = {"economics.project_years": 1}, [], {}
    for keys in ({}, ADAPTIVE, FULL_MODEL):  # Any compilation happens here.
        on_site("simulate", "village", single | keys)
    for label, command, name, keys, *flags in runs(years):
        ran = on_site(command, name, {"economics.project_years": years} | keys, *flags)
        ratio = ran.wall_s / base_s.setdefault(name, ran.wall_s)
        cells = f"{ran.wall_s:.1f}", f"{ratio:.2f}", f"{ran.processor_s:.1f}", f"{ran.all_mb:.0f}"
        rows.append([label, *cells])
    header = ["Run", "Wall s", "Against the site's first row", "Processor s", "All processes, MB"]
    return markdown(header, rows)


def starting():
    single = {"economics.project_years": 1}
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (on_site("simulate", "village", single, NUMBA_CACHE_DIR=cache) for _ in "ab")
    answers = [watched(["-m", "gridwear", "--help"], watch=False).wall_s for _ in range(7)]
    return (
        f"The first simulation also compiles for {cold.wall_s - warm.wall_s:.0f} s. "
        f"`gridwear --help` answers in {np.median(answers):.2f} s."
    )


def live_steps(name, days):
    """Return the times of a site's steps, in ms: those within a day, and each day's first."""
    scenario = site(name, ADAPTIVE | {"economics.approach": "II"})
    values, seconds, soc = scenario.series.values, [], 0.5
    live = gridwear.LiveController(scenario, start=0)
    for load_kw, pv_kw in np.c_[values["load"], values["renewables.pv"]][: 24 * days].tolist():
        began = time.perf_counter()
        soc = live.step(load_kw, pv_kw, soc)["battery_soc"]
        seconds.append(time.perf_counter() - began)
    by_day = 1000 * np.reshape(seconds, (days, 24))[2:]  # The first days load the kernels.
    figures = [*np.percentile(by_day[:, 1:], [50, 99]), np.median(by_day[:, 0]), by_day.max()]
    return [NAMES[name], *(f"{ms:.2f}" for ms in figures)]


def measure(quick=False):
    warnings.simplefilter("ignore", gridwear.GridwearWarning)
    years, days = (1, 5) if quick else (20, 180)
    table, live = projects(years), [live_steps(name, days) for name in ("village", "island")]
    header = ["Site", "Median", "99th percentile", "A day's first step, median", "Slowest step"]
    return f"""\
## Whole projects

Each run is a whole command, after compilation. It covers {years} years and a pilot year. Plans have
perfect forecasts, look 48 h ahead and carry out 24 h. Memory is the peak resident size.

{table}

{"" if quick else starting()}

## The live controller

Milliseconds for `LiveController.step` with the adaptive controller, over {days} days of hourly
steps. The first step of a day also updates the policy, so it is left out of the first two columns.

{markdown(header, live)}
"""


if __name__ == "__main__":
    print(measure(quick="--quick" in sys.argv))
