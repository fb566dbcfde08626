"""`span`, `repeat`, `where`, sums, totals, blanks and resampling. All the data is synthetic."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from series.aligning import align, coded, span, value_at

from gridwear import inspect_series, read_series
from gridwear.errors import InputError, collect_warnings
from gridwear.series import Log

HOURS = span("2024-01-01", "2024-01-03")


def lines_of(header, times, *columns):
    return [header, *(",".join(map(str, row)) for row in zip(times, *columns, strict=True))]


def offered(message, key):
    """Return the key and value that a message prints."""
    return tomllib.loads(next(part for part in message.split("`") if part.startswith(f"{key} =")))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.sampled_from([None, "UTC", "Europe/Vienna", "Australia/Sydney"]),
    st.integers(0, 20000),
    st.sampled_from([367, 396, 578]),
)
def test_the_span_that_is_offered_makes_one_year(zone, late_h, days):
    first = pd.Timestamp("2022-01-01", tz=zone) + pd.Timedelta(hours=late_h)
    load = coded(pd.date_range(first, periods=days * 24, freq="h"))
    keys = offered(align(load, zone=zone)[0].way_to_a_year(), "span")
    aligned, _ = align({"values": load, **keys}, zone=zone)
    assert aligned.year_steps in ((8760,), (8784,))
    assert f"{aligned.start:%Y-%m-%d}" == keys["span"][0]
    assert (
        aligned.values["load"].tolist() == load[aligned.start :][: aligned.year_steps[0]].tolist()
    )


def test_faults_and_other_steps_outside_a_span_do_not_matter(read, refusal):
    times = [*HOURS, *span("2024-01-03", "2024-01-05", "15min")]
    lines = lines_of("time,kWh", times, ["x", *[2] * 47, *[1] * 192])
    assert "`span`" in refusal(lines)
    assert read(lines, span=["2024-01-02", "2024-01-03"]).series.tolist() == [2] * 24
    assert read(lines, span=["2024-01-03", "2024-01-04"]).series.tolist() == [4] * 96


def test_a_span_takes_the_intervals_that_its_ending_stamps_close(read):
    lines = lines_of("time,kW", HOURS + pd.Timedelta(hours=1), range(48))
    found = read(lines, span=["2024-01-02", "2024-01-03"])
    assert found.series.tolist() == list(range(24, 48))


def test_a_span_beyond_the_record_is_refused_unless_it_may_be_filled(read, refusal):
    lines, keys = lines_of("time,kW", HOURS[:-1], [1] * 47), {"span": ["2024-01-01", "2024-01-03"]}
    assert "runs from 2024-01-01 until 2024-01-02 23:00" in refusal(lines, **keys)
    assert read(lines, fill_gaps_minutes=60, **keys).repairs["filled"] == 1


def test_series_of_one_file_take_the_first_ones_span(write):
    file = write(lines_of("time,a,b", HOURS, range(48), ["", *range(1, 48)]))
    load = {"file": file, "column": "a", "span": ["2024-01-02", "2024-01-03"]}
    values = align(load, {"file": file, "column": "b"})[0].values
    assert values["other"].tolist() == values["load"].tolist() == list(range(24, 48))


@pytest.mark.parametrize("zone", [None, "Europe/Vienna", "Australia/Sydney"])
@pytest.mark.parametrize("days", [1, 7, 10, 91])
def test_a_repeated_load_keeps_its_hours_and_weekdays(zone, days):
    times = span("2023-03-01", pd.Timestamp("2023-03-01") + pd.Timedelta(days=days), zone=zone)
    load = pd.Series(times.hour + 100.0 * times.day_of_week * (days > 1), times)
    aligned, warnings = align({"values": load, "repeat": True}, zone=zone)
    year = pd.date_range(aligned.start, periods=8760, freq="h")
    expected = year.hour + 100 * year.day_of_week * (days > 1)
    assert aligned.year_steps == (8760,)
    assert np.count_nonzero(aligned.values["load"] != expected) <= 4 * (zone is not None)
    assert aligned.values["load"][: len(load)].tolist() == load.tolist()
    assert "seasons" in warnings[0]


def test_repeat_in_python_and_for_another_series():
    with collect_warnings(pass_on=False):
        assert read_series(pd.Series([2.0] * 24), repeat=True).sum() == 17520
    load = coded(span("2023", "2024", zone="Europe/Vienna"))
    aligned, _ = align(load, {"values": list(range(24)), "repeat": True}, zone="Europe/Vienna")
    assert value_at(aligned, "2023-07-10 13:00") == 12  # The sun keeps standard time.
    with pytest.raises(InputError, match="`repeat = true`"):
        align(load, list(range(24)))
    with pytest.raises(InputError, match="less than a year"):
        align({"values": load, "repeat": True})


@pytest.mark.parametrize("zone", ["Europe/Vienna", "America/Denver", "Australia/Sydney"])
@pytest.mark.parametrize("form", ["site", "own", "offsets", "found"])
def test_a_daily_tariff_follows_the_local_clock(write, zone, form):
    times = span("2023", "2024", zone=zone)
    stamps = times if form == "offsets" else times.tz_localize(None)
    load = {"file": write(lines_of("time,kW", stamps, times.hour))}
    load |= {"timezone": zone} if form == "own" else {}
    site = zone if form == "site" else None
    values = align(load, list(range(24)), kind="price", zone=site)[0].values
    assert values["other"].tolist() == values["load"].tolist()
    fixed = {"values": list(range(24)), "summer_time": False}
    assert (np.diff(align(load, fixed, kind="price", zone=site)[0].values["other"]) % 24 == 1).all()


def test_a_tariff_of_another_year_meets_the_loads_weekdays_and_hours():
    load, tariff = (
        span(year, str(int(year) + 1), zone="Europe/Vienna") for year in ("2022", "2019")
    )
    prices = pd.Series(tariff.hour + 100.0 * tariff.day_of_week, tariff)
    assert "`match_weekdays = true`" in align(coded(load), prices, kind="price")[1][0]
    assert align(coded(load), prices, kind="generation", key="wind")[1] == []
    assert align(coded(load), prices * 0, kind="price")[1] == []
    aligned, warnings = align(coded(load), {"values": prices, "match_weekdays": True}, kind="price")
    assert np.count_nonzero(aligned.values["other"] != load.hour + 100 * load.day_of_week) <= 2
    assert warnings == []
    with pytest.raises(InputError, match="both need dates"):
        align([1] * 24, {"values": prices, "match_weekdays": True}, kind="price")


@pytest.mark.parametrize("first", ["2021-01-01", "2021-07-20 05:00", "2023-03-01", "2020-01-01"])
@pytest.mark.parametrize("late", [0, 1])
def test_month_and_hour_columns_set_the_calendar(read, first, late):
    times = pd.date_range(first, periods=8784, freq="h")[: 8760 if "2021" in first else None]
    found = read(lines_of("month,hour,kW", times.month, times.hour + late, times.day))
    assert list(found.series.index.strftime("%m%d%H")) == list(times.strftime("%m%d%H"))


def test_where_is_offered_with_the_registers_that_take_turns(read, refusal):
    rows = [
        f"{time},{way} {'day' if 7 <= time.hour < 22 else 'night'},{kwh}"
        for time in HOURS
        for way, kwh in (("Taken", 2), ("Returned", 0.5))
    ]
    lines = ["time,Register,kWh", *rows]
    keys = offered(refusal(lines), "where")
    assert keys == {"where": {"Register": ["Taken night", "Taken day"]}}
    found = read(lines, **keys)
    assert (found.energy_kwh, tomllib.loads("\n".join(found.scenario_lines))["where"]) == (
        96,
        keys["where"],
    )
    assert "add to `where`" in refusal(lines, where={"Register": "Taken night"})
    assert "did you mean 'Taken day'" in refusal(lines, where={"Register": "Taken dy"})


def test_where_chooses_a_customer_and_a_channel_of_a_wide_table(read, refusal):
    header = "Customer,Channel,date," + ",".join(f"{hour}:00" for hour in range(24))
    rows = [
        f"{customer},{channel},2024-01-0{day}," + ",".join([str(customer * kw)] * 24)
        for customer in (1, 2, 3)
        for day in (1, 2)
        for channel, kw in (("GC", 1), ("GG", 10))
    ]
    first = offered(refusal([header, *rows]), "where")
    assert first == {"where": {"Customer": "1"}}
    assert offered(refusal([header, *rows], **first), "where")["where"]["Channel"] == "GC"
    assert read([header, *rows], where={"Customer": 2, "channel": "gg"}).peak_kw == 20


def test_series_of_one_file_take_their_own_rows(write):
    file = write(["time,what,kW", *(f"{t},{w},{kw}" for t in HOURS for w, kw in ("a1", "b2"))])
    values = align(*({"file": file, "where": {"what": what}} for what in "ab"))[0].values
    assert (values["load"].sum(), values["other"].sum()) == (48, 96)


def test_columns_are_summed_each_in_its_unit_and_only_the_sum_is_positive(read, refusal):
    lines = lines_of("time,a (kW),b (W),c (W)", HOURS, [2] * 48, [-500] * 48, [-3000] * 48)
    assert read(lines, column=["a", 3]).series.tolist() == [1.5] * 48
    assert "the sum of the columns is negative" in refusal(lines, column=["a", "c"])
    assert read(lines, column=["a", "c"], clip_negative=True).repairs["clipped"] == 48
    assert "named twice" in refusal(lines, column=["a", 2])


TOTAL = 5000 + 0.5 * np.arange(48)
AFTER = np.arange(48) >= 20


@pytest.mark.parametrize(
    ("readings", "is_estimated"),
    [
        (TOTAL, False),
        (np.where(AFTER, TOTAL - TOTAL[19], TOTAL), False),
        ((TOTAL + 4990.2) % 10000, False),
        (np.arange(48) % 24 * 0.5 + 0.5, False),
        (np.where(AFTER, TOTAL - 3000, TOTAL), True),
        (np.where(np.isin(np.arange(48), [9, 10]), 0, TOTAL), True),
        (np.where(np.arange(48) == 9, 99999, TOTAL), True),
    ],
    ids=["plain", "reset", "rollover", "daily", "new meter", "dropout", "spike"],
)
def test_a_running_total(read, readings, is_estimated):
    found = read(lines_of("time,kWh", HOURS, readings.round(3)), cumulative=True)
    assert found.series.tolist() == pytest.approx([0.5] * 47)
    assert (found.start, bool(found.warnings)) == ("2024-01-01 00:00", is_estimated)


def test_a_total_keeps_its_energy_over_gaps_spans_and_uneven_readings(read, refusal):
    lines = lines_of("time,kWh", HOURS, TOTAL)
    assert read(lines, cumulative=True, span=["2024-01-01", "2024-01-02"]).energy_kwh == 12
    assert read(lines, cumulative=True, stamps="start").start == "2024-01-01 01:00"
    del lines[5:9]
    assert "fill_gaps_minutes" in refusal(lines, cumulative=True)
    assert read(lines, cumulative=True, fill_gaps_minutes=240).series.tolist() == [0.5] * 47
    assert read(lines, cumulative=True, resample="hold", step_minutes=30).energy_kwh == 23.5
    assert "a running total is energy" in refusal(lines, cumulative=True, unit="kW")
    assert read(list(map(str, range(8761))), cumulative=True, unit="kWh").energy_kwh == 8760


def test_a_total_that_starts_again_each_day_is_pointed_out(read):
    lines = lines_of("time,Yield (kWh)", HOURS, np.arange(48) % 24)
    assert "`cumulative = true`" in read(lines).warnings[0]


def test_blanks_and_dashes_may_be_zero_but_other_text_is_not(read, refusal):
    assert (
        read(lines_of("time,kW", HOURS, [1, "", "-", 1] * 12), blank_is_zero=True).energy_kwh == 24
    )
    assert "'error'" in refusal(
        lines_of("time,kW", HOURS, [1, 1, "error"] * 16), blank_is_zero=True
    )
    times = span("2023", "2024")
    sparse = lines_of("time,kW", times, ["3" if at == 4001 else "" for at in range(8760)])
    assert read(sparse, blank_is_zero=True).energy_kwh == 3
    assert read(["kW", "1", "", *["1"] * 22], blank_is_zero=True, step_minutes=60).energy_kwh == 23


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.sampled_from([5, 15, 60]), st.sampled_from(["03-25", "10-28"]))
def test_held_values_keep_their_energy_through_a_clock_change(seed, minutes, day):
    random = np.random.default_rng(seed)
    seconds = np.unique([0, *random.integers(0, 48 * 3600, 1500), 48 * 3600])
    kw = random.uniform(0, 5, len(seconds))
    times = pd.Timestamp(f"2023-{day}", tz="Europe/Vienna") + pd.to_timedelta(seconds, "s")
    rows = pd.Series(kw, times.tz_localize(None))
    with collect_warnings(pass_on=False):
        found = inspect_series(
            rows, resample="hold", step_minutes=minutes, timezone="Europe/Vienna"
        )
    by_second = np.repeat(kw[:-1], np.diff(seconds))
    np.testing.assert_allclose(found.series, by_second.reshape(-1, minutes * 60).mean(axis=1))


@pytest.mark.parametrize("how", ["hold", "mean"])
@pytest.mark.parametrize("stamps", ["start", "end"])
def test_a_step_that_changes_is_resampled_with_its_energy(read, refusal, how, stamps):
    edges = [*HOURS, *pd.date_range("2024-01-03", "2024-01-04", freq="15min")]
    lines = lines_of("time,kWh", edges[1:] if stamps == "end" else edges[:-1], [2] * 48 + [1] * 96)
    assert "resample" in refusal(lines)
    found = read(lines, resample=how, stamps=stamps)
    assert (found.start, found.series.tolist()) == ("2024-01-01 00:00", [2] * 48 + [4] * 24)
    cut = read(lines, resample=how, stamps=stamps, span=["2024-01-02 12:00", "2024-01-03 12:00"])
    assert cut.series.tolist() == [2] * 12 + [4] * 12


def test_resampling_hides_no_outage_and_mixes_no_sensors(read, refusal):
    times = pd.date_range("2024-01-01", periods=300, freq="7min")
    values = ["unavailable" if 100 < at < 130 else 1 for at in range(300)]
    assert "a gap of" in refusal(lines_of("time,kW", times, values), resample="hold")
    silent = read(lines_of("time,kW", times.delete(range(50, 200)), [1] * 150), resample="hold")
    assert any("17.62 hours later" in warning for warning in silent.warnings)
    mixed = read(lines_of("time,entity_id,kW", times, "ab" * 150, [1] * 300), resample="mean")
    assert '`where = { entity_id = "a" }`' in mixed.warnings[0]


@pytest.mark.parametrize(
    ("header", "scale"),
    [("Price (EUR/MWh)", 0.001), ("Preis [ct/kWh]", 0.01), ("Spot SEK/kWh", None), ("price", None)],
)
def test_prices_are_inspected_and_may_be_negative(read, header, scale):
    found = read(lines_of(f"time,{header}", HOURS, range(-8, 40)))
    assert (found.kind, found.energy_kwh, found.series.min()) == ("price", None, -8)
    keys = tomllib.loads("\n".join(found.scenario_lines))
    assert (keys.get("scale"), "unit" in keys) == (scale, False)


def test_a_price_is_found_beside_a_load(write):
    file = {"file": write(lines_of("time,load (kW),price", HOURS, [5] * 48, [0.3] * 48))}
    values = align(file, file, kind="price")[0].values
    assert (values["load"][0], values["other"][0]) == (5, 0.3)


@pytest.mark.parametrize("header", ["Meter ID", "Serial", "Quality flag", "EAN", "Status", "POD"])
def test_a_serial_number_or_a_flag_is_never_the_column(read, header):
    label = 541448820000 if header == "POD" else 1
    found = read(lines_of(f"time,{header},Volume", HOURS, [label] * 48, [2, 3] * 24))
    assert (found.column, found.columns) == ("Volume", ("Volume",))


@pytest.mark.parametrize(
    "header", ["GHI", "G(i)", "sun (Wh/m^2)", "x [W m-2]", "SSRD (J/m2)", "Globalstrahlung"]
)
def test_irradiance_is_not_power(read, refusal, header):
    lines = lines_of(f"time,{header}", HOURS, [500] * 48)
    assert "is irradiance" in refusal(lines)
    converted = read(lines, unit="W", scale=2)
    assert converted.peak_kw == 1
    assert "pv = { weather" in converted.warnings[0]


def test_a_weather_file_lists_every_column(refusal):
    names = ["T2m", "RH", "G(h)", "Fill Flag", "SP"]
    said = refusal(lines_of(",".join(["time", *names]), HOURS, *[range(48)] * 5))
    assert all(repr(name) in said for name in names)
    assert "pv = { weather" in said


@pytest.mark.parametrize(
    ("text", "name"),
    [('<?xml version="1.0"?>\n<feed>1</feed>', "XML"), ('[{"t": 1, "v": 2}]', "JSON")],
)
def test_a_format_that_is_not_read_is_named(refusal, text, name):
    assert f"this is {name}" in refusal(text)


def test_an_unknown_keyword_is_named():
    with pytest.raises(InputError, match="did you mean 'cumulative'"):
        read_series(pd.Series([1.0]), cummulative=True)


@pytest.mark.parametrize("header", ["Radiator heating", "Use at high tariff", "Building No 3"])
def test_a_name_is_not_mistaken_for_weather_a_price_or_a_label(read, header):
    found = read(lines_of(f"time,{header}", HOURS, [1, 2] * 24))
    assert (found.energy_kwh, found.warnings) == (72, ())


def test_a_serial_number_does_not_take_the_unit_of_a_blank_column(refusal):
    lines = lines_of("time,EAN,Volume,Unit", HOURS, [541448820000] * 48, [""] * 48, ["kWh"] * 48)
    assert "only a serial number or a flag, and 'Volume'" in refusal(lines, blank_is_zero=True)


def test_held_energy_warns_of_a_missing_row(read):
    lines = lines_of("time,kWh", HOURS.delete(9), [1] * 47)
    assert "2 hours later" in read(lines, resample="hold").warnings[0]


def test_a_single_reading_is_no_interval(refusal):
    assert "no interval" in refusal(["5"], cumulative=True, step_minutes=60)


@pytest.mark.parametrize(
    ("header", "form"),
    [("date,Hours", "{0:%Y-%m-%d,%H} - {1:%H}"), ("MTU", "{0} (CET) - {1} (CET)")],
)
def test_the_spans_that_markets_write(read, header, form):
    stamps = map(form.format, HOURS, HOURS + pd.Timedelta(hours=1))
    assert list(
        read(lines_of(f"{header},price （EUR/MWh）", stamps, range(48))).series.index
    ) == list(HOURS)


def test_a_prefix_apart_from_its_unit(read):
    assert read(lines_of("time,Import (K Wh)", HOURS, [1] * 48)).unit == "kWh"


def test_a_night_with_no_rows_may_be_zero(read, refusal):
    times = [time for time in span("2023-06-01", "2023-06-03", "15min") if 6 <= time.hour < 18]
    lines = ["Time,kW", *(f"{time},2" for time in times)]
    assert '`resample = "mean"` and `step_minutes = 15`' in refusal(lines, blank_is_zero=True)
    keys = {"resample": "mean", "step_minutes": 15, "blank_is_zero": True}
    found = read(lines, span=["2023-06-01", "2023-06-03"], **keys)
    assert (found.steps, found.energy_kwh, found.repairs["zeroed"]) == (192, 48, 96)
    lines[5] = f"{times[4]},error"
    assert "'error' is not a number" in refusal(lines, **keys)


def test_two_registers_at_one_time_are_summed_or_pointed_out(read, refusal):
    times, both = span("2023-06-01", "2023-06-02"), {"register": ["T1", "T2"]}
    lines = ["Time,Register,kWh", *(f"{time},T{n},{n}" for time in times for n in (1, 2, 3))]
    assert "several series ('T1', 'T2')" in refusal(lines, where=both)
    assert "several series" in read(lines, where=both, duplicates="first").warnings[0]
    for keys in ({}, {"resample": "hold"}):
        found = read(lines, where=both, duplicates="sum", **keys)
        assert (found.energy_kwh, found.warnings) == (72, ())
    assert "sum" not in refusal(["Time,Register,EUR/MWh", *lines[1:]]).split(".csv")[-1]


@pytest.mark.parametrize("keys", [{"duplicates": "sum"}, {"where": {"sensor": ["s1", "s2"]}}])
def test_sensors_with_their_own_times_are_not_summed_by_turns(refusal, keys):
    rows = [f"2023-06-01 {hour:02}:{7 * n:02},s{n},{n}" for n in (1, 2) for hour in range(24)]
    said = refusal(["Time,sensor,kW", *rows], resample="hold", **keys)
    assert "same times" in said
    assert 'where = { sensor = "s' in said


def test_a_resampled_running_total_is_pointed_out(read):
    times = [time for time in span("2023-06-01", "2023-06-05", "50min") if time.hour > 7]
    rows = [f"{time},{5051.03 + 0.37 * at:.2f}" for at, time in enumerate(times)]
    assert any(
        "cumulative" in said for said in read(["Time,state", *rows], resample="hold").warnings
    )


@pytest.mark.parametrize("how", ["hold", "mean"])
@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize(("edge", "row"), [("end", 3), ("start", 0)])
def test_a_resampled_state_of_charge_is_that_at_the_edge_of_its_step(how, stamps, edge, row):
    soc = np.random.default_rng(0).random(24)
    first = "2023-06-01 00:15" if stamps == "end" else "2023-06-01"
    frame = pd.DataFrame({"soc": soc}, pd.date_range(first, periods=24, freq="15min"))
    log = Log(frame, resample=how, stamps=stamps)
    assert log.state_of_charge("soc", 10, edge).tolist() == soc[row::4].tolist()


@pytest.mark.parametrize("layout", ["long", "months across", "hours across"])
def test_a_day_for_each_month_makes_a_year(read, layout):
    year = span("2001-01-01", "2002-01-01")
    power = pd.DataFrame(
        {"Month": year.month, "Hour": year.hour, "kW": year.month * (year.hour + 1) % 7}
    )
    days = power.drop_duplicates()
    grid = days.pivot(index="Hour", columns="Month", values="kW")
    text = {
        "long": days.to_csv(index=False),
        "months across": grid.set_axis(year.strftime("%b").unique(), axis=1).to_csv(),
        "hours across": grid.T.to_csv(),
    }[layout]
    found = read(text)
    assert found.series.tolist() == power["kW"].tolist()
    assert "one day for each month" in found.warnings[0]


def test_a_unit_in_a_text_that_describes_every_row(read):
    rows = [f"{time},0.5,Import (kWh)" for time in span("2023-06-01", "2023-06-02", "30min")]
    assert read(["Time,Value,Type", *rows]).energy_kwh == 24


@pytest.mark.parametrize(
    ("header", "said"),
    [
        ("Node,LBMP ($/MWHr)", 'column = "LBMP ($/MWHr)"'),
        ("PS,GHI,T2M", "weather file"),
        ("Duration,Net", 'column = "Net"'),
    ],
)
def test_a_column_that_is_not_known_to_be_power_is_not_preferred(refusal, header, said):
    times, count = span("2023-06-01", "2023-06-02"), header.count(",")
    rows = [f"{time},615" + f",{time.hour}.5" * count for time in times]
    assert said in refusal([f"Time,{header}", *rows])


def test_tmy2_is_named_as_weather(refusal):
    lines = [" 00000 SYNTHETIC              XX  -5 N 25 48 W  80 16     2", " 62010101" + "0" * 60]
    assert "weather file (TMY2)" in refusal(lines)


def test_a_scenario_reads_the_nights_that_a_logger_leaves_out_as_inspect_does(tmp_path):
    days = span("2023-06-01", "2023-06-04")
    daylight = days[(days.hour >= 6) & (days.hour < 20)]
    pd.DataFrame({"time": daylight, "pv (kW)": 2.0}).to_csv(tmp_path / "pv.csv", index=False)
    keys = {"resample": "mean", "step_minutes": 60, "blank_is_zero": True}
    keys["span"] = ["2023-06-01", "2023-06-04"]
    aligned, _ = align({"file": "pv.csv", **keys}, folder=tmp_path)
    assert (len(aligned.values["load"]), aligned.values["load"].sum()) == (72, 3 * 14 * 2)
    assert inspect_series(tmp_path / "pv.csv", **keys).energy_kwh == 3 * 14 * 2
