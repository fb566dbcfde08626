"""The HTML report: the answer, the figures, the tables, and last the inputs and the warnings."""

import base64
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import jinja2

from gridwear.report.kind import kind_of
from gridwear.report.notebook import details_html
from gridwear.report.wording import value_text
from gridwear.result import Result

Rows = list[tuple[str, str]]


def _text(value: Any) -> str:
    return f"[{', '.join(map(_text, value))}]" if isinstance(value, list) else value_text(value)


def _flat(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", _text(value)


def _inputs(about: dict[str, Any]) -> list[tuple[str, Rows]]:
    """Return the scenario's keys by table. Each series is shown as the user described it."""
    sources, scenario = about.get("sources", {}), about["scenario"] or {}
    tables: dict[str, dict[str, Any]] = {}
    for section, content in scenario.items():
        if section == "uncertainty":
            tables |= {f"{section}.{key}": own for key, own in content.items() if key != "assets"}
            for name, own in content.get("assets", {}).items():
                tables |= {f"{section}.assets.{name}.{key}": law for key, law in own.items()}
        elif isinstance(content, dict):
            tables[section] = content
        elif isinstance(content, list):
            tables |= {f"{section}.{asset['name']}": asset for asset in content}
    cards = {
        place: [(key, text) for key, text in _flat(table) if key != "name"]
        for place, table in tables.items()
    }
    for place, source in sources.items():
        section, _, key = place.partition(".")
        if section == "grid":
            cards["grid"] = [row for row in cards["grid"] if not row[0].startswith(f"{key}.")]
        repairs = {key: count for key, count in about["repairs"].get(place, {}).items() if count}
        inline = {} if "file" in source else {"values": "given directly"}
        cards[place] = list(_flat(inline | source | repairs))
    return [(place, rows) for place, rows in cards.items() if rows]


def render(result: Result, pictures: dict[str, bytes], about: dict[str, Any]) -> str:
    """Return a page that needs no other file, no script and no network."""
    kind = kind_of(result)
    summary = kind.summarise(result)
    template = files("gridwear.report").joinpath("report.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(template).render(
        title=kind.title,
        name=(about["scenario"] or {}).get("name"),
        answer=summary.answer,
        details=details_html(summary, "h3"),
        charts=[
            (chart, base64.b64encode(pictures[chart.name]).decode())
            for chart in kind.charts()
            if chart.name in pictures
        ],
        inputs=_inputs(about),
        about=about,
        warnings=result.warnings,
    )
