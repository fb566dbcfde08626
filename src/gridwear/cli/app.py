"""The list of commands, and how errors and warnings reach the terminal."""

import atexit
import contextlib
import gc
import logging
import sys
import threading
import warnings
from typing import Annotated, Any

import typer

from gridwear import __version__
from gridwear.cli.inputs import example, inspect
from gridwear.cli.operation import audit, dispatch, record
from gridwear.cli.options import with_groups
from gridwear.cli.output import escape_unwritable_letters
from gridwear.cli.projects import compare, cost, paper, simulate, tune
from gridwear.cli.searches import risk, size, sweep
from gridwear.errors import DispatchError, GridwearWarning, InputError
from gridwear.writing import NO_ROOM

_LOADING_S = 2.0

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"gridwear {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Dispatch a microgrid with the cost of wearing out its equipment in the objective."""


_STUDIES = cost, dispatch, record, simulate, compare, tune, sweep, size, risk, audit, paper
for _command in (example, inspect, *_STUDIES):
    app.command()(with_groups(_command))


class _Notices(logging.Handler):
    """Writes to the standard error of the moment, which a progress bar may have replaced."""

    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _report(error: OSError) -> None:
    """Say which file failed. Every write of ours names its file, except to standard output."""
    place = error.filename
    if place is None and error.errno in NO_ROOM:
        place = "standard output"
        with contextlib.suppress(OSError):
            sys.stdout.close()  # Python would try the same write again as it exits.
    print(f"error: {place}: {error.strerror}" if place else f"error: {error}", file=sys.stderr)


def _spare_the_collector() -> None:
    """Keep the garbage collector from scanning the libraries as they load, and again at the exit.

    That would take a fifth of a short command's time.
    """

    def resume() -> None:
        gc.freeze()
        gc.enable()

    gc.disable()
    timer = threading.Timer(_LOADING_S, resume)
    timer.daemon = True
    timer.start()
    atexit.register(gc.freeze)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input exits 2, a failed dispatch 1 and an interrupt 130."""
    if arguments is None:  # The process is ours.
        _spare_the_collector()
    escape_unwritable_letters()
    logger, notices = logging.getLogger("gridwear"), _Notices()
    logger.addHandler(notices)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", GridwearWarning)
            warnings.showwarning = _show_warning
            try:
                app(arguments, prog_name="gridwear")
            finally:
                sys.stdout.flush()
    except OSError as error:
        _report(error)
        sys.exit(2)
    except (InputError, DispatchError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, DispatchError) else 2)
    finally:
        logger.removeHandler(notices)
