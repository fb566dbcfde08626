"""Depth-aware wear on given paths, against the formula worked with NumPy."""

import pickle
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from gridwear import InputError, attach
from gridwear.ownership import BatteryPrice

# Neither convex nor concave. The capacity is 20 kWh.
CURVE = (0, 0.2, 0.5, 0.6, 1), (0, 0.3, 0.35, 0.35, 1.2)
PRICE = BatteryPrice(0.01, 3.0, 50, 400, depth_curve=CURVE)
PATH = [0.9, 0.3, 0.45, 0.45, 0.1, 1.0, 0.75]


def wear(initial, path, price=PRICE):
    phi = np.interp(1 - np.array([initial, *path]), *price.depth_curve)
    return price.per_effective_ah * price.capacity_ah * np.diff(phi).clip(0).sum()


def following(path):
    m = pyo.ConcreteModel()
    m.T = pyo.RangeSet(len(path))
    m.x = pyo.Var(m.T)
    m.path = pyo.Constraint(m.T, rule=lambda m, t: m.x[t] == path[t - 1])
    return m


def least(m, solver=None):
    if m.component("cost") is None:
        m.cost = pyo.Objective(expr=m.ownership.total)
    (solver or pyo.SolverFactory("highs")).solve(m)
    return m.cost()


@pytest.mark.parametrize("initial", [1, 0.8, 0.42, 0])
def test_a_path_costs_its_rises_in_phi(initial):
    m = following(PATH)
    attach(m, {"bank": PRICE}, time=m.T, step_h=1, soc=m.x, initial_soc=initial)
    assert least(m) == approx(wear(initial, PATH))


def test_a_single_segment_and_a_pickled_model():
    m, price = following(PATH), replace(PRICE, depth_curve=((0, 1), (0, 2)))
    m.del_component(m.path)
    for x, level in zip(m.x.values(), PATH, strict=True):
        x.fix(level)
    attach(m, {"bank": price}, time=m.T, step_h=1, soc=m.x, initial_soc=1)
    assert least(pickle.loads(pickle.dumps(m))) == approx(wear(1, PATH, price))


def test_the_initial_state_may_be_a_variable():
    m = following(PATH[1:])
    attach(m, {"bank": PRICE}, time=m.T, step_h=1, soc=m.x, initial_soc=m.x[m.T.last()])
    assert least(m) == approx(wear(PATH[-1], PATH[1:]))


def test_price_capacity_curve_and_initial_energy_stay_mutable():
    path_mwh = np.array(PATH) * 0.016
    m, solver = following(path_mwh), pyo.SolverFactory("highs")
    m.start = pyo.Param(mutable=True, initialize=0.02)
    given = {"stored": {"bank": m.x}, "initial_stored": {"bank": m.start}, "unit": "MW"}
    block = attach(m, {"bank": PRICE}, time=m.T, step_h=1, **given)
    assert least(m, solver) == approx(wear(1, path_mwh / 0.02))
    curve = (0, 0.25, 0.5, 0.75, 1), (0, 0.1, 0.4, 0.9, 1)
    faded = replace(PRICE, per_effective_ah=0.03, capacity_ah=320, depth_curve=curve)
    block.set_prices({"bank": faded})
    m.start = 0.015
    assert least(m, solver) == approx(wear(0.015 / 0.016, PATH, faded))


def test_scenarios_have_their_own_paths_and_starts():
    m = following(PATH)
    attach(
        m,
        {"bank": PRICE},
        time=m.T,
        step_h=1,
        soc=lambda t, s: m.x[t] if s == "a" else 1 - m.x[t],
        initial_soc={"a": 1, "b": 0.6},
        scenario_weights={"a": 0.3, "b": 0.7},
    )
    assert least(m) == approx(0.3 * wear(1, PATH) + 0.7 * wear(0.6, 1 - np.array(PATH)))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"discharge": [1, 1]}, "give its state of charge"),
        ({"soc": [1, 1]}, "initial_soc has no value"),
        ({"soc": [1, 1], "initial_soc": 50}, "initial_soc of 'bank' is 50"),
        ({"soc": [80, 70], "initial_soc": 1}, "fraction"),
        ({"stored": [24, 20], "initial_stored": 20}, "priced capacity, 20"),
        ({"soc": [1, 1], "initial_soc": {"bank": 1, "bnak": 1}}, "did you mean 'bank'"),
        ({"soc": [1, 1], "initial_soc": 1, "stored": [9, 9], "initial_stored": 9}, "both"),
    ],
)
def test_mistakes_are_named(given, message):
    with pytest.raises(InputError, match=message):
        attach(pyo.ConcreteModel(), {"bank": PRICE}, time=[0, 1], step_h=1, **given)


def test_the_kind_of_pricing_cannot_change_and_phi_cannot_fall():
    m = following(PATH)
    block = attach(m, {"bank": PRICE}, time=m.T, step_h=1, soc=m.x, initial_soc=1)
    with pytest.raises(InputError, match="4 depth segments and is now a battery at a flat price"):
        block.set_prices({"bank": replace(PRICE, depth_curve=None)})
    with pytest.raises(InputError, match="never falling"):
        block.set_prices({"bank": replace(PRICE, depth_curve=(CURVE[0], CURVE[1][::-1]))})
