"""How runs side by side are shown."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from gridwear.report.cost_wording import UNLIKE, which_is_cheapest
from gridwear.report.kind import Kind
from gridwear.report.run_tables import side_by_side, verification_notes
from gridwear.report.summary import Listing, Summary
from gridwear.report.wording import number, percent, plural
from gridwear.studies.compare import Comparison

if TYPE_CHECKING:
    from gridwear.report.charts.style import Chart


def _answer(result: Comparison) -> str:
    finances = [run.scenario.economics for run in result.runs.values()]
    unlike = len({(finance.project_years, finance.real_rate) for finance in finances}) > 1
    return which_is_cheapest(result.table) + (UNLIKE if unlike else "")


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
    return runs._replace(rows=[*runs.rows, *savings]) if len(table) > 1 else runs


def summarise(result: Comparison) -> Summary:
    """Say which run is cheapest, by how much, and from which costs."""
    title = f"Differences from {next(iter(result.runs))}"
    differences = side_by_side(title, result.differences.iloc[1:], signed=True)
    return Summary(_answer(result), [_runs(result), differences, *verification_notes(result.runs)])


def _charts() -> Sequence["Chart[Comparison]"]:
    from gridwear.report.charts import ageing_charts, money_charts, operation_charts

    return (money_charts.COMPARED, operation_charts.MOST_DIFFERENT_WEEK, *ageing_charts.AGEING)


KIND = Kind(Comparison, "Comparison", summarise, _charts)
