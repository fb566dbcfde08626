"""Both halves of `gridwear risk --runs N`, which share a folder and a report."""

from dataclasses import dataclass
from typing import Any

from gridwear import notebook
from gridwear.scenario import Scenario
from gridwear.studies.monte_carlo import MonteCarloResult
from gridwear.studies.risk import RiskResult


@dataclass(frozen=True, eq=False, repr=False)
class RiskStudy:
    """The risk of a scenario's prices, and of the money really spent."""

    prices: RiskResult
    monte_carlo: MonteCarloResult

    def __repr__(self) -> str:
        return f"<RiskStudy of the prices and {self.monte_carlo!r}>"

    @property
    def scenario(self) -> Scenario:
        """The scenario of both parts."""
        return self.prices.scenario

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings of both parts, each once."""
        return tuple(dict.fromkeys((*self.prices.warnings, *self.monte_carlo.warnings)))

    def _repr_html_(self) -> str:
        return notebook.risk_study(self).html()

    def to_dict(self) -> dict[str, Any]:
        """Return what `gridwear risk --runs N --json` prints."""
        return self.prices.to_dict() | {"monte_carlo": self.monte_carlo.to_dict()}
