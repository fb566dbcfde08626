"""`gridwear audit`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gridwear.cli import inspect_command as reading
from gridwear.cli.delivery import check_out, deliver
from gridwear.cli.options import AsJson, Out, Overrides, Overwrite
from gridwear.errors import InputError


def _columns(help: str) -> Any:
    return typer.Option(metavar="[ASSET=]COLUMN", help=help)


def audit(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="Delimited text, .xlsx or Parquet.")],
    equipment: Annotated[
        Path,
        typer.Argument(
            metavar="EQUIPMENT", help="A scenario, or a TOML file with only its ownership keys."
        ),
    ],
    power: Annotated[list[str] | None, _columns("A genset's output. Several are summed.")] = None,
    on: Annotated[list[str] | None, _columns("A genset's status: 1 or 0, on or off.")] = None,
    discharge: Annotated[list[str] | None, _columns("Battery power, positive out of it.")] = None,
    charge: Annotated[list[str] | None, _columns("Battery power, positive into it.")] = None,
    soc: Annotated[list[str] | None, _columns("State of charge: fraction, % or kWh.")] = None,
    unit: Annotated[
        str | None, typer.Option(metavar="U", help="The unit of the power columns.")
    ] = None,
    measured_at: Annotated[
        str, typer.Option(metavar="bus|cells", help="Where battery power is measured.")
    ] = "bus",
    soc_at: Annotated[
        str, typer.Option(metavar="start|end", help="When in a step its SOC is logged.")
    ] = "end",
    idle_kw: Annotated[
        float, typer.Option(metavar="KW", help="Power up to this is meter noise.")
    ] = 0.0,
    timezone: reading.Timezone = None,
    sheet: reading.Sheet = None,
    encoding: reading.Encoding = None,
    delimiter: reading.Delimiter = None,
    decimal: reading.Decimal = None,
    time_column: reading.TimeColumn = None,
    stamps: reading.Stamps = None,
    day_first: reading.DayFirst = None,
    step_minutes: reading.StepMinutes = None,
    fill_gaps_minutes: reading.FillGaps = 0,
    clip_negative: reading.ClipNegative = False,
    duplicates: reading.Duplicates = None,
    where: reading.Where = None,
    span: reading.Span = None,
    cumulative: reading.Cumulative = False,
    blank_is_zero: reading.BlankIsZero = False,
    resample: reading.Resample = None,
    summer_time: reading.SummerTime = None,
    overrides: Overrides = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Find the wear in an operation log, and its cost under each approach."""
    from gridwear.scenario import load_equipment, parse_overrides
    from gridwear.studies import audit as study

    given = {"power": power, "on": on, "discharge": discharge, "charge": charge, "soc": soc}
    options: dict[str, Any] = {role: _by_asset(role, texts) for role, texts in given.items()}
    options |= {"unit": unit, "measured_at": measured_at, "soc_at": soc_at, "idle_kw": idle_kw}
    finance, assets = load_equipment(equipment, parse_overrides(overrides or []))
    check_out("audit", out, overwrite)
    with reading.naming_flags(*options):
        result = study.audit(
            log,
            assets,
            finance,
            **options,
            timezone=timezone,
            sheet=sheet,
            encoding=encoding,
            delimiter=delimiter,
            decimal=decimal,
            time_column=time_column,
            stamps=stamps,
            day_first=day_first,
            step_minutes=step_minutes,
            fill_gaps_minutes=fill_gaps_minutes,
            clip_negative=clip_negative,
            duplicates=duplicates,
            where=reading.parse_where(where),
            span=span,
            cumulative=cumulative,
            blank_is_zero=blank_is_zero,
            resample=resample,
            summer_time=summer_time,
        )
    deliver(result, out, overwrite, as_json)


def _by_asset(role: str, texts: list[str] | None) -> Any:
    """Return a role's columns: alone or by asset, and in a list where several are summed."""
    columns: dict[str | None, list[str]] = {}
    for text in texts or ():
        name, sign, column = text.partition("=")
        columns.setdefault(name.strip() if sign else None, []).append(column if sign else text)
    alone = columns.get(None, [])
    if alone and (len(columns) > 1 or len(set(alone)) < len(alone)):
        raise InputError(f"--{role}: give it once for each asset, as ASSET=COLUMN")
    found = {name: own[0] if len(own) == 1 else own for name, own in columns.items()}
    return found.get(None, found or None)
