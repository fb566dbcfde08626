"""Small synthetic scenarios with round numbers, as dictionaries."""

from importlib.metadata import version

import numpy as np

import gridwear


def older_than(package, *release):
    return tuple(map(int, version(package).split(".")[: len(release)])) < release


def genset(**keys):
    """10 kW. An hour costs 1 in no-load fuel and 0.5 in Approach II ownership; a kWh costs 0.25."""
    return {
        "name": "diesel",
        "rated_kw": 10,
        "min_load_ratio": 0.3,
        "fuel_intercept_l_per_h_per_kw": 0.1,
        "fuel_slope_l_per_kwh": 0.25,
        "capital_cost": 10000,
        "life_h": 20000,
    } | keys


def battery(**keys):
    """20 kWh without losses. Γ is 400000 A.h; under Approach II an A.h costs 0.005, a kWh 0.1."""
    return {
        "name": "battery",
        "capacity_ah": 400,
        "voltage_v": 50,
        "min_soc": 0.2,
        "initial_soc": 0.5,
        "max_charge_kw": 8,
        "max_discharge_kw": 8,
        "charge_efficiency": 1.0,
        "discharge_efficiency": 1.0,
        "capital_cost": 2000,
        "rated_cycles": 1250,
        "rated_depth": 0.8,
    } | keys


def table(load, pv=None, *, gensets=None, batteries=None, step_minutes=60, **tables):
    """Return a scenario's keys: one year under Approach II, or one window over the whole series."""
    keys = {
        "time": {"step_minutes": step_minutes},
        "economics": {
            "project_years": 1,
            "interest_rate": 0.05,
            "approach": "II",
            "fuel_price_per_l": 1.0,
            "unserved_cost_per_kwh": 5.0,
        },
        "dispatch": {
            "horizon_h": min(len(load) * step_minutes / 60, 24),
            "final_soc": "free",
            "mip_gap": 0.0,
        },
        "load": {"values": list(load)},
        "renewables": [] if pv is None else [{"name": "pv", "values": list(pv)}],
        "gensets": [genset()] if gensets is None else gensets,
        "batteries": [battery()] if batteries is None else batteries,
    }
    for name, more in tables.items():
        keys[name] = keys.get(name, {}) | more
    return keys


def scenario(*series, **keys):
    return gridwear.load_scenario(table(*series, **keys))


def daily(day, step_minutes=60):
    """Repeat 24 hourly values for a year."""
    return np.tile(np.repeat(np.asarray(day, dtype=float), 60 // step_minutes), 365)


def varied_year(seed=0):
    """Return a synthetic hourly load below 10 kW, and PV; both differ from day to day."""
    random, hour = np.random.default_rng(seed), np.arange(8760) % 24
    load = (3 + 2 * np.sin((hour - 13) * np.pi / 12)) * random.uniform(0.5, 1.8, 8760)
    sun = np.sin((hour - 6) * np.pi / 12).clip(0) * np.repeat(random.uniform(0.1, 1, 365), 24)
    return load.round(3), (14 * sun).round(3)
