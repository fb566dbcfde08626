"""The flags that say how a file or a log is read. Each is named as the keyword that it sets."""

import json
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any

from gridwear.cli.options import flag, switch
from gridwear.errors import InputError

FILE_KINDS = "Delimited text, .xlsx or Parquet."
COLUMN = "[ASSET=]COLUMN"
Text = str | None
Texts = list[str] | None

_NEGATIONS = {"day_first = false": "--month-first", "summer_time = false": "--no-summer-time"}
_ROLES = ("power", "on", "discharge", "charge", "soc", "temperature")


def by_asset(role: str, texts: Texts) -> Any:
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


def _as_flag(found: re.Match[str]) -> str:
    key, value = found[1], found[2]
    name = "--" + key.replace("_", "-")
    if key == "where" and value:
        wanted = tomllib.loads(f"where = {value}")["where"].items()
        pairs = (
            f"{at}={one}" for at, own in wanted for one in ([own] if isinstance(own, str) else own)
        )
        name = " ".join(f"{name} {json.dumps(pair, ensure_ascii=False)}" for pair in pairs)
    elif value not in (None, "true"):
        name += " " + (value.strip("[]").replace(",", "") if key == "span" else value)
    return f"{found[0]} ({_NEGATIONS.get(found[0].strip('`'), name)})"


@dataclass
class Reading:
    """How any file is read."""

    timezone: Annotated[Text, flag("ZONE", "The zone of the stamps, such as Europe/Vienna.")] = None
    sheet: Annotated[Text, flag("NAME", "The sheet of a workbook.")] = None
    encoding: Annotated[Text, flag("NAME", "A legacy code page, such as cp1250.")] = None
    delimiter: Annotated[Text, flag("CHAR", "What separates cells: a character, tab, space.")] = (
        None
    )
    decimal: Annotated[Text, flag("CHAR", "The decimal mark: a point or a comma.")] = None
    time_column: Annotated[Text, flag("NAME", "The column that tells the time, or none.")] = None
    stamps: Annotated[Text, flag("start|end", "Which end of its interval a stamp marks.")] = None
    day_first: Annotated[
        bool | None,
        switch("--day-first/--month-first", "Whether 03/04/2024 begins with the day or the month."),
    ] = None
    step_minutes: Annotated[
        float | None, flag("N", "The step of a file without time stamps, or for --resample.")
    ] = None
    fill_gaps_minutes: Annotated[float, flag("N", "Interpolate gaps of up to so many minutes.")] = 0
    clip_negative: Annotated[bool, switch("--clip-negative", "Read negative power as 0.")] = False
    duplicates: Annotated[Text, flag("first|last|mean|sum", "Merge rows with the same time.")] = (
        None
    )
    where: Annotated[
        Texts, flag("COLUMN=VALUE", "Keep only the rows with this value. May be repeated.")
    ] = None
    span: Annotated[tuple[str, str] | None, flag("FROM UNTIL", "Keep only this time.")] = None
    cumulative: Annotated[bool, switch("--cumulative", "The values are running totals.")] = False
    blank_is_zero: Annotated[bool, switch("--blank-is-zero", "Read blank cells as 0.")] = False
    resample: Annotated[Text, flag("hold|mean", "Make even steps of uneven rows.")] = None
    summer_time: Annotated[
        bool | None,
        switch("--summer-time/--no-summer-time", "Whether stamps follow the local clock."),
    ] = None

    def _keywords(self) -> dict[str, Any]:
        wanted: dict[str, list[str]] = {}
        for text in self.where or ():
            column, sign, value = text.partition("=")
            if not sign:
                raise InputError(f"--where {text}: must be COLUMN=VALUE, as in Register=Day")
            wanted.setdefault(column.strip(), []).append(value)
        return vars(self) | {"where": wanted or None}

    @contextmanager
    def keywords(self, **own: Any) -> Iterator[dict[str, Any]]:
        """Yield these and a command's `own`, and add its flag to each that an error offers."""
        keywords = self._keywords() | own
        try:
            yield keywords
        except InputError as error:
            remedy = re.compile(rf"`({'|'.join(keywords)})(?: = ([^`]+))?`")
            raise InputError(*(remedy.sub(_as_flag, text) for text in error.problems)) from None


@dataclass
class _Columns:
    power: Annotated[Texts, flag(COLUMN, "A genset's output. Several are summed.")] = None
    on: Annotated[Texts, flag(COLUMN, "A genset's status: 1 or 0, on or off.")] = None
    discharge: Annotated[Texts, flag(COLUMN, "Battery power, positive when discharging.")] = None
    charge: Annotated[Texts, flag(COLUMN, "Battery power, positive when charging.")] = None
    soc: Annotated[Texts, flag(COLUMN, "State of charge: fraction, % or kWh.")] = None
    temperature: Annotated[Texts, flag(COLUMN, "Battery temperature, in °C.")] = None
    unit: Annotated[Text, flag("U", "The unit of the power columns.")] = None
    measured_at: Annotated[str, flag("bus|cells", "Where battery power is measured.")] = "bus"
    soc_at: Annotated[
        str, flag("start|end", "Whether a row's SOC is at its step's start or end.")
    ] = "end"
    idle_kw: Annotated[float, flag("KW", "Power up to this is meter noise.")] = 0.0


@dataclass
class LogReading(Reading, _Columns):
    """How a log of operation is read."""

    def _keywords(self) -> dict[str, Any]:
        return super()._keywords() | {role: by_asset(role, vars(self)[role]) for role in _ROLES}
