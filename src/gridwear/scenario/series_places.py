"""Finding the series in a scenario's tables."""

from collections.abc import Mapping
from typing import Any

from gridwear.scenario.checks import inner, named_tables, valid_or_none
from gridwear.series import Kind, SeriesSpec, Source

GRID_SERIES: dict[str, Kind] = {
    "max_import_kw": "limit",
    "max_export_kw": "limit",
    "import_price_per_kwh": "price",
    "export_price_per_kwh": "price",
}

SeriesTables = dict[str, tuple[Mapping[str, Any], Kind]]


def series_tables(table: Mapping[str, Any]) -> SeriesTables:
    """Return every series' table and kind by its place, the load first."""
    found: SeriesTables = {"load": (inner(table, "load"), "load")}
    for name, source in named_tables(table, "renewables"):
        found[f"renewables.{name}"] = source, "generation"
    for place, (source, kind) in list(found.items()):
        if forecast := inner(source, "forecast"):
            found[f"{place}.forecast"] = forecast, kind
    for name, genset in named_tables(table, "gensets"):
        if source := inner(genset, "available"):
            found[f"gensets.{name}.available"] = source, "switch"
    for key, kind in GRID_SERIES.items():
        if source := inner(inner(table, "grid"), key):
            found[f"grid.{key}"] = source, kind
    return found


def valid_sources(tables: SeriesTables) -> dict[str, Source]:
    """Return the series that are described well enough to be read."""
    sources = {}
    for place, (table, kind) in tables.items():
        own = {key: value for key, value in table.items() if key not in ("name", "forecast")}
        if spec := valid_or_none(SeriesSpec, own):
            sources[place] = Source(spec, kind)
    return sources
