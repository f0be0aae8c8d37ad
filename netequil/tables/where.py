"""The `where` language, which picks rows for limits, scenarios and file options.

`{to = "CHN", good = ["wheat", "maize"], from.region = "Asia"}` keeps the rows that match every
key. A list matches any of its values, and a dotted key reaches an attribute of the row's node.
`{to = {not = "World"}}`, which is `to.not`, keeps the rows that do not match.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Mask, marked
from netequil.tables.lists import members
from netequil.tables.numbers import reading
from netequil.tables.parse import FLAGS, name_of
from netequil.tables.spelling import suggestion
from netequil.tables.table import Table

NODE_COLUMNS = ("node", "from", "to")
NOT = ".not"
HOW_TO_EXCLUDE = 'to leave rows out, write as in to.not = "World"'


class BadWhere(Exception):
    """Its argument is a message for the user; the caller knows the file and row."""


def normalised(where: Any) -> dict[str, list[Any]]:
    """Dotted keys with lists of values, however the selection was nested."""
    if not isinstance(where, Mapping):
        raise BadWhere('must be a table such as {to = "CHN", good = "maize"}')
    flat = {}
    for name, wanted in _dotted(where):
        values = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
        if isinstance(wanted, Mapping) or not all(map(pd.api.types.is_scalar, values)):
            raise BadWhere(f"{name} must be a value or a list of values")
        flat[name] = [v.item() if isinstance(v, np.generic) else v for v in values]
    return flat


def _dotted(where: Mapping[Any, Any], prefix: str = "", depth: int = 1) -> Iterator[Any]:
    """The deepest key is like `to.region.not`."""
    for key, value in where.items():
        if isinstance(value, Mapping) and (depth == 1 or (depth == 2 and "not" in value)):
            yield from _dotted(value, f"{prefix}{key}.", depth + 1)
        else:
            yield f"{prefix}{key}", value


def columns_in(where: Any) -> list[str]:
    """The columns that a selection looks at, of its own table or of the nodes."""
    keys = [key.removesuffix(NOT) for key in normalised(where)]
    return keys + [key.partition(".")[2] for key in keys if key.partition(".")[0] in NODE_COLUMNS]


def select(table: Table, where: Any, nodes: Table | None = None, if_none: str = "") -> Mask:
    """The rows that match. A value that occurs nowhere is refused, since it is likely a slip.

    With `if_none`, so is a selection of no rows, in those words.
    """
    chosen = np.ones(len(table), dtype=bool)
    for key, values in normalised(where).items():
        if _excludes(key, table, nodes):
            chosen &= ~_rows_with(table, key.removesuffix(NOT), values, nodes)
        else:
            chosen &= _rows_with(table, key, values, nodes)
    if if_none and not chosen.any():
        raise BadWhere(if_none)
    return chosen


def _excludes(key: str, table: Table, nodes: Table | None) -> bool:
    """A column or an attribute that is really called `not` keeps its name."""
    stem, _, attribute = key.partition(".")
    is_attribute = nodes is not None and stem in NODE_COLUMNS and attribute in nodes
    return key.endswith(NOT) and key not in table and not is_attribute


def _rows_with(table: Table, key: str, values: list[Any], nodes: Table | None) -> Mask:
    name = table.schema.spelling(key)
    stem, dot, attribute = name.partition(".")
    if name in table or table.schema.column(name):
        return _matches(table, name, values)
    if nodes is not None and dot and stem in NODE_COLUMNS and stem in table:
        attribute = nodes.schema.spelling(attribute)
        if attribute not in nodes:
            hint = suggestion(attribute, nodes.columns)
            raise BadWhere(f"nodes have no attribute {attribute!r}; {hint}")
        return np.append(_matches(nodes, attribute, values), False)[table.codes(stem)]
    hint = HOW_TO_EXCLUDE if misplaces_not(key) else suggestion(key, table.columns)
    raise BadWhere(f"{table.schema.name} has no column {key!r}; {hint}")


def misplaces_not(key: str) -> bool:
    return key.partition(".")[0] == "not" or key.endswith("!")


def _matches(table: Table, name: str, values: list[Any]) -> Mask:
    column = table.schema.column(name)
    if column and column.kind == "number":
        return np.isin(table.numbers(name), [_number(name, value) for value in values])
    cells = table.columns.get(name, table.text(name))
    if isinstance(cells, pd.Categorical):
        lists = {} if column else _lists(cells.categories)
        codes = [code for value in values for code in _codes(cells.categories, name, value, lists)]
        return marked(np.array(codes, dtype=int), len(cells.categories) + 1)[cells.codes]
    if cells.dtype == object:
        raise BadWhere(f"rows cannot be picked by {name}")
    return np.isin(cells, [_number(name, value) for value in values])


def _number(name: str, value: Any) -> float:
    number = reading(value, ".") if isinstance(value, str) else value
    if not isinstance(number, int | float):
        raise BadWhere(f"{name} holds numbers, but {value!r} is not one")
    return float(str(number)) if type(number) is int else float(number)


def _lists(names: pd.Index) -> dict[int, list[str]]:
    """The members of those of an attribute's values that are lists, as osmnx writes them."""
    return {int(code): members(names[code]) for code in np.flatnonzero(names.str.startswith("["))}


def _codes(names: pd.Index, column: str, value: Any, lists: dict[int, list[str]]) -> list[int]:
    text = name_of(value)
    if text is None:
        return [-1]
    holding = [code for code, own in lists.items() if text in own]
    if text in names:
        return [names.get_loc(text), *holding]
    # A number or a truth value in TOML matches however the file spelt it; text must be exact.
    found = []
    if isinstance(value, bool):
        found = [code for code, name in enumerate(names) if FLAGS.get(name.casefold()) is value]
    elif isinstance(value, int | float):
        found = [code for code, name in enumerate(names) if reading(name, ".") == value]
    if found or holding:
        return found + holding
    raise BadWhere(f"no row has {column} = {text!r}; {suggestion(text, names)}")
