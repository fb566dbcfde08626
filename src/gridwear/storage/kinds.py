"""Every kind of result: its class, its answer, its figures and how it is repeated."""

from collections.abc import Callable
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from gridwear import notebook
from gridwear.errors import InputError
from gridwear.report.charts import ageing_charts as ageing
from gridwear.report.charts import money_charts as money
from gridwear.report.charts import operation_charts as operation
from gridwear.report.charts import paper_charts as paper
from gridwear.report.charts import risk_charts as risk
from gridwear.report.charts import study_charts as studies
from gridwear.report.charts.style import Chart, draw_all
from gridwear.simulation import DispatchResult, SimulationResult
from gridwear.storage import repeating
from gridwear.studies.audit import Audit
from gridwear.studies.compare import Comparison
from gridwear.studies.cost import PriceTable
from gridwear.studies.monte_carlo import MonteCarloResult
from gridwear.studies.paper import PaperResult
from gridwear.studies.risk import RiskResult
from gridwear.studies.risk_study import RiskStudy
from gridwear.studies.sweep import SweepResult


class Kind(NamedTuple):
    """A kind of result. Its `name` is stored. `recipe` is None if it has no inputs."""

    name: str
    title: str
    result: type
    digest: Callable[[Any], notebook.Digest]
    charts: tuple[Chart, ...]
    recipe: Callable[[Any, Any], repeating.Recipe | None] | None


_AGEING = (ageing.PRICES, ageing.LIFE, ageing.DEPTHS)
_PRICE_RISK = (risk.DISTRIBUTIONS, risk.SENSITIVITY)


def _of_part(field: str, charts: tuple[Chart, ...]) -> tuple[Chart, ...]:
    """Return charts that are drawn from one field of a result."""

    def redirected(chart: Chart) -> Chart:
        return chart._replace(draw=lambda result: chart.draw(getattr(result, field)))

    return tuple(map(redirected, charts))


KINDS = {
    kind.name: kind
    for kind in (
        Kind(
            "dispatch",
            "Dispatch of one window",
            DispatchResult,
            notebook.dispatch,
            (operation.WINDOW, money.OBJECTIVE),
            repeating.dispatch,
        ),
        Kind(
            "simulate",
            "Simulation",
            SimulationResult,
            notebook.simulation,
            (operation.PEAK_WEEK, *_AGEING, money.BREAKDOWN),
            repeating.simulation,
        ),
        Kind(
            "compare",
            "Comparison",
            Comparison,
            notebook.comparison,
            (money.COMPARED, operation.MOST_DIFFERENT_WEEK, *_AGEING),
            repeating.comparison,
        ),
        Kind(
            "cost",
            "Ownership prices",
            PriceTable,
            notebook.prices,
            (money.PRICES,),
            repeating.prices,
        ),
        Kind(
            "risk",
            "Risk of the ownership prices",
            RiskResult,
            notebook.risk,
            _PRICE_RISK,
            repeating.risk,
        ),
        Kind(
            "monte_carlo",
            "Risk of the money spent",
            MonteCarloResult,
            notebook.monte_carlo,
            studies.MONTE_CARLO,
            repeating.monte_carlo,
        ),
        Kind(
            "risk_study",
            "Risk",
            RiskStudy,
            notebook.risk_study,
            (*_of_part("monte_carlo", studies.MONTE_CARLO), *_of_part("prices", _PRICE_RISK)),
            repeating.risk_study,
        ),
        Kind("sweep", "Sweep", SweepResult, notebook.sweep, studies.SWEEP, repeating.sweep),
        Kind("audit", "Audit of a log", Audit, notebook.audit, studies.AUDIT, repeating.audit),
        Kind("paper", "The paper, recomputed", PaperResult, notebook.paper, paper.CHARTS, None),
    )
}


def kind_of(result: object) -> Kind:
    """Return the kind of a result."""
    for kind in KINDS.values():
        if isinstance(result, kind.result):
            return kind
    raise InputError(
        f"result: is a {type(result).__name__}; pass the whole result of gridwear.simulate, "
        "gridwear.compare or another study"
    )


def figures(result: object) -> dict[str, Figure]:
    """Return the figures of a result's report by name, without those that would be empty.

    They are made without pyplot, and leave matplotlib's backend and settings as they were.
    """
    return draw_all(kind_of(result).charts, result)
