"""The `gridwear` command. Each module holds one command and imports its work only when run."""

from gridwear.cli.app import main

__all__ = ["main"]
