"""How tuned settings are shown: a card for the installer, and what it saves.

The devices' names are from Victron's Color Control GX manual (section 16.6), its VE.Bus
configuration guide (10.4.2) and the source of its Venus OS menus; and from SMA's manual of the
Sunny Island 4548-US and 6048-US (section 14.1.5 and the parameter lists). BatChrgCurMax is from
other people's software for that device.
"""

from collections.abc import Mapping
from typing import Any

from gridwear.report.cost_wording import against
from gridwear.report.formatting import (
    alike,
    in_currency,
    money,
    percent,
    plural,
    sentences,
)
from gridwear.report.kind import Kind
from gridwear.report.summary import Heading, Listing, Part, Section, Summary, listing
from gridwear.studies.tune.tune import USUAL, TuneResult

# A line of the card: its label, and its name on a Victron GX and on an SMA Sunny Island.
_LINES = {
    "start_soc": ("Start at SOC", "Start when Battery SOC is lower than", "GnSocTm1Str"),
    "stop_soc": ("Stop at SOC", "Stop when Battery SOC is higher than", "GnSocTm1Stp"),
    "from": ("Period from", "Quiet hours start time", "GnTm2Str"),
    "until": ("Period until", "Quiet hours end time", "GnTm1Str"),
    "period_start_soc": ("In it, start at SOC", "Start value during quiet hours", "GnSocTm2Str"),
    "period_stop_soc": ("In it, stop at SOC", "Stop value during quiet hours", "GnSocTm2Stp"),
    "start_load_kw": ("Start at a load of", "Start when power is higher than", "GnPwrStr"),
    "stop_load_kw": ("Stop at a load of", "Stop when power is lower than", "GnPwrStp"),
    "charge_kw": ("Charge limit", "Charge current", "BatChrgCurMax"),
}
_ADVICE = {
    "start_load_kw": "For a start on load, enable GnPwrEna on an SMA; on a Victron, give AC load "
    "the same values for quiet hours.",
    "charge_kw": "The charge limit is for the genset alone: if your device's also holds back solar "
    "power, tune again with charge_kw fixed to off.",
}


def _cells(result: TuneResult, keys: Mapping[str, Any]) -> dict[str, str]:
    """Write settings as one types them. Amperes need one voltage, which the scenario states."""
    cells = {
        k: f"{100 * v:g}%" if "soc" in k else f"{v:,g} kW" for k, v in keys.items() if k in _LINES
    }
    for line, hours in zip(("from", "until"), keys.get("period_hours", ()), strict=False):
        cells[line] = "{:02}:{:02}".format(*divmod(round(60 * hours) % 1440, 60))
    volts = {own.usage_unit != "kWh" and own.voltage_v for own in result.scenario.batteries}
    if "charge_kw" in keys and len(volts) == 1 and (volt := volts.pop()):
        cells["charge_kw"] += f", {1000 * keys['charge_kw'] / volt:,.0f} A at {volt:g} V"
    return cells


def _card(result: TuneResult) -> list[Listing | str]:
    old, new = _cells(result, result.present), _cells(result, result.settings)
    rows = [
        (label, old.get(key, "off"), new.get(key, "off"), *names)
        for key, (label, *names) in _LINES.items()
        if key in old | new
    ]
    up_minutes = max(60 * max(result.scenario.step_h, g.min_up_h) for g in result.scenario.gensets)
    header = ("Setting", "Present", "Tuned", "Victron GX", "SMA Sunny Island")
    return [
        Listing(f"{result.scenario.name}: the settings", header, rows, len(header)),
        sentences(
            f"Set the minimum run time to {up_minutes:g} minutes: the costs assume it.",
            "Leave other start conditions off, except those for overload and low voltage.",
            *(text for key, text in _ADVICE.items() if key in new),
            "Check the names in your manual: we tested on no device.",
        ),
    ]


def _comparison(result: TuneResult) -> Listing:
    table = result.table
    headings = {
        "net_present_cost": in_currency("Net present cost", result._currency),
        "fuel_l": "Fuel, L",
        "running_h": "Running, h",
        "starts": "Starts",
        "unserved_h": "Unserved, h",
        "battery_life_years": "Battery life, years",
    }
    columns: dict[str, Heading] = {key: (text, alike(table[key])) for key, text in headings.items()}
    return listing("The project's cost, and a mean year", table.rename_axis("Control"), columns)


def _answer(result: TuneResult) -> str:
    costs, finance = result.table["net_present_cost"], result.scenario.economics
    cost = f"{money(costs['tuned'], finance.currency)} over {plural(finance.project_years, 'year')}"
    if result.settings == result.present:
        return f"No settings were found that cost less than the present ones: {cost}."
    old = "starting at 40% and stopping at 80%" if result.present == USUAL else "the present ones"
    saving = against(costs["tuned"], costs["present"], finance.currency)
    answer = f"The tuned settings cost {cost}, {saving} than {old}."
    if "adaptive" in costs:
        further = against(costs["adaptive"], costs["tuned"], finance.currency)
        answer += f" The adaptive controller would cost {further} than they do."
    unseen, seen = (percent(100 * result.held_out[key], 1) for key in ("unseen", "seen"))
    return (
        f"{answer} Settings tuned on every second week save {unseen} on the other weeks, where "
        f"these save {seen}."
    )


def summarise(result: TuneResult) -> Summary:
    """Give the card, the comparison, and the lines that put the settings in a scenario."""
    lines = ", ".join(f"{key} = {value}" for key, value in result.settings.items())
    use = 'To simulate them, write under [simulation]: controller = "thresholds" and thresholds = '
    details: list[Part] = [Section("In your scenario"), f"{use}{{ {lines} }}"]
    return Summary(_answer(result), details, [*_card(result), _comparison(result)])


KIND = Kind(TuneResult, "Tuning", summarise)
