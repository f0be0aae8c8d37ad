"""The keys that say how lines, or points alone, become links."""

import math
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Ints
from netequil.tables.spelling import suggestion
from netequil.tables.where import BadWhere, normalised

Options = Mapping[str, Any]
DEFAULTS = {"junctions": "vertices", "snap_m": 1.0, "pairs": "all", "k": 3}
LAYER_KEYS = ("cost_per_km", "access_cost_per_km", "transfer_cost", "junctions", "snap_m")
ROUTE_KEYS = ("lines", "cost", *LAYER_KEYS, "pairs", "where")
CONNECT_KEYS = ("connect", "k", "cost", "cost_per_km")
_CHOICES = {
    "junctions": ("ends", "vertices", "crossings"),
    "pairs": ("all", "listed"),
    "connect": ("all", "nearest", "touching"),
}
_NESTED = {
    "cost_per_km": "{surface = {paved = 0.05, dirt = 0.2}}",
    "transfer_cost": "{road = {rail = 4}}",
}


def checked_options(given: Any, known: Collection[str]) -> dict[str, Any]:
    """Raises `ValueError`, with words for every key that is wrong."""
    if not isinstance(given, Mapping):
        raise ValueError('must be a table, with keys such as lines = "lanes.gpkg"')
    options = {}
    wrong = []
    for key, value in given.items():
        try:
            if key not in known:
                raise ValueError(f"is not a key here; {suggestion(str(key), known)}")
            options[key] = _checked(key, value)
        except (ValueError, BadWhere) as error:
            wrong.append(f"{key} {error}")
    if wrong:
        raise ValueError("; and ".join(wrong))
    return options


def option(options: Options, key: str) -> Any:
    return options.get(key, DEFAULTS.get(key))


def near_miss_m(options: Options) -> float:
    """A gap between lines that is narrower than this may be a slip in the drawing."""
    return max(1000.0, 3 * option(options, "snap_m"))


def _checked(key: str, value: Any) -> Any:
    if key in _CHOICES:
        if not isinstance(value, str) or value not in _CHOICES[key]:
            raise ValueError(f"= {value!r} is not known; {suggestion(str(value), _CHOICES[key])}")
        return value
    if key == "where":
        return normalised(value)
    if key in _NESTED and isinstance(value, Mapping):
        nested = value and all(isinstance(inner, Mapping) for inner in value.values())
        if not nested or (key == "cost_per_km" and len(value) > 1):
            raise ValueError(f"must be a number, or a table such as {_NESTED[key]}")
        return {str(a): {str(b): _amount(x) for b, x in row.items()} for a, row in value.items()}
    if key == "k" and (_amount(value) < 1 or value % 1):
        raise ValueError(f"= {value!r} must be a whole number, at least 1")
    return _amount(value)


def _amount(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < 1e100:
        raise ValueError(f"= {value!r} must be a number, at least 0")
    return float(value)


def transfer_costs(options: Options, modes: pd.Index, one: Ints, other: Ints) -> Floats:
    """Between pairs of modes, in either direction. A blank mode is -1."""
    given = options.get("transfer_cost", 0.0)
    if not isinstance(given, Mapping):
        return np.full(len(one), given)
    table = np.zeros((len(modes) + 1,) * 2)
    for start, row in given.items():
        for end, cost in row.items():
            a, b = modes.get_indexer([start, end])
            if min(a, b) >= 0:
                table[a, b] = table[b, a] = cost
    return table[one, other]


def transfer_fault(options: Options, modes: pd.Index) -> str | None:
    given = options.get("transfer_cost", math.nan)
    if "transfer_cost" in options and not len(modes):
        return 'transfer_cost needs a column `mode` in the lines, or columns = {mode = "..."}'
    if isinstance(given, Mapping):
        for mode in (name for start, row in given.items() for name in (start, *row)):
            if mode not in modes:
                return f"transfer_cost: no line has mode {mode!r}; {suggestion(mode, modes)}"
            if mode in given.get(mode, {}):
                return f"transfer_cost: staying on {mode!r} is no transfer; remove that entry"
        for start, row in given.items():
            if any(given.get(end, {}).get(start, cost) != cost for end, cost in row.items()):
                return f"transfer_cost: {start!r} has two costs to one mode; one serves both ways"
    return None
