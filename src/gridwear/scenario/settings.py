"""The whole scenario file, and its tables that describe the study."""

import zoneinfo
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from gridwear.controllers import CONTROLLERS, ControllerKind
from gridwear.ownership import Finance, Uncertainty
from gridwear.ownership.datasheet import NOT_GIVEN, Deriving
from gridwear.scenario.equipment import Battery, Genset, Grid, Inverter, Load, Renewable, Reserve
from gridwear.series.alignment.align import is_dispatch_step
from gridwear.series.keys import Hours
from gridwear.validation import (
    Name,
    NonNegative,
    Positive,
    Rate,
    Share,
    Spec,
    Whole,
    is_number,
    suggest,
)

FORMAT = 1


def _final_soc(value: Any) -> Any:
    if value in ("free", "initial") or (is_number(value) and 0 <= value <= 1):
        return value
    raise ValueError('must be "free", "initial" or a fraction from 0 to 1, as in 0.5')


FinalSoc = Annotated[float | Literal["free", "initial"], BeforeValidator(_final_soc)]
EngineName = Literal["auto", "milp", "dp", "fast"]
if TYPE_CHECKING:
    ControllerName = str
else:
    ControllerName = Literal[*CONTROLLERS]


class Time(Spec):
    """The time axis on which all series are put."""

    step_minutes: Whole | None = None
    """The step: 5 to 60 minutes, dividing a day. By default the load's."""
    timezone: str | None = None
    """The site's IANA zone, such as "Europe/Vienna". Tariffs follow its clock."""

    @field_validator("step_minutes")
    @classmethod
    def _divides_a_day(cls, minutes: int | None) -> int | None:
        if minutes is not None and not is_dispatch_step(minutes):
            raise ValueError("must be 5 to 60 and divide a day, such as 5, 10, 15, 30 or 60")
        return minutes

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            try:
                zoneinfo.ZoneInfo(name)
            except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
                remedy = suggest(name, sorted(zoneinfo.available_timezones()))
                plain = "give an IANA name such as 'Europe/Vienna', or 'UTC'"
                raise ValueError(remedy if len(remedy) < 80 else plain) from None
        return name


class Economics(Finance, Deriving):
    """The project's finance, and the prices of fuel and of unserved load."""

    fuel_price_per_l: NonNegative = NOT_GIVEN
    """The price of a litre of fuel. A genset needs it."""
    unserved_cost_per_kwh: Positive
    """The cost of a kWh of load that is shed, or by which a plan misses `final_soc`."""
    critical_unserved_cost_per_kwh: Positive | None = None
    """The higher cost for `load.critical_share`."""
    fuel_price_growth: Rate = 0.0
    """The fuel price's real growth a year, from year 2."""
    grid_price_growth: Rate = 0.0
    """The same for the grid's prices and charges."""
    other_capital_cost: NonNegative = 0.0
    """What else is paid at the start, as for distribution and land."""
    other_cost_per_year: NonNegative = 0.0
    """What else is paid at each year's end, as for staff."""
    currency: Name | None = None
    """The money's name in results, such as "EUR". Nothing is converted."""
    co2_kg_per_l: NonNegative | None = None
    """The kg of CO₂ from a litre: about 2.7 for diesel. Without it, results give no CO₂."""

    @field_validator("critical_unserved_cost_per_kwh")
    @classmethod
    def _above_the_ordinary(cls, cost: float | None, info: ValidationInfo) -> float | None:
        if cost is not None and cost <= (ordinary := info.data.get("unserved_cost_per_kwh", 0)):
            raise ValueError(f"must be above unserved_cost_per_kwh ({ordinary:g})")
        return cost

    def _derived(self) -> dict[str, Any]:
        return {} if self._given("fuel_price_per_l") else {"fuel_price_per_l": 0.0}


class Dispatch(Spec):
    """A single window, and how any window is solved."""

    horizon_h: Positive = 24.0
    """The window's length, in hours."""
    look_ahead_h: NonNegative = 0.0
    """The hours that are planned after it, but not reported."""
    final_soc: FinalSoc = "initial"
    """The least state of charge at the plan's end: "free", "initial" or a fraction. A plan may miss
    it, at a cost. With a look-ahead, the default is "free"."""
    engine: EngineName = "auto"
    """"dp", "milp", "fast" or "auto". "auto" uses the DP where that is exact, except in a
    `dispatch` with no look-ahead and no state, and otherwise the MILP. "fast" finds a good
    schedule, without proof."""
    mip_gap: Annotated[Share, Field(lt=1)] = 1e-4
    """How far above the optimum the MILP may stop, as a fraction of the cost."""
    time_limit_s: Positive | None = None
    """The longest time for one MILP solve, in seconds."""

    @model_validator(mode="before")
    @classmethod
    def _free_after_a_look_ahead(cls, values: Any) -> Any:
        looks_ahead = isinstance(values, Mapping) and values.get("look_ahead_h")
        return {"final_soc": "free", **values} if looks_ahead else values


class Thresholds(Deriving):
    """When an inverter starts and stops the genset."""

    start_soc: Share
    """The genset starts before the state of charge falls below this."""
    stop_soc: Share
    """It stops at this state of charge."""
    period_hours: Hours = None
    """When the next two levels apply, on the local clock: [22, 6] is the night."""
    period_start_soc: Share | None = None
    """The start level in those hours. By default `start_soc`."""
    period_stop_soc: Share | None = None
    """The stop level in those hours. By default `stop_soc`."""
    start_load_kw: Positive | None = None
    """It also starts at this load or more."""
    stop_load_kw: NonNegative | None = None
    """That request ends at this load or less. By default `start_load_kw`."""
    charge_kw: NonNegative | None = None
    """The most that the genset gives to the batteries."""

    def _derived(self) -> dict[str, Any]:
        same = {"stop_load_kw": self.start_load_kw} if self.start_load_kw else {}
        if self.period_hours:
            same |= {"period_start_soc": self.start_soc, "period_stop_soc": self.stop_soc}
        return {key: value for key, value in same.items() if not self._given(key)}

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        levels = [key for key in ("period_start_soc", "period_stop_soc") if self._given(key)]
        if levels and not self.period_hours:
            raise ValueError(f"{levels[0]} applies only within period_hours; add those hours")
        if self.period_hours and not levels:
            raise ValueError("period_hours needs period_start_soc or period_stop_soc; add one")
        if self._given("stop_load_kw") and self.start_load_kw is None:
            raise ValueError("stop_load_kw ends a start on high load; add start_load_kw")
        for low, high in (
            ("start_soc", "stop_soc"),
            ("period_start_soc", "period_stop_soc"),
            ("stop_load_kw", "start_load_kw"),
        ):
            least, most = getattr(self, low), getattr(self, high)
            if least is not None and most < least:
                raise ValueError(
                    f"{high} = {most:g} is below {low} = {least:g}; raise it, or swap the two"
                )
        return self


class Simulation(Spec):
    """The rolling windows of a run over the project's years."""

    horizon_h: Positive = 48.0
    """The hours that each window plans. If not set, it grows for large batteries."""
    commit_h: Annotated[Positive, Field(validate_default=True)] = 24.0
    """The hours of each window that are carried out."""
    final_soc: FinalSoc = "free"
    """The least state of charge at each plan's end: "free", "initial" (as that window began) or a
    fraction."""
    controller: ControllerName = "optimal"
    """How the plant is operated."""
    history_days: Annotated[Whole, Field(ge=1, le=366)] = 42
    """The recent days, 1 to 366, from which the adaptive controller and the caps on import
    learn."""
    setpoint_soc: Share = 0.8
    """The state of charge at which cycle charging may stop."""
    thresholds: Thresholds | None = None
    """The settings of the "thresholds" controller."""
    forecast: Literal["perfect", "persistence", "noise", "series"] = "perfect"
    """The forecast of load and renewables."""
    forecast_noise: Share = 0.1
    """The standard deviation of the "noise" error, as a fraction of the true value."""
    forecast_correlation_h: NonNegative = 6.0
    """The correlation time of that error, in hours; 0 for none."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of the forecast noise, and of the windows that `verify` samples."""
    load_growth: Rate = 0.0
    """The load's growth a year."""

    @field_validator("commit_h")
    @classmethod
    def _within_the_horizon(cls, hours: float, info: ValidationInfo) -> float:
        if hours > info.data.get("horizon_h", hours):
            raise ValueError(f"must not exceed horizon_h ({info.data['horizon_h']:g})")
        return hours

    @property
    def controller_kind(self) -> ControllerKind:
        """What the controller reads and does."""
        return CONTROLLERS[self.controller]

    @property
    def forecast_in_use(self) -> str | None:
        """The forecast that the controller acts on, or None if it uses none."""
        return self.forecast if self.forecast in self.controller_kind.forecasts else None

    @property
    def has_foresight(self) -> bool:
        """Tell whether the controller is told the true future, as no plant's is."""
        exact_noise = self.forecast_in_use == "noise" and self.forecast_noise == 0
        return self.forecast_in_use == "perfect" or exact_noise


class Settings(Spec):
    """Every key of a scenario file."""

    format: Whole = FORMAT
    """The format's version."""
    name: Name = "scenario"
    """The title in reports."""
    time: Time = Time()
    """The time axis of all series."""
    economics: Economics
    """Finance and prices."""
    dispatch: Dispatch = Dispatch()
    """One window, and how windows are solved."""
    simulation: Simulation = Simulation()
    """Operation over the years."""
    load: Load
    """The load."""
    renewables: tuple[Renewable, ...] = ()
    """The renewable sources, at most 100."""
    gensets: tuple[Genset, ...] = ()
    """The gensets, at most 50."""
    batteries: tuple[Battery, ...] = ()
    """The battery banks, at most 20."""
    inverter: Inverter | None = None
    """The converter to the batteries' DC bus."""
    grid: Grid | None = None
    """The grid connection."""
    reserve: Reserve | None = None
    """The capacity to hold above the load."""
    uncertainty: Uncertainty = Uncertainty()
    """Distributions, for `risk` and `monte_carlo`."""

    @field_validator("format")
    @classmethod
    def _readable(cls, version: int) -> int:
        if version != FORMAT:
            remedy = "upgrade gridwear" if version > FORMAT else f"write format = {FORMAT}"
            raise ValueError(f"this release reads format {FORMAT}; {remedy}")
        return version

    @property
    def assets(self) -> tuple[Genset | Battery, ...]:
        """The equipment that wears out: gensets, then batteries."""
        return (*self.gensets, *self.batteries)
