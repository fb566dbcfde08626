"""The plugin's costs, worked by hand for every way of indexing, and its refusals."""

import doctest
import io
import pickle
from dataclasses import replace
from datetime import timedelta
from itertools import permutations

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

from gridwear import Finance, GensetCosts, InputError, Tracker, attach
from gridwear.ownership import BatteryPrice, GensetPrice

# 0.004 per effective A.h × stress 1.25 × 1000 / 50 V is 0.1 per kWh from the cells.
BATTERY = BatteryPrice(0.004, 1.25, 50, 400, discharge_efficiency=0.8)
PRICES = {"big": GensetPrice(2), "small": GensetPrice(0.5), "bank": BATTERY}
ON = {"big": [1, 1, 0], "small": [0, 1, 0]}
DISCHARGE = [4, 0, 8]
TOTAL = 2 * 2 + 0.5 * 1 + 0.1 * 12 / 0.8


def plant(steps=(0, 1, 2), m=None):
    m = pyo.ConcreteModel() if m is None else m
    m.T, m.G = pyo.Set(initialize=list(steps)), pyo.Set(initialize=list(ON))
    on = {
        (g, *t) if isinstance(t, tuple) else (g, t): ON[g][k]
        for g in ON
        for k, t in enumerate(steps)
    }
    m.u = pyo.Var(m.G, m.T, domain=pyo.Binary, initialize=on)
    m.d = pyo.Var(m.T, bounds=(0, 8), initialize=dict(zip(steps, DISCHARGE, strict=True)))
    return m


def attached(m, prices=PRICES, **changes):
    return attach(m, prices, **{"time": m.T, "step_h": 1, "on": m.u, "discharge": m.d} | changes)


def test_the_named_terms():
    block = attached(plant())
    assert {name: x() for name, x in block.cost.items()} == approx(
        {"big": 4, "small": 0.5, "bank": 1.5}
    )
    assert (block.genset_cost(), block.battery_cost(), block.total()) == approx((4.5, 1.5, TOTAL))
    assert (block.running_h["big"](), block.drawn_kwh["bank"]()) == approx((2, 15))


@pytest.mark.parametrize(
    "steps",
    [
        (30, 10, 20),
        ("dawn", "noon", "dusk"),
        pd.date_range("2026-03-29", periods=3, freq="h", tz="Europe/Paris"),
        (("winter", 1), ("winter", 2), ("summer", 1)),
    ],
)
def test_any_ordered_steps_of_any_length(steps):
    m = plant(steps)
    assert attached(m, time=steps, step_h=[0.5, 2, 1]).total() == approx(2 * 2.5 + 0.5 * 2 + 1.25)


@pytest.mark.parametrize(
    "on",
    [
        lambda m: {(t, g): m.u[g, t] for g, t in m.u},
        lambda m: {g: m.u[g, :] for g in m.G},
        lambda m: {g: lambda t, g=g: m.u[g, t] for g in m.G},
        lambda m: {g: [m.u[g, t] for t in m.T] for g in m.G},
        lambda m: {g: {t: 1 - (1 - m.u[g, t]) for t in m.T} for g in m.G},
        lambda m: {"big": np.array(ON["big"]), "small": pd.Series(ON["small"])},
    ],
)
def test_any_way_of_giving_the_variables(on):
    m = plant()
    assert attached(m, on=on(m)).total() == approx(TOTAL)


@pytest.mark.parametrize("order", list(permutations("gts")))
def test_a_scenario_index_in_any_place(order):
    m = plant()
    m.S = pyo.Set(initialize=["calm", "windy"])
    m.v = pyo.Var(*({"g": m.G, "t": m.T, "s": m.S}[role] for role in order), domain=pyo.Binary)
    for key, variable in m.v.items():
        at = dict(zip(order, key, strict=True))
        variable.value = ON[at["g"]][at["t"]] if at["s"] == "calm" else 0
    block = attached(m, on=m.v, scenario_weights={"calm": 0.25, "windy": 0.75})
    assert (block.genset_cost(), block.battery_cost()) == approx((0.25 * 4.5, 1.5))


def test_shared_commitment_and_discharge_by_scenario():
    m = plant()
    m.days = pyo.Param([0, 1], initialize={0: 100, 1: 265}, mutable=True)
    m.e = pyo.Var([0, 1], m.T, bounds=(0, 8), initialize=lambda m, s, t: s * DISCHARGE[t])
    block = attached(m, discharge=m.e, scenario_weights=m.days)
    assert block.total() == approx(365 * 4.5 + 265 * 1.5)
    m.days[1] = 0
    assert block.total() == approx(100 * 4.5)


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ({"measured_at": "cells"}, 1.2),
        ({"step_h": 0.25}, 0.375),
        ({"step_h": timedelta(minutes=15)}, 0.375),
        ({"step_h": pd.Timedelta("15min")}, 0.375),
        ({"step_h": np.timedelta64(900, "s")}, 0.375),
        ({"step_h": pd.to_timedelta(["2h", "1h", "15min"])}, 1.25),
        ({"step_h": pd.Series(pd.to_timedelta(["2h", "1h", "15min"]))}, 1.25),
        ({"step_h": np.array([120, 60, 15], dtype="timedelta64[m]")}, 1.25),
    ],
)
def test_step_lengths_and_the_place_of_measuring(options, cost):
    assert attached(plant(), **options).battery_cost() == approx(cost)


def test_step_lengths_may_be_mutable():
    m = plant()
    m.hours = pyo.Param(m.T, initialize=1, mutable=True)
    block = attached(m, step_h=m.hours)
    m.hours[0] = 3
    assert block.total() == approx(TOTAL + 2 * (2 + 0.5))


def test_blocks_and_variables_with_an_initial_step():
    m = pyo.ConcreteModel()
    m.site = pyo.Block(["north", "south"])
    north = attached(plant(m=m.site["north"]))
    south = attached(plant(m=m.site["south"]), time=[1, 2])
    assert (north.total(), south.total()) == approx((TOTAL, 2 + 0.5 + 1))


def test_an_integer_counts_equal_gensets():
    m = pyo.ConcreteModel()
    m.count = pyo.Var([1], domain=pyo.NonNegativeIntegers, bounds=(0, 6), initialize=4)
    assert attach(m, {"set": GensetPrice(2)}, time=[1], step_h=1, on=m.count).total() == 8


def test_it_adds_one_block_of_no_variables_and_changes_nothing_else():
    def listing():
        text = io.StringIO()
        m.pprint(ostream=text)
        return text.getvalue()

    m = plant()
    m.cost = pyo.Objective(expr=m.d[0])
    before, block = listing(), attached(m)
    assert not list(block.component_objects((pyo.Var, pyo.Constraint, pyo.Objective)))
    assert block.total.polynomial_degree() == 1
    m.del_component(block)
    assert listing() == before


def test_new_prices_change_a_persistent_solve():
    m = pyo.ConcreteModel()
    m.d = pyo.Var([0], bounds=(0, 8))
    block = attach(m, {"bank": BATTERY}, time=[0], step_h=1, discharge=m.d)
    m.cost = pyo.Objective(expr=block.total - 0.2 * m.d[0])
    solver = pyo.SolverFactory("highs")
    solver.solve(m)
    assert m.d[0].value == approx(8)
    block.set_prices({"bank": BatteryPrice(0.004, 2.5, 50, 400, discharge_efficiency=0.8)})
    solver.solve(m)
    assert m.d[0].value == approx(0)


@pytest.mark.parametrize("copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_of_the_model_has_its_own_prices(copy):
    m = plant()
    attached(m)
    other = copy(m)
    other.d[0].set_value(-1, skip_validation=True)
    m.ownership.check()
    with pytest.raises(InputError, match="-1 kW"):
        other.ownership.check()
    other.d[0] = DISCHARGE[0]
    other.ownership.set_prices(PRICES | {"big": GensetPrice(0)})
    assert (m.ownership.total(), other.ownership.total()) == approx((TOTAL, TOTAL - 4))


def test_a_tracker_gives_the_prices():
    big = GensetCosts(name="big", capital_cost=6750, life_h=20000)
    m, tracker = plant(), Tracker([big], Finance(interest_rate=0.035, approach="II"))
    assert attached(m, tracker, on=m.u["big", :], discharge=None).total() == approx(2 * 0.3375)


def var(m, *index, **options):
    m.other = pyo.Var(*index, **options)
    return m.other


OTHER_MODEL = plant()
EVEN = {0: 0.3, 1: 0.3, 2: 0.4}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (lambda m: {"time": [0, 1, 2, 3]}, r"(?s)2 problems.*on has no index \('big', 3\)"),
        (lambda m: {"time": {0, 1, 2}}, "steps in order"),
        (lambda m: {"time": [0, 1, 1]}, "holds 1 2 times"),
        (lambda m: {"time": []}, "empty"),
        (lambda m: {"step_h": [1, 1]}, "2 lengths for 3 steps"),
        (lambda m: {"step_h": {0: 1, 1: 1}}, "no length for step 2"),
        (lambda m: {"step_h": 0}, "above 0"),
        (lambda m: {"step_h": pd.Timedelta("-1h")}, "number of hours"),
        (lambda m: {"step_h": np.timedelta64(1)}, "number of hours"),
        (lambda m: {"step_h": pd.NaT}, "number of hours"),
        (lambda m: {"unit": 0}, "base power"),
        (lambda m: {"unit": np.nan}, "base power"),
        (lambda m: {"unit": True}, "base power"),
        (lambda m: {"depth_model": "xu"}, "'binary' or 'convex'"),
        (lambda m: {"net_discharge": m.d}, "both discharge and net_discharge"),
        (lambda m: {"discharge": lambda t: -m.d[t]}, "signed power as net_discharge"),
        (lambda m: {"discharge": lambda t: m.d[t] + OTHER_MODEL.d[t]}, "another model"),
        (lambda m: {"on": dict.fromkeys(m.G, lambda t: 1 - OTHER_MODEL.u["big", t])}, "another"),
        (lambda m: {"unit": "hp", "measured_at": "dc"}, "2 problems"),
        (lambda m: {"name": "u"}, "another name"),
        (lambda m: {"on": None}, "(?s)'big' is priced but has no variable.*'small'"),
        (lambda m: {"on": {"big": m.u["big", :]}}, "'small' is priced but has no variable"),
        (lambda m: {"discharge": {"bnak": m.d}}, "did you mean 'bank'"),
        (lambda m: {"discharge": {"big": m.d}}, "no asset of that kind is priced as 'big'"),
        (lambda m: {"on": var(m, ["big", "smal"], m.T)}, "did you mean 'small'"),
        (lambda m: {"on": var(m, [7, 8], m.T)}, "none of the asset names"),
        (lambda m: {"on": var(m, m.T)}, "does not say which"),
        (lambda m: {"on": var(m, m.G, m.T, bounds=(0, 10))}, "not its power"),
        (lambda m: {"on": var(m, m.G, m.T, ["x", "y"])}, "scenario_weights"),
        (lambda m: {"on": var(m, m.G, m.T, ["x", "y"]), "scenario_weights": {"x": 1}}, "'y'"),
        (lambda m: {"on": var(m, m.G, m.T, m.T), "scenario_weights": EVEN}, "can be read as"),
        (lambda m: {"discharge": var(m, m.T, m.T), "scenario_weights": EVEN}, "can be read as"),
        (lambda m: {"scenario_weights": {"x": -1}}, "0 or more"),
        (lambda m: {"scenario_weights": [0.5, 0.5]}, "by its label"),
        (lambda m: {"discharge": var(m, m.T, bounds=(-8, 8))}, "signed power"),
        (lambda m: {"discharge": lambda t: m.d[t + 1]}, "missing index"),
        (lambda m: {"discharge": lambda m, t: m.d[t]}, "takes 2 arguments"),
        (lambda m: {"discharge": lambda t: m.d}, "one variable"),
        (lambda m: {"discharge": [1, float("nan"), 1]}, "finite"),
        (lambda m: {"discharge": m.d[0]}, "1 terms for 3 steps"),
        (lambda m: {"discharge": "d"}, "must be a variable"),
        (lambda m: {"discharge": OTHER_MODEL.d}, "another model"),
        (lambda m: {"initial_soc": 0.5}, "without soc"),
        (lambda m: {"prices": {"big": 0.3}}, "GensetPrice"),
        (lambda m: {"prices": PRICES | {"big": GensetPrice(float("nan"))}}, "0 or more"),
        (lambda m: {"prices": {"bank": BATTERY}}, "on is given, but no asset"),
    ],
)
def test_mistakes_are_named_and_leave_the_model_alone(changes, message):
    m = plant()
    with pytest.raises(InputError, match=message):
        attached(m, **changes(m))
    assert not list(m.component_objects(pyo.Block))


def test_it_works_in_a_build_action():
    m = pyo.AbstractModel()
    m.T = pyo.Set()
    m.on = pyo.Var(m.T, domain=pyo.Binary, initialize=1)
    m.soc = pyo.Var(m.T, bounds=(0.5, 0.5))
    prices = {"big": GensetPrice(2), "bank": replace(BATTERY, depth_curve=((0, 0.5, 1), (0, 1, 3)))}

    @m.BuildAction()
    def add_ownership(m):
        attach(m, prices, time=m.T, step_h=1, on=m.on, soc=m.soc, initial_soc=1)

    m.must_run = pyo.Constraint(m.T, rule=lambda m, t: m.on[t] == 1)
    m.cost = pyo.Objective(rule=lambda m: m.ownership.total)
    for steps in (2, 5):
        instance = m.create_instance({None: {"T": {None: list(range(steps))}}})
        pyo.SolverFactory("highs").solve(instance)
        assert instance.cost() == approx(2 * steps + 0.004 * 400)


def test_it_works_in_the_rule_of_a_block():
    def site(block, _):
        attached(plant(m=block))

    m = pyo.ConcreteModel()
    m.site = pyo.Block(["north", "south"], rule=site)
    assert m.site["south"].ownership.total() == approx(TOTAL)


def test_an_abstract_model_is_refused():
    with pytest.raises(InputError, match="create_instance"):
        attach(pyo.AbstractModel(), {}, time=[0], step_h=1)


@pytest.mark.parametrize("name", ["ownership", "again"])
def test_attaching_twice_is_refused(name):
    m = plant()
    attached(m)
    with pytest.raises(InputError, match=r"already attached.*set_prices"):
        attached(m, name=name)


def test_new_prices_must_be_for_the_same_assets():
    block = attached(plant())
    with pytest.raises(InputError, match=r"(?s)'small' is missing.*was attached as a battery"):
        block.set_prices({"big": GensetPrice(9), "bank": GensetPrice(1)})
    assert block.total() == approx(TOTAL)


@pytest.mark.parametrize("method", ["set_prices", "check", "wear_error"])
def test_the_examples_of_the_blocks_methods_run(method):
    (example,) = doctest.DocTestFinder().find(getattr(type(attached(plant())), method), globs={})
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried > failed == 0
