"""Changing keys of a scenario by their dotted names."""

import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from gridwear.errors import InputError
from gridwear.validation import suggest


def parse_value(text: str) -> Any:
    """Read a value as TOML, or else as bare text. An empty one is None, which removes a key."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip() or None


def parse_overrides(assignments: Iterable[str] | None) -> dict[str, Any]:
    """Read the command line's KEY=VALUE pairs."""
    overrides, problems = {}, []
    for assignment in assignments or ():
        key, equals, text = assignment.partition("=")
        if equals and key.strip():
            overrides[key.strip()] = parse_value(text)
        else:
            problems.append(f"--set {assignment}: write KEY=VALUE, as in economics.project_years=2")
    if problems:
        raise InputError(*problems)
    return overrides


def _in_assets(assets: Any, path: str, value: Any) -> list[Any]:
    """Set a key in the asset that `path` begins with, or in all of them for `*`."""
    names = [str(asset.get("name")) if isinstance(asset, Mapping) else "" for asset in assets]
    matches = [name for name in [*names, "*"] if f"{path}.".startswith(f"{name}.")]
    if not matches or not assets:
        word = path.partition(".")[0]
        raise LookupError(f"nothing there is named {word!r}; {suggest(word, names)}")
    chosen = max(matches, key=len)  # A name may itself hold a dot.
    if path == chosen:
        if value is not None:
            raise LookupError("add the key to change, or give no value to remove the asset")
        return [a for name, a in zip(names, assets, strict=True) if chosen not in (name, "*")]
    return [
        _in_table(asset, path[len(chosen) + 1 :], value) if chosen in (name, "*") else asset
        for name, asset in zip(names, assets, strict=True)
    ]


def _in_table(table: Any, path: str, value: Any) -> dict[str, Any]:
    """Return a copy with the key set. Tables that are not on the path are shared, not copied."""
    if not isinstance(table, Mapping):
        raise LookupError(f"{table!r} stands where a table with the key {path!r} would be")
    key, _, rest = path.partition(".")
    changed = dict(table)
    if not rest and value is None:
        if key not in table:
            raise LookupError(f"there is no such key to remove; {suggest(key, table)}")
        del changed[key]
    elif not rest:
        changed[key] = value
    elif key in ("gensets", "batteries", "renewables") and isinstance(table.get(key, []), list):
        changed[key] = _in_assets(table.get(key, []), rest, value)
    else:
        changed[key] = _in_table(table.get(key, {}), rest, value)
    return changed


def apply_overrides(
    table: dict[str, Any], overrides: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """Return the changed table, and the problems of the overrides that could not be applied."""
    problems = []
    for key, value in overrides.items():
        try:
            table = _in_table(table, key, snapshot(value))
        except LookupError as error:
            problems.append(f"{key} = {value!r}: {error.args[0]}")
    return table, problems


def snapshot(value: Any) -> Any:
    """Copy nested tables and lists, so that the caller's later changes do not reach a scenario."""
    if isinstance(value, Mapping):
        return {key: snapshot(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [snapshot(item) for item in value]
    return value.copy() if hasattr(value, "copy") else value
