"""The figures of each kind of result."""

from collections.abc import Sequence
from typing import Any

from gridwear.report.charts import ageing, money, operation, paper, risk, size, study, year
from gridwear.report.charts.style import Chart
from gridwear.report.tables.comparison import featured, marked
from gridwear.simulation.results import SimulationResult
from gridwear.studies.compare import Comparison


def _featured_run(result: Comparison) -> tuple[str, SimulationResult]:
    return marked(result)[featured(result)], result.runs[featured(result)]


_OF_A_RUN = year.ENERGY, year.HEAT_MAP, year.BILL, money.CASH_FLOW
_OF_PRICES = risk.DISTRIBUTIONS, risk.SENSITIVITY

CHARTS: dict[str, Sequence[Chart[Any]]] = {
    "audit": study.AUDIT,
    "compare": [
        *(money.COMPARED, operation.MOST_DIFFERENT_WEEK, *ageing.AGEING, money.SAVING),
        *(chart.of_run(_featured_run) for chart in _OF_A_RUN),
    ],
    "cost": [money.PRICES],
    "dispatch": [operation.WINDOW, money.OBJECTIVE],
    "monte_carlo": study.MONTE_CARLO,
    "paper": paper.CHARTS,
    "record": [],
    "risk": _OF_PRICES,
    "risk_study": [
        *(chart.of_part("monte_carlo") for chart in study.MONTE_CARLO),
        *(chart.of_part("prices") for chart in _OF_PRICES),
    ],
    "simulate": [operation.PEAK_WEEK, *ageing.AGEING, money.BREAKDOWN, *_OF_A_RUN],
    "size": size.SIZE,
    "sweep": study.SWEEP,
    "tune": [operation.TUNED_WEEK],
}
