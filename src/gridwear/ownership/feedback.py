"""How each year's price follows from the use so far."""

from collections.abc import Sequence

from gridwear.errors import warn
from gridwear.ownership.approaches import divides_by_usage
from gridwear.ownership.assets import Asset
from gridwear.ownership.distribution import Distribution
from gridwear.ownership.finance import Finance
from gridwear.ownership.risk import discretise, price_outcomes
from gridwear.ownership.uncertainty import Uncertainty


def price_sources(asset: Asset, uncertainty: Uncertainty | None) -> dict[str, Distribution]:
    """Return the distributions to average the asset's price over; none for the stated price."""
    return {} if uncertainty is None else uncertainty.price_sources(asset.name)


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
