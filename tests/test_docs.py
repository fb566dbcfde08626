"""The manual's examples run, its links hold, and it leaves out no key and no public name."""

import re
import shlex
from pathlib import Path

import pytest

import gridwear
from gridwear.scenario.settings import Settings
from gridwear.validation import spec_in

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    """Return Python blocks, `gridwear` commands, and TOML blocks that name their file."""
    found = []
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text(page), re.M | re.S):
        if language == "sh":
            lines = code.replace("\\\n", " ").splitlines()
            found += [("sh", line) for line in lines if line.startswith("gridwear ")]
        elif language == "python" or (language == "toml" and re.match(r"# \S+\.toml\n", code)):
            found.append((language, code))
    return found


@pytest.mark.filterwarnings("ignore::gridwear.GridwearWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if examples(p)], ids=lambda page: page.name)
def test_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "toml":
            Path(code.split()[1]).write_text(code, encoding="utf-8")
        else:
            result = cli(*shlex.split(code, comments=True)[1:])
            assert result.code == 0, f"{code}\n{result.err}"


def keys_of(spec):
    for key, field in spec.model_fields.items():
        yield key
        if inner := spec_in(field.annotation):
            yield from keys_of(inner)


def test_every_scenario_key_is_documented():
    rows = [line for line in text(ROOT / "docs" / "scenario.md").splitlines() if line[:1] in "|#"]
    named = set(re.findall(r"`\[*(\w+)\]*`", " ".join(row.split(" | ")[0] for row in rows)))
    assert set(keys_of(Settings)) - named == set()


def test_every_public_name_exists_and_is_documented():
    architecture = text(ROOT / "docs" / "architecture.md")
    assert [name for name in gridwear.__all__ if f"`{name}`" not in architecture] == []
    assert all(getattr(gridwear, name).__doc__ for name in gridwear.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", text(page), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in text(PAGES[0])] == []
