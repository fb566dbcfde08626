"""Weather files, through pvlib's readers. Each format has its own idea of what a stamp means."""

import datetime as dt
import io
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridwear.errors import InputError
from gridwear.series import read_text
from gridwear.series.time.calendar import PLAIN_YEAR

# The values that are possible. Files mark a missing one by a number such as 9999 or -9900.
_RANGES = {
    "ghi": (-10, 2000),
    "dni": (-10, 2000),
    "dhi": (-10, 2000),
    "temp_air": (-90, 70),
    "wind_speed": (-1, 90),
}
_HOUR = pd.Timedelta(hours=1)


class Weather(NamedTuple):
    """Rows by the instant for which their sunlight holds, and the place.

    `zone` is the site's standard time, or UTC if the file does not tell it.
    """

    rows: pd.DataFrame
    latitude: float
    longitude: float
    altitude: float
    zone: dt.tzinfo


def _weather(rows: pd.DataFrame, later_h: float, site: dict[str, Any], zone_h: float) -> Weather:
    rows = rows.set_axis(rows.index + later_h * _HOUR)
    altitude = site["altitude" if "altitude" in site else "elevation"]
    zone = dt.timezone(dt.timedelta(hours=zone_h))
    return Weather(rows, site["latitude"], site["longitude"], float(altitude), zone)


def _tmy3(text: str, iotools: Any) -> Weather:
    """A row is the mean of the hour that ends at its stamp."""
    rows, site = iotools.read_tmy3(io.StringIO(text), coerce_year=PLAIN_YEAR)
    return _weather(rows, -0.5, site, site["TZ"])


def _epw(text: str, iotools: Any) -> Weather:
    """A row is the mean of an hour, whose start pvlib gives.

    PVGIS writes the site's zone in the header, but its rows are in UTC, and they are instants.
    """
    rows, site = iotools.read_epw(io.StringIO(text))
    offset = re.search(r"Irradiance Time Offset \(h\):\s*(-?[\d.]+)", text[:5000])
    if offset or (site["country"], site["data_type"]) == ("unknown", "ECMWF/ERA"):
        in_utc = rows.tz_localize(None).tz_localize("UTC")
        return _weather(in_utc, 1 + float(offset[1]) if offset else 0.0, site, site["TZ"])
    return _weather(rows, 0.5, site, site["TZ"])


def _pvgis(text: str, iotools: Any) -> Weather:
    """A row is an instant in UTC, a stated part of an hour after its stamp."""
    form = "json" if text.startswith("{") else "csv"
    rows, about = iotools.read_pvgis_tmy(io.BytesIO(text.encode()), pvgis_format=form)
    site = about["inputs"].get("location", about["inputs"])
    offset_h = site.get("irradiance time offset", site.get("irradiance_time_offset"))
    return _weather(rows, offset_h or 0.0, site, 0)


def _nsrdb(text: str, iotools: Any) -> Weather:
    """A row is the instant of its stamp, which may be in UTC."""
    rows, site = iotools.read_nsrdb_psm4(io.StringIO(text))
    return _weather(rows, 0.0, site, site["Local Time Zone"])


_FORMATS = {
    "EPW": (r"LOCATION,", _epw),
    "TMY3": (r".*\nDate \(MM/DD/YYYY\),", _tmy3),
    "NSRDB": (r"Source,Location ID,", _nsrdb),
    "PVGIS typical year": (r'(?s)Latitude \(decimal.*\nmonth,year|\{.*"months_selected"', _pvgis),
}


def read_weather(path: Path, iotools: Any) -> Weather:
    """Read a file of any of the formats, which is told by its content."""
    text = re.sub(r"\r\n?", "\n", read_text(path)).strip() + "\n"
    for name, (beginning, reader) in _FORMATS.items():
        if re.match(beginning, text[:5000]):
            try:
                weather = reader(text, iotools)
            except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
                raise InputError(
                    f"{path.name}: pvlib cannot read this {name} file ({str(error)[:100]}); "
                    "download it again, and do not save it from a spreadsheet"
                ) from None
            return _checked(weather, path.name)
    raise InputError(
        f"{path.name}: is not a weather file as downloaded; give one of {', '.join(_FORMATS)}. "
        "If it already holds PV power, name it in `file` instead of `pv`"
    )


def _checked(weather: Weather, name: str) -> Weather:
    if not (abs(weather.latitude) <= 90 and abs(weather.longitude) <= 180):
        place = f"latitude {weather.latitude:g}, longitude {weather.longitude:g}"
        raise InputError(f"{name}: its header gives {place}; correct it")
    if lacking := [key for key in _RANGES if key not in weather.rows]:
        raise InputError(f"{name}: has no {', '.join(lacking)}; download it with these columns")
    if len(weather.rows) < 24:
        raise InputError(f"{name}: has only {len(weather.rows)} rows; download it again")
    rows = weather.rows[list(_RANGES)].apply(pd.to_numeric, errors="coerce").astype(float)
    for key, (low, high) in _RANGES.items():
        if len(wrong := np.flatnonzero(~rows[key].between(low, high))):
            raise InputError(
                f"{name}: {key} is missing or impossible in {len(wrong):,} of its rows, first in "
                f"data row {wrong[0] + 1:,} ({weather.rows[key].iloc[wrong[0]]}); correct the file"
            )
    return weather._replace(rows=rows)
