"""The manual's examples run, its links hold, and it leaves out no key and no public name."""

import re
import runpy
from pathlib import Path

import pytest
from manual_examples import examples, run_examples, tutorials

import gridwear
from gridwear.scenario.settings import Settings
from gridwear.validation import specs_in

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(DOCS.glob("*.md"))]
CONTINUES = {"plugin.md": [DOCS / "embedding.md"]}


def text(page):
    return page.read_text(encoding="utf-8")


def marked(page):
    return pytest.param(page, id=page.name, marks=[pytest.mark.tutorial] * (page in tutorials()))


@pytest.mark.filterwarnings("ignore::gridwear.GridwearWarning")
@pytest.mark.parametrize("page", [marked(page) for page in PAGES if examples(page)])
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(*CONTINUES.get(page.name, []), page)


def test_the_first_tutorial_shows_what_its_command_prints(cli, tmp_path):
    shown = re.search(r"^```text\n(.*?)^```", text(DOCS / "day-ahead.md"), re.M | re.S)[1]
    site = gridwear.example("village", tmp_path)
    printed = cli("dispatch", site, "--start", "2023-01-10").out
    assert " ".join(shown.split()) in " ".join(printed.split())


@pytest.mark.parametrize("name", ["scenario.md", "commands.md"])
def test_the_generated_pages_are_current(name):
    filled = runpy.run_path(str(DOCS / "make_reference.py"))["filled"]
    assert "<!-- generated: " in text(DOCS / name)
    assert text(DOCS / name) == filled(text(DOCS / name)), "run `make reference`"


def test_every_scenario_key_is_documented():
    named = re.findall(r"^\| `(\w+)` \|", text(DOCS / "scenario.md"), re.M)
    assert {key for spec in specs_in(Settings) for key in spec.model_fields} - set(named) == set()


def test_every_public_name_exists_and_is_documented():
    rows = [line for line in text(DOCS / "api.md").splitlines() if line.startswith("|")]
    assert sorted(re.findall(r"`(\w+)`", " ".join(rows))) == sorted(gridwear.__all__)
    assert all(getattr(gridwear, name).__doc__ for name in gridwear.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", text(page), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_code_names_only_pages_that_exist():
    files = [
        path for name in ("src", "benchmarks", "models") for path in (ROOT / name).rglob("*.py")
    ]
    named = {name for path in files for name in re.findall(r"[\w-]+\.md\b", text(path))}
    assert "engines.md" in named
    assert named - {page.name for page in PAGES} == set()


def test_the_front_page_and_the_readme_list_every_page():
    names = {page.name for page in DOCS.glob("*.md")}
    listed = re.findall(r"^\| \[.*?\]\(([\w-]+\.md)\)", text(DOCS / "index.md"), re.M)
    assert names - set(listed) == {"index.md"}
    assert {name for name in names if f"docs/{name}" not in text(ROOT / "README.md")} == {
        "changelog.md"  # The site's copy of CHANGELOG.md.
    }
