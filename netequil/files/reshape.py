"""What the file options do to a table once it is read."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Ints, Mask
from netequil.errors import Fault, InputError
from netequil.files.paths import refusal
from netequil.files.totals import is_total
from netequil.tables.faults import Faults
from netequil.tables.headers import is_column, with_unit
from netequil.tables.numbers import Percentage, parse_numbers, reading
from netequil.tables.parse import as_text, name_of
from netequil.tables.schema import Column, Schema, fold
from netequil.tables.source import Source, flatten, nan_as_text
from netequil.tables.spelling import listing, suggestion
from netequil.tables.table import Table, first_row, first_seen
from netequil.tables.where import (
    HOW_TO_EXCLUDE,
    NOT,
    BadWhere,
    misplaces_not,
    normalised,
    select,
)

Marks = Sequence[str | float]
# Rows that differ in one of these measure different things.
_MEASURES = re.compile(r"(units?|element|measure|indicator|currency)(_name)?")


def projected(source: Source, crs: str, schema: Schema) -> Source:
    """A plain table whose column `geometry`, or whose lon and lat, are in the named CRS."""
    import geopandas as gpd

    from netequil.files.layers import named_crs
    from netequil.gis.shapes import only, parsed

    if any(fold(name) == "geometry" for name in source.frame) or not schema.column("lon"):
        used = [_find("geometry", source)]
        shapes = parsed(source.frame[used[0]], source.origin)
    else:
        used = [_find(name, source) for name in ("lon", "lat")]
        x, y = (_numbers(source, name) for name in used)
        shapes = only(np.array(gpd.points_from_xy(x, y), dtype=object), ~np.isnan(x + y))
    geometry = gpd.array.from_shapely(shapes, named_crs(crs, source.origin.label))
    return replace(source, frame=source.frame.drop(columns=used).assign(geometry=geometry))


def _numbers(source: Source, header: str) -> Floats:
    cells = source.frame[header]
    values, wrong = parse_numbers({header: cells}, source.decimal, source.point_in_doubt)[header]
    if wrong:
        theirs = source.origin.headers.get(header, header)
        raise InputError(
            Fault(words, source.origin.label, int(source.origin.rows[row]), theirs, cells.iloc[row])
            for row, words in list(wrong.items())[:50]
        )
    return values


def scaled(source: Source, factors: Mapping[str, Any], schema: Schema) -> Source:
    """Columns in other units, such as lengths in metres."""
    frame = source.frame.copy(deep=False)
    for key, factor in flatten(factors, schema).items():
        column = schema.column(schema.spelling(key))
        is_number = isinstance(factor, int | float) and not isinstance(factor, bool)
        if not (column and column.kind == "number" and is_number and abs(factor) < 1e100):
            rule = "must name a number column and give a number, as in length_km = 0.001"
            raise refusal(source.origin.label, f"scale.{key} {rule}")
        header = _header_of(column.name, source, schema) or _find(key, source)
        if (own := with_unit(header, schema)) and own.factor != 1:
            words = f"is converted to {own.name} by the unit in its header; remove scale.{key}"
            raise refusal(source.origin.label, words, column=header)
        frame[header] = _numbers(source, header) * factor
        source = replace(source, converted=source.converted | {header})
    return replace(source, frame=frame)


def numbered(source: Source, column: str) -> Source:
    if any(fold(name) == fold(column) for name in source.frame):
        raise refusal(source.origin.label, f"already has a column {column!r}; remove number_rows")
    numbers = np.arange(1, len(source.frame) + 1)
    return replace(source, frame=source.frame.assign(**{column: numbers}))


def _header_of(ours: str, source: Source, schema: Schema) -> str | None:
    """The header that is read as this column: `Tariff (%)` for tariff_rate."""
    plain = [header for header in source.frame if schema.spelling(header) == ours]
    measured = [h for h in source.frame if (own := with_unit(h, schema)) and own.name == ours]
    return next(iter(plain + measured), None)


def _find(header: str, source: Source) -> str:
    headers = source.frame.columns
    exact = [name for name in headers if name == name_of(header)]
    same = exact or [name for name in headers if fold(name) == fold(header)]
    same = same or [name for name in headers if fold(re.split(r"[(\[]", name)[0]) == fold(header)]
    if len(same) != 1:
        problem = "has several columns" if same else "has no column"
        raise refusal(source.origin.label, f"{problem} {header!r}; {suggestion(header, headers)}")
    return same[0]


def picking_headers(
    source: Source, where: Mapping[str, Any], columns: Mapping[str, str]
) -> dict[str, str]:
    """The file's header for each column that `where` names, by that header or by our name."""
    headers = {}
    try:
        for key in normalised(where):
            name = key if key in source.frame else key.removesuffix(NOT)
            if name not in source.frame and misplaces_not(name):
                raise BadWhere(HOW_TO_EXCLUDE)
            headers[name] = _find(name if name in source.frame else columns.get(name, name), source)
    except BadWhere as error:
        raise refusal(source.origin.label, f"where: {error}") from None
    return headers


def kept_rows(
    source: Source, where: Mapping[str, Any], headers: Mapping[str, str], faults: Faults
) -> Source:
    if not where:
        return source
    origin = source.origin
    cells = {key: as_text(source.frame[header]) for key, header in headers.items()}
    table = Table(Schema("the file", "", ()), cells, origin)
    try:
        keep = select(table, where, if_none=f"no row matches all of {dict(where)}")
    except BadWhere as error:
        raise refusal(origin.label, f"where: {error}") from None
    faults.remark(origin.label, f"`where` leaves out {(~keep).sum():,} of {len(keep):,} rows")
    return source.take(np.flatnonzero(keep))


def without_marks(
    source: Source, marks: Marks, columns: Mapping[str, str], schema: Schema, faults: Faults
) -> Source:
    """With a blank for each mark of a missing value."""
    if not marks:
        return source
    ours = {fold(theirs): name for name, theirs in columns.items()}
    frame = source.frame.copy(deep=False)
    counts = []
    for number, (header, cells) in enumerate(source.frame.items()):
        column = schema.column(schema.spelling(ours.get(fold(header), header)))
        own = [mark for mark in marks if not _may_be_name(mark, column)]
        if cells.dtype.name != "geometry" and (marked := is_marked(cells, own)).any():
            frame.isetitem(number, cells.mask(marked))
            counts.append(f"{marked.sum():,} in {header}")
    if counts:
        faults.remark(source.origin.label, f"`missing` leaves cells blank: {listing(counts)}")
    return replace(source, frame=frame)


def _may_be_name(mark: str | float, column: Column | None) -> bool:
    """Period 0 is a period, and the node NA is Namibia."""
    if column is None or column.kind != "text":
        return False
    return not isinstance(mark, str) or (column.required and mark.isalnum())


def is_marked(cells: pd.Series, marks: Marks) -> Mask:
    """Text must be exact, and a number may be written in any way: -999 or -999,0."""
    numbers = [mark for mark in marks if not isinstance(mark, str)]
    if cells.dtype.kind in "iuf":
        written = [reading(mark, ".") for mark in marks if isinstance(mark, str)]
        return cells.isin([*numbers, *(own for own in written if own is not None)]).to_numpy()
    text = as_text(cells)
    names = text.categories
    found = names.isin([name_of(mark) for mark in marks])
    if numbers:
        digits = [re.sub(r"\D", "", str(number)).strip("0") for number in numbers]
        alike = names.str.replace(r"\D", "", regex=True).str.strip("0").isin(digits)
        for code in np.flatnonzero(alike):
            found[code] |= any(reading(names[code], mark) in numbers for mark in ".,")
    return np.append(found, False)[text.codes]


def summed(source: Source, names: Sequence[str], schema: Schema, faults: Faults) -> Source:
    """One row for all that agree in the model's other columns. Attributes that differ go."""
    if not names:
        return source
    label = source.origin.label
    values = {header: _numbers(source, header) for header in _to_sum(source, names, schema)}
    codes = {h: as_text(cells).codes for h, cells in source.frame.items() if h not in values}
    keys = [own for header, own in codes.items() if is_column(header, schema)]
    group = first_seen(np.zeros(len(source.frame), dtype=np.int64), *keys)
    first = first_row(group)
    differing = [header for header, own in codes.items() if (own != own[first]).any()]
    for header in [header for header in differing if _MEASURES.fullmatch(fold(header))]:
        words = "`sum` adds up rows that differ here; pick one kind with `where`"
        faults.notice("mixed_rows", header, words, label, column=header)
    for header in differing:
        for name in filter(is_total, as_text(source.frame[header]).categories):
            words = f"`sum` adds the rows {name!r} to the others; leave them out with `where`"
            faults.notice("total_row", name, words, label, column=header)
    totals = {header: _totals(own, group) for header, own in values.items()}
    kept = source.take(np.unique(first))
    over = f", over {listing(differing)}" if differing else ""
    faults.remark(label, f"`sum` adds {len(group):,} rows up into {len(kept.frame):,}{over}")
    return replace(kept, frame=kept.frame.drop(columns=differing).assign(**totals))


def _to_sum(source: Source, names: Sequence[str], schema: Schema) -> list[str]:
    """`sum` may use the file's headers or ours."""
    ours = {fold(theirs): name for name, theirs in source.origin.headers.items()}
    headers = [_find(n if n in source.frame else ours.get(fold(n), n), source) for n in names]
    for header in headers:
        column = schema.column(schema.spelling(header))
        if column and column.kind != "number":
            rule = 'must name the number columns to add up, as in sum = "flow"'
            raise refusal(source.origin.label, f"sum {rule}", column=header)
    return headers


def _totals(values: Floats, group: Ints) -> Floats:
    """Blank only where all the rows are."""
    return pd.Series(values).groupby(group).sum(min_count=1).to_numpy()


def renamed(source: Source, columns: Mapping[str, str], schema: Schema) -> Source:
    headers = {ours: _find(theirs, source) for ours, theirs in columns.items()}
    mapped = {ours: source.frame[theirs] for ours, theirs in headers.items()}
    rest = source.frame.drop(columns=list(headers.values()))
    # A column of the file that has one of the names now taken stays, as an attribute.
    taken = {name: f"{name} in file" for name in rest if schema.spelling(name) in headers}
    frame = pd.concat([pd.DataFrame(mapped, index=rest.index), rest.rename(columns=taken)], axis=1)
    return replace(source, frame=frame, origin=replace(source.origin, headers=headers))


def with_defaults(source: Source, defaults: Mapping[str, Any], schema: Schema) -> Source:
    frame = source.frame.copy(deep=False)
    for key, value in flatten(nan_as_text(defaults), schema).items():
        name = _header_of(schema.spelling(key), source, schema) or key
        if with_unit(name, schema) and "%" in name and not isinstance(value, str):
            value = Percentage(value)  # a default is a fraction, whatever the header says
        if list(frame.columns).count(name) < 2:
            cells = frame[name].tolist() if name in frame else [None] * len(frame)
            filled = [value if name_of(cell) is None else cell for cell in cells]
            frame[name] = pd.Series(filled, dtype=object)
    return replace(source, frame=frame)
