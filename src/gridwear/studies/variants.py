"""The runs of a comparison: every combination of the choices that the user lists."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, get_args

from gridwear.errors import InputError
from gridwear.ownership import ALL_APPROACHES, APPROACHES
from gridwear.scenario import Battery, Scenario
from gridwear.scenario.settings import Simulation
from gridwear.validation import suggest

# Each list of choices: the key that it sets, and the values that it takes.
AXES: dict[str, tuple[str, tuple[str, ...]]] = {
    "controllers": (
        "simulation.controller",
        get_args(Simulation.model_fields["controller"].annotation),
    ),
    "approaches": ("economics.approach", ALL_APPROACHES),
    "wear_pricing": (
        "batteries.*.wear_pricing",
        get_args(Battery.model_fields["wear_pricing"].annotation),
    ),
    "forecasts": ("simulation.forecast", get_args(Simulation.model_fields["forecast"].annotation)),
}


def _checked(scenario: Scenario, given: Mapping[str, Sequence[str] | None]) -> dict[str, list[str]]:
    lists, problems = {}, []
    for axis, (_, known) in AXES.items():
        listed = given[axis]
        if listed is None:
            continue
        values = (
            [word.strip() for word in listed.split(",")]
            if isinstance(listed, str)
            else list(listed)
        )
        problems += [
            f"{axis}: {v!r} is unknown; {suggest(v, known)}" for v in values if v not in known
        ]
        if not values or len(set(values)) < len(values):
            problems.append(f"{axis} = {listed!r}: list one or more, each once")
        lists[axis] = values
    if "wear_pricing" in lists and not scenario.batteries:
        problems.append("wear_pricing: the scenario has no battery; leave it out")
    if "optimal" not in lists.get("controllers", [scenario.simulation.controller]):
        problems += [
            f"{axis}: rule-based controllers take no notice of it; add 'optimal' to the controllers"
            for axis in lists.keys() - {"controllers"}
        ]
    if problems:
        raise InputError(*problems)
    return lists


def variants(
    scenario: Scenario, given: Mapping[str, Sequence[str] | None]
) -> dict[str, dict[str, Any]]:
    """Return each run's overrides by its label. A rule-based controller makes a single run."""
    if all(listed is None for listed in given.values()):
        given = {**given, "approaches": APPROACHES}
    lists, runs = _checked(scenario, given), {}
    for controller in lists.pop("controllers", [scenario.simulation.controller]):
        own = {AXES["controllers"][0]: controller}
        if controller != "optimal":
            runs[controller] = own
            continue
        for values in itertools.product(*lists.values()):
            chosen = dict(zip(lists, values, strict=True))
            label = ", ".join(
                v for a, v in chosen.items() if a == "approaches" or len(lists[a]) > 1
            )
            runs[label or controller] = own | {AXES[a][0]: v for a, v in chosen.items()}
    return runs
