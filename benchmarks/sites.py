"""The two real sites of the benchmarks: the shipped equipment on measured load and PV.

The data belongs to others and is not part of the project. docs/benchmarks.md says where it comes
from; GRIDWEAR_DATA names the folder that holds `ausgrid_home_2011.csv` and `ouessant_2016.csv`.
"""

import os
from pathlib import Path

import gridwear

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("GRIDWEAR_DATA", ROOT.parent / "shared" / "data"))

SERIES = {
    "village": ("ausgrid_home_2011.csv", ("GC", "kW", 5.5), ("GG", "kW", 17 / 1.04)),
    "island": ("ouessant_2016.csv", ("Load", "kW", 1), ("Ppv1k", "W", 3000)),
}
NAMES = {"village": "Scaled-up house", "island": "Island"}
# Batteries whose wear depends on throughput alone, which every peer can model.
PLAIN_WEAR = {
    "village": {"rated_cycles": 1500, "cycles_at_depth": None, "capacity_at_current": None},
    "island": {"rated_cycles": 4000, "cycles_at_depth": None},
}
SIX_RATINGS_KW = [500, 420, 350, 280, 200, 150]
# Prices that need no pilot year, and a window that may end as it likes.
ONE_WINDOW = {"economics.approach": "II", "dispatch.final_soc": "free"}


def site_keys(name, *, datasheet=False):
    """Return the overrides that turn a shipped scenario into the site."""
    file, load, pv = SERIES[name]
    if not (DATA / file).is_file():
        raise SystemExit(f"{DATA / file} is missing; set GRIDWEAR_DATA (see docs/benchmarks.md)")
    keys = {"time.step_minutes": 60, "gensets.*.annual_h": None, "batteries.*.annual_ah": None}
    keys["uncertainty"] = None  # It names the shipped gensets, which some benchmarks replace.
    keys["dispatch"] = {}  # A window has no look-ahead.
    for place, (column, unit, scale) in {"load": load, "renewables.pv": pv}.items():
        series = {"file": str(DATA / file), "column": column, "unit": unit, "scale": scale}
        keys |= {f"{place}.{key}": value for key, value in series.items()}
    if not datasheet:
        wear = PLAIN_WEAR[name] | {"rated_depth": 0.8}
        keys |= {f"batteries.battery.{key}": value for key, value in wear.items()}
    return keys


def site(name, overrides=None, *, datasheet=False):
    """Return a site, hourly and with no estimates of use. `datasheet` keeps the wear tables."""
    keys = site_keys(name, datasheet=datasheet) | (overrides or {})
    return gridwear.load_scenario(ROOT / "scenarios" / name, keys)


def fleet(ratings_kw, **keys):
    """Return gensets like the island's, at other ratings."""
    model = site("island").gensets[0].model_dump(exclude_unset=True, exclude_none=True)
    sized = ("om_cost_per_h", "start_cost", "capital_cost")
    return [
        model
        | {key: model[key] * kw / 900 for key in sized}
        | {"name": f"g{n}", "rated_kw": kw}
        | keys
        for n, kw in enumerate(ratings_kw)
    ]


def minimum_times(up_h, down_h):
    return {"gensets.*.min_up_h": up_h, "gensets.*.min_down_h": down_h}


def spread_days(count):
    """Return days spread evenly over the year."""
    return [int((k + 0.5) * 364 / count) for k in range(count)]
