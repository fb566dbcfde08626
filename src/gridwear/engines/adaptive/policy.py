"""The policy of one window: its expected costs are computed once, and then serve each step."""

from collections.abc import Iterator

import numpy as np

from gridwear.engines.adaptive.chain import Chain
from gridwear.engines.adaptive.cost_to_go import expected_costs
from gridwear.engines.adaptive.decide import PEAK_H, decide_steps
from gridwear.engines.adaptive.genset_states import (
    MOST_MODES,
    build_commitments,
    count_modes,
    kinds_of,
)
from gridwear.engines.arrays import Floats, Records
from gridwear.engines.demand import NO_DEMAND, DemandCharge
from gridwear.engines.penalties import tempered_plant
from gridwear.engines.step.state import copy_state
from gridwear.engines.window import Plant, Schedule, Window, with_battery

# The levels of stored energy have 20, 40, 80 or 160 intervals: about four to the energy that moves
# in a usual step. Where the gensets have many states there are fewer, to bound the work.
_FEWEST_INTERVALS, _INTERVALS_IN_A_MOVE, _MOST_INTERVALS_AND_STATES = 20, 4, 320
# Of the dearest energy's price: far above rounding noise, and far below any real difference.
_PREFERENCE = 1e-8
# Times the dearest energy's price: enough to start a genset for, and no more.
_FLOOR_PRICE = 10.0
# Days that are all alike have one class, and the work that this saves goes into finer levels.
_FINE_LEVELS = 640


def obstacles(gensets: Records, names: list[str], batteries: int) -> Iterator[str]:
    """Yield what the policy does not cover. `names` are those of the gensets."""
    if batteries > 1:
        yield f"it handles one battery, and there are {batteries}"
    for name, genset in zip(names, gensets, strict=True):
        if genset["ramp_kw"] < genset["rated_kw"]:
            yield f"it handles no ramp limit, and gensets.{name}.ramp_kw_per_h can bind"
    if (modes := count_modes(kinds_of(gensets))) > MOST_MODES:
        yield (
            f"it handles {MOST_MODES} combinations of running gensets (eight gensets that all "
            f"differ), and there are {modes}"
        )


def _dearest_price(plant: Plant, known: Records) -> float:
    """Return the price of the dearest fuel or import that is cheaper than shedding."""
    prices = np.append(known["import_price"], plant.gensets["cost_per_kwh"])
    return float(prices[prices < plant.unserved_cost_per_kwh].max(initial=0.0))


def count_levels(plant: Plant, steps: Records, states: int) -> int:
    """Return how many levels of stored energy resolve the moves of steps like these."""
    battery = plant.batteries[0]
    usual_kw = min(
        abs(steps["load_kw"] - steps["renewable_kw"]).mean(), battery["max_discharge_kw"]
    )
    moves = (battery["max_kwh"] - battery["min_kwh"]) / max(usual_kw * plant.step_h, 1e-9)
    most = _MOST_INTERVALS_AND_STATES / max(states, 2)
    doublings = np.log2(max(min(_INTERVALS_IN_A_MOVE * moves, most) / _FEWEST_INTERVALS, 1))
    return _FEWEST_INTERVALS * 2 ** round(doublings) + 1


class Policy:
    """The expected cost of the future, for each of the first `kept` steps of `known`.

    `known` holds the prices and the gensets' availability, and begins at the chain's `time`. With
    no chain yet, each step is met at its own least cost, at a fixed worth of stored energy. Under a
    `demand` charge it keeps, where that pays, to what is paid for.
    """

    def __init__(
        self,
        plant: Plant,
        chain: Chain | None,
        time: int,
        known: Records,
        forecast_kw: Floats,
        kept: int,
        demand: DemandCharge | None = None,
    ) -> None:
        has_battery, plant = len(plant.batteries) > 0, with_battery(tempered_plant(plant, known))
        battery, demand, self._has_chain = (
            plant.batteries[0],
            demand or NO_DEMAND,
            chain is not None,
        )
        dearest = _dearest_price(plant, known)
        price = dearest or min(plant.unserved_cost_per_kwh, 1.0)
        self._preference = _PREFERENCE * price * (battery["max_kwh"] - battery["min_kwh"])
        self._sets = build_commitments(kinds_of(plant.gensets))
        self._order = plant.gensets["ownership_per_h"].argsort(kind="stable")
        self._stops: tuple[Records, Floats] | None = None
        if chain is None:
            self._classes, self._grid_states, self._levels = known.reshape(-1, 1), 1, 2
            self._expected = np.empty((kept, 1, len(self._sets.keys), 2))
            # At this worth the battery is kept for avoiding starts and shortages.
            worth = dearest * battery["discharge_efficiency"] * plant.inverter.efficiency
            self._expected[:] = -max(0.0, worth - battery["ownership_per_kwh"]) * self._levels_kwh(
                plant
            )
            return
        self._classes, chances = chain.expected(known, forecast_kw, time)
        self._grid_states, classes = chain.grid_states, self._classes.shape[1]
        states = len(self._sets.keys)
        fine = int(_FINE_LEVELS / states**0.5)
        levels = count_levels(plant, self._classes, states) if classes > chain.grid_states else fine
        self._levels = levels if has_battery else 2
        self._expected = np.empty((kept, classes, states, self._levels))
        levels_kwh = self._levels_kwh(plant)
        wear = np.interp(levels_kwh, *plant.wear[0]) if plant.wear.size else 0 * levels_kwh
        # On a level, the corner of a floor is not blurred.
        floors_kwh, level_kwh = self._classes["soft_floor_kwh"], levels_kwh[1] - levels_kwh[0]
        if floors_kwh.any():
            floors_kwh[:] = levels_kwh.take(
                np.rint((floors_kwh - levels_kwh[0]) / level_kwh).astype(int), mode="clip"
            )
        self._classes["soft_floor_price"] = 0.0
        expected_costs(
            plant,
            self._sets,
            self._order,
            self._classes,
            chances,
            levels_kwh,
            wear,
            demand.free_kw(known),
            demand.above_per_kw(known) / PEAK_H,
            min(_FLOOR_PRICE * price, plant.unserved_cost_per_kwh / 2),
            self._expected,
        )

    def expected_cost(self, after: int) -> float:
        """Return the expected cost after a step, from a middle class and an empty battery."""
        return float(self._expected[after, self._expected.shape[1] // self._grid_states // 2, 0, 0])

    @property
    def size_bytes(self) -> int:
        """The memory that it holds."""
        return self._expected.nbytes

    def _levels_kwh(self, plant: Plant) -> Floats:
        battery = plant.batteries[0]
        return np.linspace(battery["min_kwh"], battery["max_kwh"], self._levels)

    def run(self, truth: Window, done: int) -> Schedule:
        """Decide the steps of `truth`, which follow the `done` steps that are already over.

        The battery may have faded a little since the costs were computed: they go by its SOC.
        """
        schedule, state = Schedule.zeros(len(truth.steps), truth.plant), copy_state(truth.state)
        plant = with_battery(tempered_plant(truth.plant, truth.steps))
        if not len(truth.plant.batteries):
            state = state._replace(stored_kwh=np.zeros(1))
        if self._stops is None or self._stops[0] is not plant.batteries:
            self._stops = plant.batteries, np.union1d(self._levels_kwh(plant), plant.wear[0, 0])
        steps = truth.steps
        # With no chain it cannot tell a peak yet, so it only avoids adding to one.
        caps_kw = (
            np.zeros(len(steps)) if self._has_chain else steps["load_kw"] - steps["renewable_kw"]
        )
        decide_steps(
            plant,
            self._sets,
            self._order,
            self._classes[done:],
            self._grid_states,
            self._expected[done:],
            self._preference / (self._levels - 1),
            self._stops[1],
            steps,
            caps_kw,
            (truth.demand or NO_DEMAND).copy(),
            state,
            schedule,
        )
        return schedule
