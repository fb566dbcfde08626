"""Exact dynamic programming over continuous stored energy."""

from gridwear.engines.dp.engine import DpEngine, NotExact, is_small
from gridwear.engines.dp.marginals import Marginals, marginal_values
from gridwear.engines.dp.relaxations import lower_bound
