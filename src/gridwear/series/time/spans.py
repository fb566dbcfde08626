"""The part of a record that `span` keeps, and the keys that make a record one year long."""

import datetime as dt

import numpy as np
import pandas as pd

from gridwear.series.series_keys import ReadOptions
from gridwear.series.tables.table import Table
from gridwear.series.time.calendar import count_years
from gridwear.series.time.zones import DAY_S


def shown_s(span: tuple[str, str]) -> np.ndarray:
    """Return what a clock shows at each end of a span, as seconds since 1970."""
    return np.array([int(pd.Timestamp(end).tz_localize(None).timestamp()) for end in span])


def span_bounds_s(
    table: Table,
    options: ReadOptions,
    wall_s: np.ndarray,
    moments_s: np.ndarray,
    extent_s: tuple[int, int],
    zone: dt.tzinfo | None,
) -> tuple[int, int]:
    """Return the moments at which `span` begins and ends, within the record's `extent_s`.

    The span is on the clock of `zone`. With no zone, or if the record covers it only so, it is on
    the clock of the rows, which showed `wall_s` at `moments_s`.
    """
    assert options.span is not None

    def ahead_s(times_s: np.ndarray, of_rows_s: np.ndarray) -> np.ndarray:
        nearest = [abs(of_rows_s - time_s).argmin() for time_s in times_s]
        return wall_s[nearest] - moments_s[nearest]

    asked_s = shown_s(options.span)
    readings = [asked_s - ahead_s(asked_s, wall_s)]
    if zone is not None:
        ends = (pd.Timestamp(end) for end in options.span)
        placed = (e if e.tz else e.tz_localize(zone, True, "shift_forward") for e in ends)
        readings.insert(0, np.array([int(end.timestamp()) for end in placed]))
    slack_s, length_s = options.fill_gaps_minutes * 60, int(np.ptp(asked_s))
    if options.blank_is_zero and options.resample == "mean":  # The first night has no rows.
        slack_s = max(slack_s, DAY_S)
    for spare_s in (0, slack_s):
        for from_s, until_s in readings:
            # A year is whole days, even if only one of its ends is in summer time.
            until_s = from_s + length_s if count_years(length_s) else until_s
            if extent_s[0] - spare_s <= from_s < extent_s[1] and until_s <= extent_s[1] + spare_s:
                return int(from_s), int(until_s)
    own_s = np.array(extent_s)
    first, last = pd.to_datetime(own_s + ahead_s(own_s, moments_s), unit="s")
    raise table.error(
        f"runs from {_text(first)} until {_text(last)}, so it does not cover `span`; choose a "
        f"span within it, or {way_to_a_year(first, extent_s[1] - extent_s[0])}"
    )


def _text(time: pd.Timestamp) -> str:
    return f"{time:%Y-%m-%d %H:%M}".removesuffix(" 00:00")


def way_to_a_year(start: pd.Timestamp | None, duration_s: float) -> str:
    """Return the advice that makes one year of a record of any other length."""
    if duration_s < 365 * DAY_S:
        return "repeat it through a year with `repeat = true`"
    if start is None:
        return "give it a `start`, and choose one year of it with `span`"
    end = (start + pd.Timedelta(seconds=duration_s)).tz_localize(None)
    start = start.tz_localize(None)
    midnight, year = start.ceil("D"), pd.DateOffset(years=1)
    spans = [
        (first, first + year) for first in (pd.offsets.YearBegin().rollforward(midnight), midnight)
    ]
    spans += [(first, first + pd.Timedelta(days=365)) for first in (midnight, start)]
    first, last = next((span for span in spans if span[1] <= end), spans[-1])
    return f'choose one year, as in `span = ["{_text(first)}", "{_text(last)}"]`'
