"""The scenarios that ship with the package."""

import os
from pathlib import Path

from gridwear.errors import InputError
from gridwear.scenario.loading import FILE_NAME
from gridwear.validation import suggest
from gridwear.writing import write_whole


def _shipped() -> Path:
    """Return their folder: inside the package when it is installed, beside `src` in a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "examples"
    return installed if installed.is_dir() else package.parents[1] / "scenarios"


def example(name: str, folder: str | os.PathLike[str]) -> Path:
    """Copy the "village", the "island" or the "clinic" into a folder, and return its scenario file.

    No file that differs from the example's is overwritten.

    Parameters
    ----------
    name : str
        The example's name.
    folder : str or path
        Where to put its files. It is made if need be.

    Returns
    -------
    pathlib.Path
        The copy's `scenario.toml`.

    Raises
    ------
    InputError
        If there is no such example, or the folder holds different files of the same names.

    Examples
    --------
    >>> import gridwear
    >>> gridwear.example("village", "site").as_posix()
    'site/scenario.toml'
    """
    names = sorted(path.parent.name for path in _shipped().glob(f"*/{FILE_NAME}"))
    if name not in names:
        raise InputError(f"there is no example named {name!r}; {suggest(name, names)}")
    target = Path(folder)
    if target.exists() and not target.is_dir():
        raise InputError(f"{target}: is a file; name a folder")
    copies = {source: target / source.name for source in sorted((_shipped() / name).iterdir())}
    if problems := [
        f"{copy}: already exists and differs from the example; name another folder"
        for source, copy in copies.items()
        if copy.exists() and copy.read_bytes() not in (source.read_bytes(), b"")
    ]:
        raise InputError(*problems)
    target.mkdir(parents=True, exist_ok=True)
    for source, copy in copies.items():
        write_whole(copy, source.read_bytes())
    return target / FILE_NAME
