"""The money that the plugin charges with the tracker's options, against hand calculations."""

import pyomo.environ as pyo
import pytest
from pytest import approx

from gridwear import BatteryCosts, Finance, GensetCosts, Tracker, attach

BANK = {"name": "bank", "capital_cost": 4800, "rated_cycles": 1500, "rated_depth": 0.8}
BANK |= {"discharge_efficiency": 0.8}
BY_AH = {"capacity_ah": 500, "voltage_v": 48}  # 24 kWh, and 28,800 kWh in its life
DIESEL = {"name": "diesel", "capital_cost": 6000, "life_h": 20000}


def costs(tracker, **options):
    """Run the genset for 2 h, and draw 12 kWh from the cells."""
    m = pyo.ConcreteModel()
    m.on = pyo.Var(range(2), domain=pyo.Binary, bounds=(1, 1))
    given = {"on": m.on, "discharge": [4.8, 4.8]} | options
    block = attach(m, tracker, time=range(2), step_h=1, **given)
    m.cost = pyo.Objective(expr=block.total + sum(m.on.values()))
    pyo.SolverFactory("highs").solve(m)
    block.check()
    return block.cost["diesel"](), block.cost["bank"]()


def tracker(approach, bank=BY_AH, diesel=None):
    assets = [GensetCosts(**DIESEL | (diesel or {})), BatteryCosts(**BANK | bank)]
    return Tracker(assets, Finance(interest_rate=0, approach=approach))


def test_the_marginal_price_is_the_share_of_a_replacement():
    diesel, bank = {"annual_h": 3300}, BY_AH | {"annual_ah": 110_000}
    assert costs(tracker("marginal", bank, diesel)) == approx((4200 / 10_000, 3360 * 12 / 28_800))


@pytest.mark.filterwarnings("error::gridwear.GridwearWarning")
@pytest.mark.parametrize("depth_model", ["binary", "convex"])
def test_a_battery_that_dies_of_age_wears_for_nothing(depth_model):
    bank = BY_AH | {"annual_ah": 10_000, "calendar_life_years": 5, "wear_pricing": "depth"}
    given = {"soc": [0.75, 0.5], "initial_soc": 1, "depth_model": depth_model}
    assert costs(tracker("marginal", bank, {"annual_h": 3300}), **given)[1] == 0


def test_a_used_battery_is_priced_at_its_faded_capacity():
    bank = BY_AH | {"life_used": 0.5, "capacity_fade": 0.4, "u0": 1, "wear_pricing": "depth"}
    # 19.2 kWh are left, or 400 A.h. Half of that, to a depth of 0.5, is 125 effective A.h.
    given = {"discharge": None, "stored": [14.4, 9.6], "initial_stored": 19.2}
    used = tracker("II", bank, {"life_used": 0.9})
    assert costs(used, **given) == approx((2 * 6000 / 20_000, 125 * 4800 / 600_000))


@pytest.mark.parametrize("size", [{"capacity_kwh": 24}, {"capacity_kwh": 24, "voltage_v": 400}])
def test_a_battery_given_in_kwh_costs_the_same(size):
    assert costs(tracker("II", size))[1] == approx(4800 * 12 / 28_800)
    deep = tracker("II", size | {"u0": 1, "wear_pricing": "depth"})
    given = {"stored": [18, 12], "initial_stored": 24, "depth_model": "convex"}
    assert costs(deep, **given)[1] == approx(4800 * 12 * (0.5 / 0.8) / 28_800)
