"""Reading the flags that take KEY=VALUE."""

import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import Any

from gridwear.errors import InputError

_NUMBER = r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?\s*"
_RANGE = re.compile(rf"{_NUMBER}(:{_NUMBER})+")


def _range(text: str) -> list[Any]:
    """Count in decimal, so that 0.1:0.3:0.1 ends at exactly 0.3."""
    from gridwear.parallel.runner import MOST_RUNS

    parts = [Decimal(part) for part in text.split(":")]
    if len(parts) != 3:
        raise ValueError("a range is START:STOP:STEP, as in 0.5:2:0.25")
    start, stop, step = parts
    if not step or (steps := (stop - start) / step) < 0:
        raise ValueError(f"steps of {step} do not lead from {start} to {stop}")
    if steps >= MOST_RUNS:
        raise ValueError(f"a study has at most {MOST_RUNS:,} runs; use a larger step")
    if steps != int(steps):
        raise ValueError(
            f"steps of {step} from {start} pass over {stop}; a range is START:STOP:STEP, so "
            f"change the step or stop at {start + (int(steps) + 1) * step}"
        )
    kind = float if re.search("[.eE]", text) else int
    return [kind(start + number * step) for number in range(int(steps) + 1)]


def _values(text: str) -> list[Any]:
    from gridwear.scenario.overrides import parse_value

    if _RANGE.fullmatch(text):
        return _range(text)
    for listed in (parse_value(text), parse_value(f"[{text}]")):
        if isinstance(listed, list):
            return listed
    values = [parse_value(part) for part in text.split(",")]
    if None in values:
        raise ValueError("a value in the list is empty")
    return values


def parse_settings(
    flag: str, assignments: list[str] | None, form: str, read: Callable[[str], Any] = str
) -> dict[str, Any]:
    """Return each key's value. `read` raises ValueError with a remedy, or with none for `form`."""
    found, problems = {}, []
    for assignment in assignments or ():
        # A name may hold "=", and so may a value that is a table; but bounds cannot.
        split = assignment.rpartition if read is _bounds else assignment.partition
        key, _, text = (part.strip() for part in split("="))
        try:
            if not key or not text:
                raise ValueError
            if key in found:
                raise ValueError("this key is given twice; give it once")
            found[key] = read(text)
        except ValueError as error:
            problems.append(f"{flag} {assignment}: {str(error) or f'write {form}'}")
    if problems:
        raise InputError(*problems)
    return found


def _required(
    flag: str, assignments: list[str] | None, form: str, read: Callable[[str], Any]
) -> dict[str, Any]:
    if not assignments:
        raise InputError(f"{flag}: missing; give {form}")
    return parse_settings(flag, assignments, form, read)


def parse_vary(assignments: list[str] | None) -> dict[str, list[Any]]:
    """Return each key's values, from a list with commas, a TOML array or START:STOP:STEP."""
    form = "KEY=VALUES, as in economics.approach=I,III.B or economics.fuel_price_per_l=0.8:1.6:0.2"
    return _required("--vary", assignments, form, _values)


def _bounds(text: str) -> list[float]:
    with suppress(ValueError):
        if len(bounds := [float(part) for part in text.split(":")]) in (2, 3):
            return bounds
    raise ValueError


def parse_between(assignments: list[str] | None) -> dict[str, list[float]]:
    """Return each key's bounds, and its step if it has one."""
    form = "KEY=LOW:HIGH or KEY=LOW:HIGH:STEP, as in batteries.battery.size_factor=0.5:4"
    return _required("--between", assignments, form, _bounds)


def parse_soc(texts: list[str] | None) -> Any:
    """Return the values of `--soc`: one number, or numbers by battery."""
    found = {}
    for text in texts or ():
        name, _, value = text.rpartition("=")
        try:
            found[name.strip()] = float(value)
        except ValueError:
            raise InputError(f"--soc {text}: must be a fraction: 0.6, or battery=0.6") from None
    if texts and (len(found) < len(texts) or ("" in found and len(found) > 1)):
        raise InputError("--soc: give it once for each battery, as BATTERY=SOC")
    return found.get("", found or None)
