"""How each year's price follows from the use so far, and when that goes wrong."""

from collections.abc import Sequence

from gridwear.errors import warn
from gridwear.ownership.approaches import divides_by_usage
from gridwear.ownership.assets import Asset, BatteryCosts
from gridwear.ownership.distribution import Distribution
from gridwear.ownership.finance import Finance
from gridwear.ownership.risk import discretise, price_outcomes
from gridwear.ownership.wear import RATING_TOLERANCE, table_cycles

_SPIRAL_USE_LEFT = 0.8
_SPIRAL_PRICE_RISE = 1.01
_LARGE_FIT_ERROR = 0.15


def first_price(
    asset: Asset, finance: Finance, sources: dict[str, Distribution], usage: float
) -> float:
    """Return year 1's price: the mean over `sources`, where there are any."""
    if usage == 0 and "annual_usage" not in sources and divides_by_usage(asset, finance):
        warn(
            f"{asset.name}: Approach {finance.approach} has no price for a first year without "
            "use, so it starts at the Approach II price"
        )
        finance = finance.model_copy(update={"approach": "II"})
    return price_outcomes(asset, finance, discretise(asset.name, sources), usage).expected


def next_price(
    asset: Asset, finance: Finance, sources: dict[str, Distribution], past_usage: Sequence[float]
) -> float:
    """Return the coming year's price, if every year left is like the last, which had some use.

    Realised usage takes the place of its distribution. Beyond the project's end, the project is
    taken to end with the coming year.
    """
    year = len(past_usage) + 1
    if year > finance.project_years:
        finance = finance.model_copy(update={"project_years": year})
    unknown = discretise(asset.name, {k: v for k, v in sources.items() if k != "annual_usage"})
    return price_outcomes(
        asset, finance, unknown, past_usage[-1], year=year, usage_so_far=sum(past_usage)
    ).expected


def spiral_start(prices: Sequence[float], usage: Sequence[float]) -> int | None:
    """Return the index of the year from which the price rose and use kept falling, by a fifth."""
    start = len(usage) - 1
    while start > 0 and usage[start] < usage[start - 1]:
        start -= 1
    for year in range(start, len(usage) - 1):
        if prices[year + 1] > prices[year]:
            dearer = prices[-1] > _SPIRAL_PRICE_RISE * prices[year]
            if dearer and usage[-1] <= _SPIRAL_USE_LEFT * usage[year]:
                return year
    return None


def fit_warnings(battery: BatteryCosts) -> list[str]:
    """Return what a user should know about the fit to the battery's `cycles_at_depth`."""
    table, fit, found = battery.cycles_at_depth, battery.depth_weight, []
    if table is None:
        return []
    listed = table_cycles(table, battery.rated_depth)
    cycles = battery.rated_cycles / fit.scale if listed is None else listed
    if abs(battery.rated_cycles / cycles - 1) > RATING_TOLERANCE:
        found.append(
            f"{battery.name}: rated_cycles is {battery.rated_cycles:g}, but cycles_at_depth "
            f"implies {cycles:.0f} at depth {battery.rated_depth:g}; wear follows the table, so "
            "set rated_cycles and rated_depth to one of its rows"
        )
    if fit.largest_error > _LARGE_FIT_ERROR:
        found.append(
            f"{battery.name}: eq. 17 misses cycles_at_depth by up to {fit.largest_error:.0%} "
            f"(at most {fit.largest_error_cycles:.0f} cycles); check the table, or keep only the "
            "rows around the depths that the battery will see"
        )
    return found
