"""Writing a file whole or not at all, one writer at a time, and saying where when that fails."""

import errno
import os
import stat
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_LOCK_WAIT_S = 600.0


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


def _copy_permissions(old: Path, new: Path) -> None:
    with suppress(FileNotFoundError):
        found = old.stat()
        if sys.platform != "win32":  # The group, and then the owner, as far as this user may.
            with suppress(OSError):
                os.chown(new, -1, found.st_gid)
                os.chown(new, found.st_uid, -1)
        with suppress(PermissionError):  # Some file systems have no modes.
            new.chmod(stat.S_IMODE(found.st_mode))


def _replace(new: Path, old: Path) -> None:
    """Windows cannot replace a file while it is being read, so that is waited for."""
    for _ in range(100 if sys.platform == "win32" else 0):
        with suppress(PermissionError):
            new.replace(old)
            return
        time.sleep(0.05)
    new.replace(old)


def write_whole(path: Path, content: bytes, like: Path | None = None) -> None:
    """Write a file so that it is either whole or as it was, even if the power fails.

    It keeps its permissions, or takes those of `like`.
    """
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    with naming(path):
        try:
            with partial.open("xb") as file:
                _copy_permissions(like or path, partial)
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            _replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)


def _try_lock(path: Path) -> int | None:
    """Return a descriptor that holds a file's lock, or None while another holds it."""
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except PermissionError:
        if not path.exists():
            raise
        descriptor = os.open(path, os.O_RDONLY)  # It is another user's, and can still be locked.
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if os.path.samestat(os.fstat(descriptor), path.stat()):  # Its holder may have removed it.
            return descriptor
    except OSError as error:
        if not isinstance(error, BlockingIOError | PermissionError | FileNotFoundError):
            os.close(descriptor)
            raise
    os.close(descriptor)
    return None


@contextmanager
def locked(path: Path, refusal: type[Exception] | None = None) -> Iterator[None]:
    """Let one process or thread at a time change a file. The lock ends with its process.

    Too long a wait raises `refusal`, or else `OSError`.
    """
    lock, until = path.with_name(f".{path.name}.lock"), time.monotonic() + _LOCK_WAIT_S
    with naming(path):
        while (descriptor := _try_lock(lock)) is None:
            if time.monotonic() > until:
                reason = "another program is changing it; wait for that one, or end it"
                if refusal:
                    raise refusal(f"{path}: {reason}")
                raise OSError(errno.EBUSY, reason, str(path))
            time.sleep(0.005)
    try:
        yield
    finally:
        # POSIX must remove it while it is held. Windows can only once no one has it open.
        with suppress(OSError):
            lock.unlink()
        os.close(descriptor)
        if sys.platform == "win32":
            with suppress(OSError):
                lock.unlink()
