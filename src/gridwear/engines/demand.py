"""Demand charges, as engines and controllers weigh them.

Each charge is on a month's peak import within its own period. Charge 0 is the flat one, whose
period is all the time, and whose rate may be 0. Only `simulation.tariff` reads the fields.
"""

from typing import Any, NamedTuple

import numpy as np

from gridwear.engines.arrays import Flags, Floats, Records
from gridwear.engines.compiled import routine


class Groups(NamedTuple):
    """The sets of steps whose highest import is charged for: one to a charge and month."""

    per_kw: Floats
    paid_kw: Floats
    members: Flags  # [group, step]


class DemandCharge(NamedTuple):
    """The charges on peak import, and the peaks that are paid for already."""

    per_kw: Floats  # by charge
    # [month, charge]: the import that costs nothing more, as the month reaches it anyway.
    paid_kw: Floats

    @classmethod
    def of(cls, *per_kw: float) -> "DemandCharge":
        """Return charges at these rates, the flat one first, with nothing paid for."""
        return cls(np.array(per_kw, float), np.zeros((13, len(per_kw))))

    @property
    def charges(self) -> int:
        """The number of charges, with the flat one."""
        return len(self.per_kw)

    def applies(self, steps: Records) -> Flags:
        """Return [step, charge]: True where the step lies in the charge's period."""
        return ((steps["charges"] | 1)[:, None] >> np.arange(self.charges) & 1).astype(np.bool_)

    def free_kw(self, steps: Records) -> Floats:
        """Return the import in each step that adds to no charge; infinite where none applies."""
        if self.charges == 1 and self.per_kw[0] > 0:  # The usual tariff, in a tenth of the time.
            return self.paid_kw[:, 0][steps["month"]]
        counts = self.applies(steps) & (self.per_kw > 0)
        return np.asarray(self.paid_kw[steps["month"]].min(axis=1, where=counts, initial=np.inf))

    def above_per_kw(self, steps: Records) -> Floats:
        """Return the most that a kW above `free_kw` adds to the charges, in each step."""
        return self.applies(steps) @ self.per_kw

    def groups(self, steps: Records, months: int) -> Groups:
        """Return `charges * months` groups, from the first step's month on. Some may be empty."""
        own = (steps["month"][0] - 1 + np.arange(months)) % 12 + 1
        members = self.applies(steps).T[:, None] & (own[:, None] == steps["month"])
        paid_kw = self.paid_kw[own].T.ravel()
        return Groups(self.per_kw.repeat(months), paid_kw, members.reshape(-1, len(steps)))

    def peaks_kw(self, month: int) -> Floats:
        """Return what is paid for in a month, by charge."""
        return np.array(self.paid_kw[month])

    def with_peaks(self, month: int, peaks_kw: Floats) -> "DemandCharge":
        """Return the same charges with these peaks paid for in one month, and none in others."""
        return DemandCharge(self.per_kw, np.outer(np.arange(13) == month, peaks_kw).astype(float))

    def raised_to(self, other: "DemandCharge") -> "DemandCharge":
        """Return the same charges, with at least as much paid for as in `other`."""
        return DemandCharge(self.per_kw, np.maximum(self.paid_kw, other.paid_kw))

    def after(self, steps: Records, import_kw: Floats) -> "DemandCharge":
        """Return the same charges, with these imports paid for."""
        paid_kw, (step, charge) = self.paid_kw.copy(), self.applies(steps).nonzero()
        np.maximum.at(
            paid_kw.ravel(), steps["month"][step] * self.charges + charge, import_kw[step]
        )
        return DemandCharge(self.per_kw, paid_kw)

    def cost(self, steps: Records, import_kw: Floats) -> float:
        """Return what these imports add to the charges."""
        return float(((self.after(steps, import_kw).paid_kw - self.paid_kw) @ self.per_kw).sum())

    def capped(self, steps: Records) -> Records:
        """Return the steps with import capped at `free_kw`.

        The whole connection still counts as reserve, so less is asked of the other sources.
        """
        steps, caps_kw = steps.copy(), self.free_kw(steps)
        withheld_kw = np.maximum(steps["max_import_kw"] - caps_kw, 0.0)
        steps["max_import_kw"] = np.minimum(steps["max_import_kw"], caps_kw)
        steps["required_kw"] = np.maximum(steps["required_kw"] - withheld_kw, 0.0)
        return steps

    def copy(self) -> "DemandCharge":
        """Return a copy for `note_import` to change."""
        return DemandCharge(self.per_kw, self.paid_kw.copy())

    def to_json(self) -> list[Any]:
        """Return what is paid for, as lists."""
        return list(self.paid_kw.tolist())

    def from_json(self, paid_kw: list[Any]) -> "DemandCharge":
        """Return the same charges with what `to_json` gave. Raise ValueError if it does not fit."""
        return DemandCharge(self.per_kw, np.array(paid_kw, float).reshape(self.paid_kw.shape))


NO_DEMAND = DemandCharge.of(0.0)


@routine
def cap_at(demand: DemandCharge, step: Any) -> tuple[float, float]:
    """Return one step's `free_kw` and `above_per_kw`, for kernels."""
    cap_kw, per_kw = np.inf, 0.0
    for k in range(len(demand.per_kw)):
        if (step.charges | 1) >> k & 1 and demand.per_kw[k] > 0:
            cap_kw, per_kw = min(cap_kw, demand.paid_kw[step.month, k]), per_kw + demand.per_kw[k]
    return cap_kw, per_kw


@routine
def note_import(demand: DemandCharge, step: Any, import_kw: float) -> None:
    """Count a step's import as paid for, in place, for kernels."""
    for k in range(len(demand.per_kw)):
        if (step.charges | 1) >> k & 1:
            demand.paid_kw[step.month, k] = max(demand.paid_kw[step.month, k], import_kw)
