"""Synthetic series are written in seeded random layouts, and must read back."""

import random

import numpy as np
import pandas as pd
import pytest

STAMPS = [
    ("Time", ["%Y-%m-%d %H:%M:%S"]),
    ("timestamp", ["%Y-%m-%dT%H:%M"]),
    ("Zeit", ["%d.%m.%Y %H:%M"]),
    ("", ["%m/%d/%Y %I:%M %p"]),
    ("When", ["%d %b %Y %H:%M"]),
    ("Date|Time", ["%d/%m/%y", "%H:%M"]),
    ("Year|Month|Day|Hour|Minute", ["%Y", "%m", "%d", "%H", "%M"]),
]
UNITS = {"W": 1e3, "kW": 1, "MW": 1e-3, "Wh": 1e3, "kWh": 1, "MWh": 1e-3}
PREAMBLE = [["Meter report"], ["Site", "Café 7"], ["Latitude", "48"], [], ["# checked, 2 times"]]
FOOTER = [["Total", "123"], [], ["Printed on 3 May"]]


def random_file(draw):
    """Return a file's bytes, and the series that it holds."""
    step = draw.choice([5, 10, 15, 30, 60])
    first = pd.Timestamp("2019-01-01") + pd.Timedelta(days=draw.randrange(2000))
    times = pd.date_range(first, periods=draw.choice([2, 3]) * 1440 // step, freq=f"{step}min")
    stamps = times + pd.Timedelta(minutes=step * draw.choice([0, 1]))
    unit, size = draw.choice(list(UNITS)), draw.choice([1, 100, 100_000])
    readings = np.round([draw.random() * size for _ in times], draw.choice([1, 2, 4]))
    marks = str.maketrans(",.", draw.choice([",.", ".,", " ,"]))
    form = draw.choice(["{:,.4f}", "{:.4f}"])
    names, forms = draw.choice(STAMPS)
    place = draw.choice(["header", "row", "footer"])
    label = draw.choice(["Load", " LOAD ", "load"]) + (f" ({unit})" if place == "header" else "")
    columns = [
        [name, "", *stamps.strftime(f)] for name, f in zip(names.split("|"), forms, strict=True)
    ]
    others = [
        [label, unit, *(form.format(value).translate(marks) for value in readings)],
        *draw.sample(
            [["Flag", "", *"G" * len(times)], ["Temp", "°C", *["-3"] * len(times)]],
            draw.randrange(3),
        ),
    ]
    header, units, *body = map(list, zip(*columns, *draw.sample(others, len(others)), strict=True))
    body = body[:: draw.choice([1, -1])]
    body.insert(draw.randrange(len(body)), draw.choice([[], [""] * len(header)]))
    rows = [
        *draw.sample(PREAMBLE, draw.randrange(5)),
        header,
        *([units] if place == "row" else []),
        *body,
        *draw.sample(FOOTER, draw.randrange(3)),
        [f"Load: mean demand ({unit})"] if place == "footer" else [],
    ]
    delimiter, quote_all = draw.choice(",;\t"), draw.random() < 0.2
    lines = [
        delimiter.join(f'"{cell}"' if quote_all or delimiter in cell else cell for cell in row)
        for row in rows
    ]
    text = draw.choice(["\n", "\r\n", "\r"]).join(lines)
    kw = readings / UNITS[unit] / (step / 60 if unit.endswith("h") else 1)
    return text.encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])), pd.Series(
        kw, times
    )


@pytest.mark.parametrize("seed", range(80))
def test_a_random_layout_reads_back(read, seed):
    content, expected = random_file(random.Random(seed))
    series = read(content, column="load").series
    np.testing.assert_allclose(series, expected, rtol=1e-12)
    assert list(series.index) == list(expected.index)
