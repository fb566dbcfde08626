import gc
import json
from pathlib import Path
from types import SimpleNamespace

import pytest
from builders import older_than
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Keep the garbage collector from scanning the libraries and the tests again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session", autouse=True)
def _old_solver_packages():
    """Let the suite run on the oldest Pyomo and highspy, which serve the plugin alone."""
    with pytest.MonkeyPatch.context() as patch:
        if older_than("pyomo", 6, 10):
            import pyomo.environ as pyo

            pyo.SolverFactory.register("highs")(pyo.SolverFactory.get_class("appsi_highs"))
        if older_than("highspy", 1, 15):
            from gridwear.engines import highs_release

            reason = highs_release.outdated_highs()
            patch.setattr(highs_release, "outdated_highs", lambda: pytest.skip(reason))
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data beside the checkout, which is never committed."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "reference").is_dir():
        pytest.skip("the third-party reference data is not beside this checkout")
    return folder


@pytest.fixture
def cli(capsys):
    """Run the command in this process; `.json()` parses what it printed."""
    from gridwear.cli import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(
            code=stopped.value.code, out=out, err=err, json=lambda: json.loads(out)
        )

    return run
