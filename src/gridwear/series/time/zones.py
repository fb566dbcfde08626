"""Time zones, and the clock changes that stamps in local time pass through."""

import datetime as dt
import re
import zoneinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridwear.validation import suggest

HOUR_S = 3600
DAY_S = 86400
# From the nominal year of typical data to 2018, which has its weekdays and today's clock changes.
_TO_RECENT_S = 6209 * DAY_S
_LAST_NOMINAL_YEAR = 2009

# One zone for each widely used rule of when clocks change. A rule does not tell the zone itself.
CLOCK_RULES = {
    "Europe/Berlin": "central Europe",
    "America/New_York": "North America",
    "Europe/London": "western Europe",
    "Europe/Athens": "eastern Europe",
    "Australia/Sydney": "south-eastern Australia",
    "Pacific/Auckland": "New Zealand",
    "America/Santiago": "Chile",
    "Atlantic/Azores": "the Azores",
}
# A heading that names both of a zone's times says that its stamps follow the clock.
CLOCK_NAMES = {
    "CET/CEST": "Europe/Berlin",
    "MEZ/MESZ": "Europe/Berlin",
    "WET/WEST": "Europe/Lisbon",
    "EET/EEST": "Europe/Athens",
    "GMT/BST": "Europe/London",
    "AEST/AEDT": "Australia/Sydney",
    "EST/EDT": "America/New_York",
    "CST/CDT": "America/Chicago",
    "MST/MDT": "America/Denver",
    "PST/PDT": "America/Los_Angeles",
}
_OFFSET = re.compile(r"(?:UTC|GMT|Z)?\s*(?:([+-])\s*(\d{1,2})(?::?([0-5]\d))?)?", re.IGNORECASE)


def offset_named(text: str) -> int | None:
    """Return the seconds ahead of UTC that "Z", "UTC+1" or "-05:00" stands for."""
    if not text or not (found := _OFFSET.fullmatch(text)):
        return None
    seconds = int(found[2] or 0) * HOUR_S + int(found[3] or 0) * 60
    return -seconds if found[1] == "-" else seconds


def fixed_zone(offset_s: int) -> dt.tzinfo:
    return dt.timezone(dt.timedelta(seconds=int(offset_s)))


def zone_named(name: str) -> dt.tzinfo:
    """Return a zone by its name or offset, or raise `ValueError` with the remedy."""
    offset_s = offset_named(name)
    if offset_s is not None and abs(offset_s) <= 14 * HOUR_S:
        return fixed_zone(offset_s)
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        known = sorted(zoneinfo.available_timezones())
    city = "/" + name.lower().replace(" ", "_")
    hint = suggest(next((zone for zone in known if zone.lower().endswith(city)), name), known)
    if not hint.startswith("did you mean"):
        hint = 'use a name such as "Europe/Vienna", or an offset such as "UTC-08:00"'
    raise ValueError(f"unknown time zone; {hint}")


def standard_offset_s(zone: dt.tzinfo, year: int) -> int:
    """Return how far a zone is ahead of UTC outside summer time."""
    offsets = (pd.Timestamp(year, month, 15, 12, tz=zone).utcoffset() for month in (1, 7))
    return int(min(offsets).total_seconds())


def offsets_s(zone: dt.tzinfo, utc_s: np.ndarray) -> np.ndarray:
    """Return how far a zone's clocks are ahead of UTC at some moments."""
    times = pd.DatetimeIndex(utc_s.astype("datetime64[s]"), tz="UTC").tz_convert(zone)
    return times.tz_localize(None).as_unit("s").asi8 - utc_s


def summer_shift_s(zone: dt.tzinfo, standard_s: np.ndarray, calendar: str = "dated") -> np.ndarray:
    """Return how far a zone's clocks are ahead of its standard time, at some standard times.

    The times are in a series' own `calendar`, whose year may be a nominal one.
    """
    standard_s = standard_s + (calendar != "dated") * _TO_RECENT_S
    offset_s = standard_offset_s(zone, pd.Timestamp(int(standard_s[0]), unit="s").year)
    return offsets_s(zone, standard_s - offset_s) - offset_s


def as_times(seconds: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(seconds.astype("datetime64[s]"))


class SiteClock(NamedTuple):
    """The site's clock, as it was given or as the series show it."""

    first: pd.Timestamp  # the start of the series in standard time, in a nominal year if need be
    calendar: str  # that of the series' `Axis`
    zone: dt.tzinfo | None  # whose summer time is the site's, though its offset may be another
    offset_s: int | None  # of the site's standard time from UTC, if that is known
    ahead_s: int  # how far the series' own times are ahead of standard time, if they have no zone

    def shown_after(self, seconds: np.ndarray) -> pd.DatetimeIndex:
        """Return what the clock shows so long after the start of the series."""
        times_s = int(self.first.timestamp()) + seconds
        if self.zone and self.calendar != "none" and len(times_s):
            times_s = times_s + summer_shift_s(self.zone, times_s, self.calendar)
        return as_times(times_s)

    def shown(self, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Return what the clock shows at some times. Those with no zone ignore clock changes."""
        if times.tz is not None and self.offset_s is None:
            return times.tz_localize(None)
        standard_s = self._standard_s(times)
        if self.zone is None or not len(times):
            return as_times(standard_s)
        if self.calendar != "dated" and times[0].year <= _LAST_NOMINAL_YEAR:
            return self.shown_after(standard_s - int(self.first.timestamp()))
        year = self.first.year if self.calendar == "dated" else dt.date.today().year
        utc_s = standard_s - standard_offset_s(self.zone, year)
        return as_times(utc_s + offsets_s(self.zone, utc_s))

    def standard(self, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Return the site's standard time at some times."""
        return as_times(self._standard_s(times))

    def _standard_s(self, times: pd.DatetimeIndex) -> np.ndarray:
        seconds = times.as_unit("s").asi8
        if times.tz is None:
            return seconds - self.ahead_s
        if self.offset_s is None and len(times):
            return seconds + standard_offset_s(times.tz, times[0].year)
        return seconds + (self.offset_s or 0)
