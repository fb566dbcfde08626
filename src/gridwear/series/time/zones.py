"""Time zones, and the clock changes that stamps in local time pass through."""

import datetime as dt
import re
import zoneinfo

import numpy as np
import pandas as pd

from gridwear.validation import suggest

HOUR_S = 3600
DAY_S = 86400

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


def summer_shift_s(zone: dt.tzinfo, standard_s: np.ndarray) -> np.ndarray:
    """Return how far a zone's clocks are ahead of its standard time, at some standard times."""
    offset_s = standard_offset_s(zone, pd.Timestamp(int(standard_s[0]), unit="s").year)
    return offsets_s(zone, standard_s - offset_s) - offset_s
