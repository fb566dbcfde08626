"""How a plant's state is shown after a log was booked."""

from gridwear.report.formatting import listed, number, percent, price, usage_unit
from gridwear.report.kind import Kind
from gridwear.report.summary import Listing, Summary
from gridwear.studies.logs.record import RecordResult


def summarise(result: RecordResult) -> Summary:
    """Say how far the plant is booked, and what state each asset is in."""
    until = f"step {result.time}" if result.time.isdigit() else result.time.replace("T", " ")
    booked = f"Booked {result.booked_h:g} h" if result.booked_h else "Nothing new was booked"
    if result.replaced:
        hours = f"{result.booked_h:g} h and " if result.booked_h else ""
        booked = f"Booked {hours}the replacement of {listed(result.replaced)}"
    now = {name: "running" if on else "off" for name, on in result.on.items()}
    now |= {name: f"SOC {percent(100 * soc, 1)}" for name, soc in result.soc.items()}
    units = {asset.name: asset.usage_unit for asset in result.scenario.assets}
    rows = [
        [
            name,
            now[name],
            percent(100 * life_left, 2),
            number(result.usage[name]),
            price(result.prices[name]),
            usage_unit(units[name]),
        ]
        for name, life_left in result.life_left.items()
    ]
    header = ["", "now", "life left", "use this year", "price", "per"]
    more = "".join(
        f" {name} was last full {number(hours / 24, 2)} days ago."
        for name, hours in result.hours_since_full_charge.items()
    )
    if result.month_peak_kw is not None:
        more += f" The month's peak import so far is {number(result.month_peak_kw, 3)} kW."
    if result.period_peaks_kw:
        peaks = listed(number(kw, 3) for kw in result.period_peaks_kw)
        more += f" Within the periods of the demand charges it is {peaks} kW."
    return Summary(
        f"{booked}. The state is at {until}, in year {result.year}.{more}",
        [],
        [Listing(f"{result.scenario.name}: state", header, rows)],
    )


KIND = Kind(RecordResult, "State of the plant", summarise)
