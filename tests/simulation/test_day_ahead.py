"""Single windows, with values worked by hand, on both engines."""

import numpy as np
import pandas as pd
import pytest
from builders import battery, genset, scenario, table

import gridwear
from gridwear import GridwearWarning, InputError


@pytest.fixture(params=["dp", "milp"])
def dispatch(request):
    return lambda *series, **keys: gridwear.dispatch(
        scenario(*series, **keys), engine=request.param
    )


@pytest.mark.parametrize("step_minutes", [15, 30, 60])
def test_one_schedule_costs_the_same_at_any_step(dispatch, step_minutes):
    load = np.repeat([12, 12, 4], 60 // step_minutes)
    gensets = [genset(start_cost=0.7, min_up_h=2)]
    batteries = [battery(initial_soc=0.6, max_charge_kw=0)]
    result = dispatch(load, gensets=gensets, batteries=batteries, step_minutes=step_minutes)
    # Two hours at 10 kW, and 8 kWh from the battery.
    assert result.objective == pytest.approx(0.7 + 2 * 1.5 + 20 * 0.25 + 8 * 0.1)
    assert result.costs["battery_ownership"] == pytest.approx(0.8)
    assert result.prices == pytest.approx({"diesel": 0.5, "battery": 0.005})


def test_a_minimum_time_binds_from_the_first_step(dispatch):
    result = dispatch([8, 0, 0, 0], gensets=[genset(min_up_h=3)], batteries=[])
    assert result.schedule["diesel_on"].tolist() == [1, 1, 1, 0]
    assert result.schedule["dumped_kw"].tolist() == pytest.approx([0, 3, 3, 0])
    assert result.objective == pytest.approx(3 * 1.5 + 14 * 0.25)


def test_minimum_times_bind_at_the_last_step(dispatch):
    up = dispatch([0, 0, 8, 0], gensets=[genset(min_up_h=3)], batteries=[])
    assert up.schedule["diesel_on"].tolist() == [0, 0, 1, 1]
    down = dispatch([8, 0, 0, 8], gensets=[genset(min_down_h=3)], batteries=[])
    assert down.schedule["diesel_on"].tolist() == [1, 1, 1, 1]


def test_negative_prices_buy_only_what_can_be_used(dispatch):
    grid = {"max_import_kw": 20, "max_export_kw": 5, "import_price_per_kwh": -1.0}
    lossy = battery(
        charge_efficiency=0.5, discharge_efficiency=0.5, initial_soc=0.9, capital_cost=0
    )
    result = dispatch([2], [3], gensets=[], batteries=[lossy], grid=grid)
    step = result.schedule.iloc[0]
    # The load, and 4 kW that fill the last 2 kWh; PV gives way.
    assert step[["import_kw", "battery_charge_kw", "curtailed_kw"]].tolist() == pytest.approx(
        [6, 4, 3]
    )
    assert step[["battery_discharge_kw", "export_kw", "dumped_kw"]].tolist() == [0, 0, 0]
    assert result.objective == pytest.approx(-6)


def test_surplus_is_stored_and_never_cycled(dispatch):
    free = battery(capital_cost=0, charge_efficiency=0.8, discharge_efficiency=0.8)
    schedule = dispatch([1, 1, 1], [20, 20, 20], batteries=[free]).schedule
    assert schedule["battery_soc"].tolist() == pytest.approx([0.82, 1, 1])
    assert not schedule["battery_discharge_kw"].any()


def test_a_battery_below_its_minimum_waits_until_it_is_above(dispatch):
    result = dispatch([3, 0, 1], [0, 3, 0], batteries=[battery(initial_soc=0.1, max_charge_kw=3)])
    assert result.schedule["battery_soc"].tolist() == pytest.approx([0.1, 0.25, 0.2])
    assert result.objective == pytest.approx(1.5 + 3 * 0.25 + 0.1)


def test_a_final_soc_out_of_reach_is_priced_and_reported(dispatch):
    with pytest.warns(GridwearWarning, match=r"SOC of 0\.600, 6 kWh short"):
        result = dispatch(
            [1],
            [5],
            gensets=[],
            batteries=[battery(charge_efficiency=0.5)],
            dispatch={"final_soc": 0.9},
        )
    assert result.missed["final_soc_shortfall_kwh"] == pytest.approx(6)
    assert result.objective == pytest.approx(30)


def test_a_reserve_out_of_reach_is_priced_and_reported(dispatch):
    with pytest.warns(GridwearWarning, match="reserve is missed in 1 steps, by up to 2 kW"):
        result = dispatch([8, 4], batteries=[], reserve={"load_share": 0.5})
    assert result.schedule["reserve_shortfall_kw"].tolist() == pytest.approx([2, 0])
    assert result.objective == pytest.approx(2 * 1.5 + 12 * 0.25 + 2 * 5)


@pytest.mark.filterwarnings("ignore:the reserve is missed")
@pytest.mark.parametrize("engine", ["dp", "milp"])
@pytest.mark.parametrize(("rated_kw", "missed_kw"), [(204, 0), (200, 4)])
def test_homers_reserve_example_needs_384_kw(engine, rated_kw, missed_kw):
    reserve = {"load_share": 0.1, "renewable_shares": {"pv": 0.25, "wind": 0.5}}
    keys = table([290], [100], gensets=[genset(rated_kw=rated_kw)], batteries=[], reserve=reserve)
    keys["renewables"].append({"name": "wind", "values": [80]})
    result = gridwear.dispatch(keys, engine=engine)
    assert result.missed["reserve_shortfall_kwh"] == pytest.approx(missed_kw)


def test_depth_aware_wear_is_eq_17_for_an_event_from_full(dispatch):
    deep = battery(initial_soc=1, u0=0.5, u1=1, wear_pricing="depth")
    result = dispatch([3, 5], gensets=[], batteries=[deep])
    assert result.objective == pytest.approx(0.005 * 160 * 0.5**0.5 * np.exp(-0.5))


def test_a_ramp_is_kept():
    result = gridwear.dispatch(
        scenario([3, 9], gensets=[genset(ramp_kw_per_h=4)], batteries=[battery(initial_soc=0.2)])
    )
    assert result.schedule["diesel_kw"].tolist() == pytest.approx([4, 8])


def test_a_time_limit_is_never_called_optimal(tmp_path):
    keys = {"dispatch.horizon_h": 168, "dispatch.time_limit_s": 0.01, "dispatch.mip_gap": 0}
    week = gridwear.load_scenario(gridwear.example("village", tmp_path), keys)
    with pytest.warns(GridwearWarning):
        stopped = gridwear.dispatch(week.with_overrides({"dispatch.look_ahead_h": 0}))
    optimum = gridwear.dispatch(stopped.scenario, engine="dp").objective
    assert stopped.status == "time_limit"
    assert any("time limit" in warning for warning in stopped.warnings)
    assert stopped.gap > 0
    assert stopped.objective * (1 - stopped.gap) <= optimum + 1e-6 <= stopped.objective + 2e-6


@pytest.fixture
def dated():
    times = pd.date_range("2024-03-30", periods=72, freq="h", tz="Europe/Vienna")
    keys = table([0], batteries=[], dispatch={"horizon_h": 2, "engine": "dp"})
    return gridwear.load_scenario(
        keys | {"load": {"values": pd.Series(3 + np.arange(72) / 20, times)}}
    )


@pytest.mark.parametrize("start", [26, "26", "2024-03-31T03:00", "2024-03-31 01:00+00:00"])
def test_start_by_step_or_by_time_across_a_clock_change(dated, start):
    assert gridwear.dispatch(dated, start=start).schedule["load_kw"].tolist() == pytest.approx(
        [4.3, 4.35]
    )


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (72, "use step 0 to 71"),
        (-1, "use step 0 to 71"),
        (71, "only 1 h left"),
        (1.5, "whole step"),
        ("01/04/2024", "a time as in 2024-03-30T00:00"),
        ("2024-03-30 05:30", "no step begins then"),
        ("2024-03-31 02:00", "clocks change"),
    ],
)
def test_a_bad_start_is_explained(dated, start, message):
    with pytest.raises(InputError, match=message):
        gridwear.dispatch(dated, start=start)


def test_a_day_cannot_stand_in_for_a_pilot_year():
    with pytest.raises(InputError, match=r"gensets\.diesel\.annual_h: missing"):
        gridwear.dispatch(scenario([4] * 24, economics={"approach": "III.B"}))


@pytest.mark.parametrize(
    ("hours", "ramp", "told"), [(24, None, False), (72, None, True), (72, 2, False)]
)
def test_a_long_window_is_pointed_to_the_dp_where_that_is_exact(caplog, hours, ramp, told):
    keys = {"gensets": [genset(ramp_kw_per_h=ramp)], "batteries": []}
    day = gridwear.dispatch(scenario([3] * hours, dispatch={"horizon_h": hours}, **keys))
    assert (day.engine, day.objective) == ("milp", pytest.approx(hours * 2.25))
    assert ("--engine dp" in caplog.text) == told
