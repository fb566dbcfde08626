"""Exact dynamic programming over continuous stored energy."""

from gridwear.engines.dp.dp_engine import DpEngine

__all__ = ["DpEngine"]
