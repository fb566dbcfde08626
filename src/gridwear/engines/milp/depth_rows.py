"""Rows that tie the plugin's depth segments to the battery's flows.

Every schedule meets them. They only tighten the relaxation, which would otherwise move charge
between segments with no power flowing.
"""

from typing import Any


def add_wear_links(model: Any) -> None:
    """Segments deepen by what is drawn from the cells, and refill only in a charging step."""
    wear = model.ownership.wear
    steps = [(b, t) for b in wear for t in model.steps]
    segments = [(b, t, k) for b, t in steps if t for k in wear[b].segments]

    @model.Constraint(steps)
    def wear_drawn(m: Any, b: str, t: int) -> Any:
        deepened = sum(wear[b].width[k] * wear[b].rise[0, t, k] for k in wear[b].segments)
        drawn_kwh = m.step_h / m.discharge_efficiency[b] * m.discharge_kw[b, t]
        return m.ownership.capacity_kwh[b] * deepened == drawn_kwh

    @model.Constraint(segments)
    def wear_deepening(m: Any, b: str, t: int, k: int) -> Any:
        return wear[b].rise[0, t, k] <= 1 - m.may_charge[b, t]

    @model.Constraint(segments)
    def wear_refilling(m: Any, b: str, t: int, k: int) -> Any:
        change = wear[b].fill[0, t, k] - wear[b].fill[0, t - 1, k]
        return wear[b].rise[0, t, k] - change <= m.may_charge[b, t]
