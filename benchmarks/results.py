"""Write docs/results.md: `python benchmarks/results.py`. Every figure of ours is computed here."""

import sys
import warnings

import solar_home
from sites import DATA, ROOT, site
from tables import markdown

import gridwear

RULES = {
    "Least cost (HOMER's rule)": {"simulation.controller": "least_cost"},
    "Load following": {"simulation.controller": "load_following"},
    "Cycle charging": {"simulation.controller": "cycle_charging"},
}
ADAPTIVE = {"simulation.controller": "adaptive"}
PERFECT = "Perfect forecasts (a yardstick)"
CONTROLLERS = {
    "Adaptive": ADAPTIVE,
    **RULES,
    "A daily plan on persistence forecasts": {"simulation.forecast": "persistence"},
    PERFECT: {},
}
PRICES = {
    "I": {"economics.approach": "I"},
    "III.B": {},
    "III.B, depth-aware": {"batteries.*.wear_pricing": "depth"},
    "Marginal": {"economics.approach": "marginal"},
    "None (fuel only)": {"economics.approach": "none"},
}
WIND = {"file": str(DATA / "ouessant_wind_2016.csv"), "column": None, "unit": "kW", "scale": 2000}
SITES = {
    "Scaled-up house": ("village", {}),
    "Island": ("island", {}),
    "Scaled-up house, 30-minute steps": ("village", {"time.step_minutes": 30}),
    "Island, with wind": ("island", {f"renewables.pv.{key}": own for key, own in WIND.items()}),
}
MAIN_SITES = list(SITES)[:2]

PAGE = """\
# Results on measured data

This page is written by `make results`. Costs are net present costs over {years} years, on
[the ledger](equations.md#the-ledger) that is the same for every run.

## What a real plant can save

The [adaptive controller](simulation.md#the-adaptive-controller) uses no forecast, and prices wear
under Approach III.B. The *possible saving* is how much less perfect forecasts cost than the best
rule.

{headline}

{details}

{bounds}

## Approach I against III.B

These runs use the adaptive controller.

{approaches}

{approach_findings}

Under Approach I, a genset that is seldom used gets a high price, and is then used even less. In the
end load can be shed in its place, so read the unserved energy beside the cost.

## An outside benchmark

Pierre Haessig's [solar home](https://github.com/pierre-haessig/solarhome-control-bench) has 4 kWp
of PV, a lossless 8 kWh battery, and a night and a day price. The benchmark is 30 days at 30-minute
steps, and the figure is the mean bill for a day. gridwear's rows come from `LiveController`, with
the earlier days as history. Over only thirty days, a difference of 0.01 can be due to chance.

{home}

## Method and limits

- **The scaled-up house** is one house near Sydney, with its load multiplied by 5.5 and its PV
  scaled to 17 kWp. It has the shipped village's equipment. A real village's load is smoother.
- **The island** is Ushant, with its measured load, 3000 kWp of modelled PV and the equipment of the
  shipped island. With wind, 2000 kW of modelled wind power replaces the PV.
  [Benchmarks](benchmarks.md#the-sites) credits the data.
- Each site repeats one year of data, and its costs are illustrative. The rankings hold for these
  inputs, and may not for yours.
- Steps are one hour unless stated. The adaptive controller and the rules know the present step's
  mean load and renewables. At one hour that is optimistic for both, so one site is also shown at 30
  minutes.
- Plans look 48 h ahead and carry out 24 h. First prices come from a pilot year. Cycle charging has
  a set point of 80%. Unserved load costs 5 a kWh, and is part of every cost.
- Depth-aware prices follow the depth of a discharge but not its current. Flat prices include both,
  through last year's stress. So depth-aware pricing does not always cost less.
"""


def run(name, years):
    base, keys = SITES[name]
    runs = dict(CONTROLLERS)
    if name in MAIN_SITES:
        runs |= {label: ADAPTIVE | own for label, own in PRICES.items() if own}
    scenario = site(base, keys | {"economics.project_years": years}, datasheet=True)
    table = gridwear.compare(scenario, runs=runs).table
    table.loc["III.B"] = table.loc["Adaptive"]
    yearly = ["fuel_l", "running_h", "effective_ah", "unserved_kwh"]
    return table.assign(**{column: table[column] / years for column in yearly})


def headline(tables):
    rows = []
    for name, table in tables.items():
        costs = table["net_present_cost"]
        rule, own, perfect = costs[list(RULES)].min(), costs["Adaptive"], costs[PERFECT]
        shares = f"{own / rule - 1:+.1%}", f"{own / perfect - 1:+.2%}"
        rows.append([name, *shares, f"{(rule - own) / (rule - perfect):.0%}"])
    header = ["Site", "Against the best rule", "Against perfect forecasts", "Possible saving kept"]
    return markdown(header, rows)


def listing(table, labels, base, first, against):
    rows = [
        [
            label,
            f"{row['net_present_cost']:,.0f}",
            f"{row['net_present_cost'] / base - 1:+.2%}",
            *(
                f"{row[key]:,.0f}"
                for key in ("unserved_kwh", "fuel_l", "running_h", "effective_ah")
            ),
        ]
        for label, row in table.loc[list(labels)].iterrows()
    ]
    yearly = ["Unserved kWh/year", "Fuel, L/year", "Running h/year", "Effective A.h/year"]
    return markdown([first, "Net present cost", f"Against {against}", *yearly], rows)


def approach_findings(tables):
    for name in MAIN_SITES:
        costs = tables[name]["net_present_cost"]
        own, fuel_only = (costs["III.B"] / costs[other] - 1 for other in ("I", "None (fuel only)"))
        close = " That is too small to decide anything." if abs(own) < 0.005 else ""
        yield (
            f"- {name}: III.B differs from fuel-only dispatch by {fuel_only:+.1%}, and from I by "
            f"{own:+.2%}.{close}"
        )


def bounds():
    """Set the first year of each controller against that year solved as one window."""
    lines = []
    for name in MAIN_SITES:
        keys, above = {"economics.project_years": 1, "economics.approach": "II"}, []
        for own in ({}, ADAPTIVE):
            run = gridwear.simulate(site(SITES[name][0], keys | own, datasheet=True), bound=True)
            above.append(
                run.years.loc[1, "dispatch_cost"] / run.years.loc[1, "lower_bound_cost"] - 1
            )
        lines.append([name, *(f"{share:+.2%}" for share in above)])
    return (
        "No dispatch can beat [the whole year solved as one window](engines.md#a-whole-year-as-a-"
        "lower-bound). The table shows how far the first year's dispatch cost is above that, at "
        "Approach II prices:\n\n"
        f"{markdown(['Site', 'Perfect forecasts of 48 h', 'Adaptive'], lines)}"
    )


def home():
    rows = [
        ["Perfect foresight, ending half full (published)", "0.3537", "", ""],
        ["Model predictive control (the best published)", "0.5086", "", ""],
        ["Stochastic dynamic programming (published)", "0.5233", "", ""],
    ]
    for label, controller in {
        "adaptive": "adaptive",
        "the benchmark's rule": "load_following",
    }.items():
        days, _ = solar_home.cost_a_day(controller, *solar_home.THIRTY_DAYS)
        year, unserved_kwh = solar_home.cost_a_day(controller, *solar_home.WHOLE_YEAR)
        rows.append([f"gridwear, {label}", f"{days:.4f}", f"{year:.4f}", f"{unserved_kwh:.1f}"])
    return markdown(["Method", "The 30 days", "The whole year", "Unserved kWh in the year"], rows)


def page(years):
    tables = {name: run(name, years) for name in SITES}
    details, approaches = [], []
    for name in MAIN_SITES:
        table, costs = tables[name], tables[name]["net_present_cost"]
        details.append(listing(table, CONTROLLERS, costs[list(RULES)].min(), name, "the best rule"))
        approaches.append(listing(table, PRICES, costs["III.B"], name, "III.B"))
    return PAGE.format(
        years=years,
        headline=headline(tables),
        details="\n\n".join(details),
        approaches="\n\n".join(approaches),
        approach_findings="\n".join(approach_findings(tables)),
        bounds=bounds(),
        home=home(),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", gridwear.GridwearWarning)  # The tables show what is unserved.
    if "--quick" in sys.argv:
        print(page(1))
    else:
        (ROOT / "docs" / "results.md").write_text(page(20), encoding="utf-8")
