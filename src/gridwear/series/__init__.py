"""Reading time series from the files that users have, and putting them on one time axis.

A file becomes a table (`tables`), which gets a time axis (`time`). A column of it becomes kW on
that axis (`values`). A scenario's columns then go on the axis of its load (`alignment`).
"""

from gridwear.series.alignment.align import read_aligned
from gridwear.series.alignment.aligned import Aligned
from gridwear.series.inspection import Inspection, inspect_series, read_series
from gridwear.series.keys import ReadOptions, SeriesKind, SeriesSpec, Source
from gridwear.series.log import Log, merge_columns
from gridwear.series.tables.files import Data
from gridwear.series.tables.reading import read_text
from gridwear.series.tables.units import unit_named
from gridwear.series.time.zones import zone_named
