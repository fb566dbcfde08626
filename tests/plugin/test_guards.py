"""A wrong quantity or unit is noticed: from its bounds, or else from its solved values."""

import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

from gridwear import GridwearWarning, InputError, attach
from gridwear.ownership import BatteryPrice, GensetPrice

pytestmark = pytest.mark.filterwarnings("error::gridwear.GridwearWarning")

# 20 kWh, at 0.1 per kWh from the cells.
PRICES = {"diesel": GensetPrice(2), "bank": BatteryPrice(0.005, 1, 50, 400, 0.8)}


def plant():
    m = pyo.ConcreteModel()
    m.T = pyo.RangeSet(0, 2)

    def variable(values, **options):
        return pyo.Var(m.T, initialize=dict(enumerate(values)), **options)

    m.on, m.twin = (variable([1, 1, 0], domain=pyo.Binary) for _ in range(2))
    m.kw = variable([7, 7, 0], domain=pyo.NonNegativeReals)
    m.out, m.into = variable([4, 0, 8], bounds=(0, 8)), variable([0, 5, 0], bounds=(0, 8))
    m.net = variable([4, -5, 8])
    m.kwh = variable([15, 19, 9], bounds=(0, 20))
    m.unbounded = variable([4, 0, 8], domain=pyo.NonNegativeReals)
    return m


def attached(m, **changes):
    return attach(m, PRICES, **{"time": m.T, "step_h": 1, "on": m.on, "discharge": m.out} | changes)


@pytest.mark.parametrize(
    "changes",
    [
        lambda m: {},
        lambda m: {"on": lambda t: m.on[t] + m.twin[t]},
        lambda m: {"discharge": lambda t: m.out[t] * m.on[t] / 0.95},
        lambda m: {"discharge": m.unbounded},
        lambda m: {"stored": m.kwh, "initial_stored": 20},
        lambda m: {"discharge": lambda t: 0.5 * m.out[t], "unit": "kWh", "step_h": 0.5},
    ],
)
def test_a_sound_model_brings_no_complaint(changes):
    m = plant()
    block = attached(m, **changes(m))
    block.check()
    assert block.total() > 0


STAMPS = pd.date_range("2026-01-01", periods=3, freq="15min")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (lambda m: {"discharge": m.net}, "no lower bound.*net_discharge"),
        (lambda m: {"discharge": lambda t: m.out[t] - m.into[t]}, r"\(-8, 8\).*net_discharge"),
        (lambda m: {"on": m.kw}, "no upper bound.*not its power"),
        (lambda m: {"on": lambda t: 10 * m.on[t]}, r"\(0, 10\).*not its power"),
        (lambda m: {"soc": lambda t: m.kwh[t] / 2, "initial_soc": 1}, "fraction"),
        (lambda m: {"discharge": lambda t: m.out[t] / 100}, "at most 0.08 kW.* in 250 h"),
        (lambda m: {"discharge": lambda t: m.out[t] * 1000}, "at most 8000 kW"),
        (lambda m: {"discharge": [4000, 0, 8000]}, "at most 8000 kW"),
        (lambda m: {"stored": lambda t: m.kwh[t] / 1000, "initial_stored": 0}, "0.02 kWh of its"),
        (lambda m: {"time": STAMPS, "on": [1] * 3, "discharge": [1] * 3}, "0.25 h apart"),
        (lambda m: {"depth_model": "convex"}, "changes nothing"),
    ],
)
def test_doubtful_bounds_are_warned_of(changes, message):
    m = plant()
    with pytest.raises(GridwearWarning, match=message):
        attached(m, **changes(m))
    assert m.component("ownership") is None


@pytest.mark.parametrize(
    ("changes", "fault", "message"),
    [
        (lambda m: {"discharge": m.net}, InputError, "-5 kW at step 1.*net_discharge"),
        (lambda m: {"on": m.kw}, InputError, "is 7 at step 0.*not its power"),
        (lambda m: {"on": lambda t: 10 * m.on[t]}, InputError, "is 10 at step 0"),
        (lambda m: {"soc": m.unbounded, "initial_soc": 1}, InputError, "is 4 at step 0"),
        (lambda m: {"on": lambda t: m.kw[t] / 10}, GridwearWarning, "0.7 at step 0"),
        (lambda m: {"discharge": m.unbounded, "unit": "W"}, GridwearWarning, "peaks at 0.008 kW"),
        (lambda m: {"discharge": m.unbounded, "unit": "MW"}, GridwearWarning, "peaks at 8000 kW"),
        (lambda m: {"step_h": 15}, GridwearWarning, "120 kWh in one step"),
        (
            lambda m: {"stored": lambda t: m.unbounded[t] / 1000, "initial_stored": 0},
            GridwearWarning,
            "never more than 0.04% full",
        ),
        (
            lambda m: {"stored": m.kwh, "initial_stored": 20, "step_h": 0.5},
            GridwearWarning,
            "discharges 7.5 kWh, but its stored energy falls by 15",
        ),
    ],
)
def test_the_check_finds_what_the_solved_values_show(changes, fault, message, recwarn):
    m = plant()
    block = attached(m, **changes(m))
    with (pytest.raises if fault is InputError else pytest.warns)(fault, match=message):
        block.check()


def test_the_check_needs_a_solved_model():
    m = plant()
    m.out[1].value = None
    with pytest.raises(InputError, match="discharge of 'bank' has no value"):
        attached(m).check()


@pytest.mark.parametrize(
    "net", [lambda m: m.net, lambda m: lambda t: m.out[t] - m.into[t], lambda m: [4, -5, 8]]
)
def test_a_signed_power_pays_for_its_discharge_alone(net):
    m = plant()
    for variable in (m.net, m.out, m.into, m.on):
        variable.fix()
    block = attached(m, discharge=None, net_discharge=net(m))
    m.spare = pyo.Var(bounds=(0, 1))
    m.cost = pyo.Objective(expr=block.total + m.spare)
    pyo.SolverFactory("highs").solve(m)
    block.check()
    assert (block.drawn_kwh["bank"](), block.battery_cost()) == approx((15, 1.5))
    assert not any(x.is_integer() for x in block.component_data_objects(pyo.Var))


@pytest.mark.parametrize(("spread", "sold_kw"), [(0.12, 0), (0.13, 8)])
def test_a_signed_power_cycles_only_if_that_pays_for_the_wear(spread, sold_kw):
    m = pyo.ConcreteModel()
    m.p = pyo.Var(["a", "b"], range(2), bounds=(-8, 8))
    m.back = pyo.Constraint(["a", "b"], rule=lambda m, s: m.p[s, 0] + m.p[s, 1] == 0)
    weights = {"a": 0.5, "b": 0.5}
    bank = {"bank": PRICES["bank"]}
    block = attach(m, bank, time=range(2), step_h=1, net_discharge=m.p, scenario_weights=weights)
    sales = 0.5 * spread * (m.p["a", 1] + m.p["b", 0])
    m.profit = pyo.Objective(expr=sales - block.total, sense=pyo.maximize)
    pyo.SolverFactory("highs").solve(m)
    assert m.profit() == approx(sold_kw * (spread - 0.125))


def test_a_cost_that_was_not_minimised_is_noticed():
    m = plant()
    block = attached(m, discharge=None, net_discharge=m.net)
    block.signed["bank"].given_kwh[:, :] = 8
    with pytest.warns(GridwearWarning, match="higher than its use can explain"):
        block.check()
