"""What a genset or a battery costs to own, and how long it lasts."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from gridwear.ownership.datasheet import DERIVED, NOT_GIVEN, Deriving, key_for, unless
from gridwear.ownership.finance import HOURS_PER_YEAR, LEAP_YEAR_H
from gridwear.ownership.wear.ageing import PRESETS, REFERENCE_C, Ageing
from gridwear.ownership.wear.stress import (
    DatasheetRows,
    DepthWeight,
    capacity_agrees,
    fitted_weight,
    given_weight,
)
from gridwear.validation import (
    Name,
    NonNegative,
    Number,
    Positive,
    PositiveShare,
    Share,
    Whole,
    as_fraction,
)

DEFAULT_REPLACEMENT_SHARE = 0.7
# A battery with no voltage is booked at this one, where an A.h is a kWh.
_KWH_VOLTAGE_V = 1000.0
_MOST_CYCLE_SHARE = 5
_AGEING_KEYS = ("temperature_c", "ageing_per_10_c", "ageing_with_soc", "cycle_share")


def rows_of(row: str) -> BeforeValidator:
    """Require a table of two columns; `row` shows what they hold."""

    def check(table: Any) -> Any:
        rows = table.tolist() if hasattr(table, "tolist") else table
        is_list = isinstance(rows, list | tuple)
        if not is_list or not all(isinstance(r, list | tuple) and len(r) == 2 for r in rows):
            raise ValueError(f"must be a list of pairs, as in [{row}, ...]")
        if len(rows) < 2:
            raise ValueError(f"needs at least two rows of {row}")
        return rows

    return BeforeValidator(check)


def _check_order(table: DatasheetRows, first: str, second: str) -> None:
    for (x0, y0), (x1, y1) in pairwise(table):
        if x1 <= x0:
            raise ValueError(
                f"{first} {x1:g} follows {x0:g}; list each {first} once, in rising order"
            )
        if y1 > y0:
            raise ValueError(
                f"{second} cannot rise with {first}, as from {y0:g} at {x0:g} to {y1:g} at {x1:g}; "
                "check these rows against the datasheet"
            )


Coefficient = Annotated[Number, Field(ge=-10, le=10)]
Temperature = Annotated[Number, Field(ge=-100, le=400)]
CycleTable = Annotated[tuple[tuple[PositiveShare, Positive], ...], rows_of("[depth, cycles]")]
RateTable = Annotated[tuple[tuple[NonNegative, Positive], ...], rows_of("[amps, A.h]")]


class AssetCosts(Deriving):
    """What any equipment costs to buy and to replace."""

    name: Name
    """Its name in results and in the schedule's columns. Each asset needs a different one."""
    capital_cost: NonNegative
    """What the first unit costs, in your currency."""
    replacement_cost: NonNegative | None = None
    """What each later unit costs, in today's money. By default 70% of `capital_cost`."""
    salvage_value: NonNegative = 0.0
    """What a unit is sold for at the end of its life, in today's money."""
    life_used: Share = 0.0
    """The fraction of the first unit's life that is already used at the start. It counts for both
    wear and age."""
    price_multiplier: NonNegative = 1.0
    """A factor on the price that dispatch sees. It never changes the ledger."""

    @classmethod
    def _instead_of(cls, key: str) -> str:
        return key_for(key, cls.model_fields) or super()._instead_of(key)

    @field_validator("salvage_value")
    @classmethod
    def _salvage_below_costs(cls, salvage: float, info: ValidationInfo) -> float:
        capital, replacement = info.data.get("capital_cost"), info.data.get("replacement_cost")
        if capital is not None and salvage > capital:
            raise ValueError(f"must not exceed capital_cost ({capital:g})")
        if replacement is not None and salvage > replacement:
            raise ValueError(f"must not exceed replacement_cost ({replacement:g})")
        by_default = capital is not None and info.data.get("replacement_cost", 0) is None
        if by_default and salvage > DEFAULT_REPLACEMENT_SHARE * info.data["capital_cost"]:
            raise ValueError(
                "must not exceed the replacement cost, by default 70% of capital_cost; "
                "lower it or give replacement_cost"
            )
        return salvage

    @property
    def replacement(self) -> float:
        """The cost of one replacement: `replacement_cost`, or 70% of capital."""
        if self.replacement_cost is None:
            return DEFAULT_REPLACEMENT_SHARE * self.capital_cost
        return self.replacement_cost


class GensetCosts(AssetCosts):
    """What a genset costs to own, and how long it lasts.

    Examples
    --------
    >>> from gridwear import GensetCosts
    >>> diesel = GensetCosts(name="diesel", capital_cost=6750, life_h=20000, annual_h=5000)
    >>> diesel.replacement
    4725.0
    """

    life_h: Annotated[Number, Field(ge=1)]
    """The life of one unit, in running hours."""
    annual_h: Positive | None = None
    """The expected running hours a year, which price the first year under Approaches I, III.A and
    III.B. If a scenario leaves it out, a pilot year finds it."""

    @field_validator("annual_h")
    @classmethod
    def _within_a_year(cls, hours: float | None) -> float | None:
        if hours is not None and hours > LEAP_YEAR_H:
            raise ValueError("must be at most 8784, the hours in a leap year")
        return hours

    @property
    def life(self) -> float:
        """The life in running hours."""
        return self.life_h

    @property
    def annual_usage(self) -> float | None:
        """The estimate of running hours a year, if there is one."""
        return self.annual_h

    @property
    def usage_unit(self) -> str:
        """The unit of its life and its use: "h"."""
        return "h"


class BatteryCosts(AssetCosts):
    """What a battery bank costs to own, and how depth, current and age wear it.

    Give `capacity_ah` and `voltage_v`, or `capacity_kwh`. Without a voltage, every figure that
    would be in A.h is in kWh drawn from the cells, and `voltage_v` reads 1000.

    Examples
    --------
    >>> from gridwear import BatteryCosts
    >>> bank = BatteryCosts(
    ...     name="bank", capital_cost=4800, capacity_ah=500, voltage_v=48,
    ...     rated_cycles=1500, rated_depth=0.8,
    ... )
    >>> bank.life  # effective A.h
    600000.0
    >>> lithium = BatteryCosts(
    ...     name="lithium", capital_cost=9000, capacity_kwh=20, rated_cycles=6000, rated_depth=0.9
    ... )
    >>> lithium.life, lithium.usage_unit
    (108000.0, 'kWh')
    """

    capacity_kwh: Positive = NOT_GIVEN
    """The energy that a new bank stores when full, in kWh. Give this or `capacity_ah`. Without
    `voltage_v`, results give kWh in place of A.h, even in columns whose names end in `_ah`."""
    capacity_ah: Annotated[Positive, unless("capacity_kwh")] = DERIVED
    """The rated capacity of the whole bank, in A.h. It needs `voltage_v`."""
    voltage_v: Annotated[Positive, unless("capacity_kwh", exclusive=False)] = DERIVED
    """The nominal voltage of the bank, in V."""
    rated_cycles: Annotated[Number, Field(ge=1)]
    """The number of cycles to `rated_depth` that one unit lasts. The charge life is `rated_cycles`
    × `rated_depth` × capacity."""
    rated_depth: PositiveShare
    """The depth of discharge of a rated cycle, as a fraction of capacity."""
    round_trip_efficiency: PositiveShare | None = None
    """The fraction of the charged energy that comes back to the bus. It replaces the charge and
    discharge efficiencies: each is then its square root."""
    discharge_efficiency: Annotated[PositiveShare, unless("round_trip_efficiency")] = 1.0
    """The fraction of the energy drawn from the cells that reaches the bus."""
    annual_kwh: Positive | None = None
    """The expected effective kWh a year from the cells, in place of `annual_ah`."""
    annual_ah: Annotated[Positive | None, unless("annual_kwh", required=False)] = None
    """The expected effective A.h a year, which price the first year under Approaches I, III.A and
    III.B. If a scenario leaves it out, a pilot year finds it."""
    u0: Coefficient = 0.0
    """The exponent of depth in eq. 17. With `u0` and `u1` at 0, depth does not change wear."""
    u1: Coefficient = 0.0
    """The coefficient of depth in the exponential term of eq. 17."""
    cycles_at_depth: CycleTable | None = None
    """Datasheet rows of [depth as a fraction, cycles], to which `u0` and `u1` are fitted."""
    capacity_at_current: RateTable | None = None
    """Datasheet rows of [current in A, capacity in A.h], for the whole bank. It needs
    `voltage_v`."""
    calendar_life_years: Annotated[Number, Field(ge=0.1)] | None = None
    """The age in years at which a unit is replaced, however little it was used."""
    capacity_fade: Share = 0.0
    """The fraction of capacity that is lost by the end of the charge life."""
    wear_pricing: Literal["flat", "depth"] = "flat"
    """Whether dispatch pays one price for every kWh ("flat"), or a price by "depth"."""
    depth_segments: Annotated[Whole, Field(ge=1, le=100)] = 10
    """The number of straight pieces in the curve of depth-aware pricing."""
    cycle_counting: Literal["events", "rainflow"] = "events"
    """Whether wear is counted by the paper's discharge "events" or by "rainflow" cycles."""
    chemistry: Literal["lithium", "lead_acid"] | None = None
    """The kind of cell, which sets the defaults of ageing. For "lead_acid", the longest time
    without a full charge is reported."""
    shelf_life_years: Annotated[Number, Field(ge=0.1)] | None = None
    """The years that an unused unit lasts at 25 °C and half charge. With it, time, heat and charge
    use up life, as well as cycling. It needs `chemistry`, and the next four keys need it."""
    temperature_c: Temperature | None = None
    """The temperature of the cells, in °C. By default 25."""
    ageing_per_10_c: Annotated[Number, Field(ge=1, le=10)] | None = None
    """The factor on ageing with time for each 10 °C above 25 °C. By default 2."""
    ageing_with_soc: Annotated[Number, Field(ge=0, le=10)] | None = None
    """β: ageing with time is multiplied by exp(β × (SOC − 0.5)). By default 2 for lithium, and 0
    for lead-acid."""
    cycle_share: Positive | None = None
    """The fraction of the wear in the datasheet's cycle test that is not due to time. By default
    0.7 for lithium, and 1 for lead-acid. A fit to measured lives may give more than 1."""

    @field_validator("shelf_life_years")
    @classmethod
    def _needs_a_chemistry(cls, years: float | None, info: ValidationInfo) -> float | None:
        if years is not None and info.data.get("chemistry", "invalid") is None:
            raise ValueError('needs a chemistry; add chemistry = "lithium" or "lead_acid"')
        return years

    @field_validator("cycle_share")
    @classmethod
    def _no_percentage(cls, share: float | None) -> float | None:
        if share is not None and share > _MOST_CYCLE_SHARE:
            raise ValueError(as_fraction(share))
        return share

    @field_validator(*_AGEING_KEYS)
    @classmethod
    def _needs_a_shelf_life(cls, value: Any, info: ValidationInfo) -> Any:
        if value is not None and info.data.get("shelf_life_years", "invalid") is None:
            raise ValueError(
                "has no effect without ageing; add shelf_life_years and chemistry, or remove it"
            )
        return value

    @field_validator("annual_ah", "capacity_at_current")
    @classmethod
    def _needs_a_voltage(cls, value: Any, info: ValidationInfo) -> Any:
        if value is not None and info.data.get("voltage_v", "invalid") is None:
            other = ", or give annual_kwh instead" if info.field_name == "annual_ah" else ""
            raise ValueError(f"is in A.h, which need the bank's voltage; add voltage_v{other}")
        return value

    @field_validator("cycles_at_depth")
    @classmethod
    def _cycle_table(
        cls, table: DatasheetRows | None, info: ValidationInfo
    ) -> DatasheetRows | None:
        if table is not None:
            if info.data.get("u0") or info.data.get("u1"):
                raise ValueError("u0 and u1 are fitted to this table; give it or them, not both")
            _check_order(table, "depth", "cycles")
            if "rated_cycles" in info.data and "rated_depth" in info.data:
                fitted_weight(table, info.data["rated_cycles"], info.data["rated_depth"])
        return table

    @field_validator("capacity_at_current")
    @classmethod
    def _rate_table(cls, table: DatasheetRows | None, info: ValidationInfo) -> DatasheetRows | None:
        if table is not None:
            _check_order(table, "current", "capacity")
            rated, volts = info.data.get("capacity_ah"), info.data.get("voltage_v")
            if volts and info.data.get("capacity_kwh"):
                rated = info.data["capacity_kwh"] * 1000 / volts
            if rated is not None and not capacity_agrees(table, rated, 1.5):
                raise ValueError(
                    f"its capacities are far from capacity_ah ({rated:g}); give amps and A.h for "
                    "the whole bank, multiplying both by the number of parallel strings"
                )
        return table

    @field_validator("capacity_fade")
    @classmethod
    def _some_capacity_left(cls, fade: float) -> float:
        if fade >= 1:
            raise ValueError("is the share of capacity lost, below 1: for 80% left write 0.2")
        return fade

    def _derived(self) -> dict[str, Any]:
        preset = PRESETS[self.chemistry] if self.chemistry and self.shelf_life_years else {}
        found: dict[str, Any] = {
            key: preset.get(key, REFERENCE_C) if preset else None
            for key in _AGEING_KEYS
            if not self._given(key)
        }
        if not self._given("voltage_v"):
            found["voltage_v"] = _KWH_VOLTAGE_V
        volts = found.get("voltage_v", self.voltage_v)
        if self._given("capacity_kwh"):
            found["capacity_ah"] = self.capacity_kwh * (1000 / volts)
        else:
            found["capacity_kwh"] = self.capacity_ah * volts / 1000
        if self.annual_kwh is not None:
            found["annual_ah"] = self.annual_kwh * (1000 / volts)
        if self.round_trip_efficiency is not None:
            found["discharge_efficiency"] = math.sqrt(self.round_trip_efficiency)
        return found

    @property
    def usage_unit(self) -> str:
        """The unit of its life and its use: "A.h", or "kWh" if it was given no voltage."""
        return "A.h" if self._given("voltage_v") else "kWh"

    @property
    def cycle_ah(self) -> float:
        """The effective A.h of one rated cycle."""
        return self.rated_depth * self.capacity_ah

    @property
    def life(self) -> float:
        """The charge life Γ in effective A.h (eq. 16)."""
        return self.rated_cycles * self.rated_depth * self.capacity_ah

    @property
    def annual_usage(self) -> float | None:
        """The estimate of effective A.h a year, if there is one."""
        return self.annual_ah

    @property
    def depth_weight(self) -> DepthWeight:
        """Eq. 17's depth term, with u0 and u1 as given or as fitted, and the fit's error."""
        if self.cycles_at_depth is None:
            return given_weight(self.u0, self.u1, self.rated_depth)
        return fitted_weight(self.cycles_at_depth, self.rated_cycles, self.rated_depth)

    @property
    def cycle_weight(self) -> DepthWeight:
        """The depth term times `cycle_share`: what a discharge is booked by."""
        weight = self.depth_weight
        return replace(weight, scale=weight.scale * (self.cycle_share or 1.0))

    @property
    def needs_soc(self) -> bool:
        """Whether its wear depends on its state of charge."""
        by_range = self.cycle_counting == "rainflow" and self.capacity_at_current
        return bool(self.u0 or self.u1 or self.cycles_at_depth or self.ageing_with_soc or by_range)

    @property
    def full_soc(self) -> float:
        """The SOC from which it counts as full: within 0.01 of 1, or of a scenario's `max_soc`."""
        return getattr(self, "max_soc", 1.0) - 0.01

    @property
    def ageing(self) -> Ageing | None:
        """How it ages with time. None without `shelf_life_years`."""
        if self.shelf_life_years is None:
            return None
        assert self.ageing_with_soc is not None
        assert self.ageing_per_10_c is not None
        return Ageing(
            self.life / (self.shelf_life_years * HOURS_PER_YEAR),
            self.ageing_with_soc,
            self.ageing_per_10_c,
            self.temperature_c if isinstance(self.temperature_c, int | float) else None,
        )


Asset = GensetCosts | BatteryCosts
