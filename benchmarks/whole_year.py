"""A whole year as one window: the DP's proven optimum, and PyPSA with HiGHS given a minute."""

import logging
import math
import multiprocessing
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import pypsa_model
from peers import output_to_stderr
from sites import NAMES, ONE_WINDOW, site
from tables import markdown

from gridwear.engines.check.limits import check_solution
from gridwear.engines.dp import DpEngine
from gridwear.simulation.dispatch import prepare

SITES = ("village", "island")


def window_of(name, hours):
    return prepare(site(name, ONE_WINDOW | {"dispatch.horizon_h": hours}), 0).window


def by_dp(window):
    DpEngine().solve(window.over(window.steps[:2]))  # Loading is not timed.
    began = time.perf_counter()
    solution = DpEngine().solve(window)
    seconds = time.perf_counter() - began
    check_solution(window, solution)
    return solution.objective, seconds


def by_pypsa(window, limit_s):
    logging.disable(logging.WARNING)
    with warnings.catch_warnings(action="ignore", category=FutureWarning), output_to_stderr():
        return pypsa_model.best_within(window, limit_s)


def measure(quick=False):
    hours, limit_s = (72, 2) if quick else (8760, 300)
    windows, rows = [window_of(name, hours) for name in SITES], []
    exact = list(map(by_dp, windows))
    with ProcessPoolExecutor(len(SITES), multiprocessing.get_context("spawn")) as pool:
        peers = list(pool.map(by_pypsa, windows, [limit_s] * len(SITES)))
    for name, (optimum, seconds), (found, bound, used_s) in zip(SITES, exact, peers, strict=True):
        if not bound <= optimum * (1 + 1e-6) or not optimum <= found * (1 + 1e-6):
            raise SystemExit(f"{name}: {optimum} is not between PyPSA's {bound} and {found}")
        above = f"{found / optimum - 1:z.2%}" if math.isfinite(found) else "no schedule"
        gap = f"{1 - bound / found:z.2%}" if math.isfinite(found - bound) else "none proven"
        rows.append([NAMES[name], f"{optimum:,.0f}", f"{seconds:.2f}", f"{used_s:.0f}", above, gap])
    header = ["Site", "Optimum", "DP, s", "HiGHS, s", "Its best is higher by", "Its remaining gap"]
    return f"""\
## A whole year as one window

The window has {hours} hourly steps, at Approach II prices. The DP gives the schedule and proves it
optimal, on one thread. PyPSA builds the same problem, which is not timed, and HiGHS then has
{limit_s} s and one core for each site. The script checks that the DP's optimum lies between HiGHS's
bound and its best solution.

{markdown(header, rows)}
"""


if __name__ == "__main__":
    print(measure(quick="--quick" in sys.argv))
