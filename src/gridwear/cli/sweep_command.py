"""`gridwear sweep`."""

import math
import reprlib
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridwear.cli.long_runs import Scheduler, end_if_failed, running
from gridwear.cli.options import (
    AsJson,
    EngineFlag,
    Jobs,
    Out,
    Overrides,
    Overwrite,
    ScenarioPath,
    read_scenario,
)
from gridwear.cli.out_folder import check_out, save_out
from gridwear.cli.output import figure, print_json, print_table
from gridwear.cli.summary import LABELS

if TYPE_CHECKING:
    from gridwear.studies.sweep import SweepResult

_SHOWN = ("fuel_l", "running_h", "effective_ah", "replacements", "unserved_kwh")
_MOST_ROWS = 100


def _text(value: Any) -> str:
    return value if isinstance(value, str) else reprlib.repr(value)


def _print_runs(result: "SweepResult") -> None:
    table, keys = result.table, list(result.values)
    title = f"{result.scenario.name}: {len(table):,} runs, costs as present values"
    if len(table) > _MOST_ROWS:
        title += f" (the {_MOST_ROWS} cheapest; --json has all)"
        table = table.sort_values("net_present_cost", kind="stable").head(_MOST_ROWS)
    least = table["net_present_cost"].min()
    rows = []
    for row in table.to_dict("records"):
        cost = row["net_present_cost"]
        costs = ["failed" if math.isnan(cost) else figure(cost), figure(cost - least, signed=True)]
        rows.append([*(_text(row[k]) for k in keys), *costs, *(figure(row.get(k)) for k in _SHOWN)])
    header = [*keys, "Net present cost", "Over cheapest", *(LABELS[key] for key in _SHOWN)]
    print_table(title, header, rows)


def _print_multipliers(result: "SweepResult") -> None:
    best = result.multipliers
    keys = [key for key in best if key in result.values]
    rows = (
        [
            *(_text(row[key]) for key in keys),
            *(figure(row[key]) for key in ("net_present_cost", "cost_at_1", "excess_at_1")),
            "-" if math.isnan(share := row["excess_at_1_percent"]) else f"{share:.3f}%",
        ]
        for row in best.to_dict("records")
    )
    print_table(
        "The best price multipliers, and what 1 costs beside them",
        [*keys, "Cost at the best", "Cost at 1", "Excess at 1", "Share"],
        rows,
    )


def _print_cheapest(result: "SweepResult") -> None:
    from gridwear.studies.sweep import label_of

    costs = result.table["net_present_cost"]
    least = costs.min()
    keys = result.table.loc[[result.cheapest], list(result.values)].to_dict("records")[0]
    others = int((costs <= least + 1e-9 * abs(least)).sum()) - 1
    among = "The cheapest run that finished" if result.failed else "The cheapest run"
    tie = f"; {others} more cost the same" if others else ""
    print(f"{among} has {label_of(keys)}, at {figure(least)}{tie}.")


def _show(result: "SweepResult") -> None:
    _print_runs(result)
    if len(result.multipliers):
        _print_multipliers(result)
    if result.cheapest is not None:
        _print_cheapest(result)


def sweep(
    scenario: ScenarioPath,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES",
            help="A key with a list (I,III.B) or a range (START:STOP:STEP). Repeat for more keys.",
        ),
    ] = None,
    engine: EngineFlag = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overrides: Overrides = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Simulate every combination of values for any scenario keys."""
    from gridwear.cli.vary import parse_vary
    from gridwear.studies.sweep import sweep as study

    values = parse_vary(vary)
    loaded = read_scenario(scenario, overrides, engine)
    if out and not overwrite:
        from gridwear.storage.resuming import extends_sweep

        overwrite = extends_sweep(out, loaded, values)
    check_out("sweep", out, overwrite)
    with running(loaded.economics.project_years, jobs, scheduler, out) as how:
        result = study(loaded, values, **how)
    save_out(result, loaded, out, overwrite)
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result)
    end_if_failed(result.failed, len(result.table), out)
