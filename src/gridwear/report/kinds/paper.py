"""How the paper's results are shown, beside the published ones."""

from gridwear.report.formatting import listed, percent
from gridwear.report.kind import Kind
from gridwear.report.summary import Listing, Part, Summary, listing
from gridwear.studies.paper import PaperResult

_WEIGHTS = {"published": "Paper", "raw": "Raw weights", "normalised": "Normalised"}
_CASES = {"table_ii_use": "Table II's use", "daily_cycling": "Daily cycling"}


def _answer(result: PaperResult) -> str:
    """Say how closely the paper's results are met."""
    errors, risks = result.verification.abs().max(), result.risk
    gap = (risks.xs("raw") / risks.xs("published") - 1).abs().to_numpy().max()
    return (
        "Total payment differs from Approach I's by up to "
        f"{listed(f'{error:.2f}% under {approach}' for approach, error in errors.items())}. "
        f"Table III is reproduced within {gap:.2%}, but only with weights that do not sum to 1. "
        "With weights that do, "
        f"Approach {risks.xs('normalised')['risk'].idxmin()} is the least risky."
    )


def _figure_2(result: PaperResult) -> Listing:
    approaches = list(result.verification.columns)
    rows = [
        [str(years), f"{result.total_paid.at[years, 'I']:.1f}", *(f"{e:z.2f}%" for e in errors)]
        for years, errors in result.verification.iterrows()
    ]
    rows.append(["Paper, without sign", "", *(result.published_errors[a] for a in approaches)])
    return Listing(
        "Figure 2: total payment against Approach I (a 20000 h genset, 5000 h a year)",
        ["Project years", "I, total paid", *approaches],
        rows,
    )


def _table_iii(result: PaperResult) -> Listing:
    rows = []
    for weights, label in _WEIGHTS.items():
        digits = 4 if weights == "published" else 5
        figures = result.risk.xs(weights).itertuples()
        rows.append([label, *(f"{f.expected:.{digits}f} / {f.risk:.{digits}f}" for f in figures)])
    return Listing(
        "Table III: the genset's expected price / risk, $ per hour",
        ["", *result.risk.index.unique("approach")],
        rows,
    )


def _battery(result: PaperResult) -> Listing:
    return listing(
        "The battery study that the paper omits: our 24 kWh battery, $ per effective A.h",
        result.battery.rename(index=_CASES),
        {
            "annual_ah": ("A.h a year", "{:,.0f}".format),
            "expected": ("Expected", "{:.6f}".format),
            "risk": ("Risk", "{:.6f}".format),
            "payment_error_percent": ("Payment against I", percent),
        },
    )


def summarise(result: PaperResult) -> Summary:
    """Give Figure 2, Table III and the battery study."""
    details: list[Part] = [
        _figure_2(result),
        result.explanation,
        _battery(result),
        result.battery_finding,
    ]
    return Summary(_answer(result), details, [_table_iii(result)])


KIND = Kind(PaperResult, "The paper, recomputed", summarise)
