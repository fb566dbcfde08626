"""The `gridwear` command. A command imports its work only when it is run."""

import sys

from gridwear.errors import needing_packages


def main(arguments: list[str] | None = None) -> None:
    """Run a command, or say which package it lacks."""
    try:
        with needing_packages():
            from gridwear.cli import app

            app.main(arguments)
    except ModuleNotFoundError as error:
        sys.exit(f"error: {error}")
