"""What minimum times cost on the island at 15 minutes, on one thread and on two."""

import sys
import time
import warnings

from sites import minimum_times, site
from tables import markdown

import gridwear
from gridwear.cores import limit_threads

CASES = {"None": (0, 0), "1 h and 0.5 h": (1, 0.5), "2 h and 1 h": (2, 1)}


def year(keys, threads):
    scenario = site("island", {"economics.project_years": 1, "economics.approach": "II"} | keys)
    with limit_threads(threads):
        began = time.perf_counter()
        result = gridwear.simulate(scenario)
    if result.engine != "dp" or result.solves["largest_gap"]:
        raise SystemExit(f"{keys}: the run was not exact")
    return time.perf_counter() - began, result.schedule


def measure(quick=False):
    warnings.simplefilter("ignore", gridwear.GridwearWarning)
    year(minimum_times(2, 1), 1)  # Any compilation happens here.
    rows, base = [], None
    for label, hours in CASES.items():
        keys = {"time.step_minutes": 60 if quick else 15} | minimum_times(*hours)
        seconds, schedules = zip(*(year(keys, threads) for threads in (1, 2)), strict=True)
        if not schedules[0].equals(schedules[1]):
            raise SystemExit(f"{label}: one thread and two gave different schedules")
        base = base or seconds
        cells = [
            (f"{own:.1f}", f"{own / first:.2f}") for own, first in zip(seconds, base, strict=True)
        ]
        rows.append([label, *cells[0], *cells[1]])
    header = ["Minimum up and down times", "One thread, s", "Ratio", "Two threads, s", "Ratio"]
    return f"""\
## Minimum times and threads

One year of the island at 15 minutes, in windows of 48 h, each solved to its optimum by the DP. The
ratio is to the run without minimum times. The schedules on one thread and on two are identical.

{markdown(header, rows)}
"""


if __name__ == "__main__":
    print(measure(quick="--quick" in sys.argv))
