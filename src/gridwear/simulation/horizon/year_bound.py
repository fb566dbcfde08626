"""A whole year as one window: the least that any dispatch of it could have cost."""

from collections.abc import Iterator

import numpy as np

from gridwear.engines.check.costing import cost_schedule
from gridwear.engines.dp import lower_bound
from gridwear.engines.window import Window
from gridwear.errors import warn
from gridwear.scenario import Scenario
from gridwear.simulation.horizon.rolling import RealisedYear
from gridwear.simulation.inputs.plant import Prices, build_plant
from gridwear.simulation.inputs.timeline import demand_of


def bound_problems(scenario: Scenario, bound: bool) -> Iterator[str]:
    """Find what one window over a year cannot hold."""
    if not bound:
        return
    for battery in scenario.batteries:
        if battery.capacity_fade:
            yield (
                f"bound: batteries.{battery.name}.capacity_fade changes the plant within a year, "
                "so the year is not one window; remove one of the two"
            )
    if demand_of(scenario):
        yield (
            "bound: it cannot count a demand charge (grid.demand_charge_per_kw or "
            "grid.demand_charges); remove one of the two"
        )


def bound_row(scenario: Scenario, prices: Prices, year: RealisedYear) -> dict[str, float]:
    """Return the year's cost at these prices, and the least from the same start with a free end."""
    plant = build_plant(scenario, prices, year.ahead.year)
    window = Window(plant, year.ahead.steps, year.began, np.zeros(len(plant.batteries)), prices)
    if np.isnan(least := lower_bound(window)):
        warn(
            "no lower bound is known, as there are too many different gensets, or several "
            "batteries with negative import prices"
        )
    return {"dispatch_cost": sum(cost_schedule(window, year.schedule)), "lower_bound_cost": least}
