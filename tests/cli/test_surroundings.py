"""Code pages, full disks, names pasted from documents, and two commands at once."""

import errno
import io
import os
import sys
import tomllib
from contextlib import ExitStack, contextmanager

import pytest

import gridwear
from gridwear import writing
from gridwear.cli import main
from gridwear.storage import saving

RULE = ["--set", "economics.project_years=1", "--set", "simulation.controller=load_following"]


@pytest.fixture
def village(tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "draw_all", lambda *_: {})
    return gridwear.example("village", tmp_path / "site")


def rename_diesel(village, name):
    text = village.read_text("utf-8").replace('"diesel"', f'"{name}"')
    village.write_text(text.replace("assets.diesel", f'assets."{name}"'), "utf-8")


def printed_in(code_page, monkeypatch, *arguments):
    stream = io.TextIOWrapper(io.BytesIO(), code_page)
    monkeypatch.setattr(sys, "stdout", stream)
    with pytest.raises(SystemExit, match="0"):
        main([*map(str, arguments)])
    return stream.buffer.getvalue().decode(code_page)


@pytest.mark.parametrize(
    ("code_page", "shown"),
    [("cp1252", r"\u767a\u96fb é"), ("cp932", r"発電 \u00e9"), ("utf-8", "発電 é")],
)
def test_letters_that_a_code_page_lacks_are_escaped(village, monkeypatch, code_page, shown):
    rename_diesel(village, "発電 é")
    assert f"{shown}, per running hour" in printed_in(code_page, monkeypatch, "cost", village)


def test_escaped_scenario_lines_still_name_the_file(tmp_path, monkeypatch):
    path = tmp_path / "負荷é𠮷.csv"
    path.write_text("kW\n1\n2\n")
    out = printed_in("ascii", monkeypatch, "inspect", path, "--step-minutes", 60)
    assert os.path.samefile(tomllib.loads(out.split("]]:")[1])["file"], path)


@pytest.mark.parametrize("name", ["Gen\u00a01", "Gen\u202f1", "発電機\u30001", "دیزل\u200cها"])
def test_a_name_may_hold_any_space(cli, village, tmp_path, name):
    rename_diesel(village, name)
    flags = ["--set", f"gensets.{name}.life_h=6750", "--out", tmp_path / "out", "--json"]
    assert cli("cost", village, *flags).json()["prices"][name]["II"] == 1
    assert name in gridwear.load_result(tmp_path / "out").prices.index


@pytest.mark.parametrize("name", ["Gen\u00a0", "a\tb", "a\u2028b", "a\u202eb", "a\u200bb"])
def test_a_name_may_not_hide_or_control_anything(name):
    with pytest.raises(gridwear.InputError, match="printable"):
        gridwear.GensetCosts(name=name, capital_cost=1, life_h=1)


@contextmanager
def room_for(size):
    """Make every write beyond so many bytes of a file fail, as on a full disk."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("size", [0, 10_000])
def test_a_full_disk_does_not_block_the_next_example(tmp_path, size):
    with pytest.raises(OSError, match="free some space") as failed, room_for(size):
        gridwear.example("village", tmp_path)
    assert os.path.dirname(failed.value.filename) == str(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} <= {"scenario.toml"}
    (tmp_path / "scenario.toml").write_text("")
    assert gridwear.load_scenario(gridwear.example("village", tmp_path)).name == "village"


@pytest.mark.parametrize("size", [0, 10_000])
def test_a_full_disk_keeps_earlier_results_and_the_answer(cli, village, tmp_path, size):
    out = tmp_path / "out"
    cli("paper", "--out", out)
    before = {path: path.read_bytes() for path in out.iterdir()}
    with room_for(size):
        ran = cli("cost", village, "--out", out, "--overwrite", "--json")
    assert (ran.code, ran.json()["prices"]["diesel"]["II"]) == (2, 0.3375)
    assert ran.err.startswith(f"error: {out}: ")
    assert {path: path.read_bytes() for path in out.iterdir()} == before


def test_a_full_disk_names_the_store_of_runs(cli, village, tmp_path):
    command = ["sweep", village, *RULE, "--vary", "load.scale=1", "--jobs", 1]
    cli(*command)  # Compiles first, if need be.
    with room_for(0):
        ran = cli(*command, "--out", tmp_path / "out")
    assert (ran.code, str(tmp_path / "out" / "runs") in ran.err) == (2, True)
    assert list((tmp_path / "out" / "runs").iterdir()) == []


def test_a_full_disk_behind_standard_output_is_named(capsys, monkeypatch):
    class Full(io.BytesIO):
        def write(self, _):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(Full()))
    with pytest.raises(SystemExit, match="2"):
        main(["--version"])
    assert capsys.readouterr().err == "error: standard output: No space left on device\n"


def test_two_extensions_of_a_sweep_lose_no_table(cli, village, tmp_path, monkeypatch):
    def run(values):
        flags = ["--vary", f"simulation.seed={values}", "--jobs", 1, "--out", tmp_path / "out"]
        return cli("sweep", village, *RULE, *flags, "--json")

    def overtaken(*arguments, **keywords):
        monkeypatch.setattr(gridwear, "sweep", real)
        assert run("1,2").code == 0
        return real(*arguments, **keywords)

    real = gridwear.sweep
    run("1")
    monkeypatch.setattr(gridwear, "sweep", overtaken)
    slower = run("1,3")
    assert (slower.code, len(slower.json()["runs"])) == (2, 2)
    assert "saved here while this one ran" in slower.err
    assert gridwear.load_result(tmp_path / "out").values == {"simulation.seed": (1, 2)}
    assert run("1,2,3").code == 0
    assert gridwear.load_result(tmp_path / "out").reused == 3


def test_savers_take_turns(tmp_path, monkeypatch):
    result = gridwear.paper()
    monkeypatch.setattr(saving, "draw_all", lambda *_: {})
    with ExitStack() as other:
        other.enter_context(writing.locked(tmp_path / "summary.json"))
        with monkeypatch.context() as impatient:
            impatient.setattr(writing, "_LOCK_WAIT_S", 0)
            with pytest.raises(gridwear.InputError, match="another program is changing it"):
                gridwear.save(result, tmp_path)
        assert list(tmp_path.iterdir()) == [tmp_path / ".summary.json.lock"]
        monkeypatch.setattr(writing.time, "sleep", lambda _: other.close())
        assert gridwear.save(result, tmp_path).exists()
    assert not list(tmp_path.glob(".*"))
