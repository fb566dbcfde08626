"""The commands that study one project: `cost`, `simulate`, `compare`, `tune` and `paper`."""

from typing import Annotated, Any

import gridwear
from gridwear.cli.assignments import parse_settings
from gridwear.cli.delivery import Output
from gridwear.cli.file_options import Text, Texts
from gridwear.cli.options import Jobs, MaxUnserved, Seed, Source, SourceAndEngine, flag, switch
from gridwear.cli.output import progress_bar
from gridwear.controllers import CONTROLLERS

Verify = Annotated[int, flag("N", "Solve N sampled windows again with Pyomo and HiGHS.", min=0)]


def cost(
    *,
    pilot: Annotated[
        bool, switch("--pilot", "Run a pilot year for each asset that has no estimate of its use.")
    ] = False,
    source: Source,
    output: Output,
) -> None:
    """Show each asset's ownership price under every approach."""
    loaded = source.load()
    output.check("cost")
    output.deliver(gridwear.cost(loaded, pilot=pilot))


def simulate(
    *,
    verify: Verify = 0,
    bound: Annotated[
        bool, switch("--bound", "Also solve each year as one window, as a lower bound.")
    ] = False,
    source: SourceAndEngine,
    output: Output,
) -> None:
    """Dispatch every day of the project, updating the prices each year."""
    loaded = source.load()
    output.check("simulate")
    with progress_bar("Simulating") as progress:
        result = gridwear.simulate(loaded, verify=verify, bound=bound, progress=progress)
    output.deliver(result)


def compare(
    *,
    approaches: Annotated[
        Text,
        flag("LIST", "Any of I,II,III.A,III.B,none,marginal. With no list at all, the first five."),
    ] = None,
    controllers: Annotated[Text, flag("LIST", f"Any of {','.join(CONTROLLERS)}.")] = None,
    forecasts: Annotated[Text, flag("LIST", "Any of perfect,persistence,noise,series.")] = None,
    wear_pricing: Annotated[Text, flag("LIST", "Any of flat,depth.")] = None,
    without: Annotated[Text, flag("NAMES", "Compare with and without these assets.")] = None,
    verify: Verify = 0,
    jobs: Jobs = None,
    source: SourceAndEngine,
    output: Output,
) -> None:
    """Simulate approaches, controllers, forecasts or plants side by side."""
    loaded = source.load()
    output.check("compare")
    lists: dict[str, Any] = {"approaches": approaches, "controllers": controllers}
    lists |= {"forecasts": forecasts, "wear_pricing": wear_pricing, "without": without}
    with progress_bar("Comparing") as progress:
        result = gridwear.compare(loaded, **lists, verify=verify, jobs=jobs, progress=progress)
    output.deliver(result)


def tune(
    *,
    fix: Annotated[
        Texts, flag("KEY=VALUE", "Fix a setting: start_soc=0.3, period_hours=22:6, charge_kw=off.")
    ] = None,
    between: Annotated[Texts, flag("KEY=LOW:HIGH", "Bound a setting: stop_soc=0.8:1.")] = None,
    max_starts_per_day: Annotated[float | None, flag("N", "The most starts on a mean day.")] = None,
    max_unserved: MaxUnserved = None,
    seed: Seed = 0,
    quick: Annotated[
        bool, switch("--quick", "Do not compare with adaptive and perfect forecasts.")
    ] = False,
    source: Source,
    output: Output,
) -> None:
    """Find the start and stop settings to type into an inverter."""
    loaded = source.load()
    output.check("tune")
    with progress_bar("Tuning") as progress:
        result = gridwear.tune(
            loaded,
            fix=parse_settings("--fix", fix, "KEY=VALUE, as in start_soc=0.3"),
            between=parse_settings("--between", between, "KEY=LOW:HIGH, as in stop_soc=0.8:1"),
            max_starts_per_day=max_starts_per_day,
            max_unserved=max_unserved,
            seed=seed,
            quick=quick,
            progress=progress,
        )
    output.deliver(result)


def paper(output: Output) -> None:
    """Recompute the paper's results, beside the published ones."""
    output.check("paper")
    output.deliver(gridwear.paper())
