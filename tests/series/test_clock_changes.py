"""However a clock change is written, July keeps its hours and its energy. All data is synthetic."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from series.aligning import align

from gridwear import inspect_series
from gridwear.errors import collect_warnings

HOUR = pd.Timedelta(hours=1)
ZONES = [
    "Europe/Vienna",
    "Europe/London",
    "Europe/Helsinki",
    "America/Los_Angeles",
    "America/St_Johns",
    "America/Santiago",
    "Australia/Adelaide",
    "Pacific/Auckland",
]
SPRINGS = ["skipped", "blank", "copied", "zero", "hour before skipped", "hour after skipped"]
AUTUMNS = ["twice", "once", "hour before twice", "hour after twice"]


def year_of_power(zone, year, minutes):
    """Noise about 1 kW, and 9 kW from 18:00 to 19:00 on the local clock."""
    times = pd.date_range(f"{year}", f"{year + 1}", freq=f"{minutes}min", tz=zone, inclusive="left")
    noise = np.random.default_rng(year).uniform(0.9, 1.1, len(times)).round(4)
    return pd.Series(np.where(times.hour == 18, 9, noise), times)


def written(power, spring, autumn):
    """Return the series under the stamps of a program that is careless at the clock changes."""
    wall = power.index.tz_localize(None).to_numpy(copy=True)
    moves, values = np.diff(wall), power.to_numpy()
    step = np.median(moves.astype("timedelta64[s]").astype(int)) * np.timedelta64(1, "s")
    count, hour = int(HOUR / step), HOUR.to_timedelta64()
    forward, back = moves.argmax() + 1, moves.argmin() + 1
    for how, at, shift in ((spring, forward, hour), (autumn, back, -hour)):
        if how.startswith("hour before"):
            wall[at - count : at] += shift
        elif how.startswith("hour after"):
            wall[at : at + count] -= shift
    rows = pd.DataFrame({"time": wall, "kW": values}, np.arange(len(wall), dtype=float))
    fillers = {"blank": np.nan, "zero": 0, "copied": values[forward - count : forward]}
    if spring in fillers:
        extra = {"time": wall[forward - count : forward] + hour, "kW": fillers[spring]}
        rows = pd.concat([rows, pd.DataFrame(extra, forward - 1 + np.arange(1, count + 1) / 99)])
    if autumn == "once":
        rows = rows.drop(np.arange(back, back + count))
    return rows.sort_index().reset_index(drop=True)


def inspect(rows, **keys):
    with collect_warnings(pass_on=False):
        return inspect_series(rows, **keys)


@settings(max_examples=120, deadline=None, derandomize=True)
@given(
    st.sampled_from(ZONES),
    st.integers(2017, 2026),
    st.sampled_from([60, 30, 15]),
    st.sampled_from(SPRINGS),
    st.sampled_from(AUTUMNS),
    st.sampled_from(["start", "end"]),
    st.booleans(),
)
def test_evenings_and_energy_are_kept(zone, year, minutes, spring, autumn, stamps, is_backwards):
    power = year_of_power(zone, year, minutes)
    rows = written(power, spring, autumn)
    rows["time"] += pd.Timedelta(minutes=minutes * (stamps == "end"))
    found = inspect(rows[::-1] if is_backwards else rows, timezone=zone)
    assert found.series.index.tz_convert("UTC").equals(power.index.tz_convert("UTC"))
    differs = ~np.isclose(found.series, power)
    assert differs.sum() <= (autumn == "once") * 60 // minutes
    assert found.energy_kwh == pytest.approx(power.sum() * minutes / 60, abs=0.2)
    if spring not in ("skipped", "blank") or autumn == "once":
        assert found.warnings or (stamps == "end" and "hour" in spring)
    elif autumn == "twice":
        assert found.warnings == ()


@pytest.mark.parametrize("autumn", ["twice", "once"])
@pytest.mark.parametrize("spring", ["skipped", "blank"])
@pytest.mark.parametrize("zone", ["Europe/Vienna", "America/Chicago", "Australia/Sydney"])
def test_with_no_zone_the_series_is_put_in_standard_time(zone, spring, autumn):
    power = year_of_power(zone, 2023, 60)
    found = inspect(written(power, spring, autumn))
    assert found.steps == 8760
    np.testing.assert_allclose(found.series, power, atol=0.2)


def test_even_stamps_with_no_sign_warn_and_the_key_settles_them():
    power = year_of_power("Europe/Vienna", 2023, 60)
    rows = written(power, "copied", "once")
    rows["kW"] = rows["kW"].round()  # A copy no longer stands out.

    def july_peak(**keys):
        found = inspect(rows, timezone="Europe/Vienna", **keys)
        return found.series["2023-07-10"].idxmax().hour, " ".join(found.warnings)

    hour, warning = july_peak()
    assert hour == 19
    assert "`summer_time = true`" in warning
    assert july_peak(summer_time=False) == (19, "")
    assert july_peak(summer_time=True)[0] == 18
    rows = rows.rename(columns={"time": "time (CET/CEST)"})
    assert july_peak()[0] == 18
    rows = rows.rename(columns={"time (CET/CEST)": "local standard time"})
    assert july_peak() == (19, "")


def test_a_heading_that_names_the_clock_is_converted_to_the_site():
    rows = written(year_of_power("Europe/Vienna", 2023, 60), "skipped", "twice")
    found = inspect(rows.rename(columns={"time": "MTU (CET/CEST)"}), timezone="Europe/Lisbon")
    assert found.series["2023-07-10"].idxmax().hour == 17


def test_a_blank_night_in_standard_time_is_no_clock_change():
    times = pd.date_range("2023-03-20", "2023-04-20", freq="h", inclusive="left")
    rows = pd.Series(np.where(times.hour == 18, 9.0, 1), times)
    rows["2023-03-26 00:00":"2023-03-26 05:00"] = np.nan
    found = inspect(rows, fill_gaps_minutes=360)
    assert (found.steps, found.series["2023-04-10"].idxmax().hour) == (len(times), 18)


def test_the_energy_of_both_hours_in_one_row_is_split():
    times = pd.date_range("2023-10-28", periods=72, freq="h")
    rows = pd.DataFrame({"time": times, "kWh": np.where(times == "2023-10-29 02:00", 2.0, 1)})
    found = inspect(rows, timezone="Europe/Vienna", summer_time=True)
    assert found.series.tolist() == [1] * 73


def test_a_filler_among_stamps_with_offsets(read):
    times = pd.date_range("2023-03-26", periods=23, freq="h", tz="Europe/Vienna")
    lines = [f"{time.isoformat()},1" for time in times]
    lines.insert(2, "2023-03-26T02:00:00+01:00,")
    assert read(["time,kW", *lines]).series.tolist() == [1] * 23


@pytest.mark.parametrize("blank_hour", [3, 24])
def test_a_row_a_day_with_a_column_for_hour_25(read, blank_hour):
    power = year_of_power("America/Chicago", 2023, 60)
    lines = ["Date," + ",".join(f"Hour {hour}" for hour in range(1, 26))]
    for date, day in power.groupby(power.index.date):
        cells = list(map(str, day))
        if len(cells) == 23:
            cells.insert(blank_hour - 1, "")
        lines.append(",".join([str(date), *cells, *[""] * (25 - len(cells))]))
    found = read(lines, timezone="America/Chicago")
    assert found.series.tolist() == power.tolist()
    assert found.series.index.tz_convert("UTC").equals(power.index.tz_convert("UTC"))


def _on_berlins_clock(first, end):
    times = pd.date_range(first, end, freq="h", tz="Europe/Berlin", inclusive="left")
    return pd.Series(times.hour.to_numpy(float), times.tz_localize(None))


@pytest.mark.parametrize("is_load_short", [True, False])
def test_a_summer_record_with_no_zone_keeps_its_hours_beside_one_with_clock_changes(is_load_short):
    short, long = _on_berlins_clock("2023-07-03", "2023-07-05"), _on_berlins_clock("2023", "2024")
    load, price = (short, long) if is_load_short else (long, {"values": short, "repeat": True})
    aligned, warnings = align(load, price, kind="price")
    assert np.count_nonzero(aligned.values["other"] != aligned.values["load"]) == 0
    assert any("taken to be in summer time" in warning for warning in warnings)


def test_an_offset_of_summer_time_is_not_taken_for_the_standard_one():
    load = _on_berlins_clock("2023-07-03", "2023-07-05").rename(lambda time: f"{time}+02:00")
    aligned, warnings = align(load, _on_berlins_clock("2023", "2024"), kind="price")
    assert aligned.values["other"].tolist() == load.tolist()
    assert "taken to be in summer time" in warnings[0]


def test_even_stamps_beside_a_load_with_clock_changes_get_a_warning():
    load, times = _on_berlins_clock("2023", "2024"), pd.date_range("2023", periods=8760, freq="h")
    price = pd.Series(1.0, times)
    assert "taken to be in standard time" in align(load, price, kind="price")[1][0]
    assert not align(load, {"values": price, "summer_time": False}, kind="price")[1]


def test_a_copied_hour_is_pointed_out_where_no_zone_is_known(read):
    times = pd.date_range("2023-03-20", "2023-04-01", freq="h")
    values = pd.Series(np.random.default_rng(0).random(len(times)), times)
    assert not any("clocks skip" in note for note in read(values.to_csv()).notes)
    values["2023-03-26 02:00"] = values["2023-03-26 01:00"]
    assert any("clocks skip in central Europe" in note for note in read(values.to_csv()).notes)


@pytest.mark.parametrize(("header", "zone"), [("HourUTC", ""), ("Time,Time zone", ",UTC")])
def test_utc_in_a_name_or_a_column(read, header, zone):
    rows = [f"2023-07-03 {hour:02}:00{zone},1.5" for hour in range(24)]
    found = read([f"{header},kW", *rows], timezone="Europe/Berlin")
    assert found.start == "2023-07-03 02:00+02:00"
