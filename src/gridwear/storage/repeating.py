"""The arguments, beside the saved scenario, that give each kind of result again."""

import json
from typing import Any, NamedTuple

from gridwear.errors import InputError, collect_warnings
from gridwear.scenario import Scenario
from gridwear.simulation import DispatchResult, SimulationResult
from gridwear.storage.folder import SCENARIO, SERIES
from gridwear.storage.inputs import AuditInputs, Table, resolved, same_series
from gridwear.studies.audit import Audit
from gridwear.studies.compare import Comparison
from gridwear.studies.cost import PriceTable
from gridwear.studies.monte_carlo import MonteCarloResult
from gridwear.studies.risk import RiskResult
from gridwear.studies.risk_study import RiskStudy
from gridwear.studies.sweep import SweepResult
from gridwear.studies.variants import variants


class Recipe(NamedTuple):
    """The Python function's keywords, and the words of a command that says the same, if any."""

    arguments: dict[str, Any]
    words: list[str] | None


def _flags(arguments: dict[str, Any]) -> list[str]:
    """Return the flags that are named as these keywords. What is None, 0 or False is left out."""
    flags = []
    for key, value in arguments.items():
        flag = f"--{key.replace('_', '-')}"
        if value is True:
            flags.append(flag)
        elif isinstance(value, dict):
            flags += [word for item in value.items() for word in (flag, "=".join(item))]
        elif value:
            flags += [flag, ",".join(value) if isinstance(value, list) else str(value)]
    return flags


def _recipe(command: str, **arguments: Any) -> Recipe:
    return Recipe(arguments, [command, ".", *_flags(arguments)])


def run_folder(number: int) -> str:
    """Return the folder of a comparison's run, counted from 1. Labels never become paths."""
    return f"run_{number}"


def dispatch(result: DispatchResult, scenario: Scenario) -> Recipe | None:
    """There is none for a model with the user's own cost terms."""
    return None if "custom" in result.costs else _recipe("dispatch", start=result.start_step)


def simulation(result: SimulationResult, scenario: Scenario) -> Recipe | None:
    """There is none for the user's own controller."""
    return (
        None
        if result.engine == "controller"
        else _recipe("simulate", verify=len(result.verification))
    )


def prices(result: PriceTable, scenario: Scenario) -> Recipe:
    """A usage that the scenario does not estimate came from a pilot year."""
    estimates = sum(asset.annual_usage is not None for asset in scenario.assets)
    return _recipe("cost", pilot=bool(result.assets["annual_usage"].count() > estimates))


def risk(result: RiskResult, scenario: Scenario) -> Recipe:
    """The tolerance is given even if it is 0."""
    return Recipe(
        {"tolerance": result.tolerance}, ["risk", ".", "--tolerance", str(result.tolerance)]
    )


def monte_carlo(result: MonteCarloResult, scenario: Scenario) -> Recipe:
    """The command adds the risk of the prices."""
    approaches = list(result.table["approach"])
    return _recipe("risk", runs=len(result.draws), seed=result.seed, approaches=approaches)


def risk_study(result: RiskStudy, scenario: Scenario) -> Recipe:
    """The arguments of both parts."""
    priced, drawn = risk(result.prices, scenario), monte_carlo(result.monte_carlo, scenario)
    words = [*(priced.words or ()), *_flags(drawn.arguments)]
    return Recipe(priced.arguments | drawn.arguments, words)


def _toml(value: Any) -> str:
    """Write a value on one line, as `--vary` reads it."""
    if value is None:
        raise TypeError("TOML has no empty value")
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_toml(key)} = {_toml(item)}' for key, item in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


def sweep(result: SweepResult, scenario: Scenario) -> Recipe:
    """Only Python can give None, which removes a key."""
    vary = result.to_dict()["values"]
    try:
        flags = _flags({"vary": {key: _toml(values) for key, values in vary.items()}})
    except TypeError:
        return Recipe({"vary": vary}, None)
    return Recipe({"vary": vary}, ["sweep", ".", *flags])


def audit(result: Audit, inputs: AuditInputs) -> Recipe:
    """The options name the log's columns and say how it is read."""
    arguments = {key: value for key, value in inputs.options.items() if value is not None}
    words = ["audit", inputs.log_name, SCENARIO, *_flags(arguments)]
    return Recipe(
        arguments, [*words, "--month-first"] if arguments.get("day_first") is False else words
    )


def _changes(base: Table, own: Table) -> dict[str, Any]:
    """Return the overrides that make `own` of `base`."""
    changes: dict[str, Any] = {}
    for section in base | own:
        old, new = base.get(section), own.get(section)
        if isinstance(old, dict) and isinstance(new, dict):
            changed = [key for key in old | new if old.get(key) != new.get(key)]
            changes |= {f"{section}.{key}": new.get(key) for key in changed}
        elif old != new:
            changes[section] = new
    return changes


def _lists(result: Comparison) -> dict[str, Any] | None:
    """Return the lists of choices that make exactly these runs, if any do."""

    def choices(scenario: Scenario) -> dict[str, str | None]:
        return {
            "controllers": scenario.simulation.controller,
            "approaches": scenario.economics.approach,
            "forecasts": scenario.simulation.forecast,
            "wear_pricing": next((battery.wear_pricing for battery in scenario.batteries), None),
        }

    base, runs = choices(result.scenario), [choices(run.scenario) for run in result.runs.values()]
    optimised = [run for run in runs if run["controllers"] == "optimal"]
    lists: dict[str, Any] = {}
    for axis in base:
        values = list(
            dict.fromkeys(r[axis] for r in (runs if axis == "controllers" else optimised))
        )
        in_label = axis == "approaches" and any(
            label.partition(", ")[0] in values for label in result.runs
        )
        if values and (values != [base[axis]] or in_label):
            lists[axis] = values
    lists = lists or {"controllers": [base["controllers"]]}
    try:
        made = variants(result.scenario, dict.fromkeys(base) | lists)
    except InputError:
        return None
    with collect_warnings(pass_on=False):
        same = list(made) == list(result.runs) and all(
            resolved(result.scenario.with_overrides(made[label])) == resolved(run.scenario)
            and same_series(result.scenario, run.scenario)
            for label, run in result.runs.items()
        )
    return lists if same else None


def comparison(result: Comparison, scenario: Scenario) -> Recipe:
    """Runs that no lists of choices make are given as overrides, which only Python takes."""
    verify = max(len(run.verification) for run in result.runs.values())
    if lists := _lists(result):
        return _recipe("compare", **lists, verify=verify)
    runs = {}
    for number, (label, run) in enumerate(result.runs.items(), 1):
        file = SERIES if same_series(run.scenario, scenario) else f"{run_folder(number)}/{SERIES}"
        runs[label] = _changes(resolved(scenario), resolved(run.scenario, file))
    return Recipe({"runs": runs, "verify": verify}, None)
