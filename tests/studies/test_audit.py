import builders
import numpy as np
import pandas as pd
import pytest

import gridwear
from gridwear import BatteryCosts, Finance, GensetCosts, GridwearWarning, InputError

FINANCE = Finance(interest_rate=0.035, inflation_rate=0.015)
DIESEL = GensetCosts(name="diesel", capital_cost=6750, life_h=20000, annual_h=5000)
BANK = BatteryCosts(
    name="bank",
    capital_cost=4800,
    capacity_ah=500,
    voltage_v=48,
    rated_cycles=1500,
    rated_depth=0.8,
    u0=0.5,
    u1=1,
    annual_ah=100000,
)
BATTERY = {"discharge": "out", "charge": "in", "soc": "soc"}


def log_of(net_ah, start_soc=1.0):
    """A synthetic hourly log of the 500 A.h, 48 V battery; positive A.h discharge it."""
    kw = np.array(net_ah) * 0.048
    soc = start_soc - np.cumsum(net_ah) / 500
    times = pd.date_range("2023-01-01", periods=len(kw), freq="h")
    return pd.DataFrame({"out": kw.clip(0), "in": (-kw).clip(0), "net": kw, "soc": soc}, times)


# 200 A.h to depth 0.4, with a pause; a charge; then 250 A.h to depth 0.8.
LOG = log_of([0, 100, 0, 100, -50, 125, 125, 0]).assign(gen=[3, 3, 0, 0, 8, 0, 4, 4])


def test_wear_and_cost_by_hand():
    result = gridwear.audit(LOG, [DIESEL, BANK], FINANCE, power="gen", **BATTERY)
    diesel, bank = result.assets.loc["diesel"], result.assets.loc["bank"]
    assert diesel[["running_h", "starts", "generated_kwh", "life_used"]].tolist() == [
        5,
        3,
        22,
        5 / 20000,
    ]
    assert result.events["effective_ah"].tolist() == pytest.approx([85.7764, 250], rel=1e-6)
    assert bank[["discharged_kwh", "events", "actual_ah", "life_used"]].tolist() == pytest.approx(
        [21.6, 2, 450, 335.7764 / 600000], rel=1e-6
    )
    prices = [[0.354288, 0.3375, 0.312840, 0.261554], [0.00856069, 0.008, 0.00907418, 0.00632217]]
    for row, asset in zip(prices, [DIESEL, BANK], strict=True):
        row.append(
            gridwear.ownership_price(asset, FINANCE.model_copy(update={"approach": "marginal"}))
        )
    np.testing.assert_allclose(result.costs, np.array(prices) * [[5], [335.7764]], rtol=3e-6)
    assert result.warnings == ()


def test_rainflow_joins_what_a_brief_charge_splits():
    result = gridwear.audit(LOG, [BANK], FINANCE, **BATTERY)
    # One cycle of 400 A.h to depth 0.8, and one of 50 A.h over a range of 0.1.
    expected = 400 + 50 * (0.1 / 0.8) ** 0.5 * np.exp(0.1 / 0.8 - 1)
    assert result.counting["effective_ah"].tolist() == pytest.approx([335.7764, expected])
    assert result.counting.loc[("bank", "rainflow"), "II"] == pytest.approx(expected * 0.008)
    own = BANK.model_copy(update={"cycle_counting": "rainflow"})
    chosen = gridwear.audit(LOG, [own], FINANCE, **BATTERY)
    assert chosen.assets.loc["bank", "effective_ah"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("changes", "columns"),
    [
        ({}, {"discharge": "net"}),
        ({}, {"discharge": "out"}),
        ({"net": -LOG["net"]}, {"charge": "net"}),
        ({"soc": LOG["soc"] * 100}, {"discharge": "net"}),
        ({"stored (kWh)": LOG["soc"] * 24}, {"discharge": "net", "soc": "stored"}),
        ({"net": LOG["net"] * 1000}, {"discharge": "net", "unit": "W"}),
        ({"soc": LOG["soc"].shift(fill_value=1)}, {"discharge": "net", "soc_at": "start"}),
        ({"net": LOG["net"].replace(0, -0.01)}, {"discharge": "net", "idle_kw": 0.02}),
    ],
)
def test_ways_of_logging_a_battery_agree(changes, columns):
    result = gridwear.audit(LOG.assign(**changes), [BANK], FINANCE, **{"soc": "soc"} | columns)
    assert result.events["effective_ah"].tolist() == pytest.approx([85.7764, 250], rel=1e-6)
    assert result.warnings == ()


def test_bus_power_is_grossed_up_by_the_efficiency():
    lossy = BANK.model_copy(update={"discharge_efficiency": 0.9})
    for place, actual_ah in (("bus", 500), ("cells", 450)):
        result = gridwear.audit(LOG, [lossy], FINANCE, **BATTERY, measured_at=place)
        assert result.assets.loc["bank", "actual_ah"] == pytest.approx(actual_ah)


@pytest.mark.parametrize("words", [(0, 1), (False, True), ("Off", "ON"), ("stopped", "running")])
def test_status_columns_at_quarter_hours(words):
    times = pd.date_range("2023-01-01", periods=8, freq="15min")
    log = pd.DataFrame({"state": [words[kw > 0] for kw in LOG["gen"]]}, times)
    result = gridwear.audit(log, [DIESEL], FINANCE, on={"diesel": "state"})
    assert result.assets.loc["diesel", ["running_h", "starts"]].tolist() == [1.25, 3]


def test_a_short_log_is_scaled_to_a_year_for_the_price_alone():
    unknown = DIESEL.model_copy(update={"annual_h": None})
    with pytest.warns(GridwearWarning, match="scaled to a year"):
        result = gridwear.audit(LOG, [unknown], FINANCE, power="gen")
    annual_h, rate = 5 / 8 * 8760, 0.02 / 1.015
    price = 6750 * rate / (1 - (1 + rate) ** -(20000 / annual_h)) / annual_h
    assert result.costs.loc["diesel", "I"] == pytest.approx(5 * price)


def test_a_long_log_is_priced_year_by_year():
    times = pd.date_range("2023-07-01", "2025-08-01", freq="h", inclusive="left")
    log = pd.DataFrame({"on": np.ones(len(times))}, times)
    short_lived = DIESEL.model_copy(update={"life_h": 10000})
    result = gridwear.audit(log, [short_lived], FINANCE, on="on")
    years = result.years.set_index(["approach", "year"])
    assert years.loc["I", "usage"].tolist() == [8784, 8760, 744]
    rate = 0.02 / 1.015
    second = 6750 * rate / (1 - (1 + rate) ** -(10000 / 8784)) / 8784
    assert years.loc[("I", 2), "price"] == pytest.approx(second)
    assert result.assets.loc["diesel", ["life_used", "replacements"]].tolist() == [1.8288, 1]


def test_a_simulated_schedule_is_charged_what_the_simulator_charged():
    load = np.random.default_rng(0).uniform(1, 9, 8760)
    scenario = builders.scenario(
        load,
        gensets=[builders.genset(annual_h=4000)],
        batteries=[builders.battery(annual_ah=90000, u0=0.5, u1=1, discharge_efficiency=0.9)],
        economics={"project_years": 2, "approach": "I"},
    )
    run = gridwear.simulate(scenario)
    columns = {role: f"battery_{role}_kw" for role in ("discharge", "charge")}
    columns |= {"on": "diesel_on", "soc": "battery_soc", "time_column": "none"}
    result = gridwear.audit(
        run.schedule, scenario.assets, scenario.economics, **columns, step_minutes=60
    )
    for name, cost in result.costs["I"].items():
        years = [year["assets"][name] for year in run.to_dict()["years"]]
        assert cost == pytest.approx(sum(year["price"] * year["usage"] for year in years))
        assert cost > 0


@pytest.mark.parametrize(
    ("changes", "columns", "said"),
    [
        ({"soc": LOG["soc"].shift(fill_value=1)}, {}, '`soc_at = "start"`'),
        ({"out": LOG["out"] / 3}, {}, "draws 7.2 kWh, but its state of charge falls by 21.6"),
        ({"in": -LOG["in"]}, {}, "sign was dropped"),
        ({}, {"power": None}, "diesel: left out of the audit"),
        ({"gen": LOG["gen"].replace(0, 0.01)}, {}, "set `idle_kw`"),
        ({"state": 0}, {"on": "state"}, "output in 5 steps whose status is off"),
        ({"state": 0}, {"on": "state", "power": None}, "off in every row"),
    ],
)
def test_suspect_logs_warn(changes, columns, said):
    with pytest.warns(GridwearWarning):
        result = gridwear.audit(
            LOG.assign(**changes), [DIESEL, BANK], FINANCE, **{"power": "gen"} | BATTERY | columns
        )
    assert said in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({}, "no column is named"),
        ({"power": {"deisel": "gen"}}, "did you mean 'diesel'?"),
        ({"power": "gne", "discharge": "net", "soc": "sco"}, "2 problems"),
        ({"on": "gen"}, "column 'gen', row 1 (2023-01-01 00:00): 3.0 is out of range"),
        ({"discharge": "net"}, "give `soc`"),
        ({"soc": "soc"}, "give `discharge` or `charge`"),
        ({"charge": "net", "soc": "soc"}, "the sign is reversed"),
        ({"charge": "net", "discharge": "net", "soc": "soc"}, "only once"),
        ({"discharge": "net", "soc": "net"}, "lies between 0 and 100"),
        ({"power": "gen", "measured_at": "ac"}, "must be 'bus' or 'cells'"),
        ({"power": "gen", "fill_gaps": 5}, "did you mean 'fill_gaps_minutes'?"),
    ],
)
@pytest.mark.filterwarnings("ignore::gridwear.GridwearWarning")
def test_refusals_name_the_cause(columns, said):
    with pytest.raises(InputError) as raised:
        gridwear.audit(LOG, [DIESEL, BANK], FINANCE, **columns)
    assert said in str(raised.value)


def test_a_fault_of_a_whole_row_is_told_once():
    log = LOG.drop(LOG.index[3]).assign(gen=[3, 3, 0, 8, 0, -4, 4])
    with pytest.raises(InputError) as caught:
        gridwear.audit(log, [DIESEL, BANK], FINANCE, power="gen", **BATTERY)
    gap, negative = caught.value.problems
    assert "columns 'gen', 'out', 'in', 'soc', row 4: before it there is no row" in gap
    assert "column 'gen', row 6" in negative
