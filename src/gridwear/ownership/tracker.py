"""The yearly tracker: realised operation in; wear, replacements and next year's prices out."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from gridwear.ownership import books as stored
from gridwear.ownership import feedback, notices, start
from gridwear.ownership.assets import Asset, BatteryCosts, GensetCosts
from gridwear.ownership.booking import BatteryBooking, book_running
from gridwear.ownership.finance import HOURS_PER_YEAR, Finance
from gridwear.ownership.life import Cause
from gridwear.ownership.prices import BatteryPrice, GensetPrice
from gridwear.ownership.readings import Intake
from gridwear.ownership.uncertainty import Uncertainty

if TYPE_CHECKING:
    import pandas as pd

ByAsset = Mapping[str, ArrayLike]


@dataclass(frozen=True, slots=True)
class AssetYear:
    """One asset's closed year.

    `price` and `stress` were in force during it, and `usage` (hours or effective A.h) was booked
    in it; `charged` is price × usage. `life_left` is a fraction, at its end. A genset has neither
    `stress` nor `actual_ah`.
    """

    price: float
    usage: float
    replacements: int
    charged: float
    stress: float | None
    life_left: float
    actual_ah: float | None


@dataclass(frozen=True, slots=True)
class Replacement:
    """A unit bought `time_years` into the project, for `"wear"` or for `"calendar"` age."""

    asset: str
    time_years: float
    cause: Cause


class Tracker:
    """Follows gensets and batteries through a project: `record`, `close_year`, read `prices`.

    `first_year_usage` replaces the assets' estimates, by name. `true_lives` govern replacements,
    life left and fade, while prices know only the stated lives. Under
    `finance.use_expected_price`, prices are means over `uncertainty`.
    """

    def __init__(
        self,
        assets: Iterable[Asset],
        finance: Finance,
        *,
        first_year_usage: Mapping[str, float] | None = None,
        true_lives: Mapping[str, float] | None = None,
        uncertainty: Uncertainty | None = None,
    ) -> None:
        self._open(start.open_books(assets, finance, first_year_usage, true_lives, uncertainty))

    def _open(self, saved: stored.Saved) -> None:
        self._assets, self._finance, self._uncertainty, self._books = saved
        self._accounts = self._books.accounts
        self._batteries = [a for a in self._assets if isinstance(a, BatteryCosts)]
        gensets = [a for a in self._assets if isinstance(a, GensetCosts)]
        self._intake = Intake(gensets, self._batteries)
        self._bookings = [BatteryBooking(b, self._accounts[b.name]) for b in self._batteries]
        self._curves = {
            b.name: b.depth_weight.curve(b.depth_segments)
            for b in self._batteries
            if b.wear_pricing == "depth"
        }

    def __repr__(self) -> str:
        return (
            f"<Tracker of {list(self._accounts)}, {self._books.year_h:g} h into year {self.year}>"
        )

    @property
    def year(self) -> int:
        """The year being recorded, from 1."""
        return self._books.years_closed + 1

    @property
    def prices(self) -> dict[str, GensetPrice | BatteryPrice]:
        """The prices in force, by name in the assets' order."""
        return {asset.name: self._price(asset) for asset in self._assets}

    def _price(self, asset: Asset) -> GensetPrice | BatteryPrice:
        account = self._accounts[asset.name]
        if isinstance(asset, GensetCosts):
            return GensetPrice(account.price)
        return BatteryPrice(
            account.price,
            account.stress,
            asset.voltage_v,
            asset.capacity_ah * (1 - asset.capacity_fade * account.service.share_used),
            asset.discharge_efficiency,
            self._curves.get(asset.name),
        )

    @property
    def usage(self) -> dict[str, float]:
        """The running hours or effective A.h booked so far in this year."""
        return {name: account.year_usage for name, account in self._accounts.items()}

    @property
    def life_left(self) -> dict[str, float]:
        """The fraction of life left in each unit in service: by use or by age, the lesser."""
        now = self._books.time_years
        return {name: account.service.life_left(now) for name, account in self._accounts.items()}

    @property
    def replacements(self) -> list[Replacement]:
        """Every replacement so far, in order of time."""
        found = [
            Replacement(name, time, cause)
            for name, account in self._accounts.items()
            for time, cause in account.service.replaced
        ]
        return sorted(found, key=lambda replacement: round(replacement.time_years, 9))

    @property
    def events(self) -> "pd.DataFrame":
        """The discharge events or rainflow cycles booked so far, battery by battery."""
        import pandas as pd

        rows = [row for account in self._accounts.values() for row in account.events]
        names = [name for name, account in self._accounts.items() for _ in account.events]
        values = np.array(rows).reshape(-1, len(stored.EVENT_COLUMNS))
        frame = pd.DataFrame(values, columns=list(stored.EVENT_COLUMNS)).astype({"year": "int64"})
        frame.insert(0, "asset", pd.Series(names, dtype=str))
        return frame

    def record(
        self,
        step_h: ArrayLike,
        *,
        on: ByAsset | None = None,
        discharge_kw: ByAsset | None = None,
        charge_kw: ByAsset | None = None,
        soc: ByAsset | None = None,
        measured_at: Literal["bus", "cells"] = "bus",
    ) -> None:
        """Record the next steps: for each asset by name, a number or one value for each step.

        Every genset needs `on` (1, 0, or the share of the step). Every battery needs `discharge_kw`
        and `soc`, a fraction at each step's end; without `charge_kw`, a rise of SOC is a charge.
        Bad input raises `InputError` and records nothing.
        """
        piece = self._intake.read(step_h, on, discharge_kw, charge_kw, soc, measured_at)
        if not len(piece.step_h):
            return
        books = self._books
        edges_h = books.year_h + np.concatenate(([0.0], piece.step_h)).cumsum()
        edges_years = books.years_closed + np.minimum(edges_h / HOURS_PER_YEAR, 1.0)
        books.year_h = float(edges_h[-1])
        for name, running in piece.on.items():
            book_running(self._accounts[name], running, piece.step_h, edges_years)
        for booking in self._bookings:
            booking.record(piece, measured_at == "bus", edges_years, self.year)
        self._warn_of_impossible_events()
        notices.check_within_project(books, self._finance)

    def close_year(self, *, final: bool = False) -> dict[str, AssetYear]:
        """End the year, set the next year's prices, and return each asset's closed year.

        A discharge that is under way stays open, unless `final` says that the record ends here.
        """
        books, year, year_h = self._books, self.year, self._books.year_h
        if final:
            for booking in self._bookings:
                booking.finish(books.time_years, year)
        books.years_closed, books.year_h = year, 0.0
        closed = {asset.name: self._close(asset) for asset in self._assets}
        self._warn_of_impossible_events()
        if not final and year != self._finance.project_years:
            notices.check_feedback(books, self._assets, self._finance, year_h)
        return closed

    def _close(self, asset: Asset) -> AssetYear:
        account, now = self._accounts[asset.name], self._books.time_years
        account.service.age(now)
        usage, is_battery = account.year_usage, isinstance(asset, BatteryCosts)
        closed = AssetYear(
            price=account.price,
            usage=usage,
            replacements=len(account.service.replaced) - account.earlier_replacements,
            charged=account.price * usage,
            stress=account.stress if is_battery else None,
            life_left=account.service.life_left(now),
            actual_ah=account.year_actual_ah if is_battery else None,
        )
        account.past_prices.append(account.price)
        account.past_usage.append(usage)
        if usage > 0:
            account.price = feedback.next_price(
                asset, self._finance, self._uncertainty, account.past_usage
            )
            account.stress = usage / account.year_actual_ah if is_battery else 1.0
        account.year_usage = account.year_actual_ah = 0.0
        account.earlier_replacements = len(account.service.replaced)
        return closed

    def _warn_of_impossible_events(self) -> None:
        for battery, booking in zip(self._batteries, self._bookings, strict=True):
            notices.check_event_size(self._books, battery, booking.largest_event_ah)

    def to_json(self) -> str:
        """Return the whole state, inputs and any open discharge included, as versioned JSON."""
        return stored.dumps(
            stored.Saved(self._assets, self._finance, self._uncertainty, self._books)
        )

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Resume from the text that `to_json` returned."""
        tracker = cls.__new__(cls)
        tracker._open(stored.loads(text))
        return tracker
