"""Writing a file whole or not at all, and saying where when that fails."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Add the path and the remedy to the error of a full disk, which comes with neither."""
    try:
        yield
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        reason = (
            f"{os.strerror(error.errno)}; free some space or name another folder, and try again"
        )
        raise OSError(error.errno, reason, str(path)) from None


def write_whole(path: Path, content: bytes) -> None:
    """Write a file so that it is either whole or as it was, even if the power fails."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    with naming(path):
        try:
            with partial.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
