"""What every engine takes and returns: one `Window` in, one `Solution` out.

Equipment and steps are NumPy record arrays, which Python and the compiled kernels read alike.
Zeros and defaults mean that the plant has no such thing. The check states what each field means.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from gridwear.engines.arrays import Flags, Floats, Ints, Records
from gridwear.engines.demand import DemandCharge
from gridwear.ownership import BatteryPrice, GensetPrice

GENSET = np.dtype(
    [
        ("min_kw", "f8"),
        ("rated_kw", "f8"),
        ("running_cost_per_h", "f8"),  # no-load fuel and O&M
        ("ownership_per_h", "f8"),
        ("cost_per_kwh", "f8"),
        ("start_cost", "f8"),
        ("ramp_kw", "f8"),  # per step; `rated_kw` where no ramp can bind
        ("min_up_steps", "i8"),  # at least 1
        ("min_down_steps", "i8"),
    ]
)

BATTERY = np.dtype(
    [
        ("capacity_kwh", "f8"),
        ("min_kwh", "f8"),
        ("max_kwh", "f8"),
        ("max_charge_kw", "f8"),
        ("max_discharge_kw", "f8"),
        ("charge_efficiency", "f8"),
        ("discharge_efficiency", "f8"),
        ("ownership_per_kwh", "f8"),  # drawn from the cells; 0 under depth-aware pricing
        ("wear_points", "i8"),  # used length of its row of `Plant.wear`; 0 under flat pricing
    ]
)


@cache
def _step_type(batteries: int) -> np.dtype[np.void]:
    return np.dtype(
        [
            ("load_kw", "f8"),
            ("renewable_kw", "f8"),  # on both buses
            ("max_import_kw", "f8"),
            ("max_export_kw", "f8"),
            ("import_price", "f8"),
            ("export_price", "f8"),
            ("required_kw", "f8"),  # load plus reserve; 0 where no reserve is asked for
            ("unavailable", "i8"),  # bit g is set where genset g must be off
            ("month", "i8"),  # 1 to 12 on the site's clock; 0 where there is no grid
            ("charges", "i8"),  # bit k is set where demand charge k applies, from k = 1
            ("hour", "f8"),  # 0 to 24 on the site's clock, at the step's start; for rules only
            ("dc_renewable_kw", "f8"),  # the part of `renewable_kw` that is on the DC bus
            # By battery, for the energy stored at the step's end. Batteries beyond these have 0.
            ("holding_factor", "f8", (batteries,)),  # on `Plant.holding`; 1 at 25 °C
            ("soft_floor_kwh", "f8", (batteries,)),
            ("soft_floor_price", "f8", (batteries,)),  # per kWh below the floor, once in the step
        ]
    )


STEP = _step_type(1)


def step_type(batteries: int) -> np.dtype[np.void]:
    """Return the type of steps with a holding cost or a soft floor for so many batteries.

    Kernels compile again for each type, so use `STEP` where no battery but the first has them.
    """
    return _step_type(max(batteries, 1))


def by_battery(steps: Records, field: str, batteries: int) -> Floats:
    """Return [step, battery] of a field that has a value for each battery."""
    values = np.zeros((len(steps), batteries))
    given = steps[field][:, :batteries]
    values[:, : given.shape[1]] = given
    return values


def unavailable(steps: Records, gensets: int) -> Flags:
    """Return [step, genset]: True where the genset must be off."""
    return (steps["unavailable"][:, None] >> np.arange(gensets) & 1).astype(np.bool_)


class Inverter(NamedTuple):
    """What joins the DC bus, with the batteries and some renewables, to the AC bus.

    Give every field as a float. The defaults, with no limit, mean that the plant has one bus.
    """

    max_kw: float = np.inf  # from DC to AC; both limits are on the AC side
    efficiency: float = 1.0
    max_charge_kw: float = np.inf  # from AC to DC
    charge_efficiency: float = 1.0
    # Drawn from the AC bus in every step. It is missed only once all load is shed, at the price of
    # critical load, so a schedule always exists.
    idle_kw: float = 0.0


class Plant(NamedTuple):
    """The equipment at today's prices and capacities."""

    step_h: float
    gensets: Records
    batteries: Records
    # [battery, 0] is stored energy, rising from 0 to capacity, and [battery, 1] the depth-aware
    # cost of discharging from full down to that energy.
    wear: Floats
    unserved_cost_per_kwh: float
    shortfall_cost_per_kwh: float  # of reserve
    # [battery, 0] is stored energy, rising from 0 to capacity, and [battery, 1] the convex cost
    # per hour of holding it. A battery without one has zeros; a short row repeats its last point.
    holding: Floats = np.zeros((0, 2, 0))
    inverter: Inverter = Inverter()
    critical_share: float = 0.0  # of the load; it is shed last
    critical_extra_per_kwh: float = 0.0  # what shedding it costs beyond `unserved_cost_per_kwh`

    @property
    def has_inverter(self) -> bool:
        """Tell whether there are two buses. Kernels test `inverter.max_kw < np.inf`."""
        return self.inverter.max_kw < np.inf

    @property
    def has_ramps(self) -> bool:
        """Tell whether any genset's ramp limit can bind."""
        return bool((self.gensets["ramp_kw"] < self.gensets["rated_kw"]).any())


# Stands in where a plant has no battery: it can neither charge nor discharge.
_NO_BATTERY = np.zeros(1, BATTERY)
_NO_BATTERY[["capacity_kwh", "max_kwh", "charge_efficiency", "discharge_efficiency"]] = 1.0
_NO_WEAR = np.zeros((1, 2, 0))


def with_battery(plant: Plant) -> Plant:
    """Return the plant with a battery, if only one that does nothing, for kernels that need one."""
    return plant if len(plant.batteries) else plant._replace(batteries=_NO_BATTERY, wear=_NO_WEAR)


class State(NamedTuple):
    """What one step hands to the next."""

    on: Flags
    held_steps: Ints  # further steps for which a minimum time holds each genset as it is
    output_kw: Floats  # NaN where a running genset's last output is not known
    stored_kwh: Floats


@dataclass(frozen=True, slots=True)
class Window:
    """One dispatch problem."""

    plant: Plant
    steps: Records
    state: State
    final_kwh: Floats  # soft floor on each battery's last stored energy; 0 for none
    # The prices that `plant` was made from, by name: gensets, then batteries, in its order.
    prices: Mapping[str, GensetPrice | BatteryPrice]
    demand: DemandCharge | None = None

    def over(self, steps: Records) -> "Window":
        """Return the same problem with other steps."""
        return Window(self.plant, steps, self.state, self.final_kwh, self.prices, self.demand)

    def capped(self, caps: DemandCharge | None) -> "Window":
        """Return the problem with import capped at what `caps` has paid for, and no charge."""
        steps = caps.capped(self.steps) if caps else self.steps
        return Window(self.plant, steps, self.state, self.final_kwh, self.prices)


class Schedule(NamedTuple):
    """Mean powers at the bus, C-contiguous, by [step] or [step, asset]."""

    genset_on: Flags
    genset_kw: Floats
    charge_kw: Floats
    discharge_kw: Floats
    stored_kwh: Floats  # at the step's end
    import_kw: Floats
    export_kw: Floats
    unserved_kw: Floats
    spilled_kw: Floats  # on both buses
    # These three are 0 without an inverter.
    inverter_kw: Floats  # on the AC side; positive from DC to AC
    inverter_loss_kw: Floats  # in conversion, plus the idle draw
    dc_spilled_kw: Floats  # the part of `spilled_kw` that is on the DC bus

    @classmethod
    def zeros(cls, steps: int, plant: Plant) -> "Schedule":
        """Return a schedule to fill in."""
        gensets, batteries = (steps, len(plant.gensets)), (steps, len(plant.batteries))
        shapes = [gensets] + [batteries] * 3 + [steps] * 7
        return cls(np.zeros(gensets, np.bool_), *map(np.zeros, shapes))

    def part(self, steps: slice) -> "Schedule":
        """Return a view of some consecutive steps."""
        return Schedule._make([column[steps] for column in self])


class Solution(NamedTuple):
    """A schedule, its cost, and what the engine proved about it."""

    schedule: Schedule
    objective: float
    bound: float  # no schedule costs less
    timed_out: bool = False
    custom_cost: float = 0.0  # the part of `objective` that comes from a user's own terms
