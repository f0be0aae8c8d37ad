"""The command line: arguments, progress and printing."""

from netequil.cli.commands import main

__all__ = ["main"]
