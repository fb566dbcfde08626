"""The model's mutable Params, and their values for a window."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridwear.engines.milp.structure import Features, most_months
from gridwear.engines.window import STEP, Window, unavailable
from gridwear.errors import DispatchError

GENSET_FIELDS = (
    "min_kw",
    "rated_kw",
    "running_cost_per_h",
    "cost_per_kwh",
    "start_cost",
    "ramp_kw",
)
BATTERY_FIELDS = (
    "capacity_kwh",
    "min_kwh",
    "max_kwh",
    "max_charge_kw",
    "max_discharge_kw",
    "charge_efficiency",
    "discharge_efficiency",
)
STEP_FIELDS = tuple(name for name in STEP.names or () if name not in ("unavailable", "month"))
SIGNED = ("import_price", "export_price", "cost_per_kwh", "initial_kwh", "floor_kwh")

# The values of Params by name, each array in the order of its index.
Values = dict[str, Any]


def add_parameters(model: Any, window: Window, features: Features) -> None:
    """Declare every Param, with the window's values."""
    for sets, values in _groups(window, features).items():
        index = [model.component(name) for name in sets]
        for name in values:
            domain = pyo.Reals if name in SIGNED else pyo.NonNegativeReals
            model.add_component(name, pyo.Param(*index, mutable=True, domain=domain, initialize=0))
    set_parameters(model, window, features)


def set_parameters(model: Any, window: Window, features: Features) -> None:
    """Give every Param its value for a window of the model's structure."""
    for values in _groups(window, features).values():
        for name, array in values.items():
            numbers = np.asarray(array, dtype=float).ravel()
            if not np.isfinite(numbers).all():
                raise DispatchError(f"the window's {name} is not finite: {numbers}")
            for item, number in zip(model.component(name).values(), numbers.tolist(), strict=True):
                if item.value != number:
                    item.set_value(number)


def _groups(window: Window, features: Features) -> dict[tuple[str, ...], Values]:
    plant = window.plant
    return {
        (): {
            "step_h": plant.step_h,
            "unserved_cost_per_kwh": plant.unserved_cost_per_kwh,
            "shortfall_cost_per_kwh": plant.shortfall_cost_per_kwh,
        },
        ("steps",): {name: window.steps[name] for name in STEP_FIELDS},
        ("gensets",): _genset_values(window),
        ("gensets", "steps"): _carried_values(window, features),
        ("batteries",): _battery_values(window),
        **_demand_values(window),
    }


def _demand_values(window: Window) -> dict[tuple[str, ...], Values]:
    """Return the demand charge, with the window's months counted from 0."""
    if window.demand is None:
        return {}
    own = window.steps["month"]
    months = (own[0] - 1 + np.arange(most_months(window))) % 12 + 1
    return {
        ("months",): {
            "demand_charge_per_kw": np.full(len(months), window.demand.per_kw),
            "paid_kw": window.demand.paid_kw[months],
        },
        ("months", "steps"): {"in_month": months[:, None] == own},
    }


def _initial_kw(window: Window) -> Any:
    return np.where(window.state.on, np.nan_to_num(window.state.output_kw), 0.0)


def _genset_values(window: Window) -> Values:
    gensets, state = window.plant.gensets, window.state
    return {
        **{name: gensets[name] for name in GENSET_FIELDS},
        "start_ramp_kw": np.maximum(gensets["min_kw"], gensets["ramp_kw"]),
        "initially_on": state.on,
        "initial_kw": _initial_kw(window),
        "initial_kw_unknown": state.on & np.isnan(state.output_kw),
    }


def _carried_values(window: Window, features: Features) -> Values:
    """Return what availability and the state before the window impose on each genset and step."""
    gensets, state = window.plant.gensets, window.state
    step = np.arange(len(window.steps))
    held = step < state.held_steps[:, None]
    ramped_down_kw = _initial_kw(window)[:, None] - (step + 1) * gensets["ramp_kw"][:, None]
    available = ~unavailable(window.steps, len(gensets)).T
    available_steps = step - np.maximum.accumulate(np.where(available, -1, step), axis=1)
    unbroken = available_steps > step
    outages = {"available": available, "available_steps": available_steps}
    return {
        **(outages if features.outages else {}),
        "held_on": held & state.on[:, None] & unbroken,
        "held_off": held & ~state.on[:, None],
        "spillable_kw": np.maximum(gensets["min_kw"][:, None], ramped_down_kw * unbroken),
    }


def _battery_values(window: Window) -> Values:
    batteries = window.plant.batteries
    return {
        **{name: batteries[name] for name in BATTERY_FIELDS},
        "initial_kwh": window.state.stored_kwh,
        "floor_kwh": np.minimum(batteries["min_kwh"], window.state.stored_kwh),
        "final_kwh": window.final_kwh,
    }
