"""One plant written in many units costs the same, and a consistent model stays consistent."""

import pickle

import pyomo.environ as pyo
import pytest
from pyomo.util.check_units import assert_units_consistent
from pytest import approx

from gridwear import GridwearWarning, InputError, attach
from gridwear.ownership import BatteryPrice, GensetPrice

pytest.importorskip("pint")
pytestmark = pytest.mark.filterwarnings("error::gridwear.GridwearWarning")

u = pyo.units
u.load_definitions_from_strings(["coin = [money]"])

# 20 kWh, at 0.1 per kWh. Half-hour steps at these powers draw 6 kWh, so the SOC falls to 0.7.
FLAT = {"bank": BatteryPrice(0.005, 1, 50, 400)}
DEEP = {"bank": BatteryPrice(0.005, 1, 50, 400, depth_curve=((0, 0.5, 1), (0, 1, 3)))}
KW, KWH = [4, 0, 8], [18, 18, 14]


def model(values, per, units=None):
    """Return a model whose `x` must hold the values, counted in `per`."""
    m, one = pyo.ConcreteModel(), 1 if units is None else units
    m.T = pyo.RangeSet(0, 2)
    start = {t: x / per for t, x in enumerate(values)}
    m.x = pyo.Var(m.T, bounds=(0, max(values) / per), initialize=start, units=units)
    m.path = pyo.Constraint(m.T, rule={t: m.x[t] == x * one for t, x in start.items()})
    return m


def least(m):
    m.cost = pyo.Objective(expr=m.ownership.total)
    assert_units_consistent(m)
    pyo.SolverFactory("highs").solve(m)
    m.ownership.check()
    return m.cost()


@pytest.mark.parametrize("place", ["discharge", "net_discharge"])
@pytest.mark.parametrize(
    ("per", "declared", "unit"),
    [
        *[(0.001, None, "W"), (1000, None, "MW"), (100, None, 100)],
        *[(2, None, "kWh"), (0.002, None, "Wh"), (2000, None, "MWh")],
        *[(1, u.kW, None), (0.001, u.W, None), (1000, u.MW, None), (1000, u.MW, "MW")],
        *[(2, u.kWh, None), (2000, u.MW * u.h, None), (2 / 3600, u.kJ, None)],
    ],
    ids=str,
)
def test_discharge_in_any_unit(place, per, declared, unit):
    m = model(KW, per, declared)
    attach(m, FLAT, time=m.T, step_h=0.5, unit=unit, **{place: m.x})
    assert least(m) == approx(0.6)


@pytest.mark.parametrize("depth_model", ["binary", "convex"])
@pytest.mark.parametrize(
    ("place", "per", "declared", "unit"),
    [
        *[("stored", 0.001, None, "W"), ("stored", 100, None, 100), ("stored", 1000, None, "MWh")],
        *[("stored", 1000, u.MWh, None), ("soc", 0.2, u.percent, None)],
    ],
    ids=str,
)
def test_stored_energy_in_any_unit(place, per, declared, unit, depth_model):
    m = model(KWH, per, declared)
    given = {place: m.x, f"initial_{place}": 20 / per}
    attach(m, DEEP, time=m.T, step_h=0.5, unit=unit, depth_model=depth_model, **given)
    assert least(m) == approx(0.005 * 400 * 0.6)


def test_the_initial_energy_may_declare_another_unit():
    m = model(KWH, 1000, u.MWh)
    m.start = pyo.Param(initialize=20_000, units=u.Wh, mutable=True)
    attach(m, DEEP, time=m.T, step_h=0.5, stored=m.x, initial_stored=m.start)
    assert least(m) == approx(1.2)


def test_a_model_in_minutes_and_money_stays_consistent_and_can_be_pickled():
    m = model(KW, 1000, u.MW)
    m.dt = pyo.Param(initialize=30, units=u.min, mutable=True)
    m.days = pyo.Param(["summer"], initialize=10, units=u.day, mutable=True)
    m.on = pyo.Var(m.T, domain=pyo.Binary, initialize=1)
    m.cost = pyo.Objective(expr=0.5 * u.coin * m.on[0])
    prices = FLAT | {"diesel": GensetPrice(2)}
    given = {"on": m.on, "discharge": m.x, "scenario_weights": m.days}
    m.cost.expr += attach(m, prices, time=m.T, step_h=m.dt, **given).total
    assert_units_consistent(m)
    assert str(u.get_units(m.ownership.cost["bank"])) == "coin"
    m.dt = 60
    assert pickle.loads(pickle.dumps(m)).cost() == approx(0.5 + 10 * (6 + 1.2))


def test_an_objective_in_thousands_is_pointed_out():
    m = model(KW, 1)
    m.cost = pyo.Objective(expr=u.kilocoin * m.x[0])
    with pytest.warns(GridwearWarning, match="give yours in kcoin|give yours in kilocoin"):
        attach(m, FLAT, time=m.T, step_h=0.5, discharge=m.x)


@pytest.mark.parametrize(
    "term",
    [
        lambda m, t: u.convert(m.x[t], u.kW),
        lambda m, t: m.x[t] + 0 * u.W,
        lambda m, t: 0.8 * m.x[t] + 0.2 * m.x[t].value,
        lambda m, t: m.x[t] if t != 1 else 0,
    ],
)
def test_expressions_and_numbers_among_declared_variables(term):
    m = model(KW, 0.001, u.W)
    block = attach(m, FLAT, time=m.T, step_h=0.5, discharge=lambda t: term(m, t))
    assert block.total() == approx(0.6)


@pytest.mark.parametrize(
    ("per", "declared", "given", "taken"),
    [
        (0.001, u.W, lambda m: {"discharge": lambda t: m.x[t] / 1000}, "1 kW"),
        (2, u.kWh, lambda m: {"discharge": lambda t: m.x[t] / 0.5}, "1 kW"),
        (5000, u.MW, lambda m: {"discharge": lambda t: 5 * m.x[t]}, "1000 kW"),
        (1, u.kW, lambda m: {"discharge": m.x, "step_h": m.dt / 60}, "1 h"),
    ],
    ids=["watts", "energy", "five banks", "minutes"],
)
def test_a_conversion_by_hand_is_not_made_twice(per, declared, given, taken):
    m = model(KW, per, declared)
    m.dt = pyo.Param(initialize=30, units=u.min, mutable=True)
    with pytest.warns(GridwearWarning, match=f"taken as {taken}:"):
        attach(m, FLAT, **{"time": m.T, "step_h": 0.5} | given(m))
    assert least(m) == approx(0.6)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda m: {"unit": "kW"}, "declared in MW, but unit says that 1 of it is 1 kW"),
        (lambda m: {"discharge": m.amps}, "declared in A: .* converted to kW or kWh"),
        (lambda m: {"discharge": [m.x[0], m.watts[1], 0]}, "declared in MW and W"),
        (lambda m: {"discharge": lambda t: m.x[t] + m.watts[t]}, "mixes units"),
        (lambda m: {"step_h": 2 * u.kW}, "step_h is declared in kW"),
        (lambda m: {"soc": m.x, "initial_soc": 1}, "soc of 'bank' is declared in MW.*no unit"),
        (lambda m: {"stored": m.x, "initial_stored": 0}, "converted to kWh"),
        (lambda m: {"prices": FLAT | {"g": GensetPrice(1)}, "on": m.x}, "on of 'g' is declared"),
    ],
)
def test_a_unit_that_cannot_be_right_is_refused(given, message):
    m = model(KW, 1000, u.MW)
    m.amps, m.watts = (pyo.Var(m.T, bounds=(0, 100), units=unit) for unit in (u.A, u.W))
    with pytest.raises(InputError, match=message):
        attach(m, **{"prices": FLAT, "time": m.T, "step_h": 0.5, "discharge": m.x} | given(m))
