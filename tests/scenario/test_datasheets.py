"""Datasheet keys and size factors end as the plain keys that a user could have written."""

import json
import pickle

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
import tomli_w
from builders import battery, genset, table, varied_year
from matplotlib.text import Text

import gridwear
from gridwear import BatteryCosts, Finance, InputError, Tracker
from gridwear.report.kind import summarise
from gridwear.scenario import load_equipment

pytestmark = pytest.mark.filterwarnings("ignore::gridwear.GridwearWarning")

LOAD, PV = varied_year()
FUEL = [[0.25, 1.7], [0.5, 2.2], [0.75, 2.9], [1.0, 3.5]]
LOGGED = {"discharge": "battery_discharge_kw", "soc": "battery_soc", "step_minutes": 60}


def without(keys, *names):
    return {key: value for key, value in keys.items() if key not in names}


def in_kwh(**keys):
    plain = without(
        battery(), "capacity_ah", "voltage_v", "charge_efficiency", "discharge_efficiency"
    )
    return plain | {"capacity_kwh": 20, "round_trip_efficiency": 0.81} | keys


def by_table(**keys):
    plain = without(genset(), "fuel_intercept_l_per_h_per_kw", "fuel_slope_l_per_kwh")
    return plain | {"fuel_l_per_h": FUEL} | keys


def site(**keys):
    return table(LOAD, PV, **({"gensets": [by_table()], "batteries": [in_kwh()]} | keys))


def problems(keys):
    with pytest.raises(InputError) as error:
        gridwear.load_scenario(keys)
    return str(error.value)


@pytest.mark.parametrize("approach", ["I", "III.B", "marginal"])
@pytest.mark.parametrize("volts", [{}, {"voltage_v": 50}])
def test_a_battery_in_kwh_and_in_ah_give_the_same_money(approach, volts):
    wear = {"cycles_at_depth": [[0.4, 3000], [0.8, 1250]], "calendar_life_years": 6}
    in_ah = battery(charge_efficiency=0.9, discharge_efficiency=0.9, annual_ah=60000, **wear)
    economics = {"approach": approach, "project_years": 2}
    one, other = (
        gridwear.simulate(site(batteries=[bank], economics=economics))
        for bank in (in_ah, in_kwh(annual_kwh=3000, **wear, **volts))
    )
    assert other.costs == pytest.approx(one.costs, rel=1e-9)
    assert other.ownership["charged"].tolist() == pytest.approx(one.ownership["charged"].tolist())
    if not volts:
        assert other.totals["effective_kwh"] == pytest.approx(one.totals["effective_ah"] * 0.05)


def test_results_of_a_battery_in_kwh_never_speak_of_ah():
    life = {"outcomes": [15000, 25000], "probabilities": [0.5, 0.5]}
    keys = site(
        gensets=[by_table(annual_h=3000)],
        batteries=[in_kwh(annual_kwh=3000, calendar_life_years=2)],
        uncertainty={"assets": {"battery": {"life": life}}},
    )
    scenario = gridwear.load_scenario(keys)
    run = gridwear.simulate(scenario)
    log = run.schedule.loc[:100, ["battery_discharge_kw", "battery_soc"]]
    results = [
        run,
        gridwear.cost(scenario),
        gridwear.dispatch(scenario),
        gridwear.risk(scenario),
        gridwear.sweep(scenario, {"batteries.battery.size_factor": [1, 2]}, jobs=1),
        gridwear.audit(log, scenario.batteries, scenario.economics, **LOGGED),
    ]
    for result in results:
        texts = [t.get_text() for f in gridwear.figures(result).values() for t in f.findobj(Text)]
        said = f"{summarise(result)} {result.warnings} {texts}"
        assert "A.h" not in said
        assert "effective kwh" in said.lower()


def test_the_tracker_books_kwh_and_resumes():
    bank = BatteryCosts(
        name="b", capital_cost=1000, capacity_kwh=10, rated_cycles=100, rated_depth=1,
        round_trip_efficiency=0.64,
    )  # fmt: skip
    tracker = Tracker([bank], Finance(interest_rate=0.05, approach="II"))
    assert (tracker.prices["b"].per_kwh, tracker.prices["b"].per_bus_kwh) == (1, 1.25)
    tracker.record(step_h=1, discharge_kw={"b": [4, 0]}, soc={"b": [0.5, 1]})
    resumed = Tracker.from_json(tracker.to_json())
    assert resumed.to_json() == tracker.to_json()
    assert resumed.close_year()["b"].usage == pytest.approx(5)
    assert bank.model_copy(update={"capacity_kwh": 30}).life == 3000


def test_the_plugin_prices_a_battery_in_kwh():
    bank = BatteryCosts(
        name="b", capital_cost=1000, capacity_kwh=10, rated_cycles=100, rated_depth=1
    )
    prices = Tracker([bank], Finance(interest_rate=0.05, approach="II")).prices
    model = pyo.ConcreteModel()
    model.kw = pyo.Var(range(2), bounds=(0, 8), initialize={0: 4, 1: 3})
    block = gridwear.attach(model, prices, time=range(2), step_h=0.5, discharge=model.kw)
    assert block.total() == pytest.approx(3.5)


def test_a_fuel_table_is_fitted_and_its_error_shown():
    # By hand: the slope is 0.7625 / 0.3125 = 2.44 L/h per unit of load, through (0.625, 2.575).
    scenario = gridwear.load_scenario(site())
    diesel = scenario.gensets[0]
    assert (diesel.no_load_l_per_h, diesel.fuel_slope_l_per_kwh) == pytest.approx((1.05, 0.244))
    assert diesel.fuel_line.largest_error == pytest.approx(2.27 / 2.2 - 1)
    assert "differs from the table by at most 3.2%" in str(summarise(gridwear.cost(scenario)))
    resized = scenario.with_overrides({"gensets.diesel.rated_kw": 12})
    assert any("still describes a genset of 10 kW" in warning for warning in resized.warnings)


def test_a_fuel_line_never_starts_below_zero():
    scenario = gridwear.load_scenario(site(gensets=[by_table(fuel_l_per_h=[[1, 3], [0.5, 1]])]))
    diesel = scenario.gensets[0]
    assert (diesel.no_load_l_per_h, diesel.fuel_slope_l_per_kwh) == pytest.approx((0, 0.28))
    assert any("differs from the table by 40%" in warning for warning in scenario.warnings)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"batteries": [in_kwh(capacity_ah=400)]}, "remove one of the two"),
        ({"batteries": [in_kwh(charge_efficiency=0.9)]}, "from round_trip_efficiency"),
        ({"batteries": [in_kwh(annual_ah=5000)]}, "or give annual_kwh"),
        ({"batteries": [in_kwh(capacity_at_current=[[1, 20], [9, 18]])]}, "add voltage_v"),
        ({"batteries": [without(in_kwh(), "capacity_kwh")]}, "missing; add it, or capacity_kwh"),
        ({"gensets": [by_table(fuel_slope_l_per_kwh=0.2)]}, "from fuel_l_per_h"),
        ({"gensets": [by_table(fuel_l_per_h=[[50, 2], [100, 3]])]}, "for 75% write 0.75"),
        ({"gensets": [by_table(fuel_l_per_h=[[0.5, 0.4], [1, 0.3]])]}, "not per kWh"),
        ({"gensets": [by_table(rated_kva=12)]}, "times the power factor"),
        ({"batteries": [in_kwh(warranty_years=10)]}, "use calendar_life_years"),
        ({"batteries": [in_kwh(price=5000)]}, "use capital_cost"),
        ({"batteries": [in_kwh(rated_cycle=10)]}, "did you mean 'rated_cycles'"),
    ],
)
def test_a_datasheet_that_is_misread_gets_its_remedy(keys, expected):
    assert expected in problems(site(**keys))


def test_only_a_genset_needs_a_fuel_price(tmp_path):
    keys = site(gensets=[], grid={"max_import_kw": 20, "import_price_per_kwh": 0.2})
    del keys["economics"]["fuel_price_per_l"]
    gridwear.save(gridwear.cost(keys), tmp_path)
    with pytest.raises(InputError, match="fuel_price_per_l: missing"):
        gridwear.load_scenario(tmp_path, {"gensets": [genset()]})


def priced(times):
    """Every key that grows, written out by hand for a plant `times` as large."""
    costs = {"capital_cost": 900, "replacement_cost": 800, "om_cost_per_year": 7}
    costs = {key: value * times for key, value in costs.items()}
    diesel = by_table(
        rated_kw=10 * times, ramp_kw_per_h=10 * times, om_cost_per_h=0.1 * times, annual_h=3000,
        start_cost=times, salvage_value=50 * times, fuel_l_per_h=[[r, f * times] for r, f in FUEL],
        **costs,
    )  # fmt: skip
    bank = battery(
        capacity_ah=400 * times, max_charge_kw=8 * times, max_discharge_kw=8 * times,
        annual_ah=6e4 * times,
        capacity_at_current=[[20 * times, 400 * times], [200 * times, 300 * times]],
        **costs,
    )  # fmt: skip
    normal = {"scipy": "norm", "parameters": {"loc": 4e5 * times, "scale": 4e4 * times}}
    halves = {"probabilities": [0.5, 0.5]}
    uncertain = {
        "battery": {
            "life": normal | {"low": 3.8e5 * times},
            "annual_usage": halves | {"outcomes": [5e4 * times, 7e4 * times]},
        },
        "diesel": {
            "life": halves | {"outcomes": [15000, 25000]},
            "replacement_cost": halves | {"outcomes": [700 * times, 900 * times]},
        },
    }
    keys = site(gensets=[diesel], batteries=[bank], uncertainty={"assets": uncertain})
    forecast = {"values": list(PV * 0.9 * times)}
    keys["renewables"][0] |= costs | {
        "values": list(PV * times),
        "life_years": 9,
        "forecast": forecast,
    }
    keys["simulation"] = {"forecast": "series"}
    return keys


DOUBLED = {f"{kind}.*.size_factor": 2 for kind in ("gensets", "batteries", "renewables")}


def test_a_size_factor_is_the_same_as_writing_the_larger_plant():
    sized, written = gridwear.load_scenario(priced(1), DOUBLED), gridwear.load_scenario(priced(2))
    assert (sized.assets, sized.uncertainty) == (written.assets, written.uncertainty)
    assert sized.warnings == written.warnings
    assert gridwear.simulate(sized).summary == gridwear.simulate(written).summary


def test_a_discrete_law_is_scaled_too():
    life = {"scipy": "poisson", "parameters": {"mu": 30, "loc": 1000}}
    keys = site(
        batteries=[in_kwh(size_factor=2.5)], uncertainty={"assets": {"battery": {"life": life}}}
    )
    sized = gridwear.load_scenario(keys).uncertainty.assets["battery"].life
    assert sized.mean == pytest.approx(2.5 * 1030, rel=1e-5)


def test_a_size_factor_is_never_applied_twice(tmp_path):
    scenario = gridwear.load_scenario(priced(1), DOUBLED).with_overrides({"name": "again"})
    run = gridwear.simulate(pickle.loads(pickle.dumps(scenario)))
    gridwear.save(run, tmp_path)
    loaded = gridwear.load_result(tmp_path)
    assert loaded.to_dict() == run.to_dict()
    assert gridwear.simulate(tmp_path).summary == run.summary
    for own in (scenario, loaded.scenario):
        tripled = own.with_overrides(dict.fromkeys(DOUBLED, 3))
        assert (own.gensets[0].rated_kw, tripled.gensets[0].rated_kw) == (20, 30)
        assert np.array_equal(tripled.series.values["renewables.pv"], PV * 3)


def test_a_sweep_of_datasheet_keys_repeats_from_its_folder(tmp_path):
    vary = {"batteries.battery.capacity_kwh": [10, 30], "renewables.pv.size_factor": [0.5]}
    first = gridwear.sweep(gridwear.load_scenario(site(), DOUBLED), vary, jobs=1)
    gridwear.save(first, tmp_path)
    again = gridwear.sweep(tmp_path, **gridwear.load_result(tmp_path).arguments, jobs=1)
    assert first.failed == 0
    pd.testing.assert_frame_equal(again.table, first.table)


def test_a_comparison_of_sizes_repeats_from_its_folder(tmp_path):
    runs = {"small": {"renewables.pv.size_factor": 0.5}, "none": {"batteries.*.size_factor": 0}}
    first = gridwear.compare(gridwear.load_scenario(site(), DOUBLED), runs=runs, jobs=1)
    gridwear.save(first, tmp_path)
    again = gridwear.compare(tmp_path, **gridwear.load_result(tmp_path).arguments, jobs=1)
    assert json.dumps(again.to_dict(), allow_nan=False)
    pd.testing.assert_frame_equal(again.table, first.table)


def test_a_size_of_zero_leaves_the_asset_out():
    none = gridwear.load_scenario(
        priced(1), {"batteries.*.size_factor": 0, "renewables.*.size_factor": 0}
    )
    removed = {"batteries.battery": None, "uncertainty.assets.battery": None, "renewables.pv": None}
    bare = gridwear.load_scenario(priced(1), removed | {"load.forecast": {"values": LOAD}})
    assert gridwear.simulate(none).costs == pytest.approx(gridwear.simulate(bare).costs)
    assert none.with_overrides({"batteries.battery.size_factor": 1}).batteries[0].capacity_ah == 400


def test_an_audit_reads_datasheet_keys_and_sizes(tmp_path):
    equipment = {"economics": {"interest_rate": 0.05}, "batteries": [in_kwh(size_factor=2)]}
    (tmp_path / "bank.toml").write_text(tomli_w.dumps(equipment))
    log = pd.DataFrame({"battery_discharge_kw": [9.0, 9, 0], "battery_soc": [0.75, 0.5, 0.5]})
    finance, assets = load_equipment(tmp_path / "bank.toml")
    audit = gridwear.audit(log, assets, finance, **LOGGED)
    assert audit.assets.loc["battery", "life_used"] == pytest.approx(20 / (1250 * 0.8 * 40))
    gridwear.save(audit, tmp_path / "out")
    assert gridwear.load_result(tmp_path / "out").inputs.assets == audit.inputs.assets
