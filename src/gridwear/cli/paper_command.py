"""`gridwear paper`: the paper's results, recomputed."""

import textwrap
from typing import TYPE_CHECKING

from gridwear.cli.options import AsJson, Out, Overwrite
from gridwear.cli.out_folder import check_out, save_out
from gridwear.cli.output import print_json, print_table

if TYPE_CHECKING:
    from gridwear.studies.paper import PaperResult

_WEIGHTS = {"published": "Paper", "raw": "Raw weights", "normalised": "Normalised"}
_CASES = {"table_ii_use": "Table II's use", "daily_cycling": "Daily cycling"}


def paper(out: Out = None, overwrite: Overwrite = False, as_json: AsJson = False) -> None:
    """Recompute the paper's results, beside the published ones."""
    from gridwear.studies.paper import paper as recompute

    check_out("paper", out, overwrite)
    result = recompute()
    save_out(result, None, out, overwrite)
    if as_json:
        print_json(result.to_dict())
        return
    _print_figure_2(result)
    _print_table_iii(result)
    _print_battery(result)


def _print_figure_2(result: "PaperResult") -> None:
    approaches = list(result.verification.columns)
    rows = [
        [str(years), f"{result.total_paid.at[years, 'I']:.1f}", *(f"{e:z.2f}%" for e in errors)]
        for years, errors in result.verification.iterrows()
    ]
    rows.append(["Paper, in size", "", *(result.published_errors[a] for a in approaches)])
    print_table(
        "Figure 2: total payment against Approach I (a 20000 h genset, 5000 h a year)",
        ["Project years", "I, total paid", *approaches],
        rows,
    )


def _print_table_iii(result: "PaperResult") -> None:
    rows = []
    for weights, label in _WEIGHTS.items():
        digits = 4 if weights == "published" else 5
        figures = result.risk.xs(weights).itertuples()
        rows.append([label, *(f"{f.expected:.{digits}f} / {f.risk:.{digits}f}" for f in figures)])
    print_table(
        "Table III: the genset's expected price / risk, $ per hour",
        ["", *result.risk.index.unique("approach")],
        rows,
    )
    print(textwrap.fill(result.explanation, 88), end="\n\n")


def _print_battery(result: "PaperResult") -> None:
    print_table(
        "The battery study that the paper omits: our 24 kWh battery, $ per effective A.h",
        ["Case", "A.h a year", "Approach", "Expected", "Risk", "Payment against I"],
        (
            [
                _CASES[case],
                f"{row['annual_ah']:,.0f}",
                approach,
                f"{row['expected']:.6f}",
                f"{row['risk']:.6f}",
                f"{row['payment_error_percent']:z.2f}%",
            ]
            for (case, approach), row in result.battery.iterrows()
        ),
    )
    print(textwrap.fill(result.battery_finding, 88))
