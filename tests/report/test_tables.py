import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridwear.storage.csv_files import read_table, write_table


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "table.csv"


def assert_loads_back(table, path):
    pd.testing.assert_frame_equal(
        read_table(path, write_table(table, path)), table, check_exact=True
    )


def test_every_bit_of_a_float_is_kept(path):
    bits = np.random.default_rng(0).integers(0, 2**63, 5000).view(float)
    values = np.array([*bits[np.isfinite(bits)], 0.1 + 0.2, 5e-324, -0.0, 1.0, -np.inf])
    loaded = read_table(path, write_table(pd.DataFrame({"x": values}), path))
    assert loaded["x"].to_numpy().tobytes() == values.tobytes()


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Vienna", "Australia/Lord_Howe", "+05:45"])
@pytest.mark.parametrize("unit", ["s", "ns"])
def test_times_keep_their_zone_through_both_clock_changes(path, zone, unit):
    times = pd.date_range("2023-03-20", "2023-11-01", freq="h", tz=zone, name="time", unit=unit)
    assert_loads_back(pd.DataFrame({"again": times.insert(0, pd.NaT)[:-1], "x": 1}, times), path)


@pytest.mark.parametrize("rows", [0, 1, 3])
def test_dtypes_gaps_and_indexes_are_kept(path, rows):
    table = pd.DataFrame(
        {
            "text": ["NA", None, ""],
            "digits": ["007", "1e3", "true"],
            "count": [1, -2, 2**60 + 1],
            "maybe": pd.array([1, None, 3], "Int64"),
            "flag": [True, False, True],
            "gap": [np.nan, 1.0, 2.0],
            "mixed": pd.Series(["0.5", 0.5, [[0.3, 1353]]], dtype=object),
            "error": pd.Series([None, "a\nb", None], dtype=object),
        }
    ).iloc[:rows]
    for shaped in (table, table[["gap"]], table.set_index(["digits", "count"])):
        assert_loads_back(shaped, path)


names = st.text("=+-@' \t\",;a1é\\", min_size=1, max_size=5)


@settings(max_examples=60)
@given(st.lists(names, min_size=1, max_size=3, unique=True))
def test_no_text_becomes_a_formula_and_all_of_it_loads_back(path, texts):
    table = pd.DataFrame(dict.fromkeys(texts, texts), pd.Index(texts, name="=name"))
    assert_loads_back(table, path)
    with path.open(encoding="utf-8", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert len(cells) == (len(texts) + 1) ** 2
    assert not [cell for cell in cells if cell[0] in "=+-@\t"]


def test_a_negative_number_stays_a_number(path):
    write_table(pd.DataFrame({"x": [-1.5], "mixed": pd.Series([-2], dtype=object)}), path)
    assert path.read_text() == "x,mixed\n-1.5,-2\n"
