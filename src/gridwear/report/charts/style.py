"""What all figures share: the look, panels, legends, and keeping names as plain text."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar
from unicodedata import east_asian_width

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gridwear.ownership import ALL_APPROACHES
from gridwear.report.formatting import number

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, VERMILLION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, YELLOW, GREY, BLACK = "#E69F00", "#56B4E9", "#F0E442", "#999999", "#000000"
_COLOURS = (BLUE, VERMILLION, GREEN, PURPLE, ORANGE, SKY, BLACK)
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5)))

WIDTH_IN = 7.2  # two columns of a journal
LINE_IN = 0.145
_CHARACTER_IN = 0.068
_SETTINGS = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-7, 9),
    "grid.color": "#E4E4E4",
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
    "svg.fonttype": "none",  # Text stays text: it can be edited, and is shown in any script.
    "svg.hashsalt": "gridwear",
}


Drawn = TypeVar("Drawn", contravariant=True)
Whole = TypeVar("Whole")


@dataclass(frozen=True)
class Chart(Generic[Drawn]):
    """A figure of a report. `draw(result)` gives None where there is nothing to show."""

    name: str
    title: str
    caption: str
    draw: Callable[[Drawn], Figure | None]

    def of_part(self, name: str) -> "Chart[Any]":
        """Return this chart, drawn from an attribute of a larger result."""
        return Chart(self.name, self.title, self.caption, lambda it: self.draw(getattr(it, name)))

    def of_run(self, run: Callable[[Whole], tuple[str, Drawn]]) -> "Chart[Whole]":
        """Return this chart, drawn from one run of several and headed by that run's label."""

        def draw(whole: Whole) -> Figure | None:
            label, own = run(whole)
            if figure := self.draw(own):
                heading = wrap(f"Run: {label}", 90)
                figure.suptitle(heading, x=0.005, ha="left", fontsize=8.5)
                figure.set_figheight(figure.get_figheight() + LINE_IN * lines_in([heading]))
            return figure

        return Chart(self.name, self.title, self.caption, draw)


class Band(NamedTuple):
    """One part of a stack, with a value for each step or column."""

    label: str
    values: Any
    colour: Any
    hatch: str | None = None


@contextmanager
def _our_look() -> Iterator[None]:
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


def draw_all(charts: Iterable[Chart[Whole]], result: Whole) -> dict[str, Figure]:
    """Draw the charts that have something to show. No text in them is read as mathematics."""
    with _our_look():
        drawn = {chart.name: figure for chart in charts if (figure := chart.draw(result))}
        for figure in drawn.values():
            for text in figure.findobj(Text):
                text.set_parse_math(False)
    return drawn


def as_svg(figure: Figure) -> bytes:
    """Return a figure as SVG, the same each time."""
    file = io.BytesIO()
    with _our_look():
        figure.savefig(file, format="svg", metadata={"Date": None, "Creator": None})
    return file.getvalue()


def line_style(position: int) -> dict[str, Any]:
    """Return the look of one of several lines. Dashes keep lines that coincide visible."""
    return {
        "color": _COLOURS[position % len(_COLOURS)],
        "linestyle": _DASHES[position % len(_DASHES)],
    }


def approach_style(approach: str) -> dict[str, Any]:
    """Return an approach's look, which is the same in every figure of risk."""
    return line_style([*map(str, ALL_APPROACHES)].index(approach))


def _width(line: str) -> float:
    """Return about how wide a line is, in ordinary small letters."""
    return sum(
        1.8 if c in "MWm@%" or east_asian_width(c) in "WF" else 1.25 if c.isupper() else 1
        for c in line
    )


def wrap(name: object, width: int = 30) -> str:
    """Break a long name into lines. Nothing is cut, so different names stay different."""
    attempts = (textwrap.wrap(str(name), letters) for letters in range(width, 0, -1))
    return "\n".join(next(lines for lines in attempts if all(_width(s) <= width for s in lines)))


def lines_in(texts: Iterable[str]) -> int:
    """Return the number of lines in the tallest text."""
    return max(text.count("\n") + 1 for text in texts)


def rows_height_in(labels: Iterable[str]) -> float:
    """Return the height that rows of bars with these labels need."""
    labels = list(labels)
    return len(labels) * (0.14 + LINE_IN * lines_in(labels))


def new_figure(height_in: float) -> Figure:
    """Return an empty figure that lays itself out."""
    return Figure(figsize=(WIDTH_IN, height_in), layout="constrained")


def panels(
    titles: Sequence[str], *, columns: int | None = None, height_in: float = 2.0
) -> tuple[Figure, list[Axes]]:
    """Return a figure with a panel for each title, row by row."""
    columns = columns or (2 if len(titles) == 4 else min(len(titles), 3))
    rows, wrapped = math.ceil(len(titles) / columns), [wrap(t, 66 // columns) for t in titles]
    lines = sum(lines_in(wrapped[row * columns :][:columns]) for row in range(rows))
    figure = new_figure(rows * height_in + LINE_IN * lines)
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(len(titles))]
    for panel, title in zip(axes, wrapped, strict=True):
        panel.set_title(title)
        panel.grid(axis="y")
    return figure, axes


def add_legend(figure: Figure, entries: Sequence[tuple[str, Artist]]) -> None:
    """Put a legend below the figure, which grows to hold it."""
    if not entries:
        return
    labels = [wrap(label, 40) for label, _ in entries]
    widest = max(_width(line) for label in labels for line in label.split("\n"))
    rows = math.ceil(len(labels) / max(1, int(WIDTH_IN / (0.6 + _CHARACTER_IN * widest))))
    legend = figure.legend(
        [handle for _, handle in entries],
        ["name"] * len(entries),  # Matplotlib drops a label that begins with an underscore.
        loc="outside lower center",
        ncols=math.ceil(len(labels) / rows),
        columnspacing=1.4,
        handlelength=2.4,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    tallest = sorted((lines_in([label]) for label in labels), reverse=True)[:rows]
    figure.set_figheight(figure.get_figheight() + LINE_IN * sum(tallest) + 0.04 * rows + 0.1)


def plain_ticks(axis: Axis, most: int = 5) -> None:
    """Give an axis a few ticks, with thousands separators and no exponent."""
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda v, _: f"{round(v, 10):z,.12g}".replace("-", "−")))


def label_rows(panel: Axes, labels: Sequence[str]) -> None:
    """Name the rows of horizontal bars, the first on top."""
    panel.set_yticks(range(len(labels)), labels)
    panel.set_ylim(len(labels) - 0.4, -0.6)
    panel.tick_params(axis="y", length=0)
    panel.grid(False)
    panel.grid(axis="x")


def columns(panel: Axes, names: Sequence[str], bands: Iterable[Band]) -> list[tuple[str, Artist]]:
    """Stack the bands that are not zero as columns, negative values downwards; return a legend."""
    top, bottom, entries = np.zeros(len(names)), np.zeros(len(names)), list[tuple[str, Artist]]()
    panel.use_sticky_edges = False
    for band in bands:
        if np.abs(values := np.asarray(band.values, float)).max() > 1e-6:
            look = {"color": band.colour, "hatch": band.hatch, "edgecolor": "white", "linewidth": 0}
            drawn = panel.bar(
                range(len(names)), values, 0.7, np.where(values < 0, bottom, top), **look
            )
            entries.append((band.label, drawn[0]))
            top, bottom = top + values.clip(min=0), bottom + values.clip(max=0)
    if not bottom.any():
        panel.set_ylim(0, 1.08 * top.max() or 1)
    every = next(step for step in (1, 2, 5, 10) if len(names) <= 26 * step)
    panel.set_xticks(range(0, len(names), every), names[::every])
    panel.set_xlim(-0.7, len(names) - 0.3)
    panel.axhline(0, color=BLACK, linewidth=0.6)
    panel.grid(axis="y")
    plain_ticks(panel.yaxis, 6)
    return entries


def bars(panel: Axes, amounts: Mapping[str, float], unit: str, colour: str = BLUE) -> None:
    """Draw amounts as horizontal bars, each with its value."""
    values = list(amounts.values())
    drawn = panel.barh(range(len(values)), values, height=0.65, color=colour)
    panel.bar_label(drawn, [number(value) for value in values], padding=3)
    label_rows(panel, [wrap(label) for label in amounts])
    low, high = min(0.0, *values), max(0.0, *values)
    room = (high - low or 1.0) * (0.16 if panel.get_position().width > 0.6 else 0.5)
    panel.set_xlim(low - room if low < 0 else 0, high + room)
    panel.set_xlabel(unit)
    plain_ticks(panel.xaxis, 7 if panel.get_position().width > 0.6 else 3)
