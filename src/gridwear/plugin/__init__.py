"""Ownership costs for any Pyomo model."""

from gridwear.plugin.attaching import attach
from gridwear.plugin.block import OwnershipBlockData
