"""Small synthetic files in the shapes of real exports, through the commands that read them."""

import json
import shlex

import pandas as pd
import pytest

import gridwear
from gridwear.errors import collect_warnings

HOUR = pd.Timedelta(hours=1)
ECONOMICS = {
    "project_years": 1,
    "interest_rate": 0.03,
    "approach": "II",
    "fuel_price_per_l": 1,
    "unserved_cost_per_kwh": 5,
}
EQUIPMENT = """[economics]
interest_rate = 0.03
[[gensets]]
name = "gen"
capital_cost = 5000
life_h = 20000
annual_h = 1000
"""


def hours(first, count, zone=None):
    return pd.date_range(first, periods=count, freq="h", tz=zone)


def bought(load, price, horizon_h=24, **time):
    """Return the cost of buying the load from the grid, and the warnings."""
    scenario = {
        "economics": ECONOMICS,
        "dispatch": {"horizon_h": horizon_h, "engine": "dp"},
        "time": time,
        "load": load,
        "grid": {"max_import_kw": 50, "import_price_per_kwh": price},
    }
    with collect_warnings(pass_on=False):
        found = gridwear.dispatch(scenario).to_dict()
    return round(found["objective"], 6), " ".join(found["warnings"])


@pytest.fixture
def inspect(cli, write):
    return lambda lines, *flags: cli("inspect", write(lines), *flags, "--json")


def steps_and_energy(run):
    return run.json()["steps"], round(run.json()["energy_kwh"], 3)


@pytest.mark.parametrize("filler", ["", "100"])
def test_market_prices_with_a_row_for_the_hour_that_does_not_exist(write, cli, filler):
    def row(time):
        price = (
            filler if time == pd.Timestamp("2022-03-27 02:00") else 100 + 400 * (time.hour == 18)
        )
        return f'"{time:%d.%m.%Y %H:%M} - {time + HOUR:%d.%m.%Y %H:%M}","{price}"'

    prices = write(['"Period (CET/CEST)","Price [EUR/MWh]"', *map(row, hours("2022-03-26", 96))])
    day = hours("2022-03-28", 24, "Europe/Vienna")
    load = {"values": pd.Series(10.0 * (day.hour == 18), day)}
    assert bought(load, {"file": prices, "scale": 0.001}, timezone="Europe/Vienna")[0] == 5
    assert cli("inspect", prices, "--json").json()["steps"] == 95
    said = cli("inspect", prices).out
    assert "100 to 500" in said
    assert "scale = 0.001" in said.split("[grid.import_price_per_kwh]:")[1]


def test_month_and_hour_columns(write):
    times = hours("2021-07-31 23:00", 8760)
    rows = (f"{t.month},{t.hour + 1},{10 * (t.hour == 18)}" for t in times)
    load = {"file": write(["month,hour,load_kw", *rows])}
    beside = {"file": write(["price", *(str(0.1 + 0.4 * (t.hour == 18)) for t in times)], "a.csv")}
    assert '`start = "2001-07-31 23:00"`' in bought(load, beside)[1]
    assert bought(load, beside | {"start": "2001-07-31 23:00"}) == (5, "")
    by_month = (str(0.1 + 0.4 * (t.month == 8)) for t in hours("2021", 8760))
    assert (
        bought(load, {"file": write(["price", *by_month], "b.csv"), "start": "2021-01-01"})[0] == 5
    )


def test_a_weekday_tariff_of_another_year():
    load, week = {"values": pd.Series(10.0, hours("2022-01-17", 168))}, hours("2023-01-17", 168)
    load["values"][load["values"].index.day_of_week > 4] = 0
    price = {"values": pd.Series(0.3 - 0.2 * (week.day_of_week > 4), week)}
    cost, warnings = bought(load, price, 168)
    assert cost == 312
    assert "`match_weekdays = true`" in warnings
    assert bought(load, price | {"match_weekdays": True}, 168) == (360, "")


def test_a_daily_tariff_in_july():
    times = hours("2023-07-17", 48)
    load, price = pd.Series(10.0 * (times.hour == 16), times), [0.2] * 16 + [0.5] * 5 + [0.2] * 3
    assert bought({"values": load}, {"values": price}, 48, timezone="America/Los_Angeles")[0] == 10


def test_a_blank_that_means_nothing_was_used(inspect, cli, write):
    used = ["1,0", *[""] * 10, "1,0"]
    lines = ["time;Volume (kWh)", *map("{};{}".format, hours("2023-05-15", 12), used)]
    assert "(--blank-is-zero)" in inspect(lines).err
    assert "(--fill-gaps-minutes 600)" in inspect(lines).err
    assert steps_and_energy(inspect(lines, "--blank-is-zero")) == (12, 2)
    rows = (f"{t},{'3000' if t.hour in (4, 5) else ''}" for t in hours("2023-05-15", 12))
    audit = [
        "audit",
        write(["time,Genset (W)", *rows]),
        write(EQUIPMENT, "e.toml"),
        "--power",
        "Genset",
    ]
    assert "(--blank-is-zero)" in cli(*audit).err
    assert cli(*audit, "--blank-is-zero", "--json").json()["assets"]["gen"]["running_h"] == 2


def test_two_registers_by_turns_over_the_october_change(inspect):
    rows = [
        f'{t:%d/%m/%Y;%H:%M:%S};="100000000000000001";{register};kWh'
        for t in hours("2023-10-29", 25, "Europe/Brussels")
        for register in ("Taken;1,0", "Returned;0,0")
    ]
    lines, zone = (
        ["Date;Time;Meter code;Register;Volume;Unit", *rows],
        ["--timezone", "Europe/Brussels"],
    )
    said = inspect(lines, *zone).err
    assert "'Volume'" in said
    assert '(--where "Register=Taken")' in said
    assert "Meter code" not in said
    assert steps_and_energy(inspect(lines, *zone, "--where", "Register=Taken")) == (25, 25)


def test_energy_per_quarter_hour_with_no_unit(write):
    starts = pd.date_range("2024", periods=96, freq="15min")
    header = ";".join(["Day", *(f"{t:%H:%M}-{t + HOUR / 4:%H:%M}" for t in starts)])
    load = {"file": write([header, *(f"{day}/05/2024" + ";0,25" * 96 for day in (14, 15))])}
    cost, warnings = bought(load, 1.0, 48)
    assert cost == 12
    assert "assumed to be power and read as kW" in warnings
    assert bought(load | {"unit": "kWh"}, 1.0, 48) == (48, "")


def test_irradiance_with_its_unit_and_zone_in_the_preamble(inspect):
    satellite = [
        "Source,Time Zone,Elevation,Sun Units,Temperature Units",
        "Model,-7,100,w/m2,c",
        "Year,Month,Day,Hour,Minute,Temperature,Sun",
        *(f"2023,6,1,{hour},0,20,500" for hour in range(24)),
    ]
    reanalysis = [
        "Dates (month/day/year): 06/01/2022 through 06/01/2022 in UTC",
        "SUN_DOWN     Sunlight on the ground (Wh/m^2)",
        "-END HEADER-",
        "YEAR,MO,DY,HR,SUN_DOWN",
        *(f"2022,6,1,{hour},500" for hour in range(24)),
    ]
    for run, zone in (
        (inspect(satellite, "--column", "Sun"), "UTC-07:00"),
        (inspect(reanalysis), "UTC"),
    ):
        assert run.code == 2
        assert all(said in run.err for said in ("is irradiance", f"in {zone})", "pv = { weather"))


def test_367_days_are_cut_saved_and_opened_again(write, tmp_path):
    load = {"file": write(["kW", *["1"] * 367 * 24]), "start": "2023-02-16 00:00"}
    genset = {"name": "gen", "rated_kw": 10, "fuel_slope_l_per_kwh": 0.3}
    genset |= {"capital_cost": 5000, "life_h": 20000, "annual_h": 1000}
    scenario = {"economics": ECONOMICS, "time": {"step_minutes": 60}, "gensets": [genset]}
    with pytest.raises(gridwear.InputError, match=r'`span = \["2023-02-16", "2024-02-16"\]`'):
        gridwear.simulate(scenario | {"load": load})
    with collect_warnings(pass_on=False):
        result = gridwear.simulate(
            scenario | {"load": load | {"span": ["2023-02-16", "2024-02-16"]}}
        )
        gridwear.save(result, tmp_path / "out")
        opened = gridwear.load_result(tmp_path / "out")
    assert opened.scenario.series.values["load"].sum() == 8760
    assert opened.to_dict() == result.to_dict()


def test_a_row_at_each_change_of_value(inspect):
    changes = {"00:00:00": 400, "00:12:30": 1000, "00:41:10": 600, "01:17:45": 2000}
    changes |= {"01:33:00": 500, "02:00:00": 500}
    rows = (f"sensor.house_w,{watts},2025-03-02T{time}.000Z" for time, watts in changes.items())
    lines = ["entity_id,state,last_changed", *rows]
    assert '(--resample "hold")' in inspect(lines, "--unit", "W").err
    assert steps_and_energy(inspect(lines, "--unit", "W", "--resample", "hold")) == (2, 1.66)


def test_a_running_total(inspect):
    rows = (f"{t},{5000 + at / 2}" for at, t in enumerate(hours("2023-05-15", 49)))
    lines = ["time,Import (kWh)", *rows]
    assert "`cumulative = true`" in inspect(lines).err
    assert steps_and_energy(inspect(lines, "--cumulative")) == (48, 24)
    day = ["--span", "2023-05-16", "2023-05-17"]
    assert steps_and_energy(inspect(lines, "--cumulative", *day)) == (24, 12)


def test_nem12_is_named_and_its_advice_works(inspect):
    days = [f"2024011{day}" + ",0.5" * 48 for day in (5, 6)]
    head = ["100,NEM12,202401170900,AAA,BBB", "200,0000000000,E1B1,E1,E1,N1,X1,kWh,30,"]
    assert "this is NEM12" in inspect([*head, *(f"300,{day},A,,,," for day in days), "900"]).err
    assert steps_and_energy(inspect(days, "--unit", "kWh")) == (96, 48)


def test_a_block_for_each_day_and_direction(inspect):
    lines = ["Usage report,,"]
    for day in ("2024-05-14", "2024-05-15"):
        for way, kwh in (("Supplied", 1), ("Returned", 0.2)):
            lines += [",,", f"Day beginning: {day},,", f"{way} period,{way} (kWh),Quality"]
            lines += [f"{t} to {t + HOUR},{kwh}," for t in hours(day, 24)]
    assert "blocks of 'Supplied (kWh)' and 'Returned (kWh)'" in inspect(lines).err
    assert steps_and_energy(inspect(lines, "--where", "block=Supplied (kWh)")) == (48, 48)
    assert steps_and_energy(inspect(lines, "--where", "block=Returned (kWh)")) == (48, 9.6)


@pytest.mark.parametrize("boxes", [["Box 1"], ["Box 1", "Box 2"]])
def test_six_header_rows(inspect, boxes):
    rows = [("Model A", "Model A"), ("Total.Yield", "Grid.Power (Avg)"), ("Counter", "Analog")]
    lines = ["sep=,", "Version 1|Tool Web", "", "".join(f",{box},{box}" for box in boxes)]
    lines += [f",{first},{second}" * len(boxes) for first, second in rows]
    lines.append("DD.MM.YYYY hh:mm:ss" + ",[Wh],[W]" * len(boxes))
    lines += [
        f"20.06.2025 10:{5 * at:02}:00" + f",{9000 + at},1200" * len(boxes) for at in range(12)
    ]
    column = "Box 2 " * (len(boxes) - 1) + "Grid.Power (Avg)"
    assert steps_and_energy(inspect(lines, "--column", column)) == (12, 1.2)


def test_two_columns_of_one_name_and_a_row_of_dashes(inspect):
    lines = ["End Date,05/15/2024,,,,,,", "Time,Meter Id,Usage,Units,Interval,Usage,Units,Interval"]
    for at, time in enumerate(pd.date_range("2024-05-15", periods=16, freq="15min")):
        hourly, quarter = (
            "-,-,-" if at % 4 else "1.0,kwh,60min",
            "-,-,-" if at == 8 else "0.25,kwh,15min",
        )
        lines.append(f"{time:%m/%d/%Y %H:%M},1,{hourly},{quarter}")
    run = inspect(lines, "--column", 6, "--fill-gaps-minutes", 15)
    assert (*steps_and_energy(run), run.json()["repairs"]["filled"]) == (16, 4, 1)
    assert run.json()["start"] == "2024-05-15 00:00"
    assert "fill_gaps_minutes" not in inspect(lines, "--column", 3).err
    assert steps_and_energy(inspect(lines, "--column", 3, "--where", "5=60min")) == (4, 4)


def test_epw_weather(inspect):
    head = ["LOCATION,Nowhere,-,XXX,Made up,0,50.0,5.0,1.0,0.0", "DESIGN CONDITIONS,0"]
    said = inspect([*head, *(f"1995,1,1,{hour},60,A7" + ",0" * 29 for hour in range(1, 25))]).err
    assert "a weather file" in said
    assert "pv = { weather" in said


@pytest.mark.parametrize("first", [0, 1])
def test_a_row_a_day_with_decimal_hours(inspect, first):
    header = ",".join(["date", *(str(half / 2) for half in range(first, 48 + first))])
    run = inspect([header, *(f"2023-05-{day}" + ",1.5" * 48 for day in (15, 16, 17))])
    assert (*steps_and_energy(run), run.json()["start"]) == (144, 108, "2023-05-15 00:00")


@pytest.mark.parametrize(("mark", "after"), [('""', ""), ('""', ";;"), ("", "")])
def test_lines_that_a_spreadsheet_quoted_again(inspect, mark, after):
    cells = [
        ("Period", "Load [kW]"),
        *((f"{t:%d.%m.%Y %H:%M}", 2.5) for t in hours("2022-05-16", 24)),
    ]
    lines = [f'"{time},{mark}{value}{mark}"{after}' for time, value in cells]
    assert steps_and_energy(inspect(lines)) == (24, 60)


def test_three_phases(write, inspect):
    lines = ["time,L1 (W),L2 (W),L3 (W)", *(f"{t},500,300,200" for t in hours("2023-05-15", 24))]
    assert bought({"file": write(lines), "column": ["L1", "L2", "L3"]}, 1.0) == (24, "")
    assert steps_and_energy(inspect(lines, "--column", "L1", "--column", 3)) == (24, 19.2)


def test_whole_days_of_utc_in_local_time(inspect):
    lines = [
        "time,kW",
        *(f"{t.isoformat()},1" for t in hours("2023-01-16 01:00", 48, "Europe/Vienna")),
    ]
    assert inspect(lines).json()["start"] == "2023-01-16 01:00+01:00"
    assert inspect(lines, "--stamps", "end").json()["start"] == "2023-01-16 00:00+01:00"


def test_an_audit_with_the_keys_is_repeated_from_its_folder(cli, write, tmp_path, monkeypatch):
    rows = [
        f"{t},{site},{at},{2 * at if at else ''}"
        for at, t in enumerate(hours("2023-05-15", 72))
        for site in ("North yard", "South")
    ]
    log, equipment = write(["time,site,A (kWh),B (kWh)", *rows]), write(EQUIPMENT, "e.toml")
    flags = ["--power", "A", "--power", "B", "--where", "site=North yard", "--cumulative"]
    flags += ["--span", "2023-05-16", "2023-05-17 12:00", "--blank-is-zero", "--resample", "hold"]
    flags += ["--no-summer-time", "--timezone", "Europe/Vienna"]
    first = cli("audit", log, equipment, *flags, "--out", tmp_path / "out", "--json").json()
    assert first["assets"]["gen"]["generated_kwh"] == 3 * 36
    assert gridwear.load_result(tmp_path / "out").to_dict() == first
    monkeypatch.chdir(tmp_path / "out")
    command = json.loads((tmp_path / "out/summary.json").read_text())["repeat"]["command"]
    assert cli(*shlex.split(command)[1:], "--json").json()["assets"] == first["assets"]


def test_a_sweep_of_a_series_keeps_its_keys_in_the_saved_scenario(write, tmp_path):
    rows = (
        f"{t},{site},{at},{at}" for at, t in enumerate(hours("2023-05-15", 60)) for site in "NS"
    )
    load = {"file": write(["time,site,A (kWh),B (kWh)", *rows]), "column": ["A", "B"]}
    load |= {"where": {"site": "N"}, "span": ["2023-05-15", "2023-05-17"]}
    load |= {"cumulative": True, "repeat": True}
    grid = {"max_import_kw": 50, "import_price_per_kwh": 1}
    with collect_warnings(pass_on=False):
        scenario = {"economics": ECONOMICS, "load": load, "grid": grid}
        gridwear.save(gridwear.sweep(scenario, {"load.scale": [1, 2]}, jobs=1), tmp_path / "out")
        load["file"].unlink()
        opened = gridwear.load_result(tmp_path / "out").scenario
        again = gridwear.load_scenario(tmp_path / "out", {"load.scale": 2})
    assert (opened.load.where, opened.load.column) == ({"site": ("N",)}, ("A", "B"))
    assert again.series.values["load"].tolist() == [4] * 8760
