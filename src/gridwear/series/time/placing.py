"""Finding the zone of a table's stamps, and placing each of them on an unbroken clock."""

import datetime as dt
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridwear.series.keys import ReadOptions
from gridwear.series.tables.patterns import words
from gridwear.series.tables.table import Table
from gridwear.series.time.clock_changes import Change, Placed, Wall, repairs_made
from gridwear.series.time.stamps import Stamps
from gridwear.series.time.zones import (
    CLOCK_NAMES,
    CLOCK_RULES,
    HOUR_S,
    fixed_zone,
    standard_offset_s,
    zone_named,
)

_ZONE = r"\b(?:UTC|GMT)(?: ?[-+] ?\d{1,2}(?::?\d\d)?)?(?![a-z])|\b[A-Z][a-z]+/[A-Z][A-Za-z_/]+"
_ZONE_NOTE = re.compile(
    r"(?i:\b(?:time ?zone|time ?stamps?|times?|zeitzone|tz)\b(?:\W+(?:are|is|given|in))*"
    rf"|^dates\b.* in)\W+({_ZONE})"
)
_HOURS_NOTE = re.compile(r"time ?zone = ([-+]?(?:1[0-2]|\d)(?:\.\d+)?)", re.IGNORECASE)
_STANDARD = re.compile(r"(?i:standard[ _]time|\bLST\b)|\b(?:[ECMP]|AE|NZ)ST\b(?!/)")


class Placing(NamedTuple):
    """Rows in UTC if they have a `zone`, and otherwise in local standard time."""

    placed: Placed
    zone: dt.tzinfo | None
    local_offset_s: int | None  # of the site's standard time, if the stamps tell it
    clock: dt.tzinfo | None  # a zone whose summer time is the site's


def place(
    table: Table,
    columns: tuple[int, ...],
    stamps: Stamps,
    wall: Wall,
    options: ReadOptions,
    site_zone: dt.tzinfo | None,
) -> Placing:
    """Place stamps by their offsets, or in the zone that the file, its keys or the site give."""
    if stamps.offsets_s is not None:
        return _by_offsets(table, wall, stamps.offsets_s, stamps.zone)
    heading = " ".join(f"{table.headers[at]} {table.unit_row[at]}" for at in columns)
    heading = heading.replace("_", " ")
    for at in table.of_kind("text"):  # A column may give the zone, the same in every row.
        is_zone = "".join(words(table.headers[at])) in ("timezone", "tz")
        if is_zone and len(table.column(at).unique()) == 1:
            heading += f" {table.cell(at, 0)}"
    given = None if options.timezone is None else zone_named(options.timezone)
    named = next((zone_named(zone) for name, zone in CLOCK_NAMES.items() if name in heading), None)
    own = (named if given or site_zone else None) if named else _stated_zone(heading, table.notes)
    if own is not None:
        table.remarks.append(f"the file says that its times are in {own}")
    elif stamps.has_year:
        own = given
    offset_s = None if own in (None, dt.UTC) else standard_offset_s(own, wall.year)
    if not stamps.has_year:
        return Placing(wall.as_shown(offset_s or 0), own, offset_s, own)
    zone, follows = own or site_zone, options.summer_time
    if follows is None and named:
        follows = True
    if follows and not (zone or named):
        raise table.error("`summer_time` needs the zone; set `timezone`")
    reader = _Reader(table, wall, bool(_STANDARD.search(" ".join([heading, *table.notes]))))
    if zone is None:
        placed, clock = reader.without_zone(named, follows)
        return Placing(placed, None, None, clock)
    return Placing(reader.in_zone(zone, own is not None, follows), zone, offset_s, zone)


def _by_offsets(table: Table, wall: Wall, offsets_s: np.ndarray, zone: dt.tzinfo | None) -> Placing:
    placed, clock = wall.as_shown(offsets_s), zone
    local_offset_s = int(offsets_s.min()) if offsets_s.any() else None
    if zone and local_offset_s is not None:
        local_offset_s = standard_offset_s(zone, wall.year)
    if np.ptp(offsets_s):
        is_summer = offsets_s > offsets_s.min()
        is_filler = ~is_summer & np.isin(placed.moments_s, placed.moments_s[is_summer])
        if 0 < is_filler.sum() <= (np.diff(offsets_s) > 0).sum() * HOUR_S // wall.step_s:
            table.doubts.append("the hour that the clocks skip has a row, which was left out")
            placed = placed._replace(is_filler=is_filler)
        if not zone and (rule := wall.likeliest_rule({"rightly": 3})):
            clock = rule[0]
    return Placing(placed, zone or fixed_zone(offsets_s[0]), local_offset_s, clock)


def _stated_zone(heading: str, notes: tuple[str, ...]) -> dt.tzinfo | None:
    """Return the zone that the time columns' headings, or the notes, give."""
    names = re.findall(_ZONE, re.sub(r"(?i)utc|gmt", " UTC", heading))
    if "local" not in heading.lower():
        names += [name for note in notes for name in _ZONE_NOTE.findall(note)]
    for name in names:
        if not name.startswith(("Date/", "Time/")):
            try:
                return zone_named(name)
            except ValueError:
                continue
    hours = next(filter(None, map(_HOURS_NOTE.fullmatch, notes)), None)
    return fixed_zone(round(float(hours[1]) * HOUR_S)) if hours else None


class _Reader(NamedTuple):
    """Decides between the local clock and standard time, and says what it decided."""

    table: Table
    wall: Wall
    is_said_standard: bool

    def in_zone(self, zone: dt.tzinfo, is_own: bool, follows: bool | None) -> Placed:
        changes, standard_s = self.wall.changes(zone), standard_offset_s(zone, self.wall.year)
        if follows is False:
            return self.wall.as_shown(standard_s)
        signs = [change.how for change in changes if change.is_seen]
        if follows or (signs and not (self.is_said_standard and "rightly" not in signs)):
            if not follows and set(signs) <= {"filled hour", "wrong hour"}:
                self.table.doubts.append(
                    f"its stamps seem to follow the clock changes of {zone}; set "
                    "`summer_time = true` to confirm it, or `summer_time = false` if they are "
                    "standard time, or the `timezone` that they were written in"
                )
            return self._on_clock(zone, changes, str(zone))
        if rule := self.wall.likeliest_rule({"rightly": 3}):
            region = CLOCK_RULES[str(rule[0])]
            clash = (
                f"the stamps follow the clock changes of {region}, which are not those of {zone}"
            )
            if is_own:
                remedy = "set `timezone` to the zone they were written in"
                raise self.table.error(f"{clash}; {remedy}")
            self.table.doubts.append(f"{clash}; their times of day were kept")
            placed = self._in_standard_time(*rule)
            return placed._replace(moments_s=placed.moments_s - standard_s)
        if not (even := [change for change in changes if change.how != "unseen"]):
            return self.wall.in_utc(zone, changes)
        self.table.remarks.append(f"the stamps ignore summer time: read as standard time in {zone}")
        if self.wall.step_s <= HOUR_S and not self.is_said_standard:
            self.table.doubts.append(
                f"its stamps run evenly through the clock change of {even[0].day}, so they were "
                "read as standard time; if they follow the local clock, every summer value is an "
                "hour late: set `summer_time = true`, or `summer_time = false` to confirm"
            )
        return self.wall.as_shown(standard_s)

    def without_zone(
        self, named: dt.tzinfo | None, follows: bool | None
    ) -> tuple[Placed, dt.tzinfo | None]:
        if follows is False:
            return self.wall.as_shown(), None
        if named and any(change.how != "unseen" for change in self.wall.changes(named)):
            return self._in_standard_time(named, self.wall.changes(named)), named
        if not (rule := self.wall.likeliest_rule({"rightly": 3, "blank hour": 2, "wrong hour": 1})):
            # Every region's change is tried, so chance must be all but ruled out.
            if rule := replace(self.wall, rare=0.001).likeliest_rule({"filled hour": 2}):
                self.table.remarks.append(
                    f"the hour that clocks skip in {CLOCK_RULES[str(rule[0])]} holds a zero or a "
                    "copy; if the stamps follow that clock, set `timezone`"
                )
            return self.wall.as_shown(), None
        if sum(change.is_seen for change in rule[1]) == 1:
            self.table.doubts.append(
                "one hour is missing or repeated just where clocks change in "
                f"{CLOCK_RULES[str(rule[0])]}, and this was read as that change; set `timezone` "
                "to confirm it"
            )
        return self._in_standard_time(*rule), rule[0]

    def _in_standard_time(self, zone: dt.tzinfo, changes: list[Change]) -> Placed:
        region = CLOCK_RULES.get(str(zone), zone)
        placed = self._on_clock(zone, changes, f"{region}; summer time was taken out")
        return placed._replace(moments_s=placed.moments_s + standard_offset_s(zone, self.wall.year))

    def _on_clock(self, zone: dt.tzinfo, changes: list[Change], where: str) -> Placed:
        if any(change.how != "unseen" for change in changes):
            self.table.remarks.append(f"the stamps follow the clock changes of {where}")
        for said, is_doubt in repairs_made(changes if self.wall.step_s <= HOUR_S else []):
            (self.table.doubts if is_doubt else self.table.remarks).append(said)
        return self.wall.in_utc(zone, changes)
