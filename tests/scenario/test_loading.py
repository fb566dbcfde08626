import pickle
import shutil

import numpy as np
import pytest
from builders import battery, genset, scenario, table

import gridwear
from gridwear import GridwearWarning, InputError
from gridwear.scenario import load_equipment, parse_overrides


def problems(keys, overrides=None):
    with pytest.raises(InputError) as caught:
        gridwear.load_scenario(keys, overrides)
    return caught.value.problems


def test_all_problems_come_at_once_with_key_value_and_remedy():
    keys = table(
        [4] * 24,
        gensets=[genset(rated_kw=-1, om_cost_per_hr=1)],
        batteries=[battery(min_soc=20)],
        economics={"interest_rate": 3.5, "approach": "3B"},
        simulation={"commit_h": 0.4},
    )
    keys["renewables"] = [{"name": "diesel", "file": "nowhere.csv"}]
    found = problems(keys)
    for start, remedy in [
        ("economics.interest_rate = 3.5", "write 0.035"),
        ("economics.approach = '3B'", "'III.B'"),
        ("gensets.diesel.rated_kw = -1", "greater than 0"),
        ("gensets.diesel.om_cost_per_hr = 1", "did you mean 'om_cost_per_h'"),
        ("batteries.battery.min_soc = 20", "write 0.2"),
        ("gensets.diesel.name = 'diesel'", "used twice"),
        ("simulation.commit_h = 0.4", "60-minute steps"),
        ("renewables.diesel", "nowhere.csv"),
    ]:
        assert [p for p in found if p.startswith(start) and remedy in p], (start, found)
    assert len(found) == 8


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("format", 2, "upgrade gridwear"),
        ("economic.project_years", 2, "did you mean 'economics'"),
        ("economics.project_years", 201, "200"),
        ("economics.project_years", 2.5, "integer"),
        ("economics.fuel_price_per_l", "1,5", "decimal point"),
        ("economics.fuel_price_per_l", float("nan"), "finite"),
        ("economics.fuel_price_per_l", True, "must be a number"),
        ("economics.fuel_price_per_l", None, "missing"),
        ("economics.fuel", None, "no such key"),
        ("time.step_minutes", 7, "divide a day"),
        ("time.timezone", "Europe/Viena", "Europe/Vienna"),
        ("dispatch.final_soc", 50, "fraction from 0 to 1"),
        ("dispatch.horizon_h", 1e6, "at most 20000 steps"),
        ("simulation.horizon_h", 12, "must not exceed horizon_h"),
        ("simulation.forecast", "series", "no series has a forecast"),
        ("gensets.disel.rated_kw", 5, "did you mean 'diesel'"),
        ("gensets.diesel.name", "load", "already has a column load_kw"),
        ("gensets.diesel.rated_kw.x", 5, "stands where a table"),
        ("gensets", {"name": "diesel"}, "double brackets"),
        ("gensets", [genset(name=f"g{n}") for n in range(51)], "the limit is 50"),
        ("batteries.battery.min_soc", 1, "below max_soc"),
        ("batteries.battery.max_soc", 0.4, "must not exceed max_soc"),
        ("batteries.battery.discharge_efficiency", None, "missing"),
        ("reserve.renewable_shares.wind", 0.5, "no renewable has this name"),
        ("uncertainty.assets.disel", {}, "did you mean 'diesel'"),
        ("grid", {"max_import_kw": -1, "import_price_per_kwh": -1}, "grid.max_import_kw = -1"),
        (
            "grid",
            {"max_import_kw": 1, "import_price_per_kwh": {"values": [1], "colum": "a"}},
            "'column'",
        ),
    ],
)
def test_each_mistake_is_explained(key, value, message):
    (found,) = problems(table([4] * 24), {key: value})
    assert message in found


def test_overrides_reach_named_assets_and_leave_the_original():
    units = [genset(name="no.1"), genset(name="no.1.b"), genset(name="spare")]
    first = scenario([4] * 24, gensets=units)
    keys = [
        "gensets.*.start_cost=2",
        "gensets.no.1.b.rated_kw=12",
        "gensets.spare=",
        "economics.approach=I",
    ]
    second = first.with_overrides(parse_overrides(keys))
    assert [(g.name, g.rated_kw, g.start_cost) for g in second.gensets] == [
        ("no.1", 10, 2),
        ("no.1.b", 12, 2),
    ]
    assert (first.economics.approach, second.economics.approach) == ("II", "I")
    assert second.series is first.series
    assert first.with_overrides({"load.scale": 2}).series.values["load"][0] == 8


def test_the_callers_later_changes_do_not_reach_a_scenario():
    keys = table([4] * 24) | {"load": {"values": np.full(24, 4.0)}}
    loaded = gridwear.load_scenario(keys)
    keys["load"]["values"][:] = 9
    keys["gensets"][0]["rated_kw"] = 99
    again = loaded.with_overrides({"load.scale": 2})
    assert (again.series.values["load"][0], again.gensets[0].rated_kw) == (8, 10)


def test_a_loaded_scenario_needs_no_files(tmp_path):
    loaded = gridwear.load_scenario(gridwear.example("island", tmp_path / "site"))
    shutil.rmtree(tmp_path / "site")
    sent = pickle.loads(pickle.dumps(loaded)).with_overrides({"economics.approach": "I"})
    assert sent.series.values["load"].mean() == pytest.approx(750, abs=0.01)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_saved_by_a_windows_editor(tmp_path, encoding):
    path = gridwear.example("village", tmp_path)
    text = path.read_text("utf-8").replace('"village"', '"Île"').replace("\n", "\r\n")
    path.write_bytes(text.encode(encoding, "replace"))
    assert gridwear.load_scenario(path).name == "Île"


@pytest.mark.parametrize(
    ("load", "pv", "message"),
    [
        (4000, 5, "load: its mean of 4000 kW"),
        (0.004, 5, "load: its peak"),
        (4, 17000, "renewables.pv: its peak"),
        (4, 0.017, "renewables.pv: its peak"),
    ],
)
def test_a_unit_mistake_is_suspected(load, pv, message):
    with pytest.warns(GridwearWarning, match=message):
        scenario([load] * 24, [pv] * 24)


def test_equipment_alone_is_read_from_a_whole_scenario(tmp_path):
    path = gridwear.example("village", tmp_path)
    (tmp_path / "series.csv").unlink()
    finance, assets = load_equipment(path)
    assert (finance.interest_rate, [asset.life for asset in assets]) == (0.035, [20000, 213500])
    with pytest.raises(InputError, match="life_hours"):
        load_equipment(path, {"gensets.diesel.life_hours": 5})


def test_resizing_a_battery_without_its_rate_table_warns():
    keys = table([4] * 24, batteries=[battery(capacity_at_current=[[20, 400], [200, 250]])])
    smaller = {"batteries.battery.capacity_ah": 300}
    with pytest.warns(GridwearWarning, match="still describes a bank of 400 A.h"):
        resized = gridwear.load_scenario(keys, smaller)
    with pytest.warns(GridwearWarning, match="still describes a bank of 400 A.h"):
        gridwear.load_scenario(keys).with_overrides(smaller)
    assert resized.with_overrides({"economics.approach": "I"}).warnings == resized.warnings
    for mended in ([[15, 300], [150, 187.5]], None):
        assert not resized.with_overrides({"batteries.*.capacity_at_current": mended}).warnings
