"""The tables of a scenario that describe the site."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Discriminator, Field, StrictBool, Tag, ValidationInfo, field_validator

from gridwear.ownership import BatteryCosts, GensetCosts
from gridwear.series import SeriesSpec
from gridwear.validation import Name, NonNegative, Number, Positive, PositiveShare, Share, Spec

MinimumTime = Annotated[NonNegative, Field(le=8760)]


class Load(SeriesSpec):
    """The load, and the user's own forecast of it."""

    forecast: SeriesSpec | None = None


class Renewable(Load):
    """The power that a renewable source has available."""

    name: Name


class Genset(GensetCosts):
    """A genset: off, or between its minimum load and its rating."""

    rated_kw: Positive
    min_load_ratio: Share = 0.0
    fuel_intercept_l_per_h_per_kw: NonNegative = 0.0
    fuel_slope_l_per_kwh: NonNegative
    om_cost_per_h: NonNegative = 0.0
    start_cost: NonNegative = 0.0
    min_up_h: MinimumTime = 0.0
    min_down_h: MinimumTime = 0.0
    ramp_kw_per_h: Positive | None = None
    initially_on: StrictBool = False
    available: SeriesSpec | None = Field(
        None, description="A series of 1 where it may run and 0 where it must be off."
    )

    @property
    def no_load_l_per_h(self) -> float:
        """The fuel that it burns just by running."""
        return self.fuel_intercept_l_per_h_per_kw * self.rated_kw


class Battery(BatteryCosts):
    """A battery bank with its converter. Powers are at the bus."""

    max_charge_kw: NonNegative
    max_discharge_kw: NonNegative
    charge_efficiency: PositiveShare
    discharge_efficiency: PositiveShare = Field()
    max_soc: PositiveShare = 1.0
    min_soc: Share = 0.0
    initial_soc: Share

    @field_validator("min_soc")
    @classmethod
    def _leaves_a_range(cls, soc: float, info: ValidationInfo) -> float:
        if soc >= info.data.get("max_soc", 1.0):
            raise ValueError(f"must be below max_soc ({info.data.get('max_soc', 1.0):g})")
        return soc

    @field_validator("initial_soc")
    @classmethod
    def _not_overfull(cls, soc: float, info: ValidationInfo) -> float:
        if soc > info.data.get("max_soc", 1.0):
            raise ValueError(f"must not exceed max_soc ({info.data['max_soc']:g})")
        return soc


def _form(value: Any) -> str:
    return "<series>" if isinstance(value, Mapping | SeriesSpec) else "<number>"


Series = Annotated[SeriesSpec, Tag("<series>")]
Limit = Annotated[Annotated[NonNegative, Tag("<number>")] | Series, Discriminator(_form)]
Price = Annotated[Annotated[Number, Tag("<number>")] | Series, Discriminator(_form)]


class Grid(Spec):
    """A grid connection. Each value is a number or a series; an outage is a limit of 0."""

    max_import_kw: Limit
    max_export_kw: Limit = 0.0
    import_price_per_kwh: Price
    export_price_per_kwh: Price = 0.0


class Reserve(Spec):
    """Capacity to be held above the load, as shares of the load and of each renewable."""

    load_share: Share = 0.0
    renewable_shares: dict[str, Share] = Field(default_factory=dict)
    shortfall_cost_per_kwh: Positive | None = None
