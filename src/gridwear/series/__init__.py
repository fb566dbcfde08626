"""Reading time series from the files that users have, and putting them on one time axis.

A file becomes cells (`text`, `cells`, `files`), then a table (`layout`, `wide`), which gets a time
axis (`timecolumns`, `stamps`, `clock`, `axis`). A column of it becomes kW on that axis (`numbers`,
`units`, `column`). A scenario's columns then go on the axis of its load (`sources`, `align`).
"""

from gridwear.series.align import Aligned, read_aligned
from gridwear.series.read import Inspection, inspect_series, read_series
from gridwear.series.spec import SeriesSpec, Source

__all__ = [
    "Aligned",
    "Inspection",
    "SeriesSpec",
    "Source",
    "inspect_series",
    "read_aligned",
    "read_series",
]
