"""The discrete part of the state: which gensets run, and for how long each is held as it is.

Gensets that are alike form a group, and a group is known by its count. A *mode* gives the number
running in each group. A *state* adds the minimum times still to serve: within a group it is a
sorted tuple of (running, steps held), and the groups' states are the digits of one number.
"""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gridwear.engines.window import Ints, Records, State

GroupState = tuple[tuple[bool, int], ...]
Groups = tuple[tuple[int, ...], ...]


class Shape(NamedTuple):
    """All that a group's states depend on."""

    units: int
    min_up_steps: int
    min_down_steps: int


class Modes(NamedTuple):
    """The tables that the recursion walks."""

    members: Ints  # [group, rank]: genset, cheapest first
    counts: Ints  # [mode, group]: number running
    mode_of: Ints  # [state]
    running: Ints  # [state, group]
    successor: Ints  # [state, group, number running next]: state with that digit moved on, or -1
    stopped: Ints  # [state, group]: state with that digit moved on while the group is unavailable


def group_gensets(gensets: Records, state: State, outages: Sequence[int] = ()) -> Groups:
    """Group the gensets for which a count loses nothing.

    `outages` are the values of the steps' `unavailable`; a group is available as a whole.

    Units that differ in ownership price alone still form one group if they have no minimum times
    and the cheapest are the ones running: always using the cheapest first then gives both the
    fewest starts and the lowest price for any sequence of counts.
    """
    price, on = gensets["ownership_per_h"].tolist(), state.on.tolist()
    alike: dict[tuple[float, ...], list[int]] = {}
    names = [name for name in gensets.dtype.names or () if name != "ownership_per_h"]
    for unit, traits in enumerate(gensets[names].tolist()):
        alike.setdefault((*traits, *(bits >> unit & 1 for bits in outages)), []).append(unit)
    groups: list[tuple[int, ...]] = []
    for units in alike.values():
        units.sort(key=lambda unit: (price[unit], not on[unit]))
        first = gensets[units[0]]
        untimed = first["min_up_steps"] == first["min_down_steps"] == 1
        if untimed and all(on[a] >= on[b] for a, b in itertools.pairwise(units)):
            groups.append(tuple(units))
        else:
            groups += [tuple(same) for _, same in itertools.groupby(units, price.__getitem__)]
    return tuple(groups)


def shapes_of(gensets: Records, groups: Groups) -> tuple[Shape, ...]:
    """Return each group's size and minimum times."""
    up, down = gensets["min_up_steps"].tolist(), gensets["min_down_steps"].tolist()
    return tuple(Shape(len(units), up[units[0]], down[units[0]]) for units in groups)


def count_states(shapes: tuple[Shape, ...]) -> int:
    """Return the number of states without listing them."""
    return math.prod(math.comb(up + down + units - 1, units) for units, up, down in shapes)


@lru_cache(maxsize=64)
def _group_states(shape: Shape) -> dict[GroupState, int]:
    single = [(False, held) for held in range(shape.min_down_steps)]
    single += [(True, held) for held in range(shape.min_up_steps)]
    states = itertools.combinations_with_replacement(single, shape.units)
    return {state: digit for digit, state in enumerate(states)}


def _next_digit(shape: Shape, state: GroupState, running: int) -> int:
    """Return the group's next state, or -1 if too few units are free to reach `running`.

    Stopping one unit while starting its twin only adds cost and holds, so that is never tried.
    """
    change = running - sum(on for on, _ in state)
    free = (change < 0, 0)
    if state.count(free) < abs(change):
        return -1
    units = list(state)
    for _ in range(abs(change)):
        units.remove(free)
        units.append((True, shape.min_up_steps) if change > 0 else (False, shape.min_down_steps))
    return _group_states(shape)[tuple(sorted((on, max(held - 1, 0)) for on, held in units))]


def _stopped_digit(shape: Shape, state: GroupState) -> int:
    """Return the group's next state if it must be off, whatever holds it on."""
    units = ((False, shape.min_down_steps - 1 if on else max(held - 1, 0)) for on, held in state)
    return _group_states(shape)[tuple(sorted(units))]


@lru_cache(maxsize=64)
def build_modes(groups: Groups, shapes: tuple[Shape, ...]) -> Modes:
    """Build the tables. The first group is the lowest digit of a state and of a mode."""
    largest = max((shape.units for shape in shapes), default=0)
    states = np.arange(count_states(shapes))
    members = np.full((len(groups), largest), -1)
    running = np.zeros((len(states), len(groups)), np.int64)
    successor = np.full((len(states), len(groups), largest + 1), -1)
    stopped = np.zeros_like(running)
    stride = 1
    for group, shape in enumerate(shapes):
        members[group, : shape.units] = groups[group]
        own = list(_group_states(shape))
        digit = states // stride % len(own)
        running[:, group] = np.array([sum(on for on, _ in state) for state in own])[digit]
        for count in range(shape.units + 1):
            moved = np.array([_next_digit(shape, state, count) for state in own])[digit]
            successor[:, group, count] = np.where(moved < 0, -1, states + (moved - digit) * stride)
        moved = np.array([_stopped_digit(shape, state) for state in own])[digit]
        stopped[:, group] = states + (moved - digit) * stride
        stride *= len(own)
    radix = np.cumprod([1, *(shape.units + 1 for shape in shapes)])
    counts = np.arange(radix[-1])[:, None] // radix[:-1] % (radix[1:] // radix[:-1])
    return Modes(members, counts, running @ radix[:-1], running, successor, stopped)


def state_number(groups: Groups, shapes: tuple[Shape, ...], state: State) -> int:
    """Return the number of the state in which a window begins."""
    units = list(zip(state.on.tolist(), state.held_steps.tolist(), strict=True))
    number, stride = 0, 1
    for group, shape in zip(groups, shapes, strict=True):
        own = _group_states(shape)
        number += stride * own[tuple(sorted(units[unit] for unit in group))]
        stride *= len(own)
    return number
