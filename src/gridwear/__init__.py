"""Microgrid dispatch with the cost of wearing out the equipment in the objective.

The names in `__all__` are the public interface. They load on first use, so cost arithmetic never
imports Pyomo, numba or matplotlib.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "DispatchError": "errors",
    "GridwearWarning": "errors",
    "InputError": "errors",
    "attach": "plugin",
    "build_model": "simulation.model",
    "read_schedule": "simulation.model",
    "BatteryCosts": "ownership",
    "Distribution": "ownership",
    "Finance": "ownership",
    "GensetCosts": "ownership",
    "Tracker": "ownership",
    "Uncertainty": "ownership",
    "effective_ah": "ownership",
    "ownership_price": "ownership",
    "load_scenario": "scenario",
    "inspect_series": "series",
    "read_series": "series",
    "example": "scenario.examples",
    "dispatch": "simulation",
    "simulate": "simulation",
    "audit": "studies.audit",
    "compare": "studies.compare",
    "cost": "studies.cost",
    "monte_carlo": "studies.monte_carlo",
    "paper": "studies.paper",
    "risk": "studies.risk",
    "figures": "report",
    "load_result": "report",
    "save": "report",
    "sweep": "studies.sweep",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gridwear' has no attribute {name!r}")
    return getattr(import_module(f"gridwear.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
