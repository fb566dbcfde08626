import math

import numpy as np
import pytest
from pytest import approx

from gridwear import GridwearWarning, InputError
from gridwear.ownership import Tracker, effective_ah, fit_warnings

# Cycles at depth, from the defaults of NREL's System Advisor Model.
LEAD_ACID = [[0.3, 1353], [0.5, 854], [0.6, 714], [1.0, 267]]
LFP = [[0.4, 14484], [0.8, 9690], [1.0, 7300]]
NCA = [[0.2, 5000], [0.8, 1000]]


def test_reference_events(battery):
    bank = battery(u0=0.5, u1=1)
    assert round(effective_ah(bank, 200, 0.4), 4) == 85.7764
    assert effective_ah(bank, 250, 0.8) == 250
    rated = battery(u0=0.5, u1=1, capacity_at_current=[[25, 500], [175, 400]])
    assert round(effective_ah(rated, 200, 0.4, current_a=100), 4) == 95.3071


def test_capacity_is_held_outside_its_table(battery):
    bank = battery(capacity_at_current=[[25, 500], [175, 400]])
    assert effective_ah(bank, 100, 0.5, current_a=[1, 900]) == approx([100, 125])


def test_bad_events(battery):
    with pytest.raises(InputError) as error:
        effective_ah(battery(capacity_at_current=[[25, 500], [175, 400]]), math.nan, 40)
    assert [p.split()[0] for p in error.value.problems] == ["current_a:", "actual_ah", "depth"]


def test_the_fit_recovers_the_coefficients_behind_a_table(battery):
    def cycles(depth):
        return 1500 * (0.8 / depth) ** 1.19 * math.exp(1.69 * (1 - depth / 0.8))

    for depths in ([0.2, 0.5, 0.8, 1.0], [0.1, 0.3, 0.6]):
        fit = battery(cycles_at_depth=[[d, cycles(d)] for d in depths]).depth_weight
        assert (fit.u0, fit.u1, fit.scale) == approx((0.19, 1.69, 1))
        assert fit.largest_error < 1e-9


@pytest.mark.filterwarnings("ignore::gridwear.GridwearWarning")
@pytest.mark.parametrize(
    ("table", "rated_cycles", "rated_depth"),
    [
        (LEAD_ACID, 854, 0.5),
        (LEAD_ACID, 1500, 0.8),  # contradicts the table
        (LEAD_ACID, 2000, 0.2),  # outside it
        (LFP, 9690, 0.8),
        (NCA, 1000, 0.8),
        (NCA, 3000, 0.5),
    ],
)
def test_cycling_at_each_datasheet_depth_takes_its_cycles(
    battery, finance, table, rated_cycles, rated_depth
):
    bank = battery(cycles_at_depth=table, rated_cycles=rated_cycles, rated_depth=rated_depth)
    fit, misses = bank.depth_weight, []
    for depth, cycles in table:
        tracker, count = Tracker([bank], finance()), int(cycles * 1.2)
        tracker.record(
            0.2,
            discharge_kw={"bank": np.tile([24 * depth / 0.2, 0], count)},
            soc={"bank": np.tile([1 - depth, 1], count)},
        )
        lasted = (tracker.replacements[0].time_years * 8760 + 0.2) / 0.4
        misses.append(abs(lasted - cycles))
        assert misses[-1] <= fit.largest_error * cycles + 1.001
    assert max(misses) == approx(fit.largest_error_cycles, abs=1.001)
    assert fit.largest_error < 0.06


def test_a_rating_on_the_table_counts_one_for_one(battery):
    bank = battery(cycles_at_depth=LEAD_ACID, rated_cycles=854, rated_depth=0.5)
    assert effective_ah(bank, 250, 0.5) == 250
    assert fit_warnings(bank) == []


def test_a_rating_off_the_table_and_a_poor_fit_warn(battery, finance):
    with pytest.warns(GridwearWarning, match="rated_cycles is 1500.*implies 267"):
        Tracker([battery(cycles_at_depth=LEAD_ACID, rated_depth=1)], finance())
    ragged = [[0.2, 9000], [0.3, 2000], [0.5, 1900], [0.8, 1500], [1, 300]]
    with pytest.warns(GridwearWarning, match="misses cycles_at_depth"):
        Tracker([battery(cycles_at_depth=ragged)], finance())


def test_the_weight_is_held_outside_the_table(battery):
    weight = battery(cycles_at_depth=[[0.3, 1353], [0.5, 854], [0.6, 714]]).depth_weight
    assert weight(0) == weight(0.1) == weight(0.3) != weight(0.4)
    assert weight(1) == weight(0.6)


def test_a_negative_u0_stays_finite(battery):
    assert effective_ah(battery(u0=-1.5), 1, [0, 0.05, 0.2]) == approx([64, 64, 8])


def test_phi(battery, finance):
    def curve(**keys):
        return Tracker([battery(**keys)], finance()).prices["bank"].depth_curve

    assert curve(u0=1) is None
    depths, phi = curve(u0=1, wear_pricing="depth", depth_segments=4)
    assert depths == (0, 0.25, 0.5, 0.75, 1)
    assert phi == approx([d * d / 0.8 for d in depths])
    # Here D × weight is 0.64 / D, which falls.
    assert curve(u0=-2, wear_pricing="depth", depth_segments=2)[1] == approx([0, 1.28, 1.28])


@pytest.mark.parametrize(
    ("capacity_ah", "is_odd"), [(250, True), (400, False), (540, False), (700, True)]
)
def test_a_rate_table_for_another_size_of_bank_warns(battery, capacity_ah, is_odd):
    bank = battery(capacity_ah=capacity_ah, capacity_at_current=[[25, 500], [300, 300]])
    assert ["lists 300 to 500 A.h" in text for text in fit_warnings(bank)] == [True] * is_odd
