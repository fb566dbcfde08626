import subprocess
import sys

import pytest
from pytest import approx

from gridwear import InputError
from gridwear.ownership import BatteryPrice, needs_usage, ownership_cost, ownership_price
from gridwear.ownership.finance import capital_recovery_factor, replacement_count

GROWTH = 1.035 / 1.015


@pytest.mark.parametrize(
    ("approach", "per_h", "per_ah"),
    [
        ("I", 0.354288, 0.00856069),
        ("II", 0.3375, 0.008),
        ("III.A", 0.312840, 0.00907418),
        ("III.B", 0.261554, 0.00632217),
        ("none", 0, 0),
    ],
)
def test_reference_prices(genset, battery, finance, approach, per_h, per_ah):
    assert round(ownership_price(genset(), finance(approach=approach)), 6) == per_h
    assert round(ownership_price(battery(), finance(approach=approach)), 8) == per_ah


def test_iii_b_grows_with_the_year(genset, finance):
    assert round(ownership_price(genset(), finance(), year=20), 6) == 0.378943


def test_capital_recovery_factor():
    assert capital_recovery_factor(0.1, 10) == approx(0.16275, abs=5e-6)  # any interest table
    assert capital_recovery_factor(0, 8) == 1 / 8
    assert capital_recovery_factor(1e-14, 8) == approx(1 / 8, rel=1e-12)
    assert capital_recovery_factor(-0.02, 5) == approx(-0.02 * 0.98**5 / (0.98**5 - 1))
    assert capital_recovery_factor([0.02, -0.02], 1e9).tolist() == [0.02, 0]


@pytest.mark.parametrize(
    ("usage", "life", "count"),
    [(0, 5, 0), (4, 5, 0), (5, 5, 0), (5.001, 5, 1), (100, 20, 4), (0.1 * 3, 0.1, 2)],
)
def test_an_exact_multiple_buys_no_extra_unit(usage, life, count):
    assert replacement_count(usage, life) == count


def test_salvage_and_replacement_cost(genset, finance):
    asset = genset(replacement_cost=3000, salvage_value=750)
    assert ownership_price(asset, finance(approach="II")) == 6000 / 20000
    assert ownership_price(asset, finance()) == approx((6000 + 4 * 3000) / 100_000 * GROWTH)


def test_whole_years_rounds_the_life_up(genset, finance):
    rounded = finance(approach="I", whole_years=True, inflation_rate=0.035)
    assert ownership_price(genset(annual_h=6000), rounded) == approx(6750 / 4 / 6000)
    assert ownership_price(genset(annual_h=20000 / 3 - 1e-9), rounded) == approx(6750 / 20000)


def test_eq18_as_printed_affects_batteries_only(genset, battery, finance):
    printed = finance(eq18_as_printed=True)
    assert ownership_price(battery(), printed) == approx(14880 / (100_000 * 4) * GROWTH)
    assert ownership_price(genset(), printed) == ownership_price(genset(), finance())


def test_multiplier(genset, finance):
    assert ownership_price(genset(price_multiplier=2), finance(approach="II")) == 0.675


def test_usage_is_asked_for_only_where_it_matters(genset, finance):
    assert ownership_price(genset(annual_h=None), finance(approach="II")) == 0.3375
    assert ownership_price(genset(), finance(), annual_usage=0) == approx(0.3375 * GROWTH)
    assert [needs_usage(finance(approach=a)) for a in ("I", "II", "none")] == [True, False, False]
    with pytest.raises(InputError, match="annual_h"):
        ownership_price(genset(annual_h=None), finance())


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"annual_usage": 0}, "divides by it"),
        ({"annual_usage": -1}, "0 or more"),
        ({"annual_usage": float("nan")}, "finite"),
        ({"annual_usage": 9000}, "8784"),
        ({"year": 0}, "from 1"),
    ],
)
def test_bad_arguments(genset, finance, keys, words):
    with pytest.raises(InputError, match=words):
        ownership_price(genset(), finance(approach="I"), **keys)


def test_price_per_kwh():
    price = BatteryPrice(0.008, 1.2, 48, 500, 0.8, None)
    assert (price.per_kwh, price.per_bus_kwh, price.value) == approx((0.2, 0.25, 0.008))


def test_ledger_by_hand(genset, finance):
    rates = finance(interest_rate=0.1, inflation_rate=0)
    cost = ownership_cost(genset(salvage_value=725), rates, [1, 2.5], 0.4, 3)
    assert cost.capital == 6750
    assert cost.replacements == approx(4000 / 1.1 + 4000 / 1.1**2.5)
    assert cost.end_credit == approx((725 + 4000 * 0.4) / 1.331)
    assert cost.total == approx(6750 + 6788.3060 - 1746.8069, abs=1e-3)


def test_ledger_refuses_impossible_histories(genset, finance):
    with pytest.raises(InputError) as error:
        ownership_cost(genset(), finance(), [21], 40, 20)
    assert len(error.value.problems) == 2


def test_every_problem_comes_at_once(battery):
    with pytest.raises(InputError) as error:
        battery(
            salvage_value=5000,
            rated_depth=80,
            u0=0.5,
            cycles_at_depth=[[0.3, 1353], [0.5, 854]],
            capacity_at_current=[[100, 400], [25, 500]],
            capacity_fade=20,
            anual_ah=1,
        )
    expected = ["capital_cost", "write 0.8", "not both", "rising", "write 0.2", "'annual_ah'"]
    assert len(error.value.problems) == len(expected)
    for problem, words in zip(error.value.problems, expected, strict=True):
        assert words in problem


@pytest.mark.parametrize(
    ("maker", "keys", "words"),
    [
        ("finance", {"interest_rate": 3.5}, "write 0.035"),
        ("finance", {"project_years": 0}, "project_years"),
        ("finance", {"project_years": 201}, "200"),
        ("finance", {"approach": "IIIB"}, "III.B"),
        ("genset", {"annual_h": 8785}, "8784"),
        ("genset", {"salvage_value": 5000}, "70%"),
        ("genset", {"salvage_value": 500, "replacement_cost": 400}, r"replacement_cost \(400"),
        ("battery", {"capacity_fade": 1}, "share of capacity lost"),
        ("battery", {"cycles_at_depth": [[30, 1353], [50, 854]]}, "write 0.3"),
        ("battery", {"cycles_at_depth": [[0.3, 854], [0.5, 1353]]}, "cannot rise"),
        ("battery", {"cycles_at_depth": [[0.3, 854]]}, "two rows"),
        ("battery", {"cycles_at_depth": [[0.5, 1000], [0.51, 990], [0.52, 500]]}, "cannot follow"),
        ("battery", {"cycles_at_depth": [0.3, 854]}, "pairs"),
        ("battery", {"capacity_at_current": [[11, 225], [37, 185]]}, "whole bank"),
    ],
)
def test_bad_inputs(request, maker, keys, words):
    with pytest.raises(InputError, match=words):
        request.getfixturevalue(maker)(**keys)


def test_cost_arithmetic_loads_no_heavy_library():
    script = """
import sys, gridwear as g
genset = g.GensetCosts(name="g", capital_cost=1, life_h=9, annual_h=9)
tracker = g.Tracker([genset], g.Finance(interest_rate=0))
tracker.record(8760, on={"g": 1})
tracker.close_year()
print({"pyomo", "numba", "matplotlib", "pandas", "scipy"} & set(sys.modules))
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert ran.stdout == "set()\n"
