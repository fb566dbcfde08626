"""Find each asset's term for each scenario and step, however the user has indexed it."""

import inspect
import reprlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain, permutations, product
from typing import Any

from gridwear.errors import InputError
from gridwear.ownership.tracking.model_values import unsliced
from gridwear.plugin.axes import SHARED, Axes, is_keyed, is_number, is_pyomo_scalar
from gridwear.validation import suggest

# One asset's variables, expressions or numbers: by scenario, a list in the order of the steps.
Terms = dict[Any, list[Any]]
Labels = dict[str, list[Any]]  # the labels of each role in an index: asset, time, scenario


def find_terms(place: str, source: Any, names: Sequence[str], axes: Axes) -> dict[str, Terms]:
    """Return the terms of those assets among `names` that `source` covers.

    Raises `InputError` for any other asset, a missing index, or an index that reads two ways.
    """
    if source is None:
        return {}
    source = unsliced(source)
    if isinstance(source, Mapping) and _is_by_asset(source, axes):
        return _by_asset(place, source, names, axes)
    if is_keyed(source) and not len(source):
        return {}
    if not names:
        raise InputError(f"{place} is given, but no asset of that kind is priced: leave it out")
    if is_keyed(source) and _has_asset_index(source, names, axes):
        return _by_index(place, source, names, axes)
    if len(names) > 1:
        raise InputError(
            f"{place} does not say which of {', '.join(names)} it is for: index it by asset name, "
            f"or give a mapping such as {{{names[0]!r}: ...}}"
        )
    return {names[0]: _one_asset(place, source, axes)}


def _is_by_asset(source: Mapping[Any, Any], axes: Axes) -> bool:
    return not any(isinstance(key, tuple) or key in axes.step_h for key in source)


def _by_asset(
    place: str, source: Mapping[Any, Any], names: Sequence[str], axes: Axes
) -> dict[str, Terms]:
    found = {}
    problems: list[str] = []
    for name, item in source.items():
        try:
            if name not in names:
                raise InputError(_unknown_asset(place, name, names))
            found[name] = _one_asset(f"{place}[{name!r}]", unsliced(item), axes)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return found


def _unknown_asset(place: str, name: Any, names: Sequence[str]) -> str:
    return f"{place}: no asset of that kind is priced as {name!r}; {suggest(name, names)}"


def _flat(*labels: Any) -> tuple[Any, ...]:
    """Join labels into one key, spreading tuples as Pyomo does."""
    return tuple(chain.from_iterable(_flat(*x) if isinstance(x, tuple) else (x,) for x in labels))


def _width(labels: Iterable[Any]) -> int:
    return len(_flat(next(iter(labels), ())))


def _has_asset_index(source: Any, names: Sequence[str], axes: Axes) -> bool:
    """Return whether the index has a part beside the step and the scenario."""
    first = _flat(next(iter(source.keys())))
    spare = len(first) - _width(axes.step_h)
    if not axes.weights or spare != _width(axes.weights):
        return spare > 0
    # The one spare part is either the asset or the scenario.
    if spare > 1:
        return False
    parts = set(chain.from_iterable(map(_flat, source.keys())))
    return len(names) > 1 or not parts.isdisjoint(names)


def _by_index(place: str, source: Any, names: Sequence[str], axes: Axes) -> dict[Any, Terms]:
    """Return the terms by asset. With no `names` the index holds no asset, and the key is None."""
    keys = {_flat(key): key for key in source.keys()}  # noqa: SIM118 (a Series yields its values)
    parts = set(chain.from_iterable(keys))
    present = [name for name in names if name in parts]
    if names and not present:
        raise InputError(
            f"{place} has keys such as {next(iter(keys))}, which hold none of the asset names "
            f"({', '.join(names)}): give a mapping such as {{{names[0]!r}: lambda t: ...}}, or "
            "scenario_weights if the further index is a scenario"
        )
    labels = _labels(place, keys, axes, {"asset": present} if present else {})
    order = _order(place, keys, labels)
    if strangers := _strangers(keys, labels, order, "asset"):
        remedy = "; to leave it unpriced, give a mapping of the priced assets alone"
        raise InputError(*(_unknown_asset(place, name, names) + remedy for name in strangers))

    def term(asset: str | None, step: Any, scenario: Any) -> Any:
        label = {"asset": asset, "time": step, "scenario": scenario}
        return source[keys[_flat(*(label[role] for role in order))]]

    scenarios = labels.get("scenario", [SHARED])
    return {
        asset: _checked(place, {s: [term(asset, t, s) for t in axes.step_h] for s in scenarios})
        for asset in labels.get("asset", [None])
    }


def _one_asset(place: str, source: Any, axes: Axes) -> Terms:
    if is_keyed(source) and len(source):
        return _by_index(place, source, [], axes)[None]
    if is_pyomo_scalar(source):
        source = [source]
    if isinstance(source, Collection) and not isinstance(source, str):
        if len(source) != len(axes.step_h):
            raise InputError(
                f"{place} has {len(source)} terms for {len(axes.step_h)} steps: give one for each"
            )
        return _checked(place, {SHARED: list(source)})
    if callable(source):
        return _called(place, source, axes)
    raise InputError(
        f"{place} = {reprlib.repr(source)}: must be a variable or expression indexed by time, a "
        "list in the order of the steps, or a function of the step"
    )


def _called(place: str, rule: Any, axes: Axes) -> Terms:
    # Arguments with defaults are not counted, so that `lambda t, unit=unit` takes the step alone.
    parameters = inspect.signature(rule).parameters.values()
    count = sum(p.default is p.empty and p.kind is not p.VAR_KEYWORD for p in parameters)
    if count != 1 and not (count == 2 and axes.weights):
        raise InputError(
            f"{place} takes {count} arguments: it must take (step), or (step, scenario) with "
            "scenario_weights"
        )
    try:
        if count == 1:
            return _checked(place, {SHARED: [rule(t) for t in axes.step_h]})
        return _checked(place, {s: [rule(t, s) for t in axes.step_h] for s in axes.weights})
    except LookupError as error:
        raise InputError(f"{place} asks for a missing index: {error}") from error


def _labels(place: str, keys: Collection[tuple[Any, ...]], axes: Axes, labels: Labels) -> Labels:
    """Return the roles that the keys' width leaves room for."""
    labels = {**labels, "time": list(axes.step_h)}
    first = next(iter(keys))
    spare = len(first) - sum(map(_width, labels.values()))
    if axes.weights and spare == _width(axes.weights):
        return {**labels, "scenario": list(axes.weights)}
    if spare:
        raise InputError(
            f"{place} has keys such as {first}, but {' and '.join(labels)} account for "
            f"{len(first) - spare} part(s) of them: give scenario_weights for a scenario index, or "
            "a function of the step for each asset"
        )
    return labels


def _order(place: str, keys: Collection[tuple[Any, ...]], labels: Labels) -> tuple[str, ...]:
    """Return the only order of the roles under which every wanted key exists."""

    def missing(order: tuple[str, ...]) -> Iterable[tuple[Any, ...]]:
        wanted = (_flat(*key) for key in product(*(labels[role] for role in order)))
        return (key for key in wanted if key not in keys)

    orders = list(permutations(labels))
    fits = [order for order in orders if next(iter(missing(order)), None) is None]
    if len(fits) > 1:
        readings = " or as ".join(f"[{', '.join(order)}]" for order in fits)
        raise InputError(
            f"{place} can be read as {readings}: to remove the doubt, give a function for each "
            "asset, as in {name: lambda t, scenario: ...}"
        )
    if not fits:
        gaps = min((list(missing(order)) for order in orders), key=len)
        key = gaps[0] if len(gaps[0]) > 1 else gaps[0][0]
        raise InputError(
            f"{place} has no index {key!r} ({len(gaps)} missing in all; its keys are such as "
            f"{next(iter(keys))}): index it by every step of `time`"
        )
    if strangers := _strangers(keys, labels, fits[0], "scenario"):
        raise InputError(f"{place} has scenario {strangers[0]!r}: give it a weight, which may be 0")
    return fits[0]


def _strangers(
    keys: Iterable[tuple[Any, ...]], labels: Labels, order: tuple[str, ...], role: str
) -> list[Any]:
    """Return the labels in a role's place in the keys that are not among those expected."""
    if role not in order:
        return []
    start = sum(_width(labels[before]) for before in order[: order.index(role)])
    end, expected = start + _width(labels[role]), set(map(_flat, labels[role]))
    others = dict.fromkeys(key[start:end] for key in keys if key[start:end] not in expected)
    return [label if len(label) > 1 else label[0] for label in others]


def _checked(place: str, terms: Terms) -> Terms:
    for item in chain.from_iterable(terms.values()):
        if not (is_number(item) or (is_pyomo_scalar(item) and item.is_numeric_type())):
            raise InputError(
                f"{place} gives {reprlib.repr(item)} for a step: it must give one variable, "
                "expression or finite number"
            )
    return terms
