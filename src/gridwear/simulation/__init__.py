"""Dispatching a scenario: one window, or every window of every year."""

from gridwear.simulation.day_ahead import dispatch
from gridwear.simulation.dispatch_result import DispatchResult
from gridwear.simulation.pilot import first_year_usage
from gridwear.simulation.results import SimulationResult
from gridwear.simulation.run import simulate
from gridwear.simulation.situation import Situation

__all__ = [
    "DispatchResult",
    "SimulationResult",
    "Situation",
    "dispatch",
    "first_year_usage",
    "simulate",
]
