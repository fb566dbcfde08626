"""`gridwear audit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridwear.cli import inspect_command as reading
from gridwear.cli.options import AsJson, Out, Overrides, Overwrite
from gridwear.cli.out_folder import check_out, save_out
from gridwear.cli.output import figure, print_json, print_table
from gridwear.errors import InputError

if TYPE_CHECKING:
    from gridwear.studies.audit import Audit

_ROLES = ("power", "on", "discharge", "charge", "soc")
_METERING = ("unit", "measured_at", "soc_at", "idle_kw")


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
    power: Annotated[list[str] | None, _columns("A genset's output.")] = None,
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
    overrides: Overrides = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Find the wear in an operation log, and its cost under each approach."""
    given = dict(locals())
    from gridwear.scenario import load_equipment, parse_overrides
    from gridwear.studies import audit as study

    options = {key: given[key] for key in reading.option_keys(*_METERING) if key in given}
    options |= {role: _by_asset(role, given[role]) for role in _ROLES}
    finance, assets = load_equipment(equipment, parse_overrides(overrides or []))
    check_out("audit", out, overwrite)
    with reading.naming_flags(*_ROLES, *_METERING):
        result = study.audit(log, assets, finance, **options)
    if out:
        from gridwear.storage.inputs import AuditInputs

        save_out(result, AuditInputs(log, finance, assets, options), out, overwrite)
    if as_json:
        print_json(result.to_dict())
    else:
        _print(result)


def _by_asset(role: str, texts: list[str] | None) -> str | dict[str, str] | None:
    if not texts:
        return None
    if len(texts) == 1 and "=" not in texts[0]:
        return texts[0]
    pairs = {
        name.strip(): column for name, sign, column in (t.partition("=") for t in texts) if sign
    }
    if len(pairs) < len(texts):
        raise InputError(f"--{role}: give it once for each asset, as ASSET=COLUMN")
    return pairs


def _print(result: "Audit") -> None:
    span = f"{result.duration_h / 24:,.6g} days in steps of {result.step_minutes:g} minutes"
    labels = {
        "running_h": "running hours",
        "starts": "starts",
        "generated_kwh": "generated, kWh",
        "discharged_kwh": "discharged, kWh",
        "events": "discharge events",
        "actual_ah": "A.h from the cells",
        "effective_ah": "effective A.h",
        "annual_usage": "use a year, for the first prices",
        "replacements": "replacements",
    }
    assets = result.assets
    rows = [
        [label, *map(figure, assets[key])] for key, label in labels.items() if assets[key].count()
    ]
    rows.append(["life used", *(f"{share:.2%}" for share in assets["life_used"])])
    print_table(f"Wear over {span}", ["", *assets.index], rows)
    costs = [[name, *map(figure, row)] for name, row in result.costs.iterrows()]
    total = [["total", *map(figure, result.costs.sum())]] if len(costs) > 1 else []
    print_table("Ownership cost of that wear, by approach", ["", *result.costs], costs + total)
    if len(result.counting):
        print_table(
            "The paper's discharge events beside rainflow cycles",
            ["", "count", "effective A.h", "life used", *result.costs],
            (
                [
                    ", ".join(key),
                    *map(figure, row[["events", "effective_ah"]]),
                    f"{row['life_used']:.2%}",
                    *map(figure, row[result.costs.columns]),
                ]
                for key, row in result.counting.iterrows()
            ),
        )
    for column, repairs in result.repairs.items():
        if done := [f"{count:,} {what}" for what, count in repairs.items() if count]:
            print(f"Repaired in {column!r}: {', '.join(done)}")
