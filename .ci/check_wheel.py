"""Build the wheel, install it away from the checkout, and use it where it cannot be written to.

The dependencies come from the running environment; gridwear itself must come from the wheel.
An argument names another source for the wheel, such as `git+file:///path/to/clone`.
"""

import json
import os
import runpy
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "tests" / "manual_examples.py"


def python(*arguments, **keywords):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **keywords).stdout


def printed(*arguments, **keywords):
    return json.loads(python("-m", "gridwear", *arguments, "--json", **keywords))


def make_unwritable(package):
    """Put a file where each cache folder would go. Unlike a mode, that stops root as well."""
    for init in package.rglob("__init__.py"):
        (init.parent / "__pycache__").touch()


def main(scratch, source=ROOT):
    python("-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", scratch, source)
    (wheel,) = scratch.glob("*.whl")
    site, cache = scratch / "site", scratch / "cache"
    python("-m", "pip", "install", "--quiet", "--no-deps", "--no-compile", "--target", site, wheel)
    make_unwritable(site / "gridwear")
    assert (site / "gridwear" / "py.typed").is_file()
    assert list(site.glob("gridwear-*.dist-info/licenses/LICENSE"))
    files = set(site.rglob("*"))

    environment = os.environ | {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(cache)}
    environment.pop("NUMBA_CACHE_DIR", None)
    away = {"cwd": scratch, "env": environment}
    assert python("-c", "import gridwear; print(gridwear.__file__)", **away).startswith(str(site))
    for name in sorted(path.parent.name for path in ROOT.glob("scenarios/*/scenario.toml")):
        python("-m", "gridwear", "example", name, name, **away)
        assert printed("dispatch", name, **away)["objective"] > 0
    options = ["--approaches=I,III.B", "--set=economics.project_years=1", "--out=out"]
    runs = printed("compare", "village", *options, **away)["runs"]
    assert list(runs) == ["I", "III.B"]
    assert all(run["net_present_cost"] > 0 for run in runs.values())
    assert (scratch / "out" / "report.html").is_file()
    clinic = printed("simulate", "clinic", options[1], "--set=economics.approach=II", **away)
    assert clinic["net_present_cost"] > 0

    def follow(page):
        (empty := scratch / page.stem).mkdir()
        python(EXAMPLES, page, cwd=empty, env=environment)
        print(f"The tutorial {page.name} runs")

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(follow, runpy.run_path(str(EXAMPLES))["tutorials"]()))
    assert set(site.rglob("*")) == files
    print(f"{wheel.name} works when installed read-only")


with tempfile.TemporaryDirectory() as folder:
    main(Path(folder).resolve(), *sys.argv[1:])
