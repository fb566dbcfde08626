"""The model's mutable Params, and their values for a window."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridwear.engines.milp.structure import Features, holding_segments, most_months
from gridwear.engines.window import Window, by_battery, unavailable
from gridwear.errors import DispatchError

# Every other field of a genset or a battery is a Param of the same name.
NO_PARAM = ("ownership_per_h", "ownership_per_kwh", "min_up_steps", "min_down_steps", "wear_points")
STEP_FIELDS = (
    *("load_kw", "renewable_kw", "required_kw"),
    *("max_import_kw", "max_export_kw", "import_price", "export_price"),
)
SIGNED = (
    *("import_price", "export_price", "cost_per_kwh", "initial_kwh", "floor_kwh"),
    *("holding_intercept", "holding_slope"),
)

# The values of Params by name, each array in the order of its index.
Values = dict[str, Any]


def add_parameters(model: Any, window: Window, features: Features) -> None:
    """Declare every Param, with the window's values."""
    for sets, values in _groups(window, features):
        index = [model.component(name) for name in sets]
        for name in values:
            domain = pyo.Reals if name in SIGNED else pyo.NonNegativeReals
            param = pyo.Param(*index, mutable=True, domain=domain, initialize=0.0)
            model.add_component(name, param)
    set_parameters(model, window, features)


def set_parameters(model: Any, window: Window, features: Features) -> None:
    """Give every Param its value for a window of the model's structure."""
    for _, values in _groups(window, features):
        for name, array in values.items():
            numbers, param = np.asarray(array, dtype=float).ravel(), model.component(name)
            if not np.isfinite(numbers).all():
                raise DispatchError(f"the window's {name} is not finite: {numbers}")
            param.store_values(dict(zip(param, numbers.tolist(), strict=True)), check=False)


def _groups(window: Window, features: Features) -> Iterator[tuple[tuple[str, ...], Values]]:
    """Yield the names of some sets, and the Params that they index."""
    plant, steps = window.plant, window.steps

    def of_plant(*names: str) -> Values:
        return {name: getattr(plant, name) for name in names}

    def of_batteries(*names: str) -> Values:
        return {name: by_battery(steps, name, len(plant.batteries)).T for name in names}

    yield (), of_plant("step_h", "unserved_cost_per_kwh", "shortfall_cost_per_kwh")
    yield ("steps",), {name: steps[name] for name in STEP_FIELDS}
    yield ("gensets",), _genset_values(window)
    yield ("gensets", "steps"), _carried_values(window, features)
    yield ("batteries",), _battery_values(window)
    if plant.has_inverter:
        yield (), {f"inverter_{name}": value for name, value in plant.inverter._asdict().items()}
        yield ("steps",), {"dc_renewable_kw": steps["dc_renewable_kw"]}
    if features.critical:
        yield (), of_plant("critical_share", "critical_extra_per_kwh")
    if features.soft_floors:
        yield ("batteries", "steps"), of_batteries("soft_floor_kwh", "soft_floor_price")
    if holding_segments(window):
        yield ("batteries", "steps"), of_batteries("holding_factor")
        yield ("batteries", "holding_segments"), _holding_lines(window)
    if window.demand:
        per_kw, paid_kw, members = window.demand.groups(steps, most_months(window))
        yield ("months",), {"demand_charge_per_kw": per_kw, "paid_kw": paid_kw}
        yield ("months", "steps"), {"in_month": members}


def _holding_lines(window: Window) -> Values:
    """Return the line through each segment of the holding cost."""
    kwh, per_h = window.plant.holding[:, 0], window.plant.holding[:, 1]
    is_real = np.diff(kwh) > 0
    slope = np.diff(per_h) / np.where(is_real, np.diff(kwh), np.inf)
    intercept = is_real * (per_h[:, 1:] - slope * kwh[:, 1:])
    return {"holding_slope": slope, "holding_intercept": intercept}


def _initial_kw(window: Window) -> Any:
    return np.where(window.state.on, np.nan_to_num(window.state.output_kw), 0.0)


def _fields(table: Any) -> Values:
    return {name: table[name] for name in table.dtype.names if name not in NO_PARAM}


def _genset_values(window: Window) -> Values:
    gensets, state = window.plant.gensets, window.state
    return {
        **_fields(gensets),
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
        **_fields(batteries),
        "initial_kwh": window.state.stored_kwh,
        "floor_kwh": np.minimum(batteries["min_kwh"], window.state.stored_kwh),
        "final_kwh": window.final_kwh,
    }
