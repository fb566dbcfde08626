"""What a user says about a series."""

import numbers
from dataclasses import dataclass
from pathlib import PurePath
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, field_serializer, model_validator

from gridwear.spec import NonNegative, Positive, Spec

Kind = Literal["load", "generation", "limit", "price"]


def _values(values: Any) -> Any:
    """Keep a stamped pandas Series, and freeze any other list of numbers into a tuple."""
    if values is None:
        return None
    if not isinstance(values, list | tuple | np.ndarray | pd.Series) or not len(values):
        raise ValueError("must be a list of numbers, as in [1.5, 2.0]")
    if isinstance(values, pd.Series) and not pd.api.types.is_numeric_dtype(values.index):
        return values.copy()
    items = values if isinstance(values, list | tuple) else values.tolist()
    for kind in set(map(type, items)):
        if kind is bool or not issubclass(kind, numbers.Real):
            at = next(at for at, item in enumerate(items) if type(item) is kind)
            raise ValueError(f"item {at + 1} is {items[at]!r}; each must be a plain number")
    return tuple(map(float, items))


def _text(value: Any) -> Any:
    return str(value) if isinstance(value, PurePath) else value


class SeriesSpec(Spec):
    """A series: `values`, or a `column` of a `file`, times `scale`."""

    values: Annotated[Any, BeforeValidator(_values), Field(repr=False)] = None
    file: Annotated[str | None, BeforeValidator(_text)] = None
    column: str | None = None
    unit: str | None = None
    scale: NonNegative = 1.0
    step_minutes: Positive | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.values is None) == (self.file is None):
            raise ValueError("give either `values` or `file`")
        return self

    @field_serializer("values", when_used="json-unless-none")
    def _as_list(self, values: Any) -> list[float]:
        return [float(value) for value in values]


@dataclass(frozen=True)
class Source:
    """A series and what it stands for. Only a price may be negative, and it has no power unit."""

    spec: SeriesSpec
    kind: Kind
