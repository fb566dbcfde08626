"""Write docs/results.md: `python benchmarks/results.py`. Every figure in it is computed here."""

import sys
import warnings

from sites import ROOT, site
from tables import markdown

import gridwear

RULES = {"Load following": "load_following", "Cycle charging": "cycle_charging"}
OPTIMISED = {
    "Fuel only": {"economics.approach": "none"},
    "I": {"economics.approach": "I"},
    "III.B": {"economics.approach": "III.B"},
    "III.B, depth-aware": {"economics.approach": "III.B", "batteries.*.wear_pricing": "depth"},
}
FORECASTS = ("perfect", "persistence")
SMALL = 0.005

HEAD = """\
# Results on two real sites

Net present cost over {years} years, on the ledger that is the same for every run. This page is
written by `python benchmarks/results.py`; [benchmarks](benchmarks.md#the-sites) says where the
data comes from.

Each site has the equipment of the shipped scenario of the same name, datasheet battery included,
on measured load. Optimised runs plan 48 h and keep 24 h, and take their first prices from a pilot
year. The rules use no forecast, and cycle charging has a set point of 80%. Each site repeats one
year of data and its costs are illustrative, so the rankings hold for these inputs and no others.
"""

TAIL = """\
## Reading these figures

- No real plant has a perfect forecast. The rules, which need none, are fairly set against the
  persistence rows.
- A persistence forecast repeats yesterday, cloud for cloud. The plan made on it is renewed once a
  day, and its gensets keep running even where the sun turns out to make them needless.
- Depth-aware prices follow the depth of a discharge but not its current, and match eq. 17 only for
  discharges that start full. Flat prices carry last year's whole stress, current included. So
  depth-aware pricing is not sure to win on the ledger, which always uses eq. 17.
"""


def run(name, years):
    runs = {label: {"simulation.controller": rule} for label, rule in RULES.items()}
    for forecast in FORECASTS:
        for label, keys in OPTIMISED.items():
            runs[f"{label}|{forecast}"] = keys | {"simulation.forecast": forecast}
    scenario = site(name, {"economics.project_years": years}, datasheet=True)
    return gridwear.compare(scenario, runs=runs)


def against(cost, other):
    change = cost / other - 1
    digits = 1 + (abs(change) < 0.01) + (abs(change) < 0.0001)
    return f"{abs(change):.{digits}%} {'less' if change < 0 else 'more'}"


def findings(costs):
    rule = min(RULES, key=costs.get)
    for forecast in FORECASTS:
        own = {label: costs[f"{label}|{forecast}"] for label in OPTIMISED}
        best, losers = min(own, key=own.get), [label for label in own if own[label] > costs[rule]]
        line = (
            f"- **With {forecast} forecasts** the cheapest optimised run is {best}, at "
            f"{against(own[best], costs[rule])} than {rule.lower()}, the better rule. "
        )
        if losers:
            who = "every optimised run" if len(losers) == len(own) else "; ".join(losers)
            line += f"Optimisation loses to that rule here: {who}. "
        close = abs(own["III.B"] / own["I"] - 1) < SMALL
        yield (
            f"{line}III.B costs {against(own['III.B'], own['I'])} than I"
            f"{', too little to choose between them' if close else ''}, and "
            f"{against(own['III.B'], own['Fuel only'])} than fuel-only dispatch. Depth-aware wear "
            f"costs {against(own['III.B, depth-aware'], own['III.B'])} than flat."
        )


def section(name, comparison):
    table = comparison.table
    costs, years = table["net_present_cost"].to_dict(), comparison.scenario.economics.project_years
    rows = []
    for key, row in table.iterrows():
        label, _, forecast = key.partition("|")
        yearly = [row[c] / years for c in ("fuel_l", "running_h", "effective_ah", "unserved_kwh")]
        change = costs[key] / costs["Load following"] - 1
        rows.append(
            [label, forecast or "none", f"{costs[key]:,.0f}", f"{change:+.2%}"]
            + [f"{value:,.0f}" for value in (*yearly, row["replacements"])]
        )
    header = ["Dispatch", "Forecast", "Net present cost", "Against load following", "Fuel, L/year"]
    header += ["Running h/year", "Effective A.h/year", "Unserved kWh/year", "Replacements"]
    notes = "".join(f"\nWarning from the runs: {text}.\n" for text in comparison.warnings)
    return (
        f"## The {name}\n\n{markdown(header, rows)}\n\n" + "\n".join(findings(costs)) + f"\n{notes}"
    )


def page(years):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gridwear.GridwearWarning)  # They go on the page.
        sections = [section(name, run(name, years)) for name in ("village", "island")]
    return "\n".join([HEAD.format(years=years), *sections, TAIL])


if __name__ == "__main__":
    if "--quick" in sys.argv:
        print(page(1))
    else:
        (ROOT / "docs" / "results.md").write_text(page(20), encoding="utf-8")
