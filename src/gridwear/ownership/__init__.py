"""Ownership prices, battery wear, their risk, and the yearly tracker. No Pyomo and no files."""

from gridwear.ownership.approaches import needs_usage, ownership_price
from gridwear.ownership.assets import Asset, BatteryCosts, GensetCosts
from gridwear.ownership.finance import APPROACHES, Approach, Finance
from gridwear.ownership.prices import BatteryPrice, GensetPrice

__all__ = [
    "APPROACHES",
    "Approach",
    "Asset",
    "BatteryCosts",
    "BatteryPrice",
    "Finance",
    "GensetCosts",
    "GensetPrice",
    "needs_usage",
    "ownership_price",
]
