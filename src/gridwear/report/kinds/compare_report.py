"""How runs side by side are shown."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from gridwear.report.cost_wording import UNLIKE, named, which_is_cheapest
from gridwear.report.kind import Kind
from gridwear.report.plant_notes import left_out
from gridwear.report.run_tables import REAL_AND_CHARGED, side_by_side, verification_notes
from gridwear.report.summary import Listing, Summary
from gridwear.report.wording import number, percent, plural
from gridwear.studies.compare import Comparison

if TYPE_CHECKING:
    from gridwear.report.charts.style import Chart


def _against_foresight(result: Comparison) -> str:
    """Set the cheapest realistic run against the cheapest with perfect forecasts."""
    costs, own, baseline = (
        result.table["net_present_cost"],
        result.cheapest_realistic,
        result.baseline,
    )
    best = costs[result.yardsticks].idxmin()
    said = (
        f" Perfect forecasts would give {number(costs[best])} ({named(best)}), "
        "a yardstick that no plant can reach."
    )
    if own and baseline and own != baseline and (kept := result.saving_kept):
        said += (
            f" Of that possible saving against {named(baseline)}, the best rule here, "
            f"{named(own)} keeps {kept[own]:.0%}."
        )
    return said


def _cheapest(result: Comparison) -> str:
    table, yardsticks = result.table, result.yardsticks
    if not yardsticks:
        return which_is_cheapest(table)
    if len(yardsticks) == len(table):
        return (
            f"{which_is_cheapest(table)} These costs rest on perfect forecasts: they are a "
            "yardstick that no plant can reach."
        )
    realistic = table.drop(index=yardsticks)
    if len(realistic) == 1:
        label, cost = next(realistic["net_present_cost"].items())
        said = f"{named(label)} has a net present cost of {number(cost)}."
    else:
        said = which_is_cheapest(realistic)
    said = said.replace("No run is", "no run is", 1)
    return f"Without perfect forecasts, {said}{_against_foresight(result)}"


def _foresight_rows(result: Comparison) -> list[list[str]]:
    """Mark the yardsticks, and give the share of their saving that each other run keeps."""
    yardsticks, kept = result.yardsticks, result.saving_kept
    marks = ["yardstick" if label in yardsticks else "no" for label in result.runs]
    shares = [percent(100 * kept.get(label, math.nan), 1) for label in result.runs]
    rows = [["Perfect forecasts", *marks]] if yardsticks else []
    return [*rows, ["Possible saving kept", *shares]] if kept else rows


def _hint(result: Comparison) -> str:
    if not result.yardsticks or result.baseline:
        return ""
    return (
        "To see how much of the saving a real plant can keep, compare the controllers "
        "optimal, adaptive and least_cost."
    )


def _answer(result: Comparison) -> str:
    finances = [run.scenario.economics for run in result.runs.values()]
    unpriced = dict.fromkeys(name for run in result.runs.values() for name in run.costs_left_out)
    unlike = len({(finance.project_years, finance.real_rate) for finance in finances}) > 1
    return _cheapest(result) + (UNLIKE if unlike else "") + left_out([*unpriced])


def _runs(result: Comparison) -> Listing:
    """Set the runs side by side, and end with what the cheapest saves against each."""
    scenario, table = result.scenario, result.table
    years = plural(scenario.economics.project_years, "year")
    runs = side_by_side(f"{scenario.name}: {years}, costs as present values", table)
    costs = table["net_present_cost"]
    saved = costs - costs.min()
    shares = 100 * saved / costs.abs()
    savings = [
        ["Saved by the cheapest", *map(number, saved)],
        ["  as a share", *(percent(share, 3) for share in shares)],
    ]
    rows = [*runs.rows, *(savings if len(table) > 1 else []), *_foresight_rows(result)]
    return runs._replace(rows=rows)


def summarise(result: Comparison) -> Summary:
    """Say which run is cheapest, by how much, and from which costs."""
    title = f"Differences from {next(iter(result.runs))}"
    differences = side_by_side(title, result.differences.iloc[1:], signed=True)
    notes = [REAL_AND_CHARGED, *verification_notes(result.runs), _hint(result)]
    return Summary(_answer(result), [_runs(result), differences, *notes])


def _charts() -> Sequence["Chart[Comparison]"]:
    from gridwear.report.charts import ageing_charts, money_charts, operation_charts

    return (money_charts.COMPARED, operation_charts.MOST_DIFFERENT_WEEK, *ageing_charts.AGEING)


KIND = Kind(Comparison, "Comparison", summarise, _charts)
