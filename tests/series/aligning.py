"""Synthetic series, and a short way to align two of them."""

import numpy as np
import pandas as pd

from gridwear.errors import collect_warnings
from gridwear.series import SeriesSpec, Source, read_aligned


def align(load, other=None, *, kind="generation", step=None, zone=None, folder=".", key="other"):
    """Return the aligned series and the warnings. Each series is its values, or its keys."""
    given = {"load": (load, "load"), key: (other, kind)}
    specs = {
        name: Source(SeriesSpec(**(keys if isinstance(keys, dict) else {"values": keys})), kind)
        for name, (keys, kind) in given.items()
        if keys is not None
    }
    with collect_warnings(pass_on=False) as warnings:
        return read_aligned(specs, folder=folder, step_minutes=step, timezone=zone), warnings


def span(first, end, step="h", zone=None):
    return pd.date_range(first, end, freq=step, tz=zone, inclusive="left")


def coded(times):
    """A series whose values tell their own time: 2019, 3 April at 05:00 is 19040305."""
    return pd.Series(times.strftime("%y%m%d%H").astype(float), times)


def sun(times, noon=12):
    return pd.Series(np.maximum(np.cos((times.hour + 0.5 - noon) * np.pi / 12), 0), times)


def value_at(aligned, time, key="other"):
    late = pd.Timestamp(time, tz=aligned.start.tz) - aligned.start
    return aligned.values[key][late // pd.Timedelta(minutes=aligned.step_minutes)]
