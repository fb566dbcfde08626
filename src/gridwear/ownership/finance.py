"""Interest, capital recovery and the count of replacements. Arguments may be arrays."""

import math
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from gridwear.validation import LARGEST, Rate, Spec, Whole

Approach = Literal["I", "II", "III.A", "III.B", "none", "marginal"]
ALL_APPROACHES: tuple[Approach, ...] = get_args(Approach)
PAPER_APPROACHES: tuple[Approach, ...] = ("I", "II", "III.A", "III.B")
# Those that a comparison runs unless it is given a list.
APPROACHES: tuple[Approach, ...] = (*PAPER_APPROACHES, "none")

HOURS_PER_YEAR = 8760.0
LEAP_YEAR_H = 8784.0
# A life is exceeded only by more than this share of it, so that float noise buys no extra unit.
LIFE_TOLERANCE = 1e-9


class Finance(Spec):
    """The project's length and rates, and how ownership is priced.

    Examples
    --------
    >>> from gridwear import Finance
    >>> finance = Finance(project_years=20, interest_rate=0.035, inflation_rate=0.015)
    >>> round(finance.real_rate, 4)
    0.0197
    """

    project_years: Annotated[Whole, Field(ge=1, le=200)] = 20
    """The length of the project, in whole years, from 1 to 200."""
    interest_rate: Rate
    """The nominal interest rate a year, as a fraction: 0.035 for 3.5%."""
    inflation_rate: Rate = 0.0
    """The inflation rate a year, as a fraction."""
    approach: Approach = "III.B"
    """How use is priced: by the paper's "I", "II", "III.A" or "III.B", by our "marginal" price, or
    not at all ("none")."""
    whole_years: bool = False
    """Round the life in Approach I up to whole years."""
    eq18_as_printed: bool = False
    """Under III.B, divide a battery's cost by one year's use, and not by its life."""
    use_expected_price: bool = False
    """Dispatch at the mean of each price over the distributions in `uncertainty` (eq. 11)."""

    @model_validator(mode="after")
    def _compounds_without_overflow(self) -> Self:
        growth = math.log1p(self.interest_rate) - math.log1p(self.inflation_rate)
        if abs(growth) * self.project_years > math.log(LARGEST):
            raise ValueError(
                f"interest_rate = {self.interest_rate:g} and inflation_rate = "
                f"{self.inflation_rate:g} compound over {self.project_years} years to a factor "
                "too large to compute with; check both, which are fractions a year, as in 0.035"
            )
        return self

    @property
    def real_rate(self) -> float:
        """The interest rate net of inflation, which may be negative."""
        return real_rate(self.interest_rate, self.inflation_rate)


def real_rate(interest_rate: Any, inflation_rate: Any) -> Any:
    """Return (interest − inflation) / (1 + inflation): eq. 5, with yearly rates as fractions."""
    return (interest_rate - inflation_rate) / (1 + inflation_rate)


def capital_recovery_factor(rate: ArrayLike, years: ArrayLike) -> Any:
    """Return the yearly payment that repays 1 over `years` > 0 at `rate` > −1 (eq. 4).

    It is 1 / years at a rate of 0, and keeps its precision near there.
    """
    rate, years = np.asarray(rate, dtype=float), np.asarray(years, dtype=float)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        factor = rate / -np.expm1(-years * np.log1p(rate))
    return np.where(np.abs(rate) < 1e-100, 1 / years, factor)[()]


def round_up(value: Any) -> Any:
    """Return the next whole number, at least 1; float noise above a whole number is ignored."""
    return np.maximum(np.ceil(value - LIFE_TOLERANCE), 1.0)


def replacement_count(project_usage: Any, life: Any) -> Any:
    """Return N of eq. 8: the units bought after the first. An exact multiple buys no extra one."""
    return round_up(project_usage / life) - 1
