"""Windows of one battery and no ramps, whose best commitment may suit the real window too."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridwear.engines.arrays import Floats, Records
from gridwear.engines.dp.relaxations import merged
from gridwear.engines.window import STEP, Schedule, Window, by_battery

# In `_sluggish`, a genset can use this share of its range above minimum load.
_USABLE = 0.7
# Energy taken from another battery costs more than its fuel, since a genset must run to replace it.
_MARKUP = 1.5


def _steps_of(window: Window, b: int) -> Records:
    """Return a copy of the steps, with one battery's fields."""
    steps, count = np.zeros(len(window.steps), STEP), len(window.final_kwh)
    for name in STEP.names or ():
        is_own = STEP[name].shape
        steps[name] = (
            by_battery(window.steps, name, count)[:, [b]] if is_own else window.steps[name]
        )
    return steps


def around_one_battery(window: Window, schedule: Schedule, b: int) -> Window:
    """Return about the window in which the other batteries do as in `schedule`."""
    plant, steps, state = window.plant, _steps_of(window, b), window.state
    batteries, own, others = plant.batteries, slice(b, b + 1), np.arange(len(state.stored_kwh)) != b
    net_kw = (schedule.discharge_kw - schedule.charge_kw) @ others
    # They charge from renewables on the DC bus if they can, and else count as load.
    given_kw = np.maximum(net_kw, -steps["dc_renewable_kw"])
    steps["load_kw"] += (given_kw - net_kw) / plant.inverter.charge_efficiency
    steps["renewable_kw"] += given_kw
    steps["dc_renewable_kw"] += given_kw * plant.has_inverter
    if steps["required_kw"].any():
        usable_kwh = np.vstack([state.stored_kwh, schedule.stored_kwh[:-1]]) - batteries["min_kwh"]
        usable_kw = usable_kwh * batteries["discharge_efficiency"] / plant.step_h
        held_kw = usable_kw.clip(0, batteries["max_discharge_kw"]) @ others
        more_kw = np.minimum(
            (held_kw - given_kw) * plant.inverter.efficiency, plant.inverter.max_kw
        )
        steps["required_kw"] = (steps["required_kw"] - more_kw).clip(min=0)
    holding = plant.holding[own] if plant.holding.size else plant.holding
    return replace(
        window,
        plant=plant._replace(batteries=batteries[own], wear=plant.wear[own], holding=holding),
        steps=steps,
        state=state._replace(stored_kwh=state.stored_kwh[own]),
        final_kwh=window.final_kwh[own],
    )


def _flat_wear(window: Window) -> Floats:
    """Return each battery's mean wear for a kWh drawn."""
    batteries = window.plant.batteries
    whole = window.plant.wear[:, 1].max(axis=1, initial=0.0)
    return batteries["ownership_per_kwh"] + whole / batteries["capacity_kwh"]


def averaged(window: Window) -> Window:
    """Merge the batteries into one with their mean losses and wear, and their cost of holding."""
    one, holding = merged(window), window.plant.holding
    real, battery = window.plant.batteries, one.plant.batteries.copy()
    sizes = real["max_kwh"] - real["min_kwh"]
    for name in ("charge_efficiency", "discharge_efficiency"):
        battery[name] = np.average(real[name], weights=sizes)
    battery["ownership_per_kwh"] = np.average(_flat_wear(window), weights=sizes)
    if holding.size:
        one.steps["holding_factor"][:, 0] = window.steps["holding_factor"].max(axis=1)
    holding = holding.sum(axis=0, keepdims=True)
    return replace(one, plant=one.plant._replace(batteries=battery, holding=holding))


def _energy_price(window: Window) -> float:
    """Return what a kWh for charging roughly costs."""
    prices = [*window.plant.gensets["cost_per_kwh"], window.steps["import_price"].mean(), 0.0]
    return float(max(prices))


def _cycle_costs(window: Window) -> Floats:
    """Return what it costs, in wear and losses, to pass a kWh through each battery."""
    real = window.plant.batteries
    losses = 1 / real["charge_efficiency"] - real["discharge_efficiency"]
    return _flat_wear(window) + _energy_price(window) * losses


def _stacked(window: Window, one: Window) -> Window:
    """Let the merged battery's wear grow as it fills, as if the cheapest were filled first."""
    real, battery, per_kwh = (
        window.plant.batteries,
        one.plant.batteries.copy(),
        _cycle_costs(window),
    )
    order = np.argsort(per_kwh, kind="stable")
    per_kwh = per_kwh[order] - per_kwh.min() + battery["ownership_per_kwh"]
    sizes = (real["max_kwh"] - real["min_kwh"])[order]
    kwh = np.append(0.0, battery["max_kwh"] - sizes.sum() + sizes.cumsum())
    cost = np.append(0.0, (np.diff(kwh) * per_kwh).cumsum())
    battery["ownership_per_kwh"], battery["wear_points"] = 0.0, len(kwh)
    plant = one.plant._replace(batteries=battery, wear=np.array([[kwh, cost[-1] - cost]]))
    return replace(one, plant=plant)


def _cheapest_trading(window: Window) -> Window:
    """Keep the cheapest battery. Where there is no grid, the next stands in for one."""
    costs, price = _cycle_costs(window), _energy_price(window)
    cheapest, other = np.argsort(costs, kind="stable")[:2]
    idle = Schedule.zeros(len(window.steps), window.plant)
    idle.stored_kwh[:] = window.state.stored_kwh
    own, battery = around_one_battery(window, idle, cheapest), window.plant.batteries[other]
    no_grid = (own.steps["max_import_kw"] == 0) & (own.steps["max_export_kw"] == 0)
    for field, value in {
        "max_import_kw": battery["max_discharge_kw"],
        "import_price": _MARKUP * price + costs[other],
        "max_export_kw": battery["max_charge_kw"],
        "export_price": price,
    }.items():
        own.steps[field][no_grid] = value
    return own


def _sluggish(gensets: Records, step_h: float) -> Records:
    """Make gensets that ramp slowly smaller, and charge each start for the time that it takes."""
    gensets = gensets.copy()
    range_kw = gensets["rated_kw"] - gensets["min_kw"]
    steps = np.minimum(range_kw, gensets["rated_kw"] - gensets["ramp_kw"]) / gensets["ramp_kw"]
    per_h = gensets["running_cost_per_h"] + gensets["ownership_per_h"]
    gensets["start_cost"] += steps * step_h * per_h
    gensets["rated_kw"] -= (1 - _USABLE) * range_kw * (steps > 0)
    return gensets


def surrogates(window: Window) -> Iterator[Window]:
    """Yield windows that each catch something that `merged` leaves out."""
    one, gensets = merged(window), window.plant.gensets
    if len(window.final_kwh) > 1:
        yield _stacked(window, one)
        yield _cheapest_trading(window)
        yield (one := averaged(window))
    if window.plant.has_ramps:
        yield replace(one, plant=one.plant._replace(gensets=_sluggish(gensets, one.plant.step_h)))
