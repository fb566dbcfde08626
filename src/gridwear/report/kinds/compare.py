"""How runs side by side are shown."""

import math

from gridwear.report.cost_wording import UNLIKE, against, named, too_little, which_is_cheapest
from gridwear.report.formatting import (
    TIE,
    approach_name,
    in_currency,
    listed,
    money,
    plural,
    sentences,
)
from gridwear.report.kind import Kind
from gridwear.report.plant_notes import left_out, plant_table
from gridwear.report.summary import Drawn, Listing, Part, Section, Summary, section
from gridwear.report.tables.comparison import (
    all_key_figures,
    differing_keys,
    featured,
    overview,
)
from gridwear.report.tables.project import (
    bill_table,
    cash_flow_table,
    cost_of_energy_note,
)
from gridwear.report.tables.runs import REAL_AND_CHARGED, side_by_side, verification_notes
from gridwear.studies.compare import Comparison


def _approaches(result: Comparison) -> str:
    """Set the featured run against the dearest that differs from it only in its approach."""
    own = result.runs[featured(result)]
    keys = {row[0]: row[1:] for row in differing_keys(result).rows}
    keys.pop("economics.approach", None)
    at = [*result.runs].index(featured(result))
    alike = [
        run
        for column, run in enumerate(result.runs.values())
        if run is not own and all(values[column] == values[at] for values in keys.values())
    ]
    if not alike or not keys or not own.scenario.simulation.controller_kind.uses_prices:
        return ""
    other = max(alike, key=lambda run: run.net_present_cost)
    cost, least, finance = other.net_present_cost, own.net_present_cost, own.scenario.economics
    return (
        f"{approach_name(other.scenario.economics.approach, first=True)} costs "
        f"{against(cost, least, finance.currency)} than {approach_name(finance.approach)}"
        f"{too_little(cost, least)}."
    )


def _paybacks(result: Comparison) -> dict[str, str]:
    """Return a sentence for each run that costs more to build than the baseline, cheapest first."""
    table, base, said = result.table.sort_values("net_present_cost"), result.reference, {}
    extra = table["capital_cost"] - table.at[base, "capital_cost"]
    for label, row in table[extra > TIE * table["capital_cost"]].iterrows():
        years, rate, note = row["payback_years"], row["irr"], result.payback_notes.get(label)
        facts = [f"pays back in {plural(round(years, 1), 'year')}"] if years >= 0 else []
        facts += [f"has a real IRR of {rate:.1%}"] if math.isfinite(rate) else []
        more = money(extra[label], result._currency, 3)
        facts = [f"costs {more} more to build", *facts]
        said[label] = f"Against {named(base)}, {named(label)} {listed(facts)}"
        said[label] += f"; {note}." if note else "."
    return said


def _foresight(result: Comparison) -> str:
    if not result.yardsticks:
        return ""
    if result.cheapest_realistic is None:
        return "These costs assume perfect forecasts, which no plant has."
    costs, currency = result.table["net_present_cost"], result._currency
    margin = against(costs[result.yardsticks].min(), costs[result.cheapest_realistic], currency)
    return f"With perfect forecasts, which no plant has, the cost is {margin}."


def _answer(result: Comparison) -> str:
    """Give the cheapest run that needs no foresight, one more finding, and what foresight adds."""
    table = result.table.drop(index=result.yardsticks if result.cheapest_realistic else [])
    rules = sum(not r.scenario.simulation.controller_kind.uses_prices for r in result.runs.values())
    called = ", the best rule" if 1 < rules < len(result.runs) else ""
    verdict, *why = which_is_cheapest(table, result._currency, result.baseline, called)
    finding = next(iter(_paybacks(result).values()), "") or _approaches(result) or "".join(why)
    return sentences(verdict, finding, _foresight(result))


def _cautions(result: Comparison) -> list[str]:
    finances = [run.scenario.economics for run in result.runs.values()]
    unlike = len({(finance.project_years, finance.real_rate) for finance in finances}) > 1
    unpriced = [name for run in result.runs.values() for name in run.costs_left_out]
    return [UNLIKE * unlike, left_out(unpriced)]


def _hint(result: Comparison) -> str:
    if not result.yardsticks or result.baseline:
        return ""
    return (
        "To see how much of the saving a real plant can keep, compare the controllers "
        "optimal, adaptive and least_cost."
    )


def _plant(result: Comparison) -> Listing:
    plants = {label: plant_table(run.scenario) for label, run in result.runs.items()}
    own = plants[featured(result)]
    is_shared = all(plant == own for plant in plants.values())
    return own if is_shared else own._replace(title=f"The plant in {named(featured(result))}")


def summarise(result: Comparison) -> Summary:
    """Say which run is cheapest, by how much, and from which costs; then show that run's years."""
    finance, table, base = result.scenario.economics, result.table, result.reference
    label = featured(result)
    run = result.runs[label]
    years = plural(finance.project_years, "year")
    totals = in_currency(
        f"{result.scenario.name}: {years}, costs as present values", finance.currency
    )
    differences, differing = table.drop(index=base) - table.loc[base], differing_keys(result)
    details: list[Part] = [
        *(Section("Overview"), _plant(result), all_key_figures(result)),
        cost_of_energy_note(result.runs.values()),
        Section("Savings"),
        differing,
        *list(_paybacks(result).values())[1:],
        *(Drawn("saving"), Drawn("costs"), _hint(result)),
        *section("Energy and operation", "energy", "year", "week"),
        *section("Grid", "bill"),
        bill_table(run, f"The bill of {named(label)} in year 1"),
        *section("Cash flow", "cash_flow"),
        cash_flow_table(run, f"Cash flow of {named(label)}"),
        *section("Wear", "life", "prices", "depths", "soc"),
        Section("Totals"),
        side_by_side(totals, table),
        side_by_side(
            in_currency(f"Differences from {base}", finance.currency), differences, signed=True
        ),
        REAL_AND_CHARGED if run.scenario.assets else "",
    ]
    lead: list[Listing | str] = [
        overview(result),
        *verification_notes(result.runs),
        *_cautions(result),
    ]
    return Summary(_answer(result), details, lead, [row[0] for row in differing.rows])


KIND = Kind(Comparison, "Comparison", summarise)
