"""Reading time series from the files that users have, and putting them on one time axis.

A file becomes cells (`text`, `cells`, `files`), then a table (`layout`, `wide`), which gets a time
axis (`timecolumns`, `stamps`, `clock`, `axis`). A column of it becomes kW on that axis (`numbers`,
`units`, `column`). A scenario's columns then go on the axis of its load (`sources`, `align`).
"""

from gridwear.series.align import Aligned, read_aligned
from gridwear.series.files import Data
from gridwear.series.log import Log, once_for_all_columns
from gridwear.series.read import Inspection, inspect_series, read_series
from gridwear.series.spec import Kind, ReadOptions, SeriesSpec, Source
from gridwear.series.text import read_text
from gridwear.series.units import unit_named
from gridwear.series.zones import zone_named

__all__ = [
    "Aligned",
    "Data",
    "Inspection",
    "Kind",
    "Log",
    "ReadOptions",
    "SeriesSpec",
    "Source",
    "inspect_series",
    "once_for_all_columns",
    "read_aligned",
    "read_series",
    "read_text",
    "unit_named",
    "zone_named",
]
