"""A genset's `available`, from the scenario to the schedule and a saved result."""

import numpy as np
import pytest
from builders import daily, genset, scenario

import gridwear

pytestmark = pytest.mark.filterwarnings("ignore::gridwear.GridwearWarning")

QUIET = [0] * 6 + [1] * 16 + [0] * 2


def quiet_nights(**simulation):
    gensets = [genset(min_up_h=3, available={"values": QUIET})]
    return scenario(daily([4] * 24), gensets=gensets, simulation=simulation)


@pytest.mark.parametrize(
    "simulation",
    [{}, {"forecast": "noise"}, {"controller": "load_following"}, {"controller": "cycle_charging"}],
)
def test_it_never_runs_in_the_quiet_hours(simulation):
    on = gridwear.simulate(quiet_nights(**simulation)).schedule["diesel_on"].to_numpy()
    assert on.any()
    assert (on <= daily(QUIET)).all()


def test_a_step_that_is_partly_available_is_not():
    gensets = [genset(available={"values": [1, 1, 1, 0, 1, 1], "step_minutes": 30})]
    result = gridwear.dispatch(scenario([4] * 3, gensets=gensets, batteries=[]))
    assert result.schedule["unserved_kw"].tolist() == [0, 4, 0]


def test_other_values_are_refused():
    with pytest.raises(gridwear.InputError, match=r"gensets\.diesel\.available.*0\.5"):
        scenario([4] * 3, gensets=[genset(available={"values": [1, 0.5, 1]})])


def test_a_controller_is_told_and_held_to_it():
    seen = []

    def always_on(situation):
        seen.append(situation.forecast["diesel_available"].tolist())
        return {"diesel_kw": 4, "battery_charge_kw": 0, "battery_discharge_kw": 0}

    with pytest.raises(gridwear.DispatchError, match="diesel's availability"):
        gridwear.simulate(quiet_nights(), controller=always_on)
    assert seen == [QUIET * 2]


def test_it_is_saved_with_a_result(tmp_path):
    gridwear.save(gridwear.dispatch(quiet_nights()), tmp_path / "out")
    again = gridwear.load_result(tmp_path / "out").scenario
    assert np.array_equal(again.series.values["gensets.diesel.available"], daily(QUIET))
