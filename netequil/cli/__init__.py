"""The command line: arguments, progress and printing."""

from netequil.cli import commands, studies  # noqa: F401  (each adds its commands)
from netequil.cli.app import main

__all__ = ["main"]
