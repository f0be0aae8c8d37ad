"""Nested rows, as TOML and Python give them, spelt as flat columns."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from netequil.economy.model.columns import UNUSED_COLUMNS
from netequil.tables.faults import Faults
from netequil.tables.parse import parse
from netequil.tables.schema import Schema, fold
from netequil.tables.source import as_source
from netequil.tables.spelling import suggestion
from netequil.tables.table import Table

GROUPS = {"households": "utility", "sectors": "technology", "nests": "technology"}


def flat(row: Mapping[Any, Any], table: str) -> dict[str, Any]:
    """`utility = {weights = {wine = 1}}` becomes `weights.wine = 1`."""
    return {_ungrouped(key, table): value for key, value in _dotted(row).items()}


def _dotted(row: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    cells: dict[str, Any] = {}
    for key, value in row.items():
        if isinstance(value, Mapping | pd.Series) and prefix.count(".") < 8:
            cells |= _dotted(dict(value), f"{prefix}{key}.")
        else:
            cells[f"{prefix}{key}"] = value
    return cells


def _ungrouped(header: str, table: str) -> str:
    group, dot, rest = header.partition(".")
    if table not in GROUPS or fold(group) != GROUPS[table]:
        return header
    return rest if dot else "form"


def parse_table(given: Any, schema: Schema, faults: Faults, label: str | None = None) -> Table:
    source = as_source(given, schema, label)
    frame = source.frame
    if any(kind == object for kind in frame.dtypes):  # noqa: E721
        frame = _spread(frame)
    frame = _without_groups(frame, schema.name)
    slips = {header: _slip(header, cells, schema) for header, cells in frame.items()}
    for header, message in slips.items():
        if message:
            faults.add(message, source.origin.label, column=header)
    kept = frame.loc[:, [not slips[header] for header in frame.columns]]
    return parse(replace(source, frame=kept), schema, faults)


def _without_groups(frame: pd.DataFrame, table: str) -> pd.DataFrame:
    """One row may say `form` and another `utility.form`, but no row may say both."""
    for header in frame.columns if frame.columns.is_unique else ():
        name = _ungrouped(str(header), table)
        if name != header and name in frame and not frame[[name, header]].notna().all(axis=1).any():
            merged = frame[name].astype(object).where(frame[name].notna(), frame[header])
            frame = frame.drop(columns=header).assign(**{name: merged})
    return frame.rename(columns=lambda header: _ungrouped(str(header), table))


def _spread(frame: pd.DataFrame) -> pd.DataFrame:
    """Cells that hold mappings become columns. Plain numbers are typed here, which is quicker."""
    columns: list[tuple[str, pd.Series]] = []
    for header, cells in frame.items():
        values = cells.tolist() if cells.dtype == object else []
        kinds = set(map(type, values))
        if any(issubclass(kind, Mapping | pd.Series) for kind in kinds):
            rows = [_dotted({header: value}) for value in values]
            for name in dict.fromkeys(name for row in rows for name in row):
                inner = pd.Series([row.get(name) for row in rows], frame.index, dtype=object)
                if inner.notna().any():
                    columns.append((name, inner))
        elif float in kinds and kinds <= {float, type(None)}:
            columns.append((str(header), cells.astype(float)))
        else:
            columns.append((str(header), cells))
    spread = pd.DataFrame(dict(enumerate(cells for _, cells in columns)), frame.index)
    return spread.set_axis([name for name, _ in columns], axis=1)


def _slip(header: str, cells: pd.Series, schema: Schema) -> str | None:
    name = schema.spelling(header)
    stem, dot, _ = name.partition(".")
    column = schema.column(name)
    if schema.name == "links" and fold(stem) in UNUSED_COLUMNS["links"] and cells.notna().any():
        return "is for networks only; an economy's links have constant costs and own capacities"
    if column is None and dot and fold(stem) not in schema.by_name:
        known = [*schema.by_name, *([GROUPS[schema.name]] if schema.name in GROUPS else [])]
        return f"not a column of {schema.name}; {suggestion(stem, known)}"
    own_term = schema.name in ("demand", "supply")
    if column and column.by_good and not (dot or own_term) and cells.notna().any():
        return f"needs a name for each number, as in {name} = {{NAME = 1}} or a column {name}.NAME"
    if column and cells.dtype == object:
        for cell in filter(pd.api.types.is_list_like, cells):
            return f"holds {cell!r}; give one value, or a row for each"
    return None
