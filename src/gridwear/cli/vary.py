"""Reading `--vary KEY=VALUES`."""

import re
from decimal import Decimal
from typing import Any

from gridwear.errors import InputError
from gridwear.parallel.runner import MOST_RUNS
from gridwear.scenario.overrides import parse_value

_NUMBER = r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?\s*"
_RANGE = re.compile(rf"{_NUMBER}(:{_NUMBER})+")


def _range(text: str) -> list[Any]:
    """Count in decimal, so that 0.1:0.3:0.1 ends at exactly 0.3."""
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
    if _RANGE.fullmatch(text):
        return _range(text)
    for listed in (parse_value(text), parse_value(f"[{text}]")):
        if isinstance(listed, list):
            return listed
    values = [parse_value(part) for part in text.split(",")]
    if None in values:
        raise ValueError("a value in the list is empty")
    return values


def parse_vary(assignments: list[str] | None) -> dict[str, list[Any]]:
    """Return each key's values, from a list with commas, a TOML array or START:STOP:STEP."""
    example = "as in economics.approach=I,III.B or economics.fuel_price_per_l=0.8:1.6:0.2"
    vary: dict[str, list[Any]] = {}
    problems = [] if assignments else [f"--vary: missing; give KEY=VALUES, {example}"]
    for assignment in assignments or ():
        key, _, text = (part.strip() for part in assignment.partition("="))
        try:
            if not key or not text:
                raise ValueError(f"write KEY=VALUES, {example}")
            if key in vary:
                raise ValueError("this key is varied twice; give all its values in one list")
            vary[key] = _values(text)
        except ValueError as error:
            problems.append(f"--vary {assignment}: {error}")
    if problems:
        raise InputError(*problems)
    return vary
