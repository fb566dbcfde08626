import pytest

from gridwear import InputError, example
from gridwear.cli import long_runs
from gridwear.cli.assignments import parse_vary

QUICK = ["--set", "economics.project_years=1", "--jobs", 1]


@pytest.fixture
def village(tmp_path):
    return example("village", tmp_path / "site")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("10:0:-5", [10, 5, 0]),
        ("1e3:2e3:1e3", [1000.0, 2000.0]),
        ("1, 2.5", [1, 2.5]),
        ("I, III.B,none", ["I", "III.B", "none"]),
        ("free,0.5", ["free", 0.5]),
        ("true,false", [True, False]),
        ("[1, 2]", [1, 2]),
        ('"a,b.csv","c.csv"', ["a,b.csv", "c.csv"]),
        ("[[0.3, 9], [1, 2]], [[0.5, 8], [1, 3]]", [[[0.3, 9], [1, 2]], [[0.5, 8], [1, 3]]]),
        ("7", [7]),
    ],
)
def test_lists_and_ranges(text, values):
    assert repr(parse_vary([f"key={text}"])) == repr({"key": values})


def test_every_bad_list_is_named_at_once():
    bad = {
        "a": "write KEY=VALUES",
        "b=1:2": "START:STOP:STEP",
        "c=0:1:0": "do not lead",
        "d=2:1:1": "do not lead",
        "e=0:1:0.3": "stop at 1.2",
        "f=0:1:1e-12": "at most 100,000 runs",
        "g=1,,2": "is empty",
        "key=2": "given twice",
    }
    with pytest.raises(InputError) as refused:
        parse_vary(["key=1", *bad])
    for (text, remedy), problem in zip(bad.items(), refused.value.problems, strict=True):
        assert problem.startswith(f"--vary {text}: ")
        assert remedy in problem


def test_it_names_the_cheapest_and_resumes_from_its_folder(cli, village, tmp_path):
    key = "batteries.battery.price_multiplier"
    command = ["sweep", village, "--vary", f"{key}=0:2:1", *QUICK, "--out", tmp_path / "out"]
    first = cli(*command, "--verbose")
    assert "battery.price_multiplier=1 is cheapest" in first.out
    assert "Excess at 1" in first.out
    assert len(list((tmp_path / "out" / "runs").iterdir())) == 3

    (tmp_path / "copy").mkdir()
    (tmp_path / "out" / "runs").rename(tmp_path / "copy" / "runs")
    again = cli(*command[:-1], tmp_path / "copy", "--json")
    assert "3 of the 3 runs are already in" in again.err
    assert [run[key] for run in again.json()["runs"]] == [0, 1, 2]
    assert (again.code, again.json()["cheapest"]) == (0, 1)


@pytest.mark.parametrize(("ramps", "failed"), [("1,99", "1 of 2"), ("1", "1 of 1")])
def test_a_failed_run_is_shown_and_exits_1(cli, village, ramps, failed):
    vary = f"gensets.diesel.ramp_kw_per_h={ramps}"
    ran = cli("sweep", village, "--vary", vary, "--engine", "dp", *QUICK)
    assert ran.code == 1
    assert f"error: {failed} runs failed" in ran.err
    assert "failed" in ran.out
    assert ("runs failed, and are left out" in ran.out) == ("99" in ramps)


def test_a_long_study_without_a_folder_says_that_it_cannot_resume(
    cli, village, tmp_path, monkeypatch
):
    command = ["sweep", village, "--vary", "load.scale=0.5", *QUICK]
    assert "cannot resume" not in cli(*command).err
    monkeypatch.setattr(long_runs, "_LONG_YEARS", 1)
    assert cli(*command).err.count("cannot resume") == 1
    assert "cannot resume" not in cli(*command, "--out", tmp_path / "out").err


def test_nothing_to_vary_is_bad_input(cli, village):
    ran = cli("sweep", village)
    assert (ran.code, ran.out) == (2, "")
    assert "--vary: missing" in ran.err
