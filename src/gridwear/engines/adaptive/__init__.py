"""Control without foresight: a stochastic dynamic programme on the site's own recent history."""

from gridwear.engines.adaptive.chain import PAST, Chain, fit_chain
from gridwear.engines.adaptive.policy import Policy, obstacles
