"""The commands that run many projects, and can resume: `sweep`, `size` and `risk`."""

from pathlib import Path
from typing import Annotated

import typer

import gridwear
from gridwear.cli.assignments import parse_between, parse_vary
from gridwear.cli.delivery import Output
from gridwear.cli.file_options import Text, Texts
from gridwear.cli.long_runs import Workers, end_if_failed
from gridwear.cli.options import MaxUnserved, Seed, Source, SourceAndEngine, flag
from gridwear.errors import DispatchError, InputError


def sweep(
    *,
    vary: Annotated[
        Texts,
        flag("KEY=VALUES", "A key with a list (I,III.B) or a range (START:STOP:STEP). Repeatable."),
    ] = None,
    workers: Workers,
    source: SourceAndEngine,
    output: Output,
) -> None:
    """Simulate every combination of values for any scenario keys."""
    values, loaded = parse_vary(vary), source.load()

    def extends(folder: Path) -> bool:
        from gridwear.storage.resuming import extends_sweep

        return extends_sweep(folder, loaded, values)

    output.check("sweep", extends)
    with workers.running(loaded.economics.project_years, output.out) as how:
        result = gridwear.sweep(loaded, values, **how)
    output.deliver(result)
    end_if_failed(result.failed, len(result.table), output.out)


def size(
    *,
    between: Annotated[
        Texts, flag("KEY=LOW:HIGH", "A numeric key with its bounds, and any :STEP. Repeatable.")
    ] = None,
    max_unserved: MaxUnserved = None,
    seed: Seed = 0,
    max_runs: Annotated[
        int | None, flag("N", "The most designs to simulate.", show_default="80 per key")
    ] = None,
    workers: Workers,
    source: SourceAndEngine,
    output: Output,
) -> None:
    """Search for the sizes, or other numbers, that give the least net present cost."""
    bounds, loaded = parse_between(between), source.load()

    def extends(folder: Path) -> bool:
        from gridwear.storage.resuming import extends_size

        return extends_size(folder, loaded, bounds, max_unserved, seed, max_runs)

    output.check("size", extends)
    with workers.running(loaded.economics.project_years, output.out) as how:
        how |= {"max_unserved": max_unserved, "seed": seed, "max_runs": max_runs}
        result = gridwear.size(loaded, bounds, **how)
    output.deliver(result)
    end_if_failed(result.failed, len(result.table), output.out)
    if result.best is None:
        raise DispatchError(
            "no design was found within --max-unserved; raise that limit, or widen the ranges"
        )


def risk(
    *,
    tolerance: Annotated[
        float, typer.Option(help="How far total payment may be from Approach I's, as a fraction.")
    ] = 0.01,
    runs: Annotated[
        int | None, flag("N", "Add a Monte Carlo: N whole projects for each approach.")
    ] = None,
    seed: Annotated[int | None, flag("K", "The Monte Carlo's seed.", show_default="0")] = None,
    approaches: Annotated[
        Text,
        flag("LIST", "For the Monte Carlo: any of I,II,III.A,III.B,none (the default), marginal."),
    ] = None,
    workers: Workers,
    source: Source,
    output: Output,
) -> None:
    """Show each approach's price risk and pick one; with --runs, the risk of the money spent."""
    flags = {"seed": seed, "approaches": approaches} | vars(workers)
    if runs is None and (given := [name for name, value in flags.items() if value is not None]):
        raise InputError(*(f"--{n}: only the Monte Carlo uses it; add --runs N" for n in given))
    loaded = source.load()

    def extends(folder: Path) -> bool:
        from gridwear.storage.resuming import extends_risk

        return extends_risk(folder, loaded, tolerance, runs or 0, seed or 0, approaches)

    output.check("risk" if runs is None else "risk_study", extends if runs else None)
    prices = gridwear.risk(loaded, tolerance=tolerance)
    if runs is None:
        output.deliver(prices)
        return
    with workers.running(loaded.economics.project_years, output.out) as how:
        money = gridwear.monte_carlo(
            loaded, runs=runs, seed=seed or 0, approaches=approaches, **how
        )
    output.deliver(gridwear.RiskStudy._of(prices, money))
    end_if_failed(money.failed, len(money.runs), output.out)
