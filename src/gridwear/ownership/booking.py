"""Enter recorded operation in an asset's account. A battery's event is booked when it ends."""

import numpy as np

from gridwear.ownership.assets import BatteryCosts
from gridwear.ownership.books import Account
from gridwear.ownership.cycles import add_run
from gridwear.ownership.events import Discharge, discharging_steps, join_runs
from gridwear.ownership.readings import NOISE, Floats, Readings
from gridwear.ownership.wear import rate_weight


def book_running(account: Account, on: Floats, step_h: Floats, edges_years: Floats) -> None:
    """Book a genset's running hours; `edges_years` are the times at which the steps meet."""
    whole = np.rint(on)
    hours = np.where(np.abs(on - whole) <= 2 * NOISE, whole, on) * step_h
    starts, ends = edges_years[:-1], edges_years[1:]
    account.year_usage += account.service.wear(hours, starts, ends, ends[-1])


class BatteryBooking:
    """Turns one battery's operation into events or rainflow cycles, and those into wear."""

    def __init__(self, battery: BatteryCosts, account: Account) -> None:
        self._battery, self._account = battery, account
        self._depth_weight = battery.depth_weight
        self.largest_event_ah = 0.0

    def record(self, piece: Readings, at_bus: bool, edges_years: Floats, year: int) -> None:
        """Book the events that end within a piece of one step or more."""
        battery, account = self._battery, self._account
        cells_kw = piece.discharge_kw[battery.name]
        if at_bus:
            cells_kw = cells_kw / battery.discharge_efficiency
        soc = np.minimum(np.maximum(piece.soc[battery.name], 0.0), 1.0)
        steps = discharging_steps(
            battery,
            piece.step_h,
            cells_kw,
            piece.charge_kw.get(battery.name),
            soc,
            account.last_soc,
        )
        runs, ended_at, account.open_event = join_runs(account.open_event, *steps)
        account.last_soc = float(soc[-1])
        self._book_runs(runs, edges_years[ended_at], year)
        account.service.age(edges_years[-1])

    def finish(self, now_years: float, year: int) -> None:
        """Book what is still open, as the record ends."""
        account = self._account
        if account.open_event is not None:
            self._book_runs(np.array([account.open_event]), np.array([now_years]), year)
        self._book_cycles(account.open_cycles, [now_years] * len(account.open_cycles), year)
        account.open_event, account.open_cycles = None, []

    def _book_runs(self, runs: Floats, times_years: Floats, year: int) -> None:
        if not len(runs):
            return
        self.largest_event_ah = max(self.largest_event_ah, *runs[:, 0].tolist())
        if self._battery.cycle_counting == "events":
            self._book(runs[:, 0], runs[:, 1], 1 - runs[:, 3], times_years, year)
            return
        cycles, closed_years = [], []
        for run, time in zip(runs.tolist(), times_years.tolist(), strict=True):
            closed = add_run(self._account.open_cycles, Discharge(*run))
            cycles += closed
            closed_years += [time] * len(closed)
        self._book_cycles(cycles, closed_years, year)

    def _book_cycles(self, cycles: list[Discharge], times_years: list[float], year: int) -> None:
        if cycles:
            actual_ah, hours, start_soc, end_soc = np.array(cycles).T
            depth = np.minimum(start_soc - end_soc, 1.0)
            self._book(actual_ah, hours, depth, np.array(times_years), year)

    def _book(
        self, actual_ah: Floats, hours: Floats, depth: Floats, times_years: Floats, year: int
    ) -> None:
        battery, account = self._battery, self._account
        current_a = actual_ah / hours
        rate = rate_weight(battery.capacity_at_current, battery.capacity_ah, current_a)
        effective = actual_ah * rate * self._depth_weight(depth)  # eq. 17
        rows = np.array([times_years, actual_ah, hours, depth, current_a, effective]).T.tolist()
        account.events += [[float(year), *row] for row in rows]
        account.year_actual_ah += sum(actual_ah.tolist())
        account.year_usage += account.service.wear(
            effective, times_years, times_years, times_years[-1]
        )
