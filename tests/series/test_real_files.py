"""Other people's files, read in place, against totals that were computed with pandas."""

import builders
import numpy as np
import pandas as pd
import pytest

import gridwear
from gridwear.errors import collect_warnings

OPENEI = "Electricity:Facility [kW](Hourly)"
PVWATTS = "AC System Output (W)"


@pytest.mark.parametrize(
    ("file", "flags", "steps", "step_minutes", "energy_kwh", "peak_kw"),
    [
        ("data/ouessant_2016", ["Load"], 8760, 60, 6774979, 1707),
        ("data/ouessant_2016", ["Ppv1k", "--unit", "W"], 8760, 60, 1035.923, 0.8797),
        ("data/ausgrid_home_2011", ["GC", "--unit", "kW"], 17568, 30, 5938.369, 4.004),
        ("data/ausgrid_home_2011", ["GG", "--unit", "kW"], 17568, 30, 1296.404, 0.9),
        ("formats/homer_pro_export", ["AC Primary Load"], 8760, 60, 4112.962, 2.3932),
        ("formats/pvwatts", [PVWATTS], 8760, 60, 294664.961, 160.1013),
        ("formats/pvgis", ["P"], 8760, 60, 1061.582, 0.8975),
        ("formats/openei", [OPENEI], 8760, 60, 12582.453, 3.0825),
        ("formats/reopt", ["Electric Load (kW)"], 8760, 60, 41760, 10),
        ("formats/bare_column", [], 8760, 60, 5000000, 1366.4059),
        ("formats/sam", [], 8760, 60, 10829.335, 4.3045),
        ("formats/austrian_meter", ["Verbrauch (kWh)"], 35136, 15, 2670.429, 13.096),
        (
            "formats/austrian_meter",
            ["2", "--timezone", "Europe/Vienna"],
            35136,
            15,
            2670.429,
            13.096,
        ),
    ],
)
def test_inspect(cli, shared, file, flags, steps, step_minutes, energy_kwh, peak_kw):
    run = cli("inspect", shared / f"{file}.csv", *(flags and ["--column", *flags]), "--json")
    found = run.json()
    assert (found["steps"], found["step_minutes"], run.err) == (steps, step_minutes, "")
    assert found["energy_kwh"] == pytest.approx(energy_kwh, abs=6e-4)
    assert found["peak_kw"] == pytest.approx(peak_kw, abs=6e-5)


def simulate_a_year(load, pv, time):
    """Return the schedule and warnings of a year with a genset and a battery."""
    keys = {"time": time, "load": load, "renewables": [{"name": "pv", **pv}]}
    scenario = builders.table([0]) | keys
    with collect_warnings(pass_on=False) as warnings:
        return gridwear.simulate(scenario).schedule, " ".join(warnings)


@pytest.mark.parametrize(
    ("zone", "offset_h", "said"),
    [(None, -8, "taken to be at UTC-8"), ("Europe/Vienna", 1, "comes at night")],
)
def test_a_year_from_a_meter_and_pvgis(shared, zone, offset_h, said):
    load = {"file": shared / "formats/austrian_meter.csv"}
    pv = {"file": shared / "formats/pvgis.csv", "column": "P"}
    schedule, warnings = simulate_a_year(load, pv, {"timezone": zone} if zone else {})
    hours_kw = np.roll(pd.read_csv(pv["file"], skiprows=10, nrows=8760)["P"] / 1000, offset_h)
    with_leap_day = np.insert(hours_kw, 59 * 24, hours_kw[58 * 24 : 59 * 24])
    np.testing.assert_allclose(schedule["pv_kw"], np.repeat(with_leap_day, 4))
    assert schedule["load_kw"].sum() / 4 == pytest.approx(2670.429)
    assert said in warnings
    assert "29 February" in warnings


@pytest.mark.parametrize("time", [{}, {"timezone": "America/New_York", "step_minutes": 30}])
def test_a_year_from_openei_and_pvwatts(shared, time):
    load = {"file": shared / "formats/openei.csv", "column": OPENEI}
    pv = {"file": shared / "formats/pvwatts.csv", "column": PVWATTS, "scale": 0.02}
    schedule, warnings = simulate_a_year(load, pv, time)
    per_hour = len(schedule) // 8760
    assert schedule["load_kw"].sum() / per_hour == pytest.approx(12582.453)
    assert schedule["pv_kw"].sum() / per_hour == pytest.approx(294664.961 * 0.02)
    rows_kw = pd.read_csv(pv["file"], skiprows=31)[PVWATTS] / 1000 * 0.02
    np.testing.assert_allclose(schedule["pv_kw"].to_numpy()[::per_hour], rows_kw)
    assert "night" not in warnings
