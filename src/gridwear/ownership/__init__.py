"""Ownership prices, battery wear, their risk, and the yearly tracker. No Pyomo and no files."""

from gridwear.ownership.assets import Asset, BatteryCosts, GensetCosts
from gridwear.ownership.finance import (
    ALL_APPROACHES,
    APPROACHES,
    PAPER_APPROACHES,
    Approach,
    Finance,
)
from gridwear.ownership.pricing.approaches import follows_usage, needs_usage
from gridwear.ownership.pricing.prices import BatteryPrice, GensetPrice
from gridwear.ownership.pricing.real_cost import OwnershipCost, ownership_cost
from gridwear.ownership.pricing.yearly_update import ownership_price
from gridwear.ownership.risk.distribution import Distribution
from gridwear.ownership.risk.uncertainty import AssetUncertainty, Uncertainty
from gridwear.ownership.tracking.state import AssetYear
from gridwear.ownership.tracking.tracker import Replacement, Tracker
from gridwear.ownership.tracking.warnings import fit_warnings
from gridwear.ownership.wear.events import effective_ah
from gridwear.ownership.wear.own_model import BatterySteps
