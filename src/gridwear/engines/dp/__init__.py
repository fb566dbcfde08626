"""Exact dynamic programming over continuous stored energy."""

from gridwear.engines.dp.engine import DpEngine

__all__ = ["DpEngine"]
