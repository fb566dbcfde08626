"""Draw the manual's pictures from the example village: `python docs/make_picture.py`."""

import tempfile
from pathlib import Path

import gridwear


def draw(result, figure, name):
    gridwear.figures(result)[figure].savefig(Path(__file__).with_name(name), dpi=160)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        site = gridwear.load_scenario(gridwear.example("village", folder))
    draw(gridwear.dispatch(site, start="2023-01-10"), "dispatch", "day.png")
    draw(gridwear.compare(site, approaches=["I", "III.B"]), "week", "compare.png")
