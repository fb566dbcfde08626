"""The largest inputs that are read. Ten years of one-minute data are 5.3 million rows."""

from pathlib import Path

from gridwear.series.tables.refusals import file_error

MAX_FILE_BYTES = 2_000_000_000
MAX_ROWS = 30_000_000
MAX_CELLS = 300_000_000


def read_bytes(path: Path, count: int = -1) -> bytes:
    """Return a file's first bytes or all, having refused what is not a file or is too large."""
    try:
        size = path.stat().st_size
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise file_error(path, f"{str(reason).lower()}; check the path") from None
    if not path.is_file():
        raise file_error(path, "not a regular file; give the path of a file")
    check_bytes(str(path), size)
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise file_error(path, f"{error.strerror}; check that you may read it") from None


def check_bytes(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise file_error(
            name,
            f"{size / 1e6:,.0f} MB is over the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB; "
            "keep only the columns and years that you need",
        )


def check_shape(name: str, rows: int, cells: int = 0) -> None:
    for count, limit, what in ((rows, MAX_ROWS, "rows"), (cells, MAX_CELLS, "cells")):
        if count > limit:
            raise file_error(
                name,
                f"{count:,} {what} are over the limit of {limit:,}; "
                "use a longer step, or keep only the columns and years that you need",
            )
