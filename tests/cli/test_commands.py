"""example, cost, dispatch, simulate and compare, as a user runs them."""

import subprocess
import sys

import pytest

ONE_YEAR = ("--set", "economics.project_years=1")


@pytest.fixture
def village(cli, tmp_path):
    return cli("example", "village", tmp_path / "site", "--json").json()["scenario"]


def test_example_never_overwrites_an_edit(cli, village, tmp_path):
    assert cli("example", "village", tmp_path / "site").code == 0
    with open(village, "a") as file:
        file.write("# mine\n")
    again = cli("example", "village", tmp_path / "site")
    assert (again.code, "already exists" in again.err) == (2, True)
    assert "did you mean 'island'" in cli("example", "iland", tmp_path).err


def test_cost_gives_the_papers_genset(cli, village):
    arguments = ("cost", village, "--set", "gensets.diesel.annual_h=5000")
    expected = {"I": 0.354288, "II": 0.3375, "III.A": 0.312840, "III.B": 0.261554, "none": 0}
    expected["marginal"] = 0.237907
    assert cli(*arguments, "--json").json()["prices"]["diesel"] == pytest.approx(expected, abs=5e-7)
    assert "0.354288" in cli(*arguments).out


def test_cost_guesses_no_usage(cli, village):
    arguments = ("cost", village, "--set", "gensets.diesel.annual_h=", "--json")
    unknown = cli(*arguments)
    assert unknown.json()["prices"]["diesel"]["I"] is None
    assert "annual_h" in unknown.err
    hours = cli(*arguments, "--pilot").json()["assets"]["diesel"]["annual_usage"]
    year = cli("simulate", village, *ONE_YEAR, "--set", "economics.approach=II", "--json").json()
    assert hours == year["totals"]["running_h"]


def test_dispatch_on_both_engines(cli, village):
    arguments = ("dispatch", village, "--start", "2023-06-01", "--set", "dispatch.mip_gap=0")
    assert cli(*arguments, "--json").json()["engine"] == "dp"  # The example looks ahead.
    arguments += ("--set", "dispatch.look_ahead_h=")
    milp, dp = cli(*arguments, "--json").json(), cli(*arguments, "--engine", "dp", "--json").json()
    assert (milp["engine"], dp["engine"], dp["start_step"]) == ("milp", "dp", 151 * 24)
    assert milp["objective"] == pytest.approx(dp["objective"], rel=1e-7)
    bus = ["load_kw", "unserved_kw", "curtailed_kw", "dumped_kw", "import_kw", "export_kw", "pv_kw"]
    assets = ["diesel_kw", "diesel_on", "battery_charge_kw", "battery_discharge_kw", "battery_soc"]
    assert list(dp["schedule"]) == bus + assets
    assert f"{dp['objective']:.2f}" in cli(*arguments, "--engine", "dp", "--verbose").out


def test_compare_in_parallel_equals_simulate(cli, village):
    runs = cli(
        "compare", village, *ONE_YEAR, "--approaches", "I,III.B", "--jobs", 2, "--json"
    ).json()
    alone = cli("simulate", village, *ONE_YEAR, "--json").json()
    assert list(runs["runs"]) == ["I", "III.B"]
    assert runs["runs"]["III.B"] == alone
    saving = alone["net_present_cost"] - runs["runs"]["I"]["net_present_cost"]
    assert runs["differences"]["III.B"]["net_present_cost"] == pytest.approx(saving)
    assert {"price", "usage", "replacements"} <= set(alone["years"][0]["assets"]["battery"])
    assert f"{alone['net_present_cost']:,.0f}" in cli("simulate", village, *ONE_YEAR).out


def test_compare_sets_controllers_forecasts_and_wear_side_by_side(cli, village):
    lists = (
        "--controllers",
        "load_following,optimal",
        "--forecasts",
        "perfect,persistence",
        "--wear-pricing",
        "flat,depth",
    )
    runs = cli("compare", village, *ONE_YEAR, *lists, "--jobs", 1, "--json").json()["runs"]
    assert list(runs) == [
        "load_following",
        "flat, perfect",
        "flat, persistence",
        "depth, perfect",
        "depth, persistence",
    ]
    assert len({run["net_present_cost"] for run in runs.values()}) == 5


def test_compare_prints_differences_and_the_verification(cli, village):
    short = ("--set", "simulation.horizon_h=24", "--jobs", 1, "--verbose")
    out = cli("compare", village, *ONE_YEAR, *short, "--approaches", "II,none", "--verify", 1).out
    assert "Differences from II" in out
    assert "Approach II is cheapest" in out
    assert out.count("largest relative disagreement") == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("compare", "--approaches", "I,IIIB"), "did you mean 'III.B'"),
        (("compare", "--approaches", "I,I"), "each once"),
        (("compare", "--controllers", "load_following", "--forecasts", "noise"), "ignore it"),
        (("simulate", "--set", "simulation.controller=load_following", "--verify", 1), "verify"),
        (("simulate", "--set", "economics.interest_rate=3.5"), "write 0.035"),
        (("simulate", "--set", "years"), "KEY=VALUE"),
        (("dispatch", "--engine", "quick"), "'milp', 'dp' or 'fast'"),
    ],
)
def test_bad_input_exits_2_with_nothing_on_standard_output(cli, village, arguments, message):
    result = cli(arguments[0], village, *arguments[1:], "--json")
    assert (result.code, result.out) == (2, "")
    assert message in result.err


def test_a_missing_or_broken_file(cli, tmp_path):
    assert "no such scenario file" in cli("cost", tmp_path).err
    (tmp_path / "scenario.toml").write_text("format = 1\nname = village\n")
    assert "line 2" in cli("cost", tmp_path).err


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import gridwear; gridwear.Tracker; gridwear.ownership_price", "pyomo numba matplotlib"),
        ("import gridwear.cli", "pyomo numba matplotlib pandas numpy pydantic"),
        (
            "import gridwear; from gridwear.report.render.terminal import print_summary;"
            "print_summary(gridwear.paper()); import gridwear.report.kinds.cost",
            "pyomo numba matplotlib",
        ),
        ("import gridwear; gridwear.compare", "pyomo matplotlib"),
    ],
)
def test_heavy_libraries_load_only_when_needed(code, unwanted):
    script = f"{code}; import sys; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not set(unwanted.split()) & set(loaded.stdout.split())
