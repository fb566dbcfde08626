"""The tables of a scenario that describe the site."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    Discriminator,
    Field,
    StrictBool,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from gridwear.ownership import BatteryCosts, GensetCosts
from gridwear.ownership.assets import rows_of
from gridwear.ownership.derived_keys import DERIVED, unless
from gridwear.scenario.fuel_curve import FuelLine, checked_rows, fitted_line
from gridwear.scenario.pv_array import PvArray
from gridwear.series import SeriesSpec
from gridwear.validation import Name, NonNegative, Number, Positive, PositiveShare, Share, Spec

MinimumTime = Annotated[NonNegative, Field(le=8760)]
FuelTable = Annotated[
    tuple[tuple[NonNegative, Positive], ...],
    rows_of("[load ratio, L/h]"),
    AfterValidator(checked_rows),
]


class Sized(Spec):
    """The keys that every asset of a scenario has."""

    size_factor: NonNegative = 1.0
    """A factor on its size and on all that grows with it, costs included; 0 leaves it out."""
    om_cost_per_year: NonNegative = 0.0
    """The operation and maintenance that is paid each year, however little it is used."""


class Load(SeriesSpec):
    """The load, and the user's own forecast of it."""

    forecast: SeriesSpec | None = None
    """A series that plans are told, under `simulation.forecast = "series"`."""


class Renewable(Sized, Load):
    """The power that a renewable source has available, and what it costs to own."""

    _SOURCES = (*SeriesSpec._SOURCES, "pv")

    name: Name
    """The name under which it appears in results."""
    pv: PvArray | None = None
    """A PV array and its weather file, instead of a series of power."""
    capital_cost: NonNegative | None = None
    """What it costs to build. Without it, results say that this cost is left out."""
    life_years: Annotated[Number, Field(ge=0.1)] | None = None
    """The age in years at which it is replaced. Without it, it lasts exactly the project."""
    replacement_cost: NonNegative | None = None
    """What it costs to replace, in today's money. By default 70% of `capital_cost`."""

    @model_validator(mode="after")
    def _reads_no_file_beside_pv(self) -> Self:
        if self.pv is not None:
            self._refuse_all_but("pv", "scale")
        return self

    @field_validator("replacement_cost")
    @classmethod
    def _needs_a_life(cls, cost: float | None, info: ValidationInfo) -> float | None:
        if cost is not None and info.data.get("life_years", "invalid") is None:
            raise ValueError("is paid at the end of each life; add life_years")
        return cost


class Genset(Sized, GensetCosts):
    """A genset: off, or between its minimum load and its rating."""

    rated_kw: Positive
    """The most that it delivers, in kW (not kVA)."""
    min_load_ratio: Share = 0.0
    """The least that it delivers while running, as a fraction of `rated_kw`."""
    fuel_l_per_h: FuelTable | None = None
    """Datasheet rows of [load ratio, L/h], to which the next two keys are fitted."""
    fuel_intercept_l_per_h_per_kw: Annotated[NonNegative, unless("fuel_l_per_h")] = 0.0
    """The fuel that it burns just by running, in L/h per rated kW."""
    fuel_slope_l_per_kwh: Annotated[NonNegative, unless("fuel_l_per_h")] = DERIVED
    """The further fuel for each kWh, in L."""
    om_cost_per_h: NonNegative = 0.0
    """The operation and maintenance of a running hour, in money."""
    start_cost: NonNegative = 0.0
    """The cost of a start, in money."""
    min_up_h: MinimumTime = 0.0
    """The hours that it must run once started."""
    min_down_h: MinimumTime = 0.0
    """The hours that it must rest once stopped."""
    ramp_kw_per_h: Positive | None = None
    """The fastest change of its output, up or down, in kW an hour."""
    initially_on: StrictBool = False
    """Whether it runs before the first step."""
    available: SeriesSpec | None = None
    """A series of 1 where it may run and 0 where it must be off."""

    def _derived(self) -> dict[str, Any]:
        if (line := self.fuel_line) is None:
            return {}
        return {"fuel_intercept_l_per_h_per_kw": line.intercept, "fuel_slope_l_per_kwh": line.slope}

    @property
    def fuel_line(self) -> FuelLine | None:
        """The line that was fitted to `fuel_l_per_h`, and its error."""
        return fitted_line(self.fuel_l_per_h, self.rated_kw) if self.fuel_l_per_h else None

    @property
    def no_load_l_per_h(self) -> float:
        """The fuel that it burns just by running."""
        return self.fuel_intercept_l_per_h_per_kw * self.rated_kw


class Battery(Sized, BatteryCosts):
    """A battery bank with its converter. Powers are at the bus."""

    max_charge_kw: NonNegative
    """The most that it takes from the bus, in kW."""
    max_discharge_kw: NonNegative
    """The most that it gives to the bus, in kW."""
    charge_efficiency: Annotated[PositiveShare, unless("round_trip_efficiency")] = DERIVED
    """The fraction of the energy taken from the bus that is stored."""
    discharge_efficiency: Annotated[PositiveShare, unless("round_trip_efficiency")] = DERIVED
    """The fraction of the energy drawn from the cells that reaches the bus."""
    max_soc: PositiveShare = 1.0
    """The highest state of charge, as a fraction."""
    min_soc: Share = 0.0
    """The lowest state of charge, as a fraction."""
    initial_soc: Share
    """The state of charge at the start, as a fraction."""

    def _derived(self) -> dict[str, Any]:
        found = super()._derived()
        if self.round_trip_efficiency is not None:
            found["charge_efficiency"] = found["discharge_efficiency"]
        return found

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
    """A grid connection. Limits and prices are numbers or series; an outage is a limit of 0."""

    max_import_kw: Limit
    """The most that may be imported, in kW."""
    max_export_kw: Limit = 0.0
    """The most that may be exported, in kW."""
    import_price_per_kwh: Price
    """The price of a kWh imported. It may be negative."""
    export_price_per_kwh: Price = 0.0
    """What a kWh exported earns. It may be negative."""
    demand_charge_per_kw: NonNegative = 0.0
    """The price of each calendar month's highest import in one step, per kW."""
    fixed_charge_per_month: NonNegative = 0.0
    """The part of each month's bill that does not depend on use."""


class Reserve(Spec):
    """Capacity to be held above the load, as shares of the load and of each renewable."""

    load_share: Share = 0.0
    """The fraction of the load to hold in reserve."""
    renewable_shares: dict[str, Share] = Field(default_factory=dict)
    """By name, the fraction of each renewable's power to hold in reserve."""
    shortfall_cost_per_kwh: Positive | None = None
    """The penalty for a kW of reserve missed for an hour. By default that of unserved load."""
