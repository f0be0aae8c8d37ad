"""Columns that the schema does not know. Most are attributes, but some were meant to count."""

import re

import pandas as pd

from netequil.tables.audit import ColumnReading
from netequil.tables.faults import Faults
from netequil.tables.headers import stems
from netequil.tables.numbers import is_number
from netequil.tables.schema import Column, Schema, fold
from netequil.tables.spelling import listing, nearest, nearly
from netequil.tables.table import Table

# Words that are a slip away from one of ours, and that tables have for reasons of their own.
_ORDINARY = {"code", "model", "note", "food", "line", "coast", "post", "host", "date", "prior"}
# Numbers that label rows, and measure nothing.
# Numbers that label rows, and measure nothing.
_LABEL = re.compile(
    r"(.*_)?(id|fid|code|no|nr|num|number|index|key|rank|month|date|ref|iso\w*|m49|hs\d*)(_\d)?"
    r"|(.*_)?(year|yr|my|jahr|année|año|ano)"
    r"|(\w*id|unnamed.*|row|zone|group|type|class|level|step|tier|flag|zip|units?|uom)|(id|code)_.*"
)
# What OpenStreetMap, osmnx and GIS programs put in every layer.
_OF_LAYERS = re.compile(
    r"u|v|x|y|layer|level|z_order|lanes.*|max\w+|width|length|shape_\w+|street_count|oneway"
    r"|reversed|speed_kph|travel_time|bearing|grade\w*|scalerank|\w*_zoom|min_label|max_label"
)
# Other words for our columns.
_SYNONYMS = {
    "cost": "freight shipping transport transportation haulage fee toll fare charge costs rate",
    "length_km": "length distance dist km kilometres kilometers miles",
    "tariff_rate": "duty tax advalorem ave mfn",
    "capacity": "cap limit max maximum quota",
    "quantity": "production output consumption volume qty amount supply demand use tonnes value",
    "flow": "quantity volume qty amount tonnes trade value",
    "price": "cost prices",
    "elasticity": "elast elas eta epsilon",
    "loss": "losses shrinkage waste spoilage",
    "lon": "longitude lng long x",
    "lat": "latitude y",
    "exchange_rate": "fx exchange xr",
    "throughput": "capacity",
}
_OTHER_TEXT = {
    "good": "commodity product item crop",
    "two_way": "bidirectional both_ways undirected oneway one_way direction dir_travel",
}
_SAMPLE = 50


def check_attributes(table: Table, is_layer: bool, faults: Faults) -> list[ColumnReading]:
    """Refuses a slip for a known column. A layer's author had other uses in mind, so not there."""
    found = []
    for name in [name for name in table.columns if not table.schema.column(name)]:
        header = table.origin.headers.get(name, name)
        meant = _slip_for(table, name) if len(table) else None
        if meant and not (is_layer or table.schema.by_name[meant].slips_only_warn):
            _refuse(table, name, meant, faults)
        counts = _counts(table, name, is_layer)
        likely = meant or (_likely(table, name) if counts else None)
        if not (likely or (counts and _meanings(table.schema, name))):
            likely = _likely_text(table, name, is_layer)
        found.append(ColumnReading(header, None, is_suspect=bool(counts or likely), likely=likely))
    return found


def _counts(table: Table, name: str, is_layer: bool) -> bool:
    """Whether an attribute holds amounts. Under a telling name, one number among words will do."""
    word = "_".join(re.findall(r"[^\W_]+", name.casefold()))
    is_telling = bool(_meanings(table.schema, name))
    is_amount = "_per_" in word or (is_telling and word.endswith("index"))
    if not is_amount and (_LABEL.fullmatch(word) or (is_layer and _OF_LAYERS.fullmatch(word))):
        return False
    share = _numeric_share(table.columns[name])
    return share > 0.5 or (share > 0 and is_telling)


def _numeric_share(cells: object) -> float:
    """Among its first few values, which may have a currency or a unit."""
    if not isinstance(cells, pd.Categorical):
        return float(pd.notna(cells).any())
    bare = [re.sub(r"^[$€£¥] ?| ?[$€£¥]$| [^\d]{1,8}$", "", s) for s in cells.categories[:_SAMPLE]]
    return sum(map(is_number, bare)) / max(len(bare), 1)


def _meanings(schema: Schema, name: str) -> list[str]:
    """The number columns that a header mentions, by our word or another."""
    words = re.findall(r"[^\W\d_]+", name.casefold())
    named = [stem for stem, _ in stems(name)] + words
    alike = [ours for ours, theirs in _SYNONYMS.items() if set(words) & set(theirs.split())]
    options = [schema.by_name[own] for own in (*named, *alike) if own in schema.by_name]
    return [column.name for column in options if column.kind == "number"]


def _slip_for(table: Table, name: str) -> str | None:
    stem, dot, _ = name.partition(".")
    if fold(name) in _ORDINARY:
        return None
    # `nodes` beside a complete `node` column is no slip.
    close = [known for known in table.schema.columns if nearly(fold(stem), known.name)]
    close = [known for known in close if dot or not table.filled(known.name).all()]
    return nearest(fold(stem), [known.name for known in close if _fits(table.columns[name], known)])


def _fits(cells: object, column: Column) -> bool:
    """Whether the column could hold such cells. `farm` is no slip for `form` if it names farms."""
    if not isinstance(cells, pd.Categorical) or not len(cells.categories):
        return True
    sample = cells.categories[:_SAMPLE]
    if column.choices:
        return any(nearest(fold(text), column.choices) for text in sample)
    return column.kind != "number" or any(re.search(r"\d|^inf", text) for text in sample)


def _refuse(table: Table, name: str, meant: str, faults: Faults) -> None:
    stem, dot, good = name.partition(".")
    if meant == fold(stem):
        mend = f"{meant} takes no good in its name; use a row for each good"
    else:
        mend = f"did you mean {meant + dot + good!r}? If not, give it a more distinct name"
    header = table.origin.headers.get(name, name)
    faults.add(f"not a column of {table.schema.name}; {mend}", table.origin.label, column=header)
    faults.set_aside(table, table.filled(name))


def _likely(table: Table, name: str) -> str | None:
    schema = table.schema
    cells = table.columns[name]
    sample = " ".join(cells.categories[:_SAMPLE]) if isinstance(cells, pd.Categorical) else ""
    is_share = re.search("%|valorem|percent|pct", f"{name} {sample}".casefold())
    stem, _, key = name.replace(" ", "_").rpartition("_")
    if (column := schema.by_name.get(fold(stem))) and column.by_good and table.keys(column.name):
        return f"{column.name}.{key}"
    options = _meanings(schema, name)
    options = [
        f"{own}_rate" if is_share and schema.column(f"{own}_rate") else own for own in options
    ]
    return next((own for own in options if own not in table), None)


def _likely_text(table: Table, name: str, is_layer: bool) -> str | None:
    """A missing column that it names before a bracket, as `good (HS)` does, or by another word."""
    stem = fold(re.split(r"[(\[]", name)[0])
    meant = next((ours for ours, theirs in _OTHER_TEXT.items() if stem in theirs.split()), stem)
    if not table.schema.column(meant) or not table.filled(name).any():
        return None
    if meant == "two_way" and is_layer:  # its reader has filled that in, from any `oneway`
        return meant
    is_constant = meant != stem and meant != "two_way" and len(pd.unique(table.columns[name])) < 2
    return None if meant in table or is_constant else meant


def name_unused(faults: Faults) -> None:
    """Once all that may pick rows by an attribute has been read."""
    for table in faults.tables:
        suspects = [column for column in table.columns if column.is_suspect]
        unused = [c for c in suspects if not faults.accounts_for(table.label, c.header)]
        for column in [column for column in unused if column.likely]:
            header = column.header
            faults.notice("unused_column", header, column.hint, table.label, column=header)
        if others := [column.header for column in unused if not column.likely]:
            message = f"nothing uses the numbers in {listing(map(repr, others))}"
            faults.notice("unused_column", others, message, table.label)
