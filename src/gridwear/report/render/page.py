"""The HTML report: the answer, the leading tables, figures and tables, the warnings, the inputs."""

import base64
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import jinja2

from gridwear.controllers import CONTROLLERS
from gridwear.report.charts.catalogue import CHARTS
from gridwear.report.kind import kind_of, summarise
from gridwear.report.render.notebook import parts_html
from gridwear.report.summary import Drawn, Listing, Part, Section, Summary, shown
from gridwear.report.tables.inputs import input_tables
from gridwear.result import Result

_NO_YEARS = ("dispatch", "cost", "risk", "audit")
_NO_WINDOWS = ("cost", "risk", "audit")
_UNCERTAIN = ("risk", "risk_study", "monte_carlo")


def _unused_inputs(result: Result, summary: Summary) -> Iterator[str]:
    """Give the sections and keys that had no part in a result, or that it sets in its own way."""
    yield from summary.varied
    if (scenario := getattr(result, "scenario", None)) is None:
        return
    if result.kind not in _UNCERTAIN and not scenario.economics.use_expected_price:
        yield "uncertainty"
    if result.kind != "dispatch":
        yield from ("dispatch.horizon_h", "dispatch.look_ahead_h", "dispatch.final_soc")
    if result.kind in _NO_YEARS:
        yield "simulation"
    if result.kind in _NO_WINDOWS:
        yield from ("dispatch", "time", "load", "renewables", "inverter", "grid", "reserve")
    if not scenario.gensets:
        yield from ("economics.fuel_price_per_l", "economics.co2_kg_per_l")
    if not any(key.startswith("simulation.") for key in summary.varied):
        settings = scenario.simulation
        keys = {key for kind in CONTROLLERS.values() for key in kind.keys}
        keys -= set(settings.controller_kind.keys)
        if settings.forecast_in_use != "noise":
            keys |= {"forecast_noise", "forecast_correlation_h"}
        if settings.forecast_in_use is None:
            keys.add("forecast")
        yield from (f"simulation.{key}" for key in keys)
        if not settings.controller_kind.plans and result.kind != "dispatch":
            yield "dispatch"


def _sections(summary: Summary, drawn: list[str]) -> list[tuple[str, list[Part]]]:
    """Return the parts under each heading. Figures that have no place of their own come first."""
    placed = {part.name for part in summary.details if isinstance(part, Drawn)}
    sections: list[tuple[str, list[Part]]] = [
        ("Figures", [Drawn(name) for name in drawn if name not in placed]),
        ("Tables", []),
    ]
    for part in summary.details:
        if isinstance(part, Section):
            sections.append((part.title, []))
        elif part.name in drawn if isinstance(part, Drawn) else shown([part]):
            sections[-1][1].append(part)
    return [(title, parts) for title, parts in sections if parts]


def render(result: Result, pictures: dict[str, bytes], about: dict[str, Any]) -> str:
    """Return a page that needs no other file, no script and no network."""
    kind, summary = kind_of(result), summarise(result)
    charts = {chart.name: chart for chart in CHARTS[result.kind]}

    def piece(part: Part) -> dict[str, Any]:
        if isinstance(part, Drawn):
            svg = base64.b64encode(pictures[part.name]).decode()
            return {"chart": charts[part.name], "svg": svg}
        assert isinstance(part, Listing | str)
        return {"chart": None, "html": parts_html([part], "h3")}

    template = files("gridwear.report.render").joinpath("report.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(template).render(
        title=kind.title,
        name=(about["scenario"] or {}).get("name"),
        answer=summary.answer,
        lead=parts_html(summary.lead, "h3"),
        sections=[
            (title, [*map(piece, parts)]) for title, parts in _sections(summary, [*pictures])
        ],
        inputs=input_tables(about, {*_unused_inputs(result, summary)}),
        varied=summary.varied,
        about=about,
        warnings=result.warnings,
    )
