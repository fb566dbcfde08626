"""A model that takes nothing from gridwear but the plugin reaches the optima on real loads."""

import pandas as pd
import pytest
from plain_model import solve_with_plugin


@pytest.mark.parametrize(
    "name", ["base_village_winter", "base_village_hold_soc", "base_island_winter"]
)
def test_an_independent_model_reaches_the_reference_optimum(shared, name):
    folder = shared / "reference" / "day_ahead"
    optimum = pd.read_csv(folder / "optima.csv", index_col="case").objective[name]
    assert solve_with_plugin(folder / f"{name}.toml") == pytest.approx(optimum, rel=1e-6)
