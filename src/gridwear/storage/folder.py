"""The folder of saved results: which files in it are ours, and replacing them all or not at all.

summary.json lists every file that was saved, with a checksum. No other file is ever replaced or
removed.
"""

import hashlib
import json
import os
import re
import shutil
import signal
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from typing import Any

from gridwear.errors import InputError
from gridwear.writing import locked, naming

# Each format added kinds, fields and scenario keys. In older ones those take their defaults.
FORMAT = 3
SUMMARY = "summary.json"
SCENARIO = "scenario.toml"
SERIES = "series.csv"
# Copies of the user's files keep a suffix that is one of these, and nothing else of their names.
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
# A user may edit the inputs to make a new study, and they are then the user's own.
_INPUT = re.compile(r"scenario|series|log|source_\d+")


def checksum(path: Path) -> str:
    """Return a file's SHA-256. Line ends do not count, as version control may change them."""
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()


def files_in(folder: Path) -> list[str]:
    """Return the paths of all files below a folder, relative to it."""
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def inside(folder: Path, name: str) -> Path:
    """Return the path of a file that a summary names, which must lie within its folder."""
    parts = PureWindowsPath(name)  # It knows both kinds of slash, and drives.
    if parts.anchor or ".." in parts.parts or not parts.parts:
        raise InputError(f"{folder / SUMMARY}: names {name!r}, outside its folder; it is damaged")
    return folder / name


def intact(folder: Path, name: str, summary: dict[str, Any]) -> Path:
    """Return a saved file's path. A spreadsheet that saves a table again rounds its numbers."""
    path = inside(folder, name)
    if not path.is_file() or checksum(path) != summary["files"][name]:
        fault = "has changed since it was saved" if path.is_file() else "is missing"
        raise InputError(f"{path}: {fault}; restore it, or repeat the run")
    return path


def copy_name(stem: str, original: str | Path) -> str:
    """Return the name for our copy of a user's file. Files are read by content, not by suffix."""
    suffix = Path(original).suffix.lower()
    return stem + (suffix if suffix in SUFFIXES else ".txt")


def read_summary(folder: Path) -> dict[str, Any] | None:
    """Return the summary of the results in a folder, or None if it holds none of ours."""
    path = folder / SUMMARY
    if not path.is_file():
        return None
    try:
        summary = json.loads(path.read_text(encoding="utf-8-sig"))
        version, saved_by = summary["format"], summary["versions"]["gridwear"]
    except (ValueError, KeyError, TypeError):
        return None
    if version not in range(1, FORMAT + 1):
        raise InputError(
            f"{path}: has format {version!r}, saved by gridwear {saved_by}, and this release reads "
            f"formats 1 to {FORMAT}; upgrade gridwear"
        )
    return summary if isinstance(summary.get("files"), dict) else None


def _saved_files(folder: Path, overwrite: bool) -> list[str]:
    """Return the files of earlier results, which are to go, with the summary first."""
    summary = read_summary(folder)
    if summary is None:
        return []
    if not overwrite:
        raise InputError(
            f"{folder}: already holds results; name another folder, or replace them with "
            "--overwrite (in Python, overwrite=True)"
        )
    paths = {name: inside(folder, name) for name in summary["files"]}
    present = {name: path for name, path in paths.items() if path.is_file()}
    if edited := [
        f"{path}: was edited after it was saved, and would be lost; name another folder, "
        "or move it away"
        for name, path in present.items()
        if _INPUT.fullmatch(path.stem) and checksum(path) != summary["files"][name]
    ]:
        raise InputError(*edited)
    return [SUMMARY, *present]


def _in_the_way(folder: Path, pattern: str) -> Iterator[Path]:
    """Find what stands where a file is to go: itself, or a file or link in place of a folder."""
    head, _, rest = pattern.partition("/")
    numbered = re.escape(head).replace(r"\*", r"\d+")
    matches = (path for path in folder.glob(head) if re.fullmatch(numbered, path.name))
    for path in matches if "*" in head else [folder / head]:
        if rest and path.is_dir() and not path.is_symlink():
            yield from _in_the_way(path, rest)
        elif os.path.lexists(path):
            yield path


def check_files(folder: Path, patterns: Iterable[str], overwrite: bool) -> list[str]:
    """Refuse a folder in which writing these files would lose anything. Return those to replace."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder}: is not a folder; name a new or an empty one")
    saved = _saved_files(folder, overwrite)
    found = {path for pattern in patterns for path in _in_the_way(folder, pattern)}
    if others := sorted(found - {folder / name for name in saved}):
        listed = ", ".join(path.relative_to(folder).as_posix() for path in others)
        raise InputError(
            f"{folder}: saving would replace files that are not part of any saved results "
            f"({listed}); name another folder, such as {folder / 'results'}"
        )
    return saved


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    """Yield a hidden folder on the file system where `folder` is or will be, and remove it."""
    full = folder.absolute()
    home = next(path for path in (full, *full.parents) if os.path.lexists(path))
    scratch = home / f".gridwear-{uuid.uuid4().hex[:12]}"
    try:
        try:
            scratch.mkdir()
        except OSError as error:
            raise InputError(
                f"{folder}: cannot write in {home} ({error.strerror}); name another folder"
            ) from None
        yield scratch
    finally:
        with _uninterrupted():
            shutil.rmtree(scratch, ignore_errors=True)


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot be made or written in."""
    with _scratch(folder):
        pass


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and a request to terminate until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda received, _: held.append(received))
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) is not None  # None: not Python's, so it cannot be put back
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for received in held[:1]:
            signal.raise_signal(received)


def _remove_empty_folders(folder: Path, names: Iterable[str]) -> None:
    parents = {parent for name in names for parent in Path(name).parents[:-1]}
    for parent in sorted(parents, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()


def _swap(folder: Path, saved: list[str], new: Path, old: Path) -> None:
    """Move the saved files out and the new ones in; undo every move if one fails.

    The summary goes first and comes last, so the folder never passes for results that it lacks.
    """
    names = sorted(files_in(new), key=lambda name: name == SUMMARY)
    moves = [(folder / name, old / name) for name in saved]
    moves += [(new / name, folder / name) for name in names]
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            os.replace(source, target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            os.replace(target, source)
        raise
    finally:
        _remove_empty_folders(folder, [*saved, *names])


def _renamed(new: Path, folder: Path) -> bool:
    """Make `new` the folder in one step, unless that exists or another process makes it first."""
    if folder.exists():
        return False
    folder.parent.mkdir(parents=True, exist_ok=True)
    try:
        new.rename(folder)
    except OSError:
        if not folder.exists():
            raise
        return False
    return True


@contextmanager
def staged(folder: Path, may_replace: Callable[[], bool]) -> Iterator[Path]:
    """Yield an empty folder to write in. Its files reach `folder` only if the block ends well.

    `may_replace` is asked about the results that are there at the last moment.
    """
    with naming(folder), _scratch(folder) as scratch:
        new = scratch / "new"
        new.mkdir()
        yield new
        if not _renamed(new, folder):
            with locked(folder / SUMMARY, InputError), _uninterrupted():
                saved = check_files(folder, files_in(new), may_replace())
                _swap(folder, saved, new, scratch / "old")
