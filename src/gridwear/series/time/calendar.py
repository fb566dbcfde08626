"""Years: nominal ones for typical data, and the whole years in a span of days."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from gridwear.series.time.stamps import Stamps
from gridwear.series.time.zones import DAY_S

# Series with no year are placed in these. The plain one begins on a Monday.
PLAIN_YEAR = 2001
LEAP_YEAR = 2004
_USUAL_STEPS_MIN = (60, 30, 15, 10, 5, 1)


def step_of_a_year_s(rows: int) -> int | None:
    """Return the usual step at which so many rows make one year."""
    steps = (step for step in _USUAL_STEPS_MIN if rows * step / 1440 in (365, 366))
    return next((step * 60 for step in steps), None)


def count_years(duration_s: int) -> int:
    """Return how many years of 365 or 366 days make up a duration, or 0 if none do."""
    days, rest = divmod(duration_s, DAY_S)
    years = days // 365
    return years if not rest and days <= 366 * years else 0


def year_lengths(start: pd.Timestamp, duration_s: int) -> list[int]:
    """Return the days in each of a span's whole years: the calendar's, where they add up."""
    years, days = count_years(duration_s), duration_s // DAY_S
    edges = [start + pd.DateOffset(years=count) for count in range(years + 1)]
    lengths = [(end - begin).days for begin, end in pairwise(edges)]
    if sum(lengths) == days:
        return lengths
    return [365 + (year < days - 365 * years) for year in range(years)]


def in_nominal_years(stamps: Stamps) -> Stamps:
    """Date a typical year: one with no year given, or whose months come from different years."""
    days = np.asarray(stamps.days)
    firsts = np.flatnonzero(np.diff(days, prepend=days[0] - 1))
    dates = pd.DatetimeIndex(days[firsts].astype("datetime64[D]"))
    month, day = dates.month.to_numpy(), dates.day.to_numpy()
    moves = np.diff(month * 31 + day)
    remarks = stamps.remarks
    if stamps.has_year:
        changes = (np.diff(dates.year) != 0) & (abs(moves) < 300)
        at_month_start = np.minimum(day[1:], day[:-1]) == 1
        if changes.sum() < 2 or not (at_month_start & (abs(moves) <= 4))[changes].all():
            return stamps
        remarks += ("its months come from different years, so it was read as a typical year",)
    years = np.concatenate([[0], np.cumsum((moves < -300).astype(int) - (moves > 300))])
    leap = years[(month == 2) & (day == 29)]
    years += LEAP_YEAR - leap[0] if len(leap) else PLAIN_YEAR - years.min()
    months = ((years - 1970) * 12 + month - 1).astype("datetime64[M]")
    nominal = months.astype("datetime64[D]").astype(np.int64) + day - 1
    days = np.repeat(nominal, np.diff(firsts, append=len(days)))
    return replace(stamps, days=days, has_year=False, remarks=remarks)
