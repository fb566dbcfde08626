import json

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import gridwear


@pytest.fixture(scope="module")
def result():
    return gridwear.paper()


def test_figure_2(result):
    assert list(result.total_paid["I"].round(1)) == [7085.8, 12448.4, 18246.4, 24515.1, 31292.7]
    assert list(result.verification.index) == [4, 8, 12, 16, 20]
    assert result.verification.round(2).to_dict("list") == {
        "II": [-4.74] * 5,
        "III.A": [0.0, 0.54, 0.56, 0.35, -0.03],
        "III.B": [0.05, 0.74, 1.02, 1.16, 1.24],
    }


@pytest.mark.parametrize(
    ("weights", "table"),
    [
        ("raw", [[0.30051, 0.11096], [0.33781, 0.11127], [0.26413, 0.08702]]),
        ("normalised", [[0.33169, 0.05700], [0.37286, 0.02442], [0.29153, 0.01921]]),
    ],
)
def test_table_iii(result, weights, table):
    assert list(result.risk.xs(weights).index) == ["I", "III.A", "III.B"]
    assert result.risk.xs(weights).to_numpy().round(5).tolist() == table


def test_raw_weights_come_close_to_the_published_table(result):
    published = np.array([[0.3042, 0.1113], [0.3377, 0.1111], [0.2644, 0.0869]])
    assert result.risk.xs("raw").to_numpy() == approx(published, rel=0.013)
    assert "0.906" in result.explanation


def test_figures_3_to_5(result):
    assert result.life_distribution.set_index("life_h")["probability"].idxmax() == 17000
    sums = result.usage_distribution.sum()
    assert (round(sums["weight"], 3), sums["probability"]) == (0.906, approx(1))
    grid = result.grids.set_index(["approach", "life_h", "annual_h"])["price"]
    assert len(grid) == 3 * 11 * 6
    assert grid["III.B", 20000, 8000] == approx((6750 + 7 * 4725) / 160_000)


@pytest.mark.parametrize(("case", "annual_ah"), [("table_ii_use", 16687.5), ("daily_cycling", 1e5)])
def test_battery_study_by_hand(result, case, annual_ah):
    life = (450_000 + 30_000 * np.arange(11))[:, None]
    usage = (7250 + 250 * np.arange(6)) / 7676 * annual_ah
    weights = np.outer(
        stats.hypergeom(70, 14, 10).pmf(range(11)), stats.gumbel_l(3, 1.5).pdf(range(6))
    )
    units = np.ceil(20 * usage / life)
    prices = (4800 + (units - 1) * 3360) / (life * units)
    mean = np.average(prices, weights=weights)
    row = result.battery.loc[(case, "III.B")]
    assert row["expected"] == approx(mean)
    assert row["risk"] ** 2 == approx(np.average((prices - mean) ** 2, weights=weights))
    assert row["least_risky"] == (row["risk"] == result.battery.xs(case)["risk"].min())
    assert f"{annual_ah:,.0f} effective A.h a year III.B is the least" in result.battery_finding


def test_the_record_is_strict_json(result):
    record = result.to_dict()
    assert json.loads(json.dumps(record, allow_nan=False)) == record
