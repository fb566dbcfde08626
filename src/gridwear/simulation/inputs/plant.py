"""From a scenario's equipment and today's prices to the numbers that engines read, and back."""

import math
from collections.abc import Mapping
from typing import Literal

import numpy as np

from gridwear.engines.arrays import Floats, Records
from gridwear.engines.window import BATTERY, GENSET, Inverter, Plant, Schedule, State
from gridwear.ownership import BatteryPrice, GensetPrice, Tracker
from gridwear.scenario import Battery, Genset, Scenario

Prices = Mapping[str, GensetPrice | BatteryPrice]


def _steps_covering(hours: float, step_h: float) -> int:
    return max(1, math.ceil(hours / step_h - 1e-4))


def _row(kind: np.dtype[np.void], asset: Genset | Battery, **derived: float) -> tuple[float, ...]:
    """Return an asset's record. A field that is not derived is the key of the same name."""
    return tuple(derived[n] if n in derived else getattr(asset, n) for n in kind.names or ())


def _genset_row(own: Genset, per_h: float, fuel_price: float, step_h: float) -> tuple[float, ...]:
    can_bind = own.min_load_ratio < 1
    ramp_kw = own.ramp_kw_per_h * step_h if own.ramp_kw_per_h and can_bind else math.inf
    return _row(
        GENSET,
        own,
        min_kw=own.min_load_ratio * own.rated_kw,
        running_cost_per_h=fuel_price * own.no_load_l_per_h + own.om_cost_per_h,
        ownership_per_h=per_h,
        cost_per_kwh=fuel_price * own.fuel_slope_l_per_kwh,
        ramp_kw=min(ramp_kw, own.rated_kw),
        min_up_steps=_steps_covering(own.min_up_h, step_h),
        min_down_steps=_steps_covering(own.min_down_h, step_h),
    )


def _battery_row(battery: Battery, price: BatteryPrice) -> tuple[float, ...]:
    capacity_kwh = price.capacity_ah * price.voltage_v / 1000
    return _row(
        BATTERY,
        battery,
        capacity_kwh=capacity_kwh,
        min_kwh=battery.min_soc * capacity_kwh,
        max_kwh=battery.max_soc * capacity_kwh,
        ownership_per_kwh=0.0 if price.depth_curve else price.per_kwh,
        wear_points=len(price.depth_curve[0]) if price.depth_curve else 0,
    )


def fuel_price_per_l(scenario: Scenario, year: int) -> float:
    """Return the price of fuel in a project year."""
    economics = scenario.economics
    return economics.fuel_price_per_l * (1 + economics.fuel_price_growth) ** (year - 1)


def genset_table(scenario: Scenario, prices: Prices, year: int = 1) -> Records:
    """Return the gensets at the given prices, and at a project year's price of fuel."""
    fuel_price, step_h = fuel_price_per_l(scenario, year), scenario.step_h
    rows = [
        _genset_row(own, prices[own.name].value, fuel_price, step_h) for own in scenario.gensets
    ]
    return np.array(rows, GENSET)


def _holding(prices: list[BatteryPrice], capacities_kwh: Floats) -> Floats:
    curves = {b: curve for b, price in enumerate(prices) if (curve := price.holding_curve)}
    points = max((len(socs) for socs, _ in curves.values()), default=0)
    holding = np.zeros((len(prices) if curves else 0, 2, points))
    for b, curve in curves.items():
        holding[b] = np.take(curve, np.arange(points), axis=1, mode="clip")
        holding[b, 0] *= capacities_kwh[b]
    return holding


def build_plant(scenario: Scenario, prices: Prices, year: int = 1) -> Plant:
    """Return the equipment at the given prices, and at the capacities that they carry."""
    economics, step_h = scenario.economics, scenario.step_h
    battery_prices = [price for price in prices.values() if isinstance(price, BatteryPrice)]
    batteries = np.array(list(map(_battery_row, scenario.batteries, battery_prices)), BATTERY)
    wear = np.zeros((len(batteries), 2, batteries["wear_points"].max(initial=0)))
    for b, price in enumerate(battery_prices):
        if price.depth_curve:
            depths, phi = np.array(price.depth_curve)[:, ::-1]
            wear[b, 0, : len(depths)] = (1 - depths) * batteries["capacity_kwh"][b]
            wear[b, 1, : len(depths)] = price.per_effective_ah * price.capacity_ah * phi
    shortfall_cost = scenario.reserve.shortfall_cost_per_kwh if scenario.reserve else None
    own, critical_cost = scenario.inverter, economics.critical_unserved_cost_per_kwh
    return Plant(
        step_h,
        genset_table(scenario, prices, year),
        batteries,
        wear,
        economics.unserved_cost_per_kwh,
        shortfall_cost or economics.unserved_cost_per_kwh,
        _holding(battery_prices, batteries["capacity_kwh"]),
        Inverter(*(float(getattr(own, key)) for key in Inverter._fields)) if own else Inverter(),
        scenario.load.critical_share,
        critical_cost - economics.unserved_cost_per_kwh if critical_cost else 0.0,
    )


def final_energy(
    final_soc: float | Literal["free", "initial"], plant: Plant, state: State
) -> Floats:
    """Return the floor on each battery's stored energy at the end of a window."""
    if final_soc == "initial":
        return state.stored_kwh
    if final_soc == "free":
        return np.zeros(len(plant.batteries))
    return final_soc * plant.batteries["capacity_kwh"]


def book(
    tracker: Tracker,
    scenario: Scenario,
    done: Schedule,
    soc: Floats,
    temperature_c: Mapping[str, Floats] | None = None,
) -> None:
    """Enter a schedule that was carried out in the tracker."""
    gensets = [genset.name for genset in scenario.gensets]
    batteries = [battery.name for battery in scenario.batteries]
    if gensets or batteries:
        tracker.record(
            scenario.step_h,
            on=dict(zip(gensets, done.genset_on.T, strict=True)),
            discharge_kw=dict(zip(batteries, done.discharge_kw.T, strict=True)),
            charge_kw=dict(zip(batteries, done.charge_kw.T, strict=True)),
            soc=dict(zip(batteries, soc.T, strict=True)),
            temperature_c=temperature_c or None,
            check=False,
        )
