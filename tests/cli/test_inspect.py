import tomllib

import pandas as pd
import pytest

from gridwear.series import SeriesSpec, Source, read_aligned


@pytest.fixture
def meter(tmp_path):
    """A synthetic day of 0.25 kWh in every quarter of an hour, with one row missing."""
    ends = pd.date_range("2024-04-03 00:15", periods=96, freq="15min").delete(10)
    path = tmp_path / 'the "meter".csv'
    path.write_text(
        "Time;Use (kWh);Volts\n" + "".join(f"{t:%d.%m.%Y %H:%M};0,25;230\n" for t in ends)
    )
    return path


def test_it_says_what_it_understood(cli, meter):
    run = cli("inspect", meter, "--column", "use", "--fill-gaps-minutes", 15)
    said = " ".join(run.out.split())
    for fact in (
        "column Use (kWh) others Volts",
        "unit kWh (from the header)",
        "96 of 15 minutes",
        "2024-04-03 00:00 to 2024-04-04 00:00",
        "gaps 1 step filled",
        "energy 24.000 kWh peak 1.0000 kW",
        "marks the end of its interval",
    ):
        assert fact in said


def test_its_lines_read_the_same_series_in_a_scenario(cli, meter, tmp_path):
    flags = ["--column", 2, "--fill-gaps-minutes", 15, "--timezone", "Europe/Vienna", "--day-first"]
    spec = SeriesSpec(**tomllib.loads(cli("inspect", meter, *flags).out.split("]]:")[1]))
    aligned = read_aligned(
        {"load": Source(spec, "load")},
        folder=tmp_path / "elsewhere",
        step_minutes=None,
        timezone=None,
    )
    assert aligned.values["load"].tolist() == [1.0] * 96
    assert aligned.start == pd.Timestamp("2024-04-03", tz="Europe/Vienna")


def test_json_says_that_kw_was_assumed(cli, meter):
    found = cli("inspect", meter, "--column", "Volts", "--fill-gaps-minutes", 15, "--json").json()
    assert (found["unit"], found["unit_source"], found["energy_kwh"]) == ("kW", "assumed", 24 * 230)
    assert found["repairs"]["filled"] == 1


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ([], '(--column "Use (kWh)")'),
        (["--column", "use"], "`fill_gaps_minutes = 15` (--fill-gaps-minutes 15)"),
        (["--unit", "hp"], "unit = 'hp': must be W, kW or MW"),
        (["--stamps", "middle"], "must be 'start' or 'end'"),
    ],
)
def test_bad_input_exits_2_and_names_the_flag(cli, meter, flags, said):
    run = cli("inspect", meter, *flags, "--json")
    assert (run.code, run.out) == (2, "")
    assert said in run.err
