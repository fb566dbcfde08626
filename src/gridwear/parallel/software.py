"""The software that a run's figures depend on."""

import hashlib
from importlib.metadata import version
from pathlib import Path

_COMPUTE_NOTHING = ("cli/", "report/", "storage/")


def _code() -> str:
    """Return the version and a hash of the source that computes results, line ends aside."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        if not name.startswith(_COMPUTE_NOTHING):
            digest.update(f"{name}\0{(package / name).read_text('utf-8')}\0".encode())
    return f"{version('gridwear')} ({digest.hexdigest()[:16]})"


# Taken at import, so that an upgrade on disk is not mistaken for the code that is running.
CODE = _code()
LIBRARIES = {
    name: version(name)
    for name in ("highspy", "numba", "numpy", "pandas", "pyomo", "rainflow", "scipy")
}


def differences(libraries: dict[str, str]) -> str:
    """Name the libraries whose versions are not ours, as in "numpy 2.1 (here 2.2)"."""
    other = [name for name, own in LIBRARIES.items() if libraries.get(name) != own]
    return ", ".join(f"{name} {libraries.get(name)} (here {LIBRARIES[name]})" for name in other)
