"""The whole scenario file, and its tables that describe the study."""

import numbers
import zoneinfo
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from gridwear.controllers import CONTROLLERS, ControllerKind
from gridwear.ownership import Finance, Uncertainty
from gridwear.scenario.equipment import Battery, Genset, Grid, Load, Renewable, Reserve
from gridwear.validation import Name, NonNegative, Positive, Rate, Share, Spec, Whole, suggest

FORMAT = 1


def _final_soc(value: Any) -> Any:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if value in ("free", "initial") or (is_number and 0 <= value <= 1):
        return value
    raise ValueError('must be "free", "initial" or a fraction from 0 to 1, as in 0.5')


FinalSoc = Annotated[float | Literal["free", "initial"], BeforeValidator(_final_soc)]
EngineName = Literal["auto", "milp", "dp"]
if TYPE_CHECKING:
    ControllerName = str
else:
    ControllerName = Literal[*CONTROLLERS]


class Time(Spec):
    """The time axis on which all series are put."""

    step_minutes: Whole | None = None
    timezone: str | None = None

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


class Economics(Finance):
    """The project's finance, and the prices of fuel and of unserved load."""

    fuel_price_per_l: NonNegative
    unserved_cost_per_kwh: Positive


class Dispatch(Spec):
    """A single window, and how any window is solved."""

    horizon_h: Positive = 24.0
    final_soc: FinalSoc = "initial"
    engine: EngineName = "auto"
    mip_gap: Annotated[Share, Field(lt=1)] = 1e-4
    time_limit_s: Positive | None = None


class Simulation(Spec):
    """The rolling windows of a run over the project's years."""

    horizon_h: Positive = 48.0
    commit_h: Annotated[Positive, Field(validate_default=True)] = 24.0
    final_soc: FinalSoc = "free"
    controller: ControllerName = "optimal"
    setpoint_soc: Share = 0.8
    forecast: Literal["perfect", "persistence", "noise", "series"] = "perfect"
    forecast_noise: Share = 0.1
    forecast_correlation_h: NonNegative = 6.0
    seed: Annotated[Whole, Field(ge=0)] = 0
    load_growth: Rate = 0.0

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


class Settings(Spec):
    """Every key of a scenario file."""

    format: Whole = FORMAT
    name: Name = "scenario"
    time: Time = Time()
    economics: Economics
    dispatch: Dispatch = Dispatch()
    simulation: Simulation = Simulation()
    load: Load
    renewables: tuple[Renewable, ...] = ()
    gensets: tuple[Genset, ...] = ()
    batteries: tuple[Battery, ...] = ()
    grid: Grid | None = None
    reserve: Reserve | None = None
    uncertainty: Uncertainty = Uncertainty()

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
