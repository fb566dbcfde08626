"""What a reader must know of the plant behind any result: its fitted fuel lines, and its money."""

from collections.abc import Iterator

from gridwear.report.wording import listed, number
from gridwear.scenario import Scenario


def plant_notes(scenario: Scenario) -> Iterator[str]:
    """Give the line that stands for each fuel table, with its error, and name the currency."""
    for genset in scenario.gensets:
        if line := genset.fuel_line:
            yield (
                f"{genset.name}: fuel_l_per_h is fitted as {number(genset.no_load_l_per_h, 3)} L/h "
                f"plus {number(line.slope, 3)} L/kWh, which misses a row by at most "
                f"{line.largest_error:.1%}."
            )
    if scenario.economics.currency:
        yield f"Money is in {scenario.economics.currency}, at today's prices."


def left_out(names: list[str]) -> str:
    """Return a sentence on the assets whose capital a cost lacks, or nothing."""
    if not names:
        return ""
    return (
        f" This leaves out the cost of building {listed(names)}, for want of a capital_cost, so "
        "it is not the full cost of energy."
    )
