import itertools
import json

import numpy as np
import pytest
from builders import daily, scenario, varied_year
from pytest import approx

from gridwear import GridwearWarning, InputError, simulate, sweep

FUEL = "economics.fuel_price_per_l"
MULTIPLIER = "batteries.battery.price_multiplier"


@pytest.fixture(scope="module")
def steady():
    return scenario(daily([4] * 24), batteries=[])


@pytest.fixture(scope="module")
def sunny():
    return scenario(*varied_year())


def test_each_row_is_its_combination_worked_by_hand(steady):
    result = sweep(steady, {FUEL: np.array([2.0, 1.0]), "load.scale": range(1, 3)}, jobs=1)
    table = result.table
    assert table[[FUEL, "load.scale"]].values.tolist() == [[2, 1], [2, 2], [1, 1], [1, 2]]
    assert list(table["fuel_cost"]) == approx(np.array([4, 6, 2, 3]) * 8760 / 1.05)
    assert (result.cheapest, result.failed, len(result.multipliers)) == (2, 0, 0)
    alone = simulate(steady.with_overrides({FUEL: 1.0, "load.scale": 2})).summary
    assert table.loc[3, list(alone)].to_dict() == alone


def test_values_may_be_tables_lists_or_none(sunny):
    cycles = [[0.4, 3000], [0.8, 1250]]
    vary = {"batteries.battery.cycles_at_depth": [cycles], "renewables.pv": [None]}
    result = sweep(sunny, vary | {"reserve": [{"load_share": 0.0}]})
    row = json.loads(json.dumps(result.to_dict(), allow_nan=False))["runs"][0]
    assert [row[key] for key in result.values] == [cycles, None, {"load_share": 0.0}]
    assert row["renewable_kwh"] == 0


def test_every_combination_is_checked_before_any_run(sunny, tmp_path):
    vary = {"batteries.battery.min_soc": [0.2, 0.7], "batteries.battery.max_soc": [1.0, 0.6]}
    with pytest.raises(InputError) as refused:
        sweep(sunny, vary | {FUEL: [1, -1]}, store=tmp_path / "runs", progress=pytest.fail)
    fuel, soc = refused.value.problems
    assert fuel.startswith(f"{FUEL} = -1: ")
    assert "must be below max_soc (0.6) [in the run with" in soc
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "one or more keys"),
        ({FUEL: 1.0}, "must be a list"),
        ({"economics.approach": "II"}, "must be a list"),
        ({FUEL: []}, "one or more, each once"),
        ({FUEL: [1, 1.0]}, "one or more, each once"),
        ({FUEL: itertools.count()}, "the limit is 100,000"),
        ({FUEL: range(400), "load.scale": range(400)}, "400 × 400 runs"),
        ({"economics.fuel_price": [1, 2]}, "did you mean 'fuel_price_per_l'"),
        ({"gensets.deisel.life_h": [1]}, "did you mean 'diesel'"),
        ({"load.values": [[4.0] * 48]}, "needs whole years"),
        ({"economics.use_expected_price": [False, True]}, "use_expected_price"),
    ],
)
def test_bad_values_are_refused(steady, vary, message):
    with pytest.raises(InputError, match=message):
        sweep(steady, vary, progress=pytest.fail)


def test_a_key_that_changes_nothing_is_named(steady):
    with pytest.warns(GridwearWarning) as caught:
        sweep(steady, {"dispatch.horizon_h": [12, 24], FUEL: [1, 2]}, jobs=1)
    assert [str(w.message) for w in caught] == ["dispatch.horizon_h made no difference to any run"]


def test_the_best_multiplier_is_found_for_each_value_of_the_other_keys(sunny):
    # Approach II charges for the capital. The worn first unit is soon replaced at three times
    # that, and the ledger then values life at the replacement's cost.
    worn = {"batteries.battery.replacement_cost": 6000, "batteries.battery.life_used": 0.99}
    dear = sunny.with_overrides(worn)
    result = sweep(dear, {MULTIPLIER: [1, 3, 12], FUEL: [1, 0.8]}, jobs=1)
    costs = result.table.set_index([FUEL, MULTIPLIER])["net_present_cost"]
    for fuel, best in result.multipliers.set_index(FUEL).iterrows():
        assert best[MULTIPLIER] == costs[fuel].idxmin() == 3
        assert best["excess_at_1"] == costs[fuel, 1] - costs[fuel, 3] > 0
        assert best["excess_at_1_percent"] == approx(100 * (costs[fuel, 1] / costs[fuel, 3] - 1))
    assert list(result.multipliers[FUEL]) == [1, 0.8]
    assert result.warnings == ()


def test_a_range_without_1_or_that_ends_at_its_best_is_pointed_out(sunny):
    with pytest.warns(GridwearWarning):
        result = sweep(sunny, {MULTIPLIER: [2, 4]}, jobs=1)
    assert "1 is not among its values" in result.warnings[0]
    assert "is best at 2, the end of its range" in result.warnings[1]
    assert result.to_dict()["multipliers"][0]["excess_at_1"] is None


def test_among_equally_good_multipliers_1_is_the_best(steady):
    result = sweep(steady, {"gensets.*.price_multiplier": [0.5, 1, 2]}, jobs=1)
    assert result.multipliers.loc[0, ["gensets.*.price_multiplier", "excess_at_1"]].tolist() == [
        1,
        0,
    ]


def test_warnings_that_differ_only_in_their_figures_are_given_once(steady):
    with pytest.warns(GridwearWarning):
        result = sweep(
            steady.with_overrides({"load.scale": 2}), {"reserve.load_share": [0, 0.5, 1]}, jobs=1
        )
    assert result.warnings == (
        "[2 of 3 runs, such as reserve.load_share = 0.5] "
        "the reserve was missed by 1.752e+04 kW × h a year on average",
    )
