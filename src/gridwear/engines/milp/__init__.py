"""The full dispatch model in Pyomo, solved by HiGHS."""

from gridwear.engines.milp.milp_engine import MilpEngine

__all__ = ["MilpEngine"]
