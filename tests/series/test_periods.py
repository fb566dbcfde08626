"""Series by periods, against the clock as pandas tells it."""

import numpy as np
import pandas as pd
import pytest
from builders import genset, table

import gridwear
from gridwear import InputError

pytestmark = pytest.mark.filterwarnings("ignore::gridwear.GridwearWarning")

PEAK = {"value": 0.3, "months": [6, 7, 8], "days": "weekdays", "hours": [16, 21]}
NIGHT = {"value": -0.1, "hours": [22, 6]}
PRICE = "grid.import_price_per_kwh"


def site(times, periods, *, zone=None, minutes=60, grid=(), **more):
    price = {"periods": periods, "otherwise": 0.12} | more
    keys = table([], grid={"max_import_kw": 9, "import_price_per_kwh": price} | dict(grid))
    keys["load"] = {"values": [1.0] * times if isinstance(times, int) else pd.Series(1.0, times)}
    keys["time"] = {"step_minutes": minutes} | ({"timezone": zone} if zone else {})
    del keys["dispatch"]
    return keys


def tariff(clock):
    peak = clock.month.isin([6, 7, 8]) & (clock.day_of_week < 5) & clock.hour.isin(range(16, 21))
    return np.select([peak, (clock.hour >= 22) | (clock.hour < 6)], [0.3, -0.1], 0.12)


@pytest.mark.parametrize(
    "zone", ["America/Los_Angeles", "Australia/Sydney", "Europe/Dublin", "Asia/Kolkata"]
)
@pytest.mark.parametrize("stamped", ["in its zone", "in UTC", "by the clock"])
def test_periods_follow_the_local_clock_through_its_changes(zone, stamped):
    clock = pd.date_range("2024-01-01", periods=8784, freq="h", tz=zone)
    times = {"in its zone": clock, "in UTC": clock.tz_convert("UTC")}.get(
        stamped, clock.tz_localize(None)
    )
    scenario = gridwear.load_scenario(site(times, [PEAK, NIGHT], zone=zone))
    assert np.array_equal(scenario.series.values[PRICE], tariff(clock))
    assert not any(PRICE in warning for warning in scenario.warnings)


def test_a_tariff_may_stay_in_standard_time():
    clock = pd.date_range("2023-01-01", periods=8760, freq="h", tz="Europe/Vienna")
    scenario = gridwear.load_scenario(site(clock, [PEAK, NIGHT], summer_time=False))
    assert np.array_equal(scenario.series.values[PRICE], tariff(clock.tz_convert("Etc/GMT-1")))


def test_weekdays_hold_after_a_leap_day_that_the_load_leaves_out():
    clock = pd.date_range("2024-01-01", periods=8784, freq="h")
    clock = clock[clock.day_of_year != 60]
    scenario = gridwear.load_scenario(site(clock, [PEAK, NIGHT]))
    assert np.array_equal(scenario.series.values[PRICE], tariff(clock))


def test_a_load_without_stamps_begins_on_a_monday_and_says_so():
    scenario = gridwear.load_scenario(site(8760, [PEAK, NIGHT]))
    assert np.array_equal(
        scenario.series.values[PRICE], tariff(pd.date_range("2018", periods=8760, freq="h"))
    )
    assert any("Monday, 1 January" in warning for warning in scenario.warnings)
    dated = scenario.with_overrides({"load.start": "2023-01-01"})
    assert np.array_equal(
        dated.series.values[PRICE], tariff(pd.date_range("2023", periods=8760, freq="h"))
    )
    assert not dated.warnings


def test_a_step_that_a_period_splits_gets_the_mean_price_and_the_lower_limit():
    off = {"periods": [{"value": 0, "hours": [1.75, 3]}], "otherwise": 1}
    keys = site(24, [{"value": 0.52, "hours": [1.75, 3]}], grid={"max_export_kw": off})
    scenario = gridwear.load_scenario(keys | {"gensets": [genset(available=off)]})
    values = scenario.series.values
    assert values[PRICE][:4] == pytest.approx([0.12, 0.22, 0.52, 0.12])
    for place in ("grid.max_export_kw", "gensets.diesel.available"):
        assert values[place][:4].tolist() == [1, 0, 0, 1]
    assert sum("inside a step" in warning for warning in scenario.warnings) == 3


def test_dates_and_named_days_and_the_first_match():
    clock = pd.date_range("2023-01-01", periods=8760, freq="h")
    periods = [
        {"value": 1, "dates": ["12-30", "01-02"]},
        {"value": 2, "days": ["Fri", "saturday"], "months": 12},
        {"value": 3, "dates": ["12-31", "01-01"]},
    ]
    scenario = gridwear.load_scenario(site(clock, periods))
    by_day = scenario.series.values[PRICE][::24]
    assert np.flatnonzero(by_day == 1).tolist() == [0, 363, 364]
    assert clock[::24][by_day == 2].day.tolist() == [1, 2, 8, 9, 15, 16, 22, 23, 29]
    assert any("periods[2] never applies" in warning for warning in scenario.warnings)


def test_a_load_by_periods_and_quiet_hours_are_simulated_and_saved(tmp_path):
    keys = site(24, [PEAK], zone="Europe/Vienna", minutes=30, grid={"max_import_kw": 0})
    work = {"value": 8, "days": "weekdays", "hours": [8, 17.5]}
    keys["load"] = {"periods": [work], "otherwise": 4, "start": "2024-01-01"}
    quiet = {"periods": [{"value": 0, "hours": [22, 6]}], "otherwise": 1}
    run = gridwear.simulate(keys | {"gensets": [genset(available=quiet)], "batteries": []})
    assert run.totals["load_kwh"] == 4 * 8784 + 4 * 9.5 * 262
    hours = run.schedule["time"].dt.hour
    assert run.schedule["diesel_on"].eq(hours.between(6, 21)).all()
    gridwear.save(run, tmp_path)
    assert gridwear.simulate(tmp_path).summary == run.summary


@pytest.mark.parametrize(
    ("period", "more", "expected"),
    [
        ({"hours": [5, 5]}, {}, "two different hours"),
        ({"hours": [1600, 2100]}, {}, "from 0 to 24"),
        ({"days": "workdays"}, {}, '"weekdays"'),
        ({"hours": "16-21"}, {}, "two different hours"),
        ({"months": ["Jun"]}, {}, r"as in \[6, 7, 8\]$"),
        ({"dates": ["2023-01-01", "2023-02-01"]}, {}, "month and day"),
        ({"hours": [1, 2]}, {"otherwise": None}, "add `otherwise`"),
        ({}, {"column": "price"}, "not used with `periods`"),
        ({}, {"start": "2023-01-01"}, "remove `start`"),
        ({}, {"values": [1]}, "give either"),
    ],
)
def test_a_wrong_period_gets_its_remedy(period, more, expected):
    with pytest.raises(InputError, match=expected):
        gridwear.load_scenario(site(48, [{"value": 1} | period], **more))


@pytest.mark.parametrize("value", [0.5, -1])
def test_availability_is_one_or_zero(value):
    available = {"periods": [{"value": value}]}
    with pytest.raises(InputError, match="must be 1"):
        gridwear.load_scenario(site(48, [NIGHT]) | {"gensets": [genset(available=available)]})
