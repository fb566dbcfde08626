"""Each result in brief: its answer in a sentence or two, and its main tables.

Notebooks show this, and reports begin with it. The results import this package, so it imports none
of them and knows them only by their attributes.
"""

from gridwear.notebook.ownership import audit, monte_carlo, paper, prices, risk, risk_study
from gridwear.notebook.runs import comparison, dispatch, simulation, sweep
from gridwear.notebook.text import Digest

__all__ = [
    "Digest",
    "audit",
    "comparison",
    "dispatch",
    "monte_carlo",
    "paper",
    "prices",
    "risk",
    "risk_study",
    "simulation",
    "sweep",
]
