"""The whole scenario file, and its tables that describe the study."""

import numbers
import zoneinfo
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from gridwear.controllers import CONTROLLERS, ControllerKind
from gridwear.ownership import Finance, Uncertainty
from gridwear.ownership.derived_keys import NOT_GIVEN, Deriving
from gridwear.scenario.equipment import Battery, Genset, Grid, Load, Renewable, Reserve
from gridwear.validation import Name, NonNegative, Positive, Rate, Share, Spec, Whole, suggest

FORMAT = 1


def _final_soc(value: Any) -> Any:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if value in ("free", "initial") or (is_number and 0 <= value <= 1):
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
    """The length of a step, in minutes. It must be 5 to 60, and divide a day. By default it is the
    load's own step."""
    timezone: str | None = None
    """The site's IANA time zone, such as "Europe/Vienna". It aligns the series, and sets the clock
    that tariffs follow."""

    @field_validator("step_minutes")
    @classmethod
    def _divides_a_day(cls, minutes: int | None) -> int | None:
        if minutes is not None and not (5 <= minutes <= 60 and 1440 % minutes == 0):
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
    """The price of fuel, in money per litre. Only a scenario with a genset needs it."""
    unserved_cost_per_kwh: Positive
    """The cost of load that is not served, in money per kWh, above 0. It also prices each kWh by
    which a plan misses `final_soc`."""
    currency: Name | None = None
    """What to call the money in results, such as "EUR". Nothing is converted."""
    co2_kg_per_l: NonNegative | None = None
    """The CO₂ from a litre of fuel, in kg: about 2.7 for diesel. Results give CO₂ only if this is
    set."""

    def _derived(self) -> dict[str, Any]:
        return {} if self._given("fuel_price_per_l") else {"fuel_price_per_l": 0.0}


class Dispatch(Spec):
    """A single window, and how any window is solved."""

    horizon_h: Positive = 24.0
    """The length of the `dispatch` command's window, in hours. It must be a whole number of steps,
    at most 20000."""
    look_ahead_h: NonNegative = 0.0
    """The hours that are planned after that window, but not reported. It must be a whole number of
    steps."""
    final_soc: FinalSoc = "initial"
    """The least state of charge at the end of the plan: "free", "initial" or a fraction. A plan may
    miss it, at a cost. With a look-ahead, the default is "free"."""
    engine: EngineName = "auto"
    """What solves each window: "dp", "milp", "fast" or "auto". "auto" uses the DP where that is
    exact, and otherwise the MILP. But for a `dispatch` with no look-ahead and no state, it uses the
    MILP. "fast" finds a good schedule, without proof, where the DP is not exact."""
    mip_gap: Annotated[Share, Field(lt=1)] = 1e-4
    """How far above the optimum the MILP may stop, as a fraction of the cost."""
    time_limit_s: Positive | None = None
    """The longest time for one MILP solve, in seconds."""

    @model_validator(mode="before")
    @classmethod
    def _free_after_a_look_ahead(cls, values: Any) -> Any:
        looks_ahead = isinstance(values, Mapping) and values.get("look_ahead_h")
        return {"final_soc": "free", **values} if looks_ahead else values


class Simulation(Spec):
    """The rolling windows of a run over the project's years."""

    horizon_h: Positive = 48.0
    """The hours that each window plans. It must be a whole number of steps, at most 20000."""
    commit_h: Annotated[Positive, Field(validate_default=True)] = 24.0
    """The hours of each window that are carried out."""
    final_soc: FinalSoc = "free"
    """The least state of charge at the end of each plan: "free", "initial" (as that window began)
    or a fraction. A plan may miss it, at a cost."""
    controller: ControllerName = "optimal"
    """How the plant is operated."""
    history_days: Annotated[Whole, Field(ge=1, le=366)] = 42
    """The number of recent days from which the adaptive controller learns, from 1 to 366. Under a
    demand charge, the cap on import is learnt from the same days."""
    setpoint_soc: Share = 0.8
    """The state of charge at which cycle charging may stop, as a fraction."""
    forecast: Literal["perfect", "persistence", "noise", "series"] = "perfect"
    """What a plan is told about the coming load and renewables."""
    forecast_noise: Share = 0.1
    """The standard deviation of the "noise" forecast's error, as a fraction of the true value."""
    forecast_correlation_h: NonNegative = 6.0
    """The correlation time of that error, in hours; 0 for none."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of the forecast noise, and of the windows that `verify` samples."""
    load_growth: Rate = 0.0
    """The growth of the load, as a fraction per year."""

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
    """The version of the file's format."""
    name: Name = "scenario"
    """The title in tables and reports."""
    time: Time = Time()
    """The time axis on which all series are put."""
    economics: Economics
    """The project's finance and prices."""
    dispatch: Dispatch = Dispatch()
    """The `dispatch` command's window, and how any window is solved."""
    simulation: Simulation = Simulation()
    """How the plant is operated over the project's years."""
    load: Load
    """The load, as a series of power or of energy per step."""
    renewables: tuple[Renewable, ...] = ()
    """The renewable sources, at most 100. Each is a series of available power."""
    gensets: tuple[Genset, ...] = ()
    """The gensets, at most 50."""
    batteries: tuple[Battery, ...] = ()
    """The battery banks, at most 20."""
    grid: Grid | None = None
    """The grid connection, if there is one."""
    reserve: Reserve | None = None
    """The capacity to hold above the load, if any."""
    uncertainty: Uncertainty = Uncertainty()
    """The distributions of uncertain inputs, for `risk` and `monte_carlo`."""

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
