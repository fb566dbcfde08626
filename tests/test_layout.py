"""Each module and each class of the package has a name of its own."""

import re
from collections import Counter
from pathlib import Path

import gridwear

SOURCES = list(Path(gridwear.__file__).parent.rglob("*.py"))


def repeated(names):
    return [name for name, count in Counter(names).items() if count > 1]


def test_no_two_modules_share_a_name():
    assert repeated(path.name for path in SOURCES) == ["__init__.py"]


def test_no_two_classes_share_a_name():
    texts = (path.read_text(encoding="utf-8") for path in SOURCES)
    assert repeated(re.findall(r"^class ([A-Z]\w*)", "\n".join(texts), re.M)) == []
