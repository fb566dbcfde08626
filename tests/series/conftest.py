import pytest

from gridwear import inspect_series
from gridwear.errors import InputError, collect_warnings


@pytest.fixture
def write(tmp_path):
    """Write text, a list of lines or bytes to a file, and return its path."""

    def write(content, name="data.csv"):
        if isinstance(content, list):
            content = "\n".join(content) + "\n"
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(write):
    """Inspect a file with this content; its warnings are in the result."""

    def read(content, **options):
        with collect_warnings(pass_on=False):
            return inspect_series(write(content), **options)

    return read


@pytest.fixture
def refusal(read):
    """Return the message with which a file with this content is refused."""

    def refusal(content, **options):
        with pytest.raises(InputError) as raised:
            read(content, **options)
        return str(raised.value)

    return refusal
