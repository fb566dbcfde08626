"""Depth-aware wear without binaries, against rainflow counting and the tracker's own books."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
import rainflow
from pytest import approx

from gridwear import BatteryCosts, Finance, GridwearWarning, InputError, Tracker, attach
from gridwear.ownership import BatteryPrice

DEPTHS = np.linspace(0, 1, 11)
# A fall from full to depth D costs 100 D².
SQUARE = BatteryPrice(0.25, 1, 50, 400, depth_curve=(tuple(DEPTHS), tuple(DEPTHS**2)))
BANK = {"name": "bank", "capital_cost": 4800, "capacity_ah": 400, "voltage_v": 50}
BANK |= {"rated_cycles": 1500, "rated_depth": 0.8, "u0": 0.6, "u1": 0.5}
FINANCE = Finance(interest_rate=0.03, approach="II")


def solved(path, prices=None, initial=1, **options):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(path)), bounds={t: (x, x) for t, x in enumerate(path)})
    given = {"soc": m.x, "initial_soc": m.x[len(path) - 1] if initial is None else initial}
    given |= {"depth_model": "convex"} | options
    attach(m, prices or {"bank": SQUARE}, time=range(len(path)), step_h=1, **given)
    m.cost = pyo.Objective(expr=m.ownership.total + 1e-9 * sum(m.x.values()))
    pyo.SolverFactory("highs").solve(m)
    return m


def random_path(seed):
    return (np.random.default_rng(seed).integers(0, 11, 14) / 10).tolist()


@pytest.mark.parametrize("seed", range(6))
def test_it_is_a_linear_programme_that_pays_for_each_rainflow_cycle(seed):
    path = [*random_path(seed), 1.0]
    m = solved(path)
    assert all(x.is_continuous() for x in m.component_data_objects(pyo.Var))
    cycles = rainflow.count_cycles([1.0, *path])
    assert m.ownership.total() == approx(sum(100 * depth**2 * count for depth, count in cycles))


def test_a_start_below_full_goes_on_with_the_discharge_that_led_to_it():
    assert solved([0.2], initial=0.7).ownership.total() == approx(64 - 9)


def test_a_fixed_variable_starts_it_as_a_number_does():
    m = pyo.ConcreteModel()
    m.soc = pyo.Var(range(2), bounds=(0.2, 1))
    m.soc[0].fix(0.7)
    m.low = pyo.Constraint(expr=m.soc[1] <= 0.2)
    given = {"soc": m.soc, "initial_soc": m.soc[0], "depth_model": "convex"}
    m.cost = pyo.Objective(expr=attach(m, {"bank": SQUARE}, time=[1], step_h=1, **given).total)
    solver = pyo.SolverFactory("highs")
    for initial, cost in [(0.7, 64 - 9), (0.5, 64 - 25)]:
        m.soc[0].fix(initial)
        solver.solve(m)
        assert m.cost() == approx(cost)


def test_a_loop_pays_for_the_cycle_that_spans_its_ends():
    table = solved([0.2, 1.0, 0.7], initial=None).ownership.wear_error()
    assert table.loc["bank"].tolist() == approx([64, 64, 0])


def test_the_error_is_nil_from_full_and_shows_shallow_cycles_at_a_low_soc():
    full = solved([0.6, 0.2, 1.0, 0.7]).ownership.wear_error()
    assert full.loc["bank"].tolist() == approx([73, 73, 0])
    # Eq. 17 weighs the second fall, of 0.2, by its depth of 0.8; the convex model by its range.
    low = pickle.loads(pickle.dumps(solved([0.2, 0.4, 0.2]))).ownership.wear_error()
    assert low.loc["bank"].tolist() == approx([64 + 4, 64 + 16, 68 / 80 - 1])


@pytest.mark.filterwarnings("error::gridwear.GridwearWarning")
def test_the_check_warns_of_a_large_error_which_rainflow_counting_does_not_have():
    with pytest.warns(GridwearWarning, match="charges 68 .* eq. 17 charges 80"):
        solved([0.2, 0.4, 0.2]).ownership.check()
    bank = BatteryCosts(**BANK, wear_pricing="depth", cycle_counting="rainflow")
    block = solved([*random_path(2), 1.0], Tracker([bank], FINANCE)).ownership
    block.check()
    assert block.wear_error()["error"]["bank"] == approx(0, abs=1e-6)


@pytest.mark.parametrize("depth_model", ["binary", "convex"])
@pytest.mark.parametrize(
    "keys",
    [{}, {"cycle_counting": "rainflow"}, {"capacity_at_current": [[20, 400], [400, 300]]}],
)
def test_the_booked_cost_is_the_trackers(keys, depth_model):
    path = np.array([*random_path(1), 1.0])
    tracker = Tracker([BatteryCosts(**BANK, **keys, wear_pricing="depth")], FINANCE)
    booked = solved(path.tolist(), tracker, depth_model=depth_model).ownership.wear_error()[
        "booked"
    ]
    price, fall_kw = tracker.prices["bank"].per_effective_ah, -20 * np.diff([1, *path])
    flows = {"discharge_kw": {"bank": fall_kw.clip(0)}, "charge_kw": {"bank": (-fall_kw).clip(0)}}
    tracker.record(1, soc={"bank": path}, **flows)
    assert booked["bank"] == approx(price * tracker.close_year(final=True)["bank"].usage)


def test_a_flat_price_has_an_error_too():
    tracker = Tracker([BatteryCosts(**BANK | {"u0": 1, "u1": 0})], FINANCE)
    given = {"discharge": [8], "depth_model": "binary"}
    assert solved([0.6], tracker, **given).ownership.wear_error()["error"]["bank"] == approx(1)
    with pytest.raises(InputError, match="give attach a Tracker"):
        solved([0.6], tracker.prices, **given).ownership.wear_error()


def test_an_unused_battery_has_no_error():
    assert solved([1.0, 1.0]).ownership.wear_error().loc["bank"].tolist() == [0, 0, 0]


def test_a_curve_that_is_not_convex_is_lowered_and_warned_of():
    curve = (0, 0.25, 0.5, 1), (0, 0.4, 0.5, 2)
    prices = {"bank": BatteryPrice(0.25, 1, 50, 400, depth_curve=curve)}
    with pytest.warns(GridwearWarning, match="38% too little for a cycle to a depth of 0.25"):
        costs = [solved([soc], prices).ownership.total() for soc in (0.75, 0.5, 0)]
    assert costs == approx([25, 50, 200])


def test_wear_that_was_not_minimised_is_noticed():
    block = solved([0.6, 0.2]).ownership
    block.wear["bank"].rise[0, 0, 9] = 1
    with pytest.warns(GridwearWarning, match="higher than its use can explain"):
        block.check()
