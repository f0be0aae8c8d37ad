"""Model, scenario and result files, in and out."""

from netequil.files.examples import example
from netequil.files.models import read, write
from netequil.files.scenarios import read_scenario

__all__ = ["example", "read", "read_scenario", "write"]
