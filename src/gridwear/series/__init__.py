"""Reading time series from the files that users have, and putting them on one time axis."""

from gridwear.series.align import Aligned, read_aligned
from gridwear.series.spec import SeriesSpec, Source

__all__ = ["Aligned", "SeriesSpec", "Source", "read_aligned"]
