"""How the first year's ownership prices are shown."""

from gridwear.report.formatting import battery_units, in_currency, listed, money, price, usage_unit
from gridwear.report.kind import Kind
from gridwear.report.summary import Heading, Listing, Summary, listing
from gridwear.studies.cost import PriceTable

_BASIS = {
    "capital_cost": "capital",
    "replacement_cost": "replacement",
    "life": "life",
    "annual_usage": "use a year",
}
_FIT: dict[str, Heading] = {
    "u0": "u0",
    "u1": "u1",
    "scale": "scale",
    "largest_error": ("largest error in cycles", "{:.1%}".format),
}


def _answer(result: PriceTable) -> str:
    """Give the range of each asset's price over the approaches."""
    ranges = []
    for name, row in result.prices.drop(columns="none").iterrows():
        low, high = (
            f"{money(row[at], result._currency)} ({at})" for at in (row.idxmin(), row.idxmax())
        )
        span = low if row.min() == row.max() else f"from {low} to {high}"
        ranges.append(f"{name} costs {span} per {usage_unit(result.usage_units[name])}")
    if not ranges:
        answer = "The scenario has no genset or battery, so nothing has an ownership price."
    elif len(ranges) > 3:
        spread = result.prices.drop(columns="none").agg(["min", "max"], axis=1)
        ratio = (spread["max"] / spread["min"]).fillna(1.0)
        answer = (
            f"In the first year, depending on the approach, {ranges[ratio.argmax()]}. That is the "
            f"widest range among the {len(ranges)} assets."
        )
    else:
        answer = f"In the first year, depending on the approach, {listed(ranges)}."
    return answer


def _prices(result: PriceTable) -> Listing:
    rows = []
    for name, prices in result.prices.iterrows():
        rows.append([f"{name}, per {usage_unit(result.usage_units[name])}", *map(price, prices)])
        if name in result.per_kwh.index:
            rows.append([f"{name}, per kWh delivered", *map(price, result.per_kwh.loc[name])])
        if name in result.holding.index:
            held = f"{name}, per hour at half charge and 25 °C"
            rows.append([held, *map(price, result.holding.loc[name])])
    title = in_currency("Ownership prices in the first year", result._currency)
    return Listing(title, ["", *result.prices], rows)


def summarise(result: PriceTable) -> Summary:
    """Give the prices, and what they are based on."""
    units = battery_units(result.usage_units.values())
    basis = f"What the prices are based on (life and use in hours or effective {units})"
    return Summary(
        _answer(result),
        [
            listing(basis, result.assets, _BASIS),
            listing("Fit of eq. 17 to cycles_at_depth", result.fits, _FIT),
        ],
        [_prices(result)],
    )


KIND = Kind(PriceTable, "Ownership prices", summarise)
