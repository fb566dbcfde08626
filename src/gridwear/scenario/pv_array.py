"""A PV array's power from a weather file, by pvlib's PVWatts chain."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field

from gridwear.errors import InputError, warn
from gridwear.scenario.weather import Weather, read_weather
from gridwear.series.time.calendar import LEAP_YEAR, PLAIN_YEAR
from gridwear.validation import Number, Positive, Share, Spec

_INVERTER_EFFICIENCY = 0.96
_LOSSES = ("soiling", "shading", "snow", "mismatch", "wiring", "connections", "lid")
_MORE_LOSSES = ("nameplate_rating", "age", "availability")
_LIGHT_AT_NIGHT = 0.002  # of a year's, with the sun well below the horizon


def _bearing(degrees: float) -> float:
    if not 0 <= degrees <= 360:
        raise ValueError("must be 0 to 360, from north: 90 is east, 180 south and 270 west")
    return degrees


def _per_degree(change: float) -> float:
    if not -0.02 <= change <= 0:
        raise ValueError("is a negative fraction per °C: for -0.35% write -0.0035")
    return change


class PvArray(Spec):
    """A fixed array on an open rack, with its inverter."""

    weather: Annotated[str, BeforeValidator(lambda v: str(v) if isinstance(v, Path) else v)]
    """A TMY3, EPW, PVGIS or NSRDB file, relative to the scenario. It gives the location."""
    dc_kw: Positive
    """The modules' rated power, in kWp."""
    tilt: Annotated[Number, Field(ge=0, le=90)]
    """Degrees from the horizontal."""
    azimuth: Annotated[Number, AfterValidator(_bearing)] | None = None
    """Degrees from north: 90 is east and 180 is south. By default it faces the equator."""
    losses: Share = 0.14
    """The fraction of DC power lost to dirt, shade, wiring and the like."""
    inverter_kw: Positive | None = None
    """The most AC power, in kW. By default `dc_kw`."""
    temperature_coefficient: Annotated[Number, AfterValidator(_per_degree)] = -0.0037
    """The change of power per °C of the cells, as a fraction."""


def pv_power_kw(array: PvArray, folder: Path, place: str) -> pd.Series:
    """Return the array's AC power in each interval, by the interval's start."""
    try:
        import pvlib
    except ImportError:
        raise InputError(
            f"{place}: PV from a weather file needs pvlib; install it with "
            "`pip install 'gridwear[pv]'`, or give the PV's power as a `file`"
        ) from None
    try:
        weather = read_weather(folder / Path(array.weather).expanduser(), pvlib.iotools)
        power_kw = _modelled_kw(array, weather, pvlib, place)
        return _by_interval(power_kw).tz_convert(weather.zone)
    except InputError as error:
        raise InputError(*(f"{place}.weather: {fault}" for fault in error.problems)) from None


def _modelled_kw(array: PvArray, weather: Weather, pvlib: Any, place: str) -> pd.Series:
    to_equator = 180 if weather.latitude >= 0 else 0
    azimuth = to_equator if array.azimuth is None else array.azimuth
    is_poleward = abs((azimuth - to_equator + 180) % 360 - 180) > 135
    if is_poleward and array.tilt > 5 and abs(weather.latitude) > 15:
        warn(
            f"{place}.azimuth = {azimuth:g}: the array faces away from the sun at latitude "
            f"{weather.latitude:g}; the azimuth counts from north, so 180 is south"
        )
    rack = pvlib.temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"]
    system = pvlib.pvsystem.PVSystem(
        surface_tilt=array.tilt,
        surface_azimuth=azimuth,
        module_parameters={"pdc0": array.dc_kw, "gamma_pdc": array.temperature_coefficient},
        inverter_parameters={"pdc0": (array.inverter_kw or array.dc_kw) / _INVERTER_EFFICIENCY},
        temperature_model_parameters=rack,
        losses_parameters=dict.fromkeys(_LOSSES + _MORE_LOSSES, 0)
        | {"soiling": 100 * array.losses},
    )
    site = pvlib.location.Location(weather.latitude, weather.longitude, altitude=weather.altitude)
    results = pvlib.modelchain.ModelChain.with_pvwatts(system, site).run_model(weather.rows).results
    light, is_night = weather.rows["ghi"], results.solar_position["apparent_elevation"] < -8
    if light[is_night].sum() > _LIGHT_AT_NIGHT * light.sum():
        raise InputError(
            f"{light[is_night].sum() / light.sum():.1%} of its sunlight comes when the sun is down "
            f"at latitude {weather.latitude:g}, longitude {weather.longitude:g}; correct the "
            "place or the time zone in its header"
        )
    return results.ac.clip(lower=0)


def _check_even(starts: pd.DatetimeIndex, step: pd.Timedelta) -> None:
    """Only 29 February may be left out."""
    moves = starts[1:] - starts[:-1]
    skips_leap_day = (moves == step + pd.Timedelta(days=1)) & (starts[:-1].day_of_year == 59)
    if len(uneven := np.flatnonzero((moves != step) & ~skips_leap_day)):
        raise InputError(
            f"rows are missing or repeated after data row {uneven[0] + 1:,} "
            f"({starts[uneven[0]]:%d %B, %H:%M}); download the file again"
        )


def _by_interval(power_kw: pd.Series) -> pd.Series:
    """Give each interval the power at its middle. The energy stays the same.

    A typical year, whose months come from different years, is moved into one.
    """
    times = power_kw.index
    step = times.to_series().diff().median()
    if not pd.Timedelta(minutes=1) <= step <= pd.Timedelta(hours=1):
        raise InputError("its rows are not in order of time, at most an hour apart; correct it")
    wall = times.tz_localize(None)
    starts = wall.floor(step)
    ahead = np.asarray((starts + step / 2 - wall) / step)
    values = power_kw.to_numpy()
    beside = np.where(ahead > 0, np.roll(values, -1), np.roll(values, 1))
    is_typical = (abs(starts.to_series().diff()) > pd.Timedelta(days=300)).any()
    if is_typical:
        has_leap_day = ((starts.month == 2) & (starts.day == 29)).any()
        year = LEAP_YEAR if has_leap_day else PLAIN_YEAR
        starts = starts.map(lambda time: time.replace(year=year))
    _check_even(starts, step)
    return pd.Series(values + abs(ahead) * (beside - values), starts.tz_localize(times.tz))
