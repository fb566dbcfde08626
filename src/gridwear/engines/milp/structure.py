"""What decides a model's rows and columns, as against the values of its Params."""

from dataclasses import dataclass, replace
from typing import Self

from gridwear.engines.window import Window
from gridwear.plugin.depth import segment_count

# A battery this little below its minimum, as a share of capacity, is taken to be at it.
NOISE = 1e-10


def most_months(window: Window) -> int:
    """Return how many months a window of this length can pay a demand charge in."""
    days = len(window.steps) * window.plant.step_h / 24
    return min(12, 2 + int(days / 27)) if window.demand else 0


@dataclass(frozen=True, slots=True)
class Features:
    """The optional constraint families. Each is harmless in a window that does not need it."""

    ramps: bool
    outages: bool
    two_way_grid: bool
    reserve: bool
    low_start: bool

    def __or__(self, other: "Features") -> "Features":
        return Features(
            self.ramps or other.ramps,
            self.outages or other.outages,
            self.two_way_grid or other.two_way_grid,
            self.reserve or other.reserve,
            self.low_start or other.low_start,
        )


@dataclass(frozen=True, slots=True)
class Structure:
    """The shape of the model that a window needs."""

    steps: int
    gensets: tuple[str, ...]
    batteries: tuple[str, ...]
    min_up_steps: tuple[int, ...]
    min_down_steps: tuple[int, ...]
    depth_segments: tuple[int, ...]
    months: int  # that a demand charge may span; 0 without one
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
            most_months(window),
            Features(
                ramps=bool((gensets["ramp_kw"] < gensets["rated_kw"]).any()),
                outages=bool(steps["unavailable"].any()),
                two_way_grid=bool(steps["max_import_kw"].any() and steps["max_export_kw"].any()),
                reserve=bool(steps["required_kw"].any()),
                low_start=bool((lacking_kwh > NOISE * batteries["capacity_kwh"]).any()),
            ),
        )

    def keeping(self, earlier: "Structure") -> "Structure":
        """Add an earlier model's features, so that one that comes and goes causes one rebuild."""
        return replace(self, features=self.features | earlier.features)
