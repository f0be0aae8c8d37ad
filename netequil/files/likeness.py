"""Which table a file or sheet looks like, by its name and its first rows."""

import re
from collections.abc import Mapping

from netequil.files.peek import Top
from netequil.tables.headers import is_column
from netequil.tables.numbers import is_number
from netequil.tables.schema import Schema, fold
from netequil.tables.spelling import nearly

_OTHER_NAMES = {
    "links": "freight transport transportation shipping routes edges arcs distances tariffs duties",
    "supply": "production producers",
    "demand": "consumption consumers",
    "limits": "quotas",
}
_ENDS = (
    {"from", "origin", "source", "exporter", "from_node"},
    {"to", "destination", "dest", "target", "importer", "to_node"},
)
_SETTINGS = {"periods", "transshipment", "free_disposal", "numeraire", "immobile"}
_NOTES = {"readme", "notes", "note", "sources", "about", "documentation", "metadata", "license"}


def named_after(stem: str, schemas: Mapping[str, Schema]) -> str | None:
    """The table that a name mentions, as `links (1)` or `Transport costs` do."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", stem)
    words = re.findall(r"[^\W\d_]+", spaced.casefold())
    if _NOTES.intersection(words):
        return None
    words.append("_".join(words[:2]))
    for table in schemas:
        others = _OTHER_NAMES.get(table, "").split()
        forms = {form for name in (table, *others) for form in (name, name.removesuffix("s"))}
        if forms.intersection(words) or is_slip(fold(stem), table):
            return table
    return None


def is_slip(name: str, table: str) -> bool:
    return name not in ("notes", "codes", "modes") and nearly(name, table)


def headed_like(top: Top, schemas: Mapping[str, Schema]) -> str | None:
    """The table whose required columns, and some other, head these rows."""
    fits = {table: _fit(top, schema) for table, schema in schemas.items()}
    if any(fits.values()):
        return max(fits, key=fits.__getitem__)
    has_ends = any(all(end & set(map(fold, row)) for end in _ENDS) for row in top)
    return "links" if "links" in schemas and (has_ends or _is_matrix(top)) else None


def has_required(top: Top, schema: Schema) -> bool:
    required = {column.name for column in schema.columns if column.required}
    return any(required <= set(map(schema.spelling, row)) for row in top)


def holds_figures(top: Top) -> bool:
    """Whether these are rows of data, and not prose."""
    rows = [row for row in top if len(row) > 1 and any(map(is_number, row))]
    return any(all(len(cell.split()) <= 5 for cell in row) for row in rows)


def _fit(top: Top, schema: Schema) -> int:
    """How many of its columns a row names, if that is enough to tell."""
    required = sum(column.required for column in schema.columns)
    fits = [0]
    for row in [row for row in top if required and has_required([row], schema)]:
        known = [header for header in row if is_column(header, schema)]
        columns = [schema.column(schema.spelling(header)) for header in known]
        if required > 1 or any(own is None or own.kind == "number" for own in columns):
            fits.append(len(known))
    return max(fits)


def _is_matrix(top: Top) -> bool:
    rows = [row for row in top if len(row) > 1]
    origins = {row[0] for row in rows[1:] if not is_number(row[0])}
    return bool(rows) and len(origins.intersection(rows[0])) > 1 and holds_figures(rows[1:])


def holds_settings(top: Top) -> bool:
    return any(len(row) > 1 and fold(row[0]) in _SETTINGS for row in top)


def is_osmnx_nodes(top: Top) -> bool:
    """They only repeat the ends of the edges."""
    return any({"osmid", "x", "y"} <= set(row) for row in top)
