"""Ownership prices, battery wear, their risk, and the yearly tracker. No Pyomo and no files."""

from gridwear.ownership.approaches import follows_usage, needs_usage
from gridwear.ownership.assets import Asset, BatteryCosts, GensetCosts
from gridwear.ownership.books import AssetYear
from gridwear.ownership.distribution import Distribution
from gridwear.ownership.events import effective_ah
from gridwear.ownership.feedback import ownership_price
from gridwear.ownership.finance import (
    ALL_APPROACHES,
    APPROACHES,
    PAPER_APPROACHES,
    Approach,
    Finance,
)
from gridwear.ownership.notices import fit_warnings
from gridwear.ownership.prices import BatteryPrice, GensetPrice
from gridwear.ownership.real_cost import OwnershipCost, ownership_cost
from gridwear.ownership.tracker import Replacement, Tracker
from gridwear.ownership.uncertainty import AssetUncertainty, Uncertainty

__all__ = [
    "ALL_APPROACHES",
    "APPROACHES",
    "PAPER_APPROACHES",
    "Approach",
    "Asset",
    "AssetUncertainty",
    "AssetYear",
    "BatteryCosts",
    "BatteryPrice",
    "Distribution",
    "Finance",
    "GensetCosts",
    "GensetPrice",
    "OwnershipCost",
    "Replacement",
    "Tracker",
    "Uncertainty",
    "effective_ah",
    "fit_warnings",
    "follows_usage",
    "needs_usage",
    "ownership_cost",
    "ownership_price",
]
