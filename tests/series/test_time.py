"""Stamps in every form, clock changes and steps. All the data is synthetic."""

import numpy as np
import pandas as pd
import pytest

HOUR = pd.Timedelta(hours=1)
TIMES = pd.date_range("2023-12-30", periods=96, freq="h")


def table(header, stamps):
    return [f"{header},kW", *(f"{stamp},{n % 50}.5" for n, stamp in enumerate(stamps))]


def assert_reads(result, times):
    assert list(result.series.index) == list(times)
    assert result.series.tolist() == [n % 50 + 0.5 for n in range(len(times))]


FORMS = {
    "ISO": ("time", lambda t: t.isoformat()),
    "fractions": ("time", lambda t: f"{t}.000"),
    "slashes": ("time", lambda t: f"{t:%Y/%m/%d %H:%M}"),
    "day first": ("time", lambda t: f"{t:%d/%m/%Y %H:%M}"),
    "month first": ("time", lambda t: f"{t.month}/{t.day}/{t.year} {t.hour}:00"),
    "short year": ("time", lambda t: f"{t:%d.%m.%y %H:%M}"),
    "short year first": ("time", lambda t: f"{t:%y-%m-%d %H:%M}"),
    "AM and PM": ("time", lambda t: f"{t:%m/%d/%Y %I:%M:%S %p}"),
    "a.m. and p.m.": ("time", lambda t: f"{t:%d-%b-%y %I} {'ap'[t.hour > 11]}.m."),
    "names": ("time", lambda t: f'"{t:%A, %B %d, %Y %H:%M}"'),
    "date with a name": ("date,hour", lambda t: f"{t:%d %b %Y},{t.hour}"),
    "mail style": ("time", lambda t: f'"{t:%a, %d %b %Y %H:%M:%S}"'),
    "bare midnights": ("time", lambda t: f"{t:%d/%m/%Y %H:%M}".removesuffix(" 00:00")),
    "zone letters": ("time", lambda t: f"{t} CET"),
    "digits": ("timestamp", lambda t: f"{t:%Y%m%d%H%M}"),
    "serial days": ("date", lambda t: f"{t.timestamp() / 86400 + 25569:.6f}"),
    "span": ("MTU", lambda t: f"{t:%d.%m.%Y %H:%M} - {t + HOUR:%d.%m.%Y %H:%M}"),
    "tight span": ("time", lambda t: f"{t:%Y-%m-%d %H:%M}-{t + HOUR:%H:%M}"),
    "date and span": ("date,time", lambda t: f"{t:%Y-%m-%d,%H:%M}-{t + HOUR:%H:%M}"),
    "date and time": ("Datum,Uhrzeit", lambda t: f"{t:%d.%m.%Y,%H:%M}"),
    "date and hour": ("date,hour", lambda t: f"{t:%Y-%m-%d},{t.hour}"),
    "date and hour ending": ("date,HE", lambda t: f"{t:%Y%m%d},{t.hour + 1}"),
    "date and hhmm": ("date,time", lambda t: f"{t:%Y-%m-%d},{t.hour + 1}00"),
    "parts": ("Year,Month,Day,Hour", lambda t: f"{t.year},{t.month},{t.day},{t.hour}"),
    "parts with names": ("Year,Month,Day,Hour", lambda t: f"{t:%Y,%b,%d},{t.hour + 1}"),
    "hour of year too": ("Hour of year,Date,Hour", lambda t: f"{t.day * 24},{t.date()},{t.hour}"),
    "minute 60": ("Year,Month,Day,Hour,Minute", lambda t: f"{t:%Y,%m,%d},{t.hour + 1},60"),
    "mid-hour": ("Year,Month,Day,Hour,Minute", lambda t: f"{t:%Y,%m,%d,%H},30"),
    "day of year": ("year,day of year,hour", lambda t: f"{t.year},{t.day_of_year},{t.hour}"),
    "ending": ("time", lambda t: t + HOUR),
    "24:00": ("time", lambda t: f"{t:%Y-%m-%d} {t.hour + 1:02}:00"),
    "00:00 closes the day": ("date,time", lambda t: f"{t:%Y-%m-%d},{(t.hour + 1) % 24}:00"),
    "last minute": ("time", lambda t: f"{t:%Y-%m-%d %H}:59"),
    "end before start": ("end,start", lambda t: f"{t + HOUR},{t}"),
    "late logger": ("time", lambda t: t + pd.Timedelta(seconds=t.hour % 4)),
    "date of export": ("exported,time", lambda t: f"2024-05-05 10:11,{t}"),
}


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("name", FORMS)
def test_stamp_forms(read, name, backwards):
    header, form = FORMS[name]
    head, *body = table(header, map(form, TIMES))
    result = read([head, *(body[::-1] if backwards else body)])
    assert_reads(result, TIMES)
    assert result.warnings == ()


@pytest.mark.parametrize(
    ("before", "header", "form"),
    [
        ([], "time", lambda t: f"{t:%Y-%m-%dT%H:%M:%SZ}"),
        ([], "time", lambda t: f"{t - 5 * HOUR}-05:00"),
        ([], "time", lambda t: f"{t + 5.5 * HOUR:%d/%m/%Y %H:%M} +0530"),
        ([], "time", lambda t: f"{t:%Y%m%d:%H}10"),
        ([], "time", lambda t: int(t.timestamp())),
        ([], "epoch_ms", lambda t: int(t.timestamp()) * 1000),
        ([], "time_utc", str),
        ([], "Time (UTC+10)", lambda t: t + 10 * HOUR),
        (["Time zone: America/Denver"], "time", lambda t: t - 7 * HOUR),
        (['# {"units": {"time": "UTC"}}'], "time,local_time", lambda t: f"{t},{t + HOUR}"),
    ],
)
def test_stamps_that_state_their_zone(read, before, header, form):
    result = read([*before, *table(header, map(form, TIMES))], timezone="Asia/Tokyo")
    assert_reads(result, TIMES.tz_localize("UTC"))
    assert str(result.series.index.tz) == "Asia/Tokyo"


def test_dates_alone_are_spread_over_their_days(read, refusal):
    assert_reads(read(table("date", TIMES.date)), TIMES)
    assert "the order within a day is unknown" in refusal(table("date", TIMES.date[::-1]))


def test_dates_written_once_a_day(read):
    stamps = (f"{'' if t.hour else t.date()},{t:%H:%M}" for t in TIMES)
    assert_reads(read(table("date,time", stamps)), TIMES)


@pytest.mark.parametrize("form", ['"%b %d, %I:%M %p"', "%d %b %H:%M", " %m/%d  %H:%M:%S"])
def test_stamps_with_no_year(read, form):
    times = pd.date_range("2001-01-12", periods=72, freq="h")
    assert_reads(read(table("time", times.strftime(form))), times)


def test_hours_that_restart_each_year(read):
    assert read(table("hour", [*range(1, 8761)] * 2), step_minutes=60).steps == 17520
    assert read(table("hour", [*range(8760)] * 3)).steps == 26280


def test_the_time_of_printing_is_no_zone(read):
    assert read(["Print time: 12:00 UTC", *table("time", TIMES)]).series.index.tz is None


QUARTER = pd.Timedelta(minutes=15)
CIVIL = {
    "starts": lambda t: f"{t:%Y-%m-%d %H:%M}",
    "ends": lambda t: f"{t + QUARTER:%Y-%m-%d %H:%M}",
    "ends on the old clock": lambda t: t.tz_localize(None) + QUARTER,
    "offsets": lambda t: t.isoformat(),
}


@pytest.mark.parametrize("form", CIVIL)
@pytest.mark.parametrize(
    ("zone", "first"),
    [
        ("Europe/Vienna", "2024-03-30"),
        ("Europe/Dublin", "2024-10-26"),
        ("America/Chicago", "2024-11-02"),
        ("Australia/Adelaide", "2024-10-05"),
    ],
)
def test_days_of_23_and_25_hours(read, zone, first, form):
    last = pd.Timestamp(first) + pd.Timedelta(days=3)
    times = pd.date_range(first, last, freq="15min", tz=zone, inclusive="left")
    head, *body = table("time", map(CIVIL[form], times))
    assert len(body) in (284, 292)
    for lines in (body, body[::-1]):
        assert_reads(read([head, *lines], timezone=zone), times)
    unzoned = read([head, *body])
    assert unzoned.series.tolist() == [n % 50 + 0.5 for n in range(len(times))]
    assert any("set `timezone`" in text for text in unzoned.warnings) == (form != "offsets")


def test_hours_numbered_to_23_and_25(read):
    times = pd.date_range("2024-03-01", "2024-12-01", freq="h", tz="US/Eastern", inclusive="left")
    numbers = pd.Series(times.date).groupby(times.date).cumcount() + 1
    lines = table("date,hour", map("{},{}".format, times.date, numbers))
    assert_reads(read(lines, timezone="US/Eastern"), times)
    unzoned = read(lines)
    assert_reads(unzoned, times.tz_convert("Etc/GMT+5").tz_localize(None))
    assert unzoned.warnings == ()


def test_stamps_that_ignore_summer_time_are_standard_time(read):
    times = pd.date_range("2024-10-26", periods=72, freq="h")
    result = read(table("time", times), timezone="Europe/Vienna")
    assert_reads(result, times.tz_localize("Etc/GMT-1"))


def test_a_summer_day_is_on_the_summer_clock(read):
    times = pd.date_range("2024-07-01", periods=24, freq="h")
    result = read(table("time", times), timezone="Europe/Vienna")
    assert_reads(result, times.tz_localize("Etc/GMT-2"))


def test_an_hour_lost_on_another_night_is_a_gap(refusal):
    times = pd.date_range("2024-03-23", periods=72, freq="h").delete(26)
    assert "no row for 2024-03-24 02:00" in refusal(table("time", times))


def test_the_wrong_zone_is_refused(refusal):
    times = pd.date_range("2024-03-30", periods=71, freq="h", tz="Europe/Vienna").tz_localize(None)
    assert "not those of Asia/Tokyo" in refusal(table("time", times), timezone="Asia/Tokyo")


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_day_and_month_are_settled_by_what_follows_on(read, form):
    times = pd.date_range("2023-03-04", periods=72, freq="h")
    assert_reads(read(table("time", times.strftime(form))), times)


def test_one_day_needs_day_first(read, refusal):
    lines = table("time", (f"03/04/2023 {hour}:00" for hour in range(24)))
    assert "`day_first = true`" in refusal(lines)
    assert read(lines, day_first=True).start == "2023-04-03 00:00"
    assert read(lines, day_first=False).start == "2023-03-04 00:00"


def test_which_end_can_be_named_or_given(read):
    times = TIMES[5:40]
    assert_reads(read(table("Interval End", times + HOUR)), times)
    assert_reads(read(["Hour-ending values", *table("time", times + HOUR)]), times)
    assert_reads(read(table("time", times + HOUR), stamps="end"), times)
    assert_reads(read(table("time", TIMES + HOUR), stamps="start"), TIMES + HOUR)


def test_time_column_chooses_or_ignores_stamps(read):
    lines = table("a,b", (f"{t},{t + 48 * HOUR}" for t in TIMES))
    assert_reads(read(lines, time_column="b"), TIMES + 48 * HOUR)
    assert read(lines, time_column="none", step_minutes=10).step_minutes == 10


def test_settlement_periods_are_half_hours(read):
    times = pd.date_range("2024-01-20", periods=96, freq="30min")
    stamps = (f"{t:%d/%m/%Y},{n % 48 + 1}" for n, t in enumerate(times))
    assert_reads(read(table("Settlement Date,Settlement Period", stamps)), times)


@pytest.mark.parametrize(("header", "stride", "step"), [("hour", 0.25, 15), ("time (s)", 300, 5)])
def test_elapsed_time_gives_the_step(read, header, stride, step):
    assert read(table(header, np.arange(200) * stride)).step_minutes == step


@pytest.mark.parametrize(("count", "step"), [(8760, 60), (8784, 60), (17520, 30), (35136, 15)])
def test_the_step_follows_from_a_year_of_rows(read, count, step):
    result = read(["2"] * count, unit="kW")
    assert (result.step_minutes, result.energy_kwh) == (step, count * step / 30)
    assert result.warnings == ()


def test_a_row_short_of_a_year_is_refused(refusal):
    assert "a year would have 8760" in refusal(["2"] * 8759)


def test_hour_numbers_that_may_be_half_hours_are_flagged(read):
    lines = table("Hour", range(1, 17521))
    assert "`step_minutes = 30`" in read(lines).warnings[0]
    assert read(lines, step_minutes=30).step_minutes == 30


def test_no_year_across_new_year_and_a_leap_day(read):
    times = pd.date_range("2003-12-30", "2004-03-02", freq="h", inclusive="left")
    assert_reads(read(table("time", times.strftime("%m/%d %H:%M"))), times)


def test_months_from_different_years_are_a_typical_year(read):
    times = pd.date_range("2001-01-01", periods=8760, freq="h")
    stamps = (f"{2005 + t.month * 7 % 11}-{t:%m-%d %H:%M}" for t in times)
    assert_reads(read(table("time", stamps)), times)


def test_a_leap_year_without_its_leap_day(read):
    times = pd.date_range("2020-02-27", periods=120, freq="h").delete(slice(48, 72))
    result = read(table("time", times))
    assert_reads(result, times)
    assert "29 February is left out" in result.warnings[0]


def with_stamp(at, text):
    stamps = list(map(str, TIMES))
    stamps[at] = text
    return table("time", stamps)


@pytest.mark.parametrize(
    ("lines", "options", "said"),
    [
        (with_stamp(0, "2023-12-30 0000x"), {}, "row 2: '2023-12-30 0000x' is not a date or time"),
        (with_stamp(-1, "2024-01-0"), {}, "row 97"),
        (with_stamp(9, "soon"), {}, "row 11: 'soon' is not a date or time"),
        (with_stamp(9, ""), {}, "row 11: '' is not a date or time"),
        (with_stamp(9, "2023-02-30 09:00"), {}, "row 11: '2023-02-30 09:00' is not a real date"),
        (with_stamp(9, "2023-12-30 29:00"), {}, "is not a time of day"),
        (with_stamp(9, "2023-12-30 09:20"), {}, "row 11: '2023-12-30 09:20' falls between"),
        (with_stamp(9, "2023-12-30 09:00Z"), {}, "offset from UTC, as in other rows"),
        (with_stamp(9, "2123-12-30 09:00"), {}, "a gap of"),
        (table("time", (f"week {n}" for n in range(48))), {}, "is not a date or time"),
        (table("time", [*TIMES[:48], *TIMES[48::2]]), {}, "the step is 120 minutes"),
        (table("time", pd.date_range("2023", periods=12, freq="MS")), {}, "divide a day"),
        (table("time", TIMES), {"step_minutes": 30}, "60 minutes apart, not 30"),
        (table("time", TIMES), {"timezone": "vienna"}, "did you mean 'Europe/Vienna'?"),
        (table("time", TIMES), {"start": "2024-01-01"}, "has its own dates"),
        (table("time", TIMES[:1]), {}, "only one time"),
        (["1"] * 24, {"stamps": "end"}, "has no stamps"),
    ],
)
def test_refusals_name_the_cause(refusal, lines, options, said):
    assert said in refusal(lines, **options)
