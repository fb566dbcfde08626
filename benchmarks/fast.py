"""The fast engine against the MILP, on real windows that the DP cannot solve and on harsh ones."""

import sys
import time

import numpy as np
from harsh_windows import STEPS, harsh_window
from sites import ONE_WINDOW, fleet, site, spread_days
from tables import markdown

from gridwear.engines.check.limits import check_solution
from gridwear.engines.fast import FastEngine, GuidedEngine
from gridwear.engines.milp import MilpEngine
from gridwear.simulation.dispatch import prepare

FIRST_SEED = 1000  # The engine was tuned on seeds below 100.
HARSH_GAP, HARSH_LIMIT_S = 1e-3, 1
LITHIUM = {
    "name": "lithium",
    "capacity_ah": 200,
    "voltage_v": 48,
    "min_soc": 0.1,
    "initial_soc": 0.5,
    "max_charge_kw": 5,
    "max_discharge_kw": 5,
    "charge_efficiency": 0.97,
    "discharge_efficiency": 0.97,
    "capital_cost": 4500,
    "rated_cycles": 5000,
    "rated_depth": 0.8,
}


def cases():
    """Yield each case with its hours, its number of windows and the MILP's seconds for each."""
    lead = site("village").batteries[0].model_dump(exclude_unset=True, exclude_none=True)
    two = {"batteries": [lead, LITHIUM]}
    yield "Scaled-up house, lead-acid and lithium", "village", two, 48, 10, 10
    yield "Scaled-up house, lead-acid and lithium", "village", two, 24, 10, 10
    yield "Island, ramps of 200 kW/h", "island", {"gensets.*.ramp_kw_per_h": 200}, 24, 4, 4
    twelve = fleet([300, 260, 230, 200, 180, 160, 140, 120, 100, 90, 70, 50])
    yield "Island, 12 different gensets", "island", {"gensets": twelve}, 24, 4, 4


def solved(engine, windows):
    began = time.perf_counter()
    solutions = [engine.solve(window) for window in windows]
    seconds = (time.perf_counter() - began) / len(windows)
    costs = [sum(check_solution(*pair)) for pair in zip(windows, solutions, strict=True)]
    return solutions, np.array(costs), seconds


def row(label, windows, limit_s):
    engine = FastEngine()
    solved(engine, windows)  # Loading, compiling and building the model are not timed.
    found, costs, fast_s = solved(engine, windows)
    exact, best, milp_s = solved(MilpEngine(time_limit_s=limit_s), windows)
    bounds, loss = np.array([own.bound for own in found]), costs / best - 1
    if (bounds > best * (1 + 1e-6)).any():
        raise SystemExit(f"{label}: a bound lies above the MILP's cost")
    stopped = sum(own.timed_out for own in exact)
    more = "≥ " if stopped else ""
    return [
        label,
        f"{1000 * fast_s:.1f}",
        f"{more}{milp_s / fast_s:,.0f}",
        f"{stopped} of {len(windows)} at {limit_s} s",
        f"{loss.mean():+z.2%}",
        f"{loss.max():+z.2%}",
        f"{1 - (bounds / best).mean():.0%}" if np.isfinite(bounds).all() else "none",
    ]


def harsh(count):
    """Return a paragraph on the loss in harsh windows."""
    losses = []
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        window = harsh_window(seed)
        cost = sum(check_solution(window, FastEngine().solve(window)))
        best = GuidedEngine(mip_gap=HARSH_GAP, time_limit_s=HARSH_LIMIT_S).solve(window)
        losses.append((max(cost / best.objective - 1, 0), best.timed_out))
    losses, stopped = np.array(losses).T
    return (
        f"On {count} synthetic harsh windows of {STEPS} hours, with two batteries, slow ramps, "
        f"outages and erratic load, it loses {losses.mean():.2%} on average and "
        f"{losses.max():.2%} at worst. The MILP reached a gap of {HARSH_GAP:.1%} in all but "
        f"{stopped.sum():.0f} of them."
    )


def measure(quick=False):
    rows = []
    for label, name, keys, hours, count, limit_s in cases():
        hours, count = (6, 1) if quick else (hours, count)
        scenario = site(name, ONE_WINDOW | {"dispatch.horizon_h": hours} | keys)
        windows = [prepare(scenario, 24 * day).window for day in spread_days(count)]
        rows.append(row(f"{label}, {hours} h", windows, limit_s))
    header = ["Window", "`fast`, ms", "Times the MILP's speed", "MILP timed out"]
    header += ["Mean loss", "Largest loss", "The bound is lower by"]
    return f"""\
## The fast engine

The windows are spread over the year. Those of a simulation are 48 h long. The MILP has its default
gap, and the loss is measured against the best schedule that it found. The lithium battery has
9.6 kWh and 5 kW.

{markdown(header, rows)}

{harsh(2 if quick else 200)}
"""


if __name__ == "__main__":
    print(measure(quick="--quick" in sys.argv))
