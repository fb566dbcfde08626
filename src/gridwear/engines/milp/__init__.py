"""The full dispatch model in Pyomo, solved by HiGHS."""

from gridwear.engines.milp.engine import MilpEngine
