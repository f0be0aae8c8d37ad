"""Refusing a network that is too large, before memory is spent on it."""

from netequil.core.layout import Names
from netequil.network.model.settings import Settings
from netequil.tables.faults import Faults
from netequil.tables.table import MOST_ROWS, Tables


def refuse_too_large(tables: Tables, names: Names, settings: Settings, faults: Faults) -> None:
    """The tables are not yet expanded."""
    if (markets := len(names.nodes) * len(names.goods) * len(names.timeline)) > MOST_ROWS:
        faults.add(f"nodes x goods x periods is {markets:,}; the most is {MOST_ROWS:,}")
        faults.raise_any()
