"""Both engines and the plugin reach the optima that PyPSA found (`benchmarks/optima.py`)."""

import json
from pathlib import Path

import numpy as np
import pytest
from plain_model import solve_with_plugin

import gridwear

pytestmark = pytest.mark.filterwarnings("ignore::gridwear.GridwearWarning")

HERE = Path(__file__).parent
OPTIMA = json.loads((HERE / "optima.json").read_text(encoding="utf-8"))["optima"]
CASES = sorted(path.stem for path in HERE.glob("*.toml"))


@pytest.mark.parametrize(
    ("name", "engine"),
    [(n, e) for n in CASES for e in ("dp", "milp") if (n, e) != ("two_batteries", "dp")],
)
def test_an_engine_reaches_the_optimum(name, engine):
    result = gridwear.dispatch(HERE / f"{name}.toml", engine=engine)
    assert result.objective == pytest.approx(OPTIMA[name], rel=2e-7)


def test_what_each_case_adds_to_the_base_case_changes_its_optimum():
    assert sorted(OPTIMA) == CASES
    assert np.diff(sorted(OPTIMA.values())).min() > 0.01


@pytest.mark.parametrize(
    "name", ["base", "held_soc", "minimum_times", "half_hours", "shortage", "several_gensets"]
)
def test_an_independent_model_with_the_plugin_reaches_the_optimum(name):
    assert solve_with_plugin(HERE / f"{name}.toml") == pytest.approx(OPTIMA[name], rel=1e-6)
