"""What decides a model's rows and columns, as against the values of its Params."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from gridwear.engines.window import Window
from gridwear.plugin.depth import segment_count

# A battery this little below its minimum, as a share of capacity, is taken to be at it.
NOISE = 1e-10


def most_months(window: Window) -> int:
    """Return how many months a window of this length can pay a demand charge in."""
    days = len(window.steps) * window.plant.step_h / 24
    return min(12, 2 + int(days / 27))


def holding_segments(window: Window) -> int:
    """Return the number of segments in the batteries' holding costs."""
    return max(window.plant.holding.shape[2] - 1, 0)


class Features(NamedTuple):
    """The optional constraint families. Each is harmless in a window that does not need it."""

    ramps: bool
    outages: bool
    two_way_grid: bool
    reserve: bool
    low_start: bool
    critical: bool
    soft_floors: bool


@dataclass(frozen=True, slots=True)
class Structure:
    """The shape of the model that a window needs."""

    steps: int
    gensets: tuple[str, ...]
    batteries: tuple[str, ...]
    min_up_steps: tuple[int, ...]
    min_down_steps: tuple[int, ...]
    depth_segments: tuple[int, ...]
    holding_segments: int
    inverter: bool
    months: int  # that the window may span, times the number of demand charges
    features: Features

    @classmethod
    def of(cls, window: Window) -> Self:
        """Return the least structure that holds a window."""
        gensets, batteries, steps = window.plant.gensets, window.plant.batteries, window.steps
        names = tuple(window.prices)
        lacking_kwh = batteries["min_kwh"] - window.state.stored_kwh
        return cls(
            len(steps),
            names[: len(gensets)],
            names[len(gensets) :],
            tuple(gensets["min_up_steps"].tolist()),
            tuple(gensets["min_down_steps"].tolist()),
            tuple(map(segment_count, window.prices.values())),
            holding_segments(window),
            window.plant.has_inverter,
            most_months(window) * window.demand.charges if window.demand else 0,
            Features(
                ramps=window.plant.has_ramps,
                outages=bool(steps["unavailable"].any()),
                two_way_grid=bool(steps["max_import_kw"].any() and steps["max_export_kw"].any()),
                reserve=bool(steps["required_kw"].any()),
                low_start=bool((lacking_kwh > NOISE * batteries["capacity_kwh"]).any()),
                critical=bool(window.plant.critical_extra_per_kwh),
                soft_floors=bool((steps["soft_floor_kwh"] * steps["soft_floor_price"]).any()),
            ),
        )

    def keeping(self, earlier: "Structure") -> "Structure":
        """Add an earlier model's features, so that one that comes and goes causes one rebuild."""
        return replace(self, features=Features(*map(max, self.features, earlier.features)))
