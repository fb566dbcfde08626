"""Errors that name a file, and lists of like problems."""

from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any

import numpy as np

from gridwear.errors import InputError, Problem

_SHOWN = 3


def file_error(file: str | PathLike[str], fault: str, row: int | None = None) -> InputError:
    return InputError(Problem(fault, file, row=row))


def first_few(
    found: Sequence[Any] | np.ndarray, describe: Callable[[Any], Problem]
) -> list[Problem]:
    """Describe the first few of many like problems, and count the rest."""
    problems = [describe(item) for item in found[:_SHOWN]]
    if len(found) > _SHOWN:
        more = f" (and {len(found) - _SHOWN:,} more like it)"
        problems[-1] = problems[-1].changed(fault=problems[-1].fault + more)
    return problems
