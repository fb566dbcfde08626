"""The commands for a plant in operation: `dispatch`, `record` and `audit`."""

from pathlib import Path
from typing import Annotated, Any

import gridwear
from gridwear.cli.assignments import parse_soc
from gridwear.cli.delivery import Output, Printing
from gridwear.cli.file_options import COLUMN, FILE_KINDS, LogReading, Text, Texts, by_asset
from gridwear.cli.options import Overrides, Source, SourceAndEngine, argument, flag, switch

MonthPeak = Annotated[float | None, flag("KW", "The meter's peak import of this month.")]


def dispatch(
    *,
    start: Annotated[
        Text,
        flag(
            "STEP|TIME",
            "The first step, as a number from 0 or a time such as 2023-06-01T06:00. Default: the "
            "state's time, or 0.",
        ),
    ] = None,
    state: Annotated[
        Path | None, flag("FILE", "Plan from this state. The file is not changed.")
    ] = None,
    forecast: Annotated[
        Path | None,
        flag("FILE", "Columns of load_kw, RENEWABLE_kw and grid prices, in place of the series."),
    ] = None,
    soc: Annotated[Texts, flag("[BATTERY=]SOC", "A measured state of charge, from 0 to 1.")] = None,
    month_peak_kw: MonthPeak = None,
    source: SourceAndEngine,
    output: Output,
) -> None:
    """Find the least-cost schedule for one window, such as a day ahead."""
    loaded, measured = source.load(), {"soc": parse_soc(soc), "month_peak_kw": month_peak_kw}
    output.check("dispatch")
    result = gridwear.dispatch(loaded, start=start, state=state, forecast=forecast, **measured)
    output.deliver(result)


def record(
    source: Source,
    log: Annotated[Path | None, argument("[LOG]", FILE_KINDS)] = None,
    *,
    state: Annotated[Path, flag("FILE", "The plant's state file. It is created if it is missing.")],
    start: Annotated[Text, flag("STEP|TIME", "The start of a log that has no dates.")] = None,
    accept_gap: Annotated[
        bool, switch("--accept-gap", "Book a gap before the log as time without use.")
    ] = False,
    load: Annotated[Text, flag("COLUMN", "The load, for the history.")] = None,
    renewable: Annotated[Texts, flag(COLUMN, "Available renewable power, for the history.")] = None,
    imported: Annotated[Text, flag("COLUMN", "The power from the grid, for the peak.")] = None,
    month_peak_kw: MonthPeak = None,
    replaced: Annotated[Texts, flag("ASSET", "An asset that is new at the log's end.")] = None,
    reading: LogReading,
    printing: Printing,
) -> None:
    """Book a log of real operation, or a schedule.csv, into the plant's state."""
    loaded = source.load()
    columns = {"load": load, "renewable": by_asset("renewable", renewable), "imported": imported}
    facts = {"month_peak_kw": month_peak_kw, "replaced": replaced}
    with reading.keywords(start=start, accept_gap=accept_gap, **columns, **facts) as keywords:
        result = gridwear.record(loaded, log, state=state, **keywords)
    printing.print(result)


def _file_within(folder: Path, asset: Any) -> Any:
    """Return an asset whose file of temperatures, if it has one, is found from any folder."""
    series: Any = getattr(asset, "temperature_c", None)
    if not getattr(series, "file", None):
        return asset
    series = series.model_copy(update={"file": str(folder / Path(series.file).expanduser())})
    return asset.model_copy(update={"temperature_c": series})


def audit(
    log: Annotated[Path, argument("LOG", FILE_KINDS)],
    equipment: Annotated[
        Path, argument("EQUIPMENT", "A scenario, or a TOML file with only its ownership keys.")
    ],
    *,
    reading: LogReading,
    overrides: Overrides = None,
    output: Output,
) -> None:
    """Find the wear in an operation log, and its cost under each approach."""
    from gridwear.scenario import load_equipment, parse_overrides

    finance, assets = load_equipment(equipment, parse_overrides(overrides))
    folder = equipment if equipment.is_dir() else equipment.parent
    assets = tuple(_file_within(folder, asset) for asset in assets)
    output.check("audit")
    with reading.keywords() as keywords:
        result = gridwear.audit(log, assets, finance, **keywords)
    output.deliver(result)
