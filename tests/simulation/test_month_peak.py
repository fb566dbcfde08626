"""A demand charge in day-ahead plans, in the plant's state and in the live controller."""

import json

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from builders import battery, daily, genset, table, varied_year

import gridwear
from gridwear import InputError, LiveController

pytestmark = pytest.mark.filterwarnings("ignore::gridwear.GridwearWarning")

PRICE = daily([0.08] * 7 + [0.15] * 9 + [0.3] * 5 + [0.15] * 3)
PEAKY = [4] * 17 + [10] * 4 + [4] * 3


def site(start="2023-01-20", **simulation):
    load, pv = varied_year()
    keys = table(
        load,
        pv,
        gensets=[genset(min_up_h=2, start_cost=0.5)],
        batteries=[battery(charge_efficiency=0.9, capacity_fade=0.2)],
        grid={
            "max_import_kw": 30,
            "import_price_per_kwh": {"values": PRICE},
            "demand_charge_per_kw": 12,
        },
        reserve={"load_share": 0.2},
        dispatch={"look_ahead_h": 24, "mip_gap": 1e-4},
        simulation=simulation,
    )
    keys["load"] |= {"start": start} if start else {}
    return keys


def one_day(load=PEAKY, rate=20, price=0.1, **keys):
    grid = {"max_import_kw": 30, "import_price_per_kwh": price, "demand_charge_per_kw": rate}
    return table(load, **{"gensets": [], "grid": grid} | keys)


@pytest.mark.parametrize(
    "simulation",
    [{"controller": "adaptive", "commit_h": 18}, {"forecast": "series", "commit_h": 20}],
    ids=str,
)
def test_a_live_controller_that_is_saved_and_resumed_equals_the_simulation(simulation, tmp_path):
    keys, (load, pv), steps = site(**simulation), varied_year(), 24 * 45
    forecast = None
    if "forecast" in simulation:
        told = load * np.random.default_rng(3).uniform(0.7, 1.2, 8760)
        keys["load"]["forecast"] = {"values": told}
        forecast = {"load_kw": told[: steps + 48], "pv_kw": pv[: steps + 48]}
    plant = gridwear.load_scenario(keys)
    live, soc, rows = LiveController(plant), 0.5, []
    live.set_forecast(forecast)
    for step in range(steps):
        if step % 41 == 7 or step == 12 * 24 + 1:  # The last is just after January ends.
            live.save(tmp_path / "state.json")
            live = LiveController.resume(plant, tmp_path / "state.json")
        rows.append(live.step(load[step], pv[step], soc))
        soc = rows[-1]["battery_soc"]
    found = pd.DataFrame(rows)
    np.testing.assert_allclose(
        found, gridwear.simulate(plant).schedule[found.columns][:steps], atol=1e-6
    )
    live.save(tmp_path / "state.json")
    peak_kw = json.loads((tmp_path / "state.json").read_text())["month_peak_kw"]
    assert peak_kw == found["import_kw"][40 * 24 :].max()  # That of March.


def test_plans_and_records_equal_a_simulation_that_knows_one_window(tmp_path):
    keys = site(None, forecast="series", history_days=20)
    keys["load"]["forecast"] = {"values": keys["load"]["values"]}
    plant, state = gridwear.load_scenario(keys), tmp_path / "state.json"
    plans = []
    for _ in range(35):
        plans.append(gridwear.dispatch(plant, state=state if plans else None).schedule)
        booked = gridwear.record(plant, plans[-1], state=state)
    found = pd.concat(plans)
    run = gridwear.simulate(plant)
    np.testing.assert_allclose(found, run.schedule[found.columns][: len(found)], atol=1e-6)
    assert not any("history_days" in warning for warning in run.warnings)
    assert booked.month_peak_kw == found["import_kw"][31 * 24 :].max()


@pytest.mark.parametrize("engine", ["dp", "milp"])
def test_a_plan_shaves_no_lower_than_the_month_s_peak(engine):
    plans = {kw: gridwear.dispatch(one_day(), engine=engine, month_peak_kw=kw) for kw in (0, 8, 11)}
    peaks_kw = [plan.schedule["import_kw"].max() for plan in plans.values()]
    assert peaks_kw[:2] == pytest.approx([6, 8], abs=0.1)
    assert plans[8].costs["battery_ownership"] <= 0.8 + 1e-6
    assert plans[11].costs["demand_charge"] == 0
    assert plans[8].peak == pytest.approx({"so_far_kw": 8, "cap_kw": 8, "planned_kw": 8})


def hard_day(seed):
    """Return a day on which the load is well above all history, at the end of a month."""
    load, pv = varied_year(seed)
    load[30 * 24 :] *= 4
    keys = site(None) | {"load": {"values": load}, "renewables": [{"name": "pv", "values": pv}]}
    keys["grid"]["demand_charge_per_kw"] = 1 + seed
    keys["dispatch"] = {"horizon_h": 16, "mip_gap": 0.0, "final_soc": "free"}
    return keys


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("start", [30 * 24 + 8, 30 * 24 + 18])
def test_the_search_over_caps_agrees_with_the_milp(seed, start):
    dp, milp = (gridwear.dispatch(hard_day(seed), start=start, engine=e) for e in ("dp", "milp"))
    assert milp.costs["demand_charge"] > 0
    assert dp.objective * (1 - dp.gap) - 1e-5 <= milp.objective <= dp.objective + 1e-5
    assert dp.objective == pytest.approx(milp.objective, rel=1e-5 if start % 24 == 8 else 0.02)


def test_the_pyomo_model_holds_the_charge():
    keys, start = hard_day(1), 30 * 24 + 8
    model = gridwear.build_model(keys, start=start)
    pyo.SolverFactory("highs").solve(model)
    plan = gridwear.dispatch(keys, start=start)
    assert model.objective() == pytest.approx(plan.objective, rel=1e-3)
    assert gridwear.read_schedule(model)["import_kw"].max() == pytest.approx(
        plan.peak["planned_kw"], rel=1e-2
    )


@pytest.mark.parametrize("engine", ["dp", "milp"])
def test_a_plan_does_not_shed_to_avoid_the_charge(engine):
    load = np.full(24 * 5, 4.0)
    load[-5] = 9
    plan = gridwear.dispatch(one_day(load, batteries=[]), start=96, engine=engine)
    assert plan.missed["unserved_kwh"] == 0
    assert plan.schedule["import_kw"].max() == pytest.approx(9)


def meter_log(import_kw, start):
    times = pd.date_range(start, periods=len(import_kw), freq="30min")
    return pd.DataFrame({"Grid kW": import_kw, "Load kW": 4.0}, times)


def test_a_log_gives_the_peak_of_its_last_month_as_a_mean_over_each_step(tmp_path):
    keys, state = one_day(batteries=[]), tmp_path / "state.json"
    log = meter_log([9, 9, 8, 2, -3, -3, 4, 4], "2023-01-31T23:00")
    booked = gridwear.record(keys, log, state=state, load="Load kW", imported="Grid kW")
    assert booked.month_peak_kw == json.loads(state.read_text())["month_peak_kw"] == 5
    later = gridwear.record(
        keys, meter_log([1, 1], "2023-02-01T03:00"), state=state, load="Load kW"
    )
    assert later.month_peak_kw == 5
    assert any("no `imported` column" in warning for warning in later.warnings)


def test_the_meter_s_peak_can_be_stated_and_holds_within_its_month(tmp_path):
    plant, state = gridwear.load_scenario(site()), tmp_path / "state.json"
    gridwear.record(plant, gridwear.dispatch(plant).schedule, state=state, month_peak_kw=17)
    assert gridwear.dispatch(plant, state=state).peak["so_far_kw"] == 17
    assert gridwear.dispatch(plant, state=state, start="2023-02-02").peak["so_far_kw"] == 0
    live = LiveController.resume(plant, state)
    live.step(3.0, 0.0, 0.5, month_peak_kw=19)
    live.save(state)
    assert json.loads(state.read_text())["month_peak_kw"] == 19


def test_a_peak_is_refused_without_a_charge_or_below_zero():
    with pytest.raises(InputError, match=r"there is no grid\.demand_charge_per_kw"):
        gridwear.dispatch(one_day(rate=0), month_peak_kw=3)
    with pytest.raises(InputError, match="month_peak_kw = -3: must not be negative"):
        gridwear.dispatch(one_day(), month_peak_kw=-3)
