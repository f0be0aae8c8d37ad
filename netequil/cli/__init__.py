"""The command line: arguments, progress and printing."""

from netequil.cli import search  # noqa: F401  (adds its command)
from netequil.cli.commands import main

__all__ = ["main"]
