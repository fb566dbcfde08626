"""Draw docs/compare.png: the week in which Approaches I and III.B run the village most unlike."""

import tempfile
from pathlib import Path

import gridwear

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        result = gridwear.compare(gridwear.example("village", folder), approaches=["I", "III.B"])
    gridwear.figures(result)["week"].savefig(Path(__file__).with_name("compare.png"), dpi=160)
