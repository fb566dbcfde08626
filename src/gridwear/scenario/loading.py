"""Loading a scenario from a file or a dictionary."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import PrivateAttr

from gridwear.errors import InputError, collect_warnings, warn
from gridwear.ownership import Asset, BatteryCosts, Finance, GensetCosts
from gridwear.ownership.assets import Temperature
from gridwear.scenario import checks
from gridwear.scenario.equipment import Battery, Genset, Sized
from gridwear.scenario.overrides import apply_overrides, snapshot
from gridwear.scenario.series_places import same_series, series_tables, valid_sources
from gridwear.scenario.settings import Economics, Settings, Time
from gridwear.scenario.size_factor import sized, sized_series, sized_settings
from gridwear.scenario.urdb import Tariff, read_tariff
from gridwear.series import Aligned, SeriesSpec, read_aligned, read_text
from gridwear.series.keys import OrSeries
from gridwear.validation import Name, Spec

FILE_NAME = "scenario.toml"


class _Origin(NamedTuple):
    """What a scenario was made from. No `size_factor` is applied here."""

    table: dict[str, Any]
    folder: Path
    series: Aligned
    series_warnings: tuple[str, ...]
    tariff: Tariff | None


class Scenario(Settings):
    """A validated scenario: its keys as attributes, and its series in memory.

    `load_scenario` makes one. It needs no file afterwards, so it can be sent to other processes.
    It cannot be changed; `with_overrides` gives a changed copy. The attributes and the series
    already include each `size_factor`, so that attribute is always 1.

    Examples
    --------
    >>> import gridwear
    >>> site = gridwear.load_scenario(gridwear.example("village", "site"))
    >>> site.gensets[0].name, site.economics.project_years, site.step_h
    ('diesel', 20, 1.0)
    """

    _origin: _Origin = PrivateAttr()
    _series: Aligned = PrivateAttr()
    _written: Settings = PrivateAttr()  # before any size_factor: the keys that are saved
    _first_assets: dict[str, Genset | Battery | None] = PrivateAttr()  # before any override

    @property
    def series(self) -> Aligned:
        """Every series on the scenario's time axis, in kW and scaled, by its place in the file."""
        return self._series

    @property
    def step_h(self) -> float:
        """The length of a step."""
        return self.series.step_minutes / 60

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was suspect or assumed in the inputs."""
        tariff, given = self._origin.tariff, self._origin.table.get("grid", {})
        step_minutes = self.series.step_minutes
        return (
            *self._origin.series_warnings,
            *(tariff.warnings(given, self.grid, step_minutes) if tariff and self.grid else ()),
            *checks.unit_warnings(self.series),
            *checks.proportion_warnings(self, self.series),
            *checks.precision_warnings(self._origin.table, self.series),
            *checks.resize_warnings(self._first_assets, self._written),
            *checks.datasheet_warnings(self),
        )

    def with_overrides(self, overrides: Mapping[str, Any]) -> "Scenario":
        """Return a copy with keys changed, as `--set` does. Only changed series are read again.

        Parameters
        ----------
        overrides : mapping
            New values by dotted key. An asset goes by its name, or `*` for all of its kind. None
            removes a key or an asset.

        Returns
        -------
        Scenario
            The changed copy.

        Raises
        ------
        InputError
            With every problem that the changes bring.

        Examples
        --------
        >>> import gridwear
        >>> site = gridwear.load_scenario(gridwear.example("village", "site"))
        >>> site.with_overrides({"gensets.diesel.rated_kw": 12}).gensets[0].rated_kw
        12.0
        """
        changed = _build(self._origin.table, self._origin.folder, overrides, self._origin)
        changed._first_assets = self._first_assets
        known = self.warnings
        for message in changed.warnings:
            if message not in known:
                warn(message)
        return changed

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)


def _read_tariff(table: dict[str, Any], folder: Path, earlier: _Origin | None) -> Tariff | None:
    file = checks.inner(table, "grid").get("urdb")
    if not isinstance(file, str | os.PathLike):
        return None
    if earlier and earlier.tariff and earlier.tariff.file == str(file):
        return earlier.tariff
    return read_tariff(str(file), folder)


def _in_plain_keys(table: dict[str, Any], tariff: Tariff | None) -> dict[str, Any]:
    return table | {"grid": tariff.within(table["grid"])} if tariff else table


def _read_series(
    table: dict[str, Any], time: Time | None, folder: Path, earlier: _Origin | None
) -> tuple[Aligned, tuple[str, ...]] | None:
    """Return the series, and the warnings of their reading."""
    if earlier and same_series(table, _in_plain_keys(earlier.table, earlier.tariff)):
        return earlier.series, earlier.series_warnings
    with collect_warnings(pass_on=False) as warnings:
        sources = valid_sources(series_tables(table), folder, time.timezone if time else None)
        if time is None or not sources:
            return None
        series = read_aligned(
            sources, folder=folder, step_minutes=time.step_minutes, timezone=time.timezone
        )
    if problems := list(checks.range_problems(series, sources)):
        raise InputError(*problems)
    return series, tuple(warnings)


def _build(
    table: dict[str, Any], folder: Path, overrides: Mapping[str, Any], earlier: _Origin | None
) -> Scenario:
    given, problems = apply_overrides(table, overrides)
    if too_large := list(checks.size_problems(given)):
        raise InputError(*too_large)
    try:
        tariff = _read_tariff(given, folder, earlier)
    except InputError as error:
        raise InputError(*problems, *error.problems) from None
    table, written, origin = _in_plain_keys(given, tariff), None, None
    try:
        written = Settings._parse(table)
    except InputError as error:
        problems += error.problems
    problems += [*checks.name_problems(table), *checks.pairing_problems(table)]
    problems += checks.uncertainty_problems(table)
    time = checks.valid_or_none(Time, table.get("time", {}))
    try:
        if read := _read_series(table, time, folder, earlier):
            origin = _Origin(given, folder, *read, tariff)
    except InputError as error:
        problems += error.problems
    if step_minutes := origin.series.step_minutes if origin else time and time.step_minutes:
        problems += checks.window_problems(table, step_minutes)
    if written and origin:
        problems += checks.backup_problems(written, origin.series)
    if written and written.grid and tariff:
        generates = bool(written.renewables or written.assets)
        problems += tariff.problems(written.grid, generates=generates)
    if problems or written is None or origin is None:
        raise InputError(*problems)
    scenario = Scenario.model_construct(
        written.model_fields_set, **dict(written) | sized_settings(written)
    )
    scenario._origin, scenario._written = origin, written
    scenario._series = sized_series(written, origin.series)
    return scenario


def _read_table(source: str | os.PathLike[str]) -> tuple[dict[str, Any], Path]:
    path = Path(source)
    if path.is_dir():
        path /= FILE_NAME
    if not path.is_file():
        raise InputError(
            f"{path}: no such scenario file; check the path, or make one with "
            "`gridwear example village DIR`"
        )
    try:
        return tomllib.loads(read_text(path)), path.absolute().parent
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Text needs straight quotes, numbers a decimal "
            "point, and Windows paths single quotes or forward slashes"
        ) from None
    except RecursionError:
        raise InputError(f"{path}: not valid TOML: its brackets are nested too deeply") from None


ScenarioSource = Scenario | Mapping[str, Any] | str | os.PathLike[str]


def load_scenario(source: ScenarioSource, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Load a TOML file, a folder's scenario.toml, or a dictionary of the same keys.

    Parameters
    ----------
    source : str, path, mapping or Scenario
        The scenario. Its series' files are relative to the scenario file, or for a dictionary to
        the working folder.
    overrides : mapping, optional
        New values by dotted key, as `--set` takes them. None removes a key or an asset.

    Returns
    -------
    Scenario
        The validated keys, with every series read and aligned.

    Raises
    ------
    InputError
        With every problem found in the keys and in the series.

    Examples
    --------
    >>> import gridwear
    >>> path = gridwear.example("village", "site")
    >>> site = gridwear.load_scenario(path, {"economics.fuel_price_per_l": 1.5})
    >>> site.economics.fuel_price_per_l
    1.5
    """
    if isinstance(source, Scenario):
        return source.with_overrides(overrides) if overrides else source
    if isinstance(source, Mapping):
        table, folder = snapshot(source), Path.cwd()
    else:
        table, folder = _read_table(source)
    scenario = _build(table, folder, overrides or {}, None)
    scenario._first_assets = checks.valid_assets(table)
    warn(*scenario.warnings)
    return scenario


class _SizedGenset(Sized, GensetCosts): ...


class _SizedBattery(Sized, BatteryCosts):
    temperature_c: OrSeries[Temperature] | None = None  # type: ignore[assignment]


class _FinanceInCurrency(Finance):
    currency: Name | None = None
    """What to call the money in results."""


class _Equipment(Spec):
    economics: _FinanceInCurrency
    gensets: tuple[_SizedGenset, ...] = ()
    batteries: tuple[_SizedBattery, ...] = ()


def _without(table: Any, whole: type[Spec], part: type[Spec]) -> Any:
    """Leave out the keys that only `whole` has; unknown keys stay, to be reported."""
    if isinstance(table, list):
        return [_without(item, whole, part) for item in table]
    if not isinstance(table, Mapping):
        return table
    return {k: v for k, v in table.items() if k in part.model_fields or k not in whole.model_fields}


def _at_its_size(asset: Sized, kind: type[Asset]) -> Asset:
    keys = sized(asset, asset.size_factor).model_dump(
        include=set(kind.model_fields), exclude_unset=True
    )
    if not isinstance(series := getattr(asset, "temperature_c", None), SeriesSpec):
        return kind._parse(keys, keys["name"])
    bare = kind._parse(keys | {"temperature_c": None}, keys["name"])
    return bare.model_copy(update={"temperature_c": series})


def load_equipment(
    path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None
) -> tuple[Finance, tuple[Asset, ...]]:
    """Load the ownership keys alone, from a whole scenario or from a file that has no others."""
    table, problems = apply_overrides(_read_table(path)[0], overrides or {})
    problems += checks.name_problems(table)
    if table.get("format", 1) != Settings.model_fields["format"].default:
        problems.append(
            f"format = {table['format']!r}: this release reads format 1; upgrade gridwear"
        )
    table = _without(table, Settings, _Equipment)
    for key, whole, part in (
        ("economics", Economics, _FinanceInCurrency),
        ("gensets", Genset, _SizedGenset),
        ("batteries", Battery, _SizedBattery),
    ):
        if key in table:
            table[key] = _without(table[key], whole, part)
    try:
        equipment = _Equipment._parse(table)
    except InputError as error:
        raise InputError(*problems, *error.problems) from None
    if problems:
        raise InputError(*problems)
    assets = [_at_its_size(own, GensetCosts) for own in equipment.gensets if own.size_factor]
    assets += [_at_its_size(own, BatteryCosts) for own in equipment.batteries if own.size_factor]
    finance = equipment.economics
    plain = Finance(**finance.model_dump(exclude_unset=True, exclude={"currency"}))
    return finance if finance.currency else plain, tuple(assets)
