"""The wear in an operation log from elsewhere, and its cost under each approach."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic_core import to_jsonable_python

from gridwear.errors import InputError, collect_warnings, warn
from gridwear.ownership import ALL_APPROACHES, Asset, AssetYear, BatteryCosts, Finance, Tracker
from gridwear.ownership.finance import HOURS_PER_YEAR
from gridwear.result import Result
from gridwear.series import Data, Log
from gridwear.studies.logs.columns import (
    BatteryLog,
    Columns,
    GensetLog,
    Metering,
    Operation,
    columns_by_asset,
    read_operation,
    tracker_keywords,
)
from gridwear.studies.logs.temperature import with_own_temperature

PRICED = [approach for approach in ALL_APPROACHES if approach != "none"]
_COUNTINGS = ("events", "rainflow")
_FIGURES = [
    "running_h",
    "starts",
    "generated_kwh",
    "discharged_kwh",
    "events",
    "actual_ah",
    "effective_ah",
    "annual_usage",
    "life_used",
    "replacements",
    "life_used_by_cycling",
    "life_used_by_time",
    "expected_life_years",
    "hours_since_full_charge",
    "longest_without_full_charge_h",
]


class LogFile(NamedTuple):
    """A log's file as it was when it was audited."""

    name: str
    content: bytes


class AuditInputs(NamedTuple):
    """What an audit was made from."""

    log: LogFile | pd.DataFrame | pd.Series
    assets: tuple[Asset, ...]
    finance: Finance


@dataclass(frozen=True, eq=False)
class Audit(Result):
    """A log's wear, and what each approach charges for it over the log's own span.

    `audit` returns it. Every table except `counting` follows each battery's own `cycle_counting`.

    Attributes
    ----------
    steps : int
        The number of steps in the log.
    step_minutes : float
        The length of a step.
    assets : pandas.DataFrame
        By asset: hours, starts, kWh, events, A.h, `life_used` in lives, and `replacements`. With
        `shelf_life_years`: `life_used_by_cycling`, `life_used_by_time` and `expected_life_years`.
        Where full charges count: `hours_since_full_charge` at the log's end, and
        `longest_without_full_charge_h`. NaN where a figure does not apply.
    costs : pandas.DataFrame
        The cost of that wear by asset and approach, in the equipment's currency.
    counting : pandas.DataFrame
        Each battery's wear and costs by the paper's events, and by rainflow cycles.
    years : pandas.DataFrame
        `price`, `usage` and `cost` for each `approach`, `year` and `asset`.
    events : pandas.DataFrame
        Each discharge event, with its `depth`, `actual_ah` and `effective_ah`.
    repairs : dict of str to dict
        How many values were filled, clipped or merged, by column.
    inputs : tuple or None
        A copy of the `log`, and the `assets` and `finance`, for `save`. None only if loaded from a
        folder that does not hold them.
    warnings : tuple of str
        What was assumed, looks doubtful, or was missed.
    usage_units : dict of str to str
        By asset: "h", "A.h", or "kWh" for a battery with no voltage, whose A.h are then kWh.
    arguments : dict or None
        The keywords that give this result again from its inputs.
    """

    kind = "audit"

    steps: int
    step_minutes: float
    assets: pd.DataFrame
    costs: pd.DataFrame
    counting: pd.DataFrame
    years: pd.DataFrame
    events: pd.DataFrame
    repairs: dict[str, dict[str, int]]
    warnings: tuple[str, ...]
    inputs: AuditInputs | None = field(default=None, repr=False)
    usage_units: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, count in self.assets["events"].items():  # Format 1 knows only these two units.
            self.usage_units.setdefault(name, "h" if pd.isna(count) else "A.h")

    @property
    def _currency(self) -> str | None:
        return getattr(self.inputs and self.inputs.finance, "currency", None)  # A scenario has one.

    @property
    def duration_h(self) -> float:
        """The length of the log."""
        return self.steps * self.step_minutes / 60

    def to_dict(self) -> dict[str, Any]:
        """Return what `gridwear audit --json` prints: everything but the list of events."""
        assets = {
            name: _record(row) | {"cost": _record(self.costs.loc[name])}
            for name, row in self.assets.iterrows()
        }
        for (name, counting), row in self.counting.iterrows():
            both = _record(row.drop(self.costs.columns)) | {
                "cost": _record(row[self.costs.columns])
            }
            assets[name].setdefault("counting", {})[counting] = both
        return {
            "steps": self.steps,
            "step_minutes": self.step_minutes,
            "duration_h": self.duration_h,
            "cost": _record(self.costs.sum()),
            "assets": assets,
            "usage_units": self.usage_units,
            "years": self.years.to_dict("records"),
            "repairs": self.repairs,
            "warnings": list(self.warnings),
        }


def _record(row: pd.Series) -> dict[str, Any]:
    counts = ("starts", "events", "replacements")
    return {key: (int if key in counts else float)(value) for key, value in row.dropna().items()}


@dataclass(frozen=True)
class _Replay:
    """Feeds a log to a tracker, year by year."""

    operation: Operation
    step_h: float
    year_edges: list[int]
    measured_at: Literal["bus", "cells"]

    def into(self, tracker: Tracker) -> list[dict[str, AssetYear]]:
        years = []
        for begin, end in pairwise(self.year_edges):
            own = {name: self.operation[name] for name in tracker.assets}
            keywords = tracker_keywords(own, slice(begin, end))
            tracker.record(self.step_h, **keywords, measured_at=self.measured_at, check=False)
            years.append(tracker.close_year(final=end == self.year_edges[-1]))
        return years


@dataclass(frozen=True)
class _Wear:
    """Some assets' wear over a log, and their years under each approach."""

    events: pd.DataFrame
    figures: pd.DataFrame
    costs: pd.DataFrame
    years: pd.DataFrame


def audit(
    log: Data,
    assets: Iterable[Asset],
    finance: Finance,
    *,
    power: Columns = None,
    on: Columns = None,
    discharge: Columns = None,
    charge: Columns = None,
    soc: Columns = None,
    temperature: Columns = None,
    unit: str | None = None,
    measured_at: Literal["bus", "cells"] = "bus",
    soc_at: Literal["start", "end"] = "end",
    idle_kw: float = 0.0,
    **options: Any,
) -> Audit:
    """Price the operation in a log under each approach.

    Columns are named by asset, as in `power={"diesel": "Gen 1"}`, or alone where there is only one
    such asset. A genset needs `power` or `on`. A battery needs `discharge` or `charge` or both,
    and `soc` if its wear depends on it. Give a signed column as `discharge` if its positive values
    are discharge, and otherwise as `charge`. A list of power columns, such as phases, is summed.

    Parameters
    ----------
    log
        A file (delimited text, .xlsx or Parquet) or a DataFrame.
    assets
        The `GensetCosts` and `BatteryCosts` of the equipment.
    finance
        The rates and the length of the project.
    power
        The column of a genset's output.
    on
        The column of a genset's status: 1 or 0, on or off.
    discharge
        The column of a battery's power, positive when discharging.
    charge
        The column of a battery's power, positive when charging.
    soc
        The column of a battery's state of charge: a fraction, a percentage or kWh.
    temperature
        The column of a battery's temperature in °C, in place of its `temperature_c`.
    unit
        The unit of the power columns, such as "W". By default it is read from their headers.
    measured_at
        Whether battery power is measured at the "bus" or at the "cells".
    soc_at
        Whether the state of charge is logged at the "start" or the "end" of a step.
    idle_kw
        Power up to this many kW counts as none.
    **options
        How to read the file, as in `read_series`.

    Returns
    -------
    Audit
        The wear in the log, and its cost under each approach.

    Raises
    ------
    InputError
        If the log cannot be read, a column is missing or out of range, or an asset is not valid.

    Examples
    --------
    Three running hours, at 6000 for a life of 20000 hours, cost 0.9 under Approach II.

    >>> import gridwear
    >>> import pandas as pd
    >>> diesel = gridwear.GensetCosts(name="diesel", capital_cost=6000, life_h=20000, annual_h=4000)
    >>> finance = gridwear.Finance(interest_rate=0.035)
    >>> log = pd.DataFrame({"output (kW)": [0, 5, 8, 6]})
    >>> result = gridwear.audit(log, [diesel], finance, power="output (kW)", step_minutes=60)
    >>> round(float(result.costs.loc["diesel", "II"]), 6)
    0.9
    """
    assets = _checked(assets, finance)
    measured = {"unit": unit, "measured_at": measured_at, "soc_at": soc_at, "idle_kw": idle_kw}
    metering = Metering._parse(measured)
    roles = {"power": power, "on": on, "discharge": discharge, "charge": charge, "soc": soc}
    roles["temperature"] = temperature
    with collect_warnings() as warnings:
        columns = columns_by_asset(assets, roles)
        table = Log(log, **options)
        logged = [asset for asset in assets if asset.name in columns]
        operation = read_operation(table, logged, columns, metering)
        zone = options.get("timezone")
        own = (with_own_temperature(asset, operation, table, zone) for asset in assets)
        inputs, assets = AuditInputs(_copy_of(log), tuple(own), finance), logged
        for name in (n for n, own in operation.items() if getattr(own, "soc", 0) is None):
            warn(f"{name}: no `soc` is named, so its events' depths are only estimates")
        replay = _Replay(operation, table.step_h, table.year_edges(), measured_at)
        if finance.use_expected_price:
            warn("an audit prices with each asset's stated life, not with its expected price")
            finance = finance.model_copy(update={"use_expected_price": False})
        _warn_of_short_log(assets, table.steps * table.step_h)
        wear = _wear(assets, finance, replay)
        counting = _both_countings(assets, finance, replay)
    flows = {name: _flows(logged, table.step_h) for name, logged in operation.items()}
    figures = wear.figures.join(pd.DataFrame.from_dict(flows, orient="index"))
    return Audit(
        steps=table.steps,
        step_minutes=round(table.step_h * 60, 9),
        assets=figures.reindex(columns=_FIGURES).astype(float),
        costs=wear.costs,
        counting=counting,
        years=wear.years,
        events=wear.events,
        repairs=table.repairs,
        warnings=tuple(warnings),
        inputs=inputs,
        usage_units={asset.name: asset.usage_unit for asset in assets},
        arguments=_plain(options | measured | roles),
    )


def _copy_of(log: Data) -> LogFile | pd.DataFrame | pd.Series:
    if isinstance(log, pd.DataFrame | pd.Series):
        return log.copy()
    return LogFile(Path(log).name, Path(log).read_bytes())


def _plain(arguments: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments that were given, as JSON values."""

    def convert(value: Any) -> Any:
        if isinstance(value, Mapping):
            return dict(value)
        return value.item() if isinstance(value, np.generic) else str(value)

    given = {key: value for key, value in arguments.items() if value is not None}
    return to_jsonable_python(given, fallback=convert)


def _checked(assets: Iterable[Asset], finance: Finance) -> list[Asset]:
    """Return the assets as a list, once a tracker has accepted them."""
    if not isinstance(finance, Finance):
        raise InputError(f"finance = {finance!r}: must be a gridwear.Finance")
    assets = list(assets) if not isinstance(assets, Asset) else [assets]
    with collect_warnings(pass_on=False):
        Tracker(assets, finance.model_copy(update={"approach": "II", "use_expected_price": False}))
    return assets


def _warn_of_short_log(assets: Sequence[Asset], duration_h: float) -> None:
    unknown = [asset.name for asset in assets if asset.annual_usage is None]
    if unknown and duration_h < HOURS_PER_YEAR:
        warn(
            f"{', '.join(unknown)}: the log has only {duration_h / 24:.4g} days, so their use was "
            "scaled to a year for the prices that depend on it; if the days are not typical, "
            "give annual_h, annual_ah or annual_kwh"
        )


def _wear(assets: Sequence[Asset], finance: Finance, replay: _Replay) -> _Wear:
    """Measure the wear, which no price affects, and then charge for it under each approach."""
    gauge = Tracker(assets, finance.model_copy(update={"approach": "II"}), price_advice=False)
    measured = replay.into(gauge)
    to_a_year = max(HOURS_PER_YEAR / (replay.year_edges[1] * replay.step_h), 1.0)
    annual = {
        asset.name: asset.annual_usage or measured[0][asset.name].usage * to_a_year
        for asset in assets
    }
    rows = []
    # Warnings of how prices steer use do not apply: these prices steered nothing.
    with collect_warnings(pass_on=False):
        for approach in PRICED:
            priced = finance.model_copy(update={"approach": approach})
            years = replay.into(Tracker(assets, priced, first_year_usage=annual))
            rows += [
                (approach, year, name, closed.price, closed.usage, closed.charged)
                for year, closing in enumerate(years, 1)
                for name, closed in closing.items()
            ]
    table = pd.DataFrame(rows, columns=["approach", "year", "asset", "price", "usage", "cost"])
    names, events = pd.Index(annual, name="asset"), gauge.events
    costs = table.groupby(["asset", "approach"])["cost"].sum().unstack().loc[names, PRICED]
    figures = [
        _figures(asset, measured, events) | _ageing(asset, measured, gauge) for asset in assets
    ]
    return _Wear(events, pd.DataFrame(figures, names).assign(annual_usage=annual), costs, table)


def _figures(
    asset: Asset, years: list[dict[str, AssetYear]], events: pd.DataFrame
) -> dict[str, float]:
    usage = sum(year[asset.name].usage for year in years)
    replacements = sum(year[asset.name].replacements for year in years)
    figures = {"life_used": usage / asset.life, "replacements": replacements}
    if not isinstance(asset, BatteryCosts):
        return figures | {"running_h": usage}
    own = events[events["asset"] == asset.name]
    return figures | {
        "events": len(own),
        "actual_ah": own["actual_ah"].sum(),
        "effective_ah": usage,
    }


def _ageing(asset: Asset, years: list[dict[str, AssetYear]], gauge: Tracker) -> dict[str, float]:
    """Return the split of the life used, and the times without a full charge, where they apply."""
    own, name, figures = [year[asset.name] for year in years], asset.name, {}
    if own[0].life_used_by_time is not None:
        figures["life_used_by_time"] = by_time = sum(year.life_used_by_time or 0 for year in own)
        figures["life_used_by_cycling"] = sum(year.life_used for year in own) - by_time
        figures["expected_life_years"] = gauge.expected_life_years[name]
    if longest_h := [h for year in own if (h := year.longest_without_full_charge_h) is not None]:
        figures["longest_without_full_charge_h"] = max(longest_h)
        figures["hours_since_full_charge"] = gauge.hours_since_full_charge[name]
    return figures


def _flows(logged: GensetLog | BatteryLog, step_h: float) -> dict[str, float]:
    if isinstance(logged, BatteryLog):
        return {"discharged_kwh": logged.discharge_kw.sum() * step_h}
    starts = int(np.count_nonzero(np.diff(logged.on > 0, prepend=False) & (logged.on > 0)))
    generated_kwh = np.nan if logged.power_kw is None else logged.power_kw.sum() * step_h
    return {"starts": starts, "generated_kwh": generated_kwh}


def _both_countings(assets: Sequence[Asset], finance: Finance, replay: _Replay) -> pd.DataFrame:
    """Count each battery's wear in both ways, if its SOC was logged."""
    batteries = [a for a in assets if getattr(replay.operation[a.name], "soc", None) is not None]
    columns = ["events", "effective_ah", "life_used", *PRICED]
    rows = {}
    for counting in _COUNTINGS if batteries else ():
        counted = [battery.model_copy(update={"cycle_counting": counting}) for battery in batteries]
        wear = _wear(counted, finance, replay)
        for name, row in wear.figures.join(wear.costs)[columns].iterrows():
            rows[name, counting] = row.tolist()
    names = [battery.name for battery in batteries]
    index = pd.MultiIndex.from_product([names, _COUNTINGS], names=["asset", "counting"])
    return pd.DataFrame([rows[key] for key in index], index, columns, dtype=float)
