"""What can be said of a model's geography without loading a library for it."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats
from netequil.errors import Fault
from netequil.links.columns import NODES
from netequil.tables.source import Source
from netequil.tables.table import Table

# The attributes that may say which way a line goes.
ONEWAY = ("oneway", "one_way")
MANY_TAGS = ("other_tags", "all_tags", "tags")
DIRECTION_TAGS = frozenset([*ONEWAY, *MANY_TAGS, "junction", "u"])


def places_of(nodes: Table) -> Floats:
    return np.column_stack([nodes.numbers("lon"), nodes.numbers("lat")])


def has_geometry(table: Any) -> bool:
    """Of a table as it was given."""
    table = table.frame if isinstance(table, Source) else table
    if isinstance(table, pd.DataFrame):
        if any(kind.name == "geometry" for kind in table.dtypes):
            return True
    elif isinstance(table, list | tuple):
        table = {key for row in table if isinstance(row, Mapping) for key in row}
    elif not isinstance(table, Mapping):
        return False
    return any(str(name).strip().casefold() == "geometry" for name in table)


def link_options(links: Any) -> bool:
    """Whether `links` says how to make the links, and does not list them."""
    keys = links if isinstance(links, Mapping) else ()
    return "from" not in keys and ("lines" in keys or "connect" in keys)


def is_spatial(given: Mapping[str, Any], tables: Iterable[str]) -> bool:
    links = given.get("links")
    return (
        given.get("routes") is not None
        or given.get("lines") is not None
        or link_options(links)
        or hasattr(type(links), "is_multigraph")
        or any(has_geometry(given.get(name)) for name in tables)
    )


def swap_hint(nodes: Any) -> list[Fault]:
    """For a table of nodes whose latitudes only make sense as longitudes."""
    frame = nodes.frame.rename(columns=lambda header: NODES.spelling(str(header)))
    if any(list(frame.columns).count(name) != 1 for name in ("lon", "lat")):
        return []
    lon, lat = (pd.to_numeric(frame[name], errors="coerce").abs().max() for name in ("lon", "lat"))
    swapped = pd.notna(lon) and pd.notna(lat) and lon <= 90 < lat <= 360
    message = "longitude and latitude look swapped; exchange the headers lon and lat"
    return [Fault(message, nodes.origin.label)] if swapped else []
