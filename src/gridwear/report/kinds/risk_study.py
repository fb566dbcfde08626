"""How both halves of `gridwear risk --runs N` are shown together."""

from gridwear.report.kind import Kind
from gridwear.report.kinds import monte_carlo as monte_carlo_report
from gridwear.report.kinds import risk as risk_report
from gridwear.report.summary import Summary, section
from gridwear.studies.risk.study import RiskStudy


def summarise(result: RiskStudy) -> Summary:
    """Answer for the money spent first, and then for the prices."""
    money = monte_carlo_report.summarise(result.monte_carlo)
    prices = risk_report.summarise(result.prices)
    details = [
        *section("Money spent", "money_at_risk", "charges"),
        *money.details,
        *section("Ownership prices", "distributions", "sensitivity"),
        *prices.details,
    ]
    return money._replace(details=details, lead=[*money.lead, prices.answer])


KIND = Kind(RiskStudy, "Risk", summarise)
