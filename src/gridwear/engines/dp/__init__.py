"""Exact dynamic programming over continuous stored energy."""

from gridwear.engines.dp.dp_engine import DpEngine
from gridwear.engines.dp.marginals import Marginals, marginal_values

__all__ = ["DpEngine", "Marginals", "marginal_values"]
