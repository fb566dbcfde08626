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


def to_utc(wall_s: np.ndarray, anchor_s: np.ndarray, zone: dt.tzinfo) -> np.ndarray | None:
    """Return clock readings in UTC, or None if one of them never showed on the zone's clocks.

    Each reading takes the offset in force at its anchor. Where an hour comes twice, the first row
    with a reading is the earlier one.
    """
    anchors = pd.DatetimeIndex(anchor_s.astype("datetime64[s]"))
    local = anchors.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    utc_s = local.as_unit("s").asi8.copy()
    if len(unsure := np.flatnonzero(local.isna())):
        both = [
            anchors[unsure].tz_localize(zone, ambiguous=np.full(len(unsure), on), nonexistent="NaT")
            for on in (True, False)
        ]
        if both[0].hasnans:
            return None
        early, late = np.sort([times.as_unit("s").asi8 for times in both], axis=0)
        utc_s[unsure] = np.where(pd.Index(wall_s[unsure]).duplicated(), late, early)
    return utc_s + (wall_s - anchor_s)
