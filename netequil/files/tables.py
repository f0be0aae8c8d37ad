"""The one reader of tables: a file and its options in, a `Source` out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats
from netequil.errors import Fault, InputError
from netequil.files.grids import Expected, Grid, delimited_grid, sheet_grid
from netequil.files.paths import existing, refusal
from netequil.files.text import read_text
from netequil.tables.faults import Faults
from netequil.tables.headers import is_column
from netequil.tables.numbers import parse_numbers
from netequil.tables.parse import as_text, name_of
from netequil.tables.schema import Schema, fold
from netequil.tables.source import Source, flatten, nan_as_text
from netequil.tables.spelling import listing, suggestion
from netequil.tables.table import Origin, Table
from netequil.tables.where import BadWhere, normalised, select

TEXT_SUFFIXES, WORKBOOK_SUFFIXES = (".csv", ".tsv", ".txt", ".tab"), (".xlsx", ".xlsm")
LAYER_SUFFIXES = (".gpkg", ".geojson", ".json", ".shp", ".zip", ".geoparquet")
TABLE_SUFFIXES = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, ".parquet", *LAYER_SUFFIXES)


@dataclass(frozen=True)
class FileOptions:
    file: str
    sheet: str | None = None
    layer: str | None = None
    crs: str | None = None
    number_rows: str | None = None
    scale: Mapping[str, Any] = field(default_factory=dict)
    columns: Mapping[str, Any] = field(default_factory=dict)
    where: Mapping[str, Any] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)
    matrix: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any], place: str) -> "FileOptions":
        if faults := [Fault(problem, place) for problem in _problems(given)]:
            raise InputError(faults)
        return cls(**given)


def _problems(options: Mapping[str, Any]) -> Iterator[str]:
    known = [option.name for option in fields(FileOptions)]
    for key, value in options.items():
        wanted = Mapping if key in ("columns", "where", "defaults", "scale") else str
        if key not in known:
            yield f"{key!r} is not a file option; {suggestion(key, known)}"
        elif not isinstance(value, wanted):
            yield f"{key} must be {'text' if wanted is str else 'a table, in braces'}"
    if "file" not in options:
        yield 'must be a file name, {file = "...", ...}, or a list of rows in square brackets'
    if options.get("decimal", ".") not in (".", ","):
        yield 'decimal must be "." or ","'
    mark = options.get("delimiter", ",")
    if isinstance(mark, str) and (len(mark) != 1 or mark in '"\r\n' or not mark.isascii()):
        yield "delimiter must be one plain character"


def read_table(folder: Path, options: FileOptions, schema: Schema, faults: Faults) -> Source:
    path = existing(folder / options.file.replace("\\", "/"))
    faults.opened(path)
    faults.use_attributes(options.where)
    columns = {schema.spelling(k): str(v) for k, v in flatten(options.columns, schema).items()}
    theirs = {fold(name) for name in (*columns.values(), *options.where)}

    def expected(header: str) -> bool:
        is_known = fold(header) in theirs or is_column(header, schema)
        return is_known and not options.matrix

    if is_layer := _is_layer(path):
        source = _from_layer(path, options, schema, [*columns.values(), *options.where])
    else:
        grid = _grid(path, options, schema, expected)
        if options.matrix:
            source = _from_matrix(grid, options.matrix, schema, faults)
        else:
            source = _from_columns(grid, expected)
        source = replace(source, point_in_doubt=grid.delimiter == ";")
    source = replace(source, decimal=options.decimal)
    if options.number_rows is not None:
        source = _numbered(source, options.number_rows)
    source = _renamed(_kept_rows(source, options.where, columns), columns, schema)
    if options.crs is not None and not is_layer:
        source = _projected(source, options.crs, schema)
    return _with_defaults(_scaled(source, options.scale, schema), options.defaults, schema)


def _is_layer(path: Path) -> bool:
    if path.suffix.lower() != ".parquet":
        return path.suffix.lower() in LAYER_SUFFIXES
    from pyarrow.parquet import read_schema

    try:
        return b"geo" in (read_schema(path).metadata or {})
    except Exception:  # the reader of plain Parquet says what is wrong
        return False


def _from_layer(path: Path, options: FileOptions, schema: Schema, theirs: list[str]) -> Source:
    from netequil.files.layers import full_headers, read_layer

    for key in ("sheet", "matrix", "delimiter"):
        if getattr(options, key) is not None:
            raise refusal(path, f"is a layer, so `{key}` has no use; remove it")
    frame, label = read_layer(path, options.layer, options.crs, options.encoding, schema.name)
    frame = pd.DataFrame(frame)
    if path.suffix.lower() in (".shp", ".zip"):
        frame.columns = full_headers(list(frame.columns), schema, theirs, label)
    return Source(frame, Origin(label, np.arange(1, len(frame) + 1)))


def _projected(source: Source, crs: str, schema: Schema) -> Source:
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


def _scaled(source: Source, factors: Mapping[str, Any], schema: Schema) -> Source:
    """Columns in other units, such as lengths in metres."""
    frame = source.frame.copy(deep=False)
    for key, factor in flatten(factors, schema).items():
        column = schema.column(schema.spelling(key))
        is_number = isinstance(factor, int | float) and not isinstance(factor, bool)
        if not (column and column.kind == "number" and is_number and abs(factor) < 1e100):
            rule = "must name a number column and give a number, as in length_km = 0.001"
            raise refusal(source.origin.label, f"scale.{key} {rule}")
        header = _find(key, source)
        frame[header] = _numbers(source, header) * factor
    return replace(source, frame=frame)


def _numbered(source: Source, column: str) -> Source:
    if any(fold(name) == fold(column) for name in source.frame):
        raise refusal(source.origin.label, f"already has a column {column!r}; remove number_rows")
    numbers = np.arange(1, len(source.frame) + 1)
    return replace(source, frame=source.frame.assign(**{column: numbers}))


def _grid(path: Path, options: FileOptions, schema: Schema, expected: Expected) -> Grid:
    suffix = path.suffix.lower()
    if options.sheet is not None and suffix not in WORKBOOK_SUFFIXES:
        raise refusal(path, "is not a workbook, so it has no sheets; remove `sheet`")
    if options.layer is not None:
        raise refusal(path, "is not a GIS file, so it has no layers; remove `layer`")
    if suffix in TEXT_SUFFIXES:
        text = read_text(path, options.encoding)
        return delimited_grid(text, str(path), expected, options.delimiter)
    if suffix in WORKBOOK_SUFFIXES:
        return sheet_grid(path, options.sheet, schema.name, expected)
    if suffix != ".parquet":
        mend = f"save it as one of {listing(TABLE_SUFFIXES, 20)}"
        raise refusal(path, f"is not a kind of file that can be read; {mend}")
    try:
        frame = pd.read_parquet(path)
    except Exception as error:  # pyarrow raises several kinds
        raise refusal(path, f"is not a readable Parquet file ({error})") from None
    meaningful = any(frame.index.names) or (options.matrix and frame.index.dtype.kind != "i")
    frame = frame.reset_index(drop=not meaningful)
    columns = [cells for _, cells in frame.items()]
    return Grid(str(path), list(map(str, frame)), columns, np.arange(1, len(frame) + 1))


def _from_columns(grid: Grid, expected: Expected) -> Source:
    named = {}
    for number, (header, cells) in enumerate(zip(grid.headers, grid.columns, strict=True)):
        first = grid.headers.index(header)
        if first < number and not expected(header) and cells.equals(grid.columns[first]):
            continue  # an attribute that a join has repeated, cell for cell, counts once
        if header:
            named[number] = cells
            continue
        names = [name_of(cell) for cell in cells.tolist()]
        # Row numbers, as pandas and R write them, are no data.
        if number > 0 or not all(name and name.isdigit() for name in names):
            row = next(k for k, name in enumerate(names) if name)
            mend = "add the header or, if a number has a decimal comma, quote it"
            message = f"has a value under no header; {mend}"
            raise refusal(grid.label, message, row=int(grid.rows[row]), value=names[row])
    frame = pd.DataFrame(named, index=pd.RangeIndex(len(grid.rows)))
    frame.columns = [grid.headers[number] for number in named]
    return Source(frame, Origin(grid.label, grid.rows))


def _from_matrix(grid: Grid, column: str, schema: Schema, faults: Faults) -> Source:
    """Origins down the side and destinations along the top. A blank cell is no link."""
    label = grid.label
    known = schema.column(schema.spelling(column))
    if not (schema.column("from") and known and known.kind == "number"):
        numbers = [c.name for c in schema.columns if c.kind == "number" and schema.column("from")]
        problem = f"matrix = {column!r} must name a number column of a table of links"
        raise refusal(label, f"{problem}; {suggestion(column, numbers)}")
    origins = np.array([name_of(cell) for cell in grid.columns[0].tolist()], dtype=object)
    targets = np.array(grid.headers[1:], dtype=object)
    if not len(targets) or "" in targets:
        rule = "a matrix needs a destination at the top of every column but the first"
        raise refusal(label, rule)
    cells = np.array([values.tolist() for values in grid.columns[1:]], dtype=object).T
    cells = cells.reshape(len(origins), len(targets))
    filled = np.frompyfunc(name_of, 1, 1)(cells).astype(bool)
    home = origins[:, None] == targets
    if any((name_of(cell) or "").strip("0.,-") for cell in cells[home]):
        doubt = "the diagonal is not zero, but it is ignored: home sales are free"
        faults.notice("matrix", Path(label).name, doubt, label)
    row, target = np.nonzero(filled & ~home)
    values = pd.Series(cells[row, target], dtype=object)
    frame = pd.DataFrame({"from": origins[row], "to": targets[target], column: values})
    return Source(frame, Origin(label, grid.rows[row], cell_headers=targets[target]))


def _find(header: str, source: Source) -> str:
    headers = source.frame.columns
    exact = [name for name in headers if name == name_of(header)]
    same = exact or [name for name in headers if fold(name) == fold(header)]
    if len(same) != 1:
        problem = "has several columns" if same else "has no column"
        raise refusal(source.origin.label, f"{problem} {header!r}; {suggestion(header, headers)}")
    return same[0]


def _kept_rows(source: Source, where: Mapping[str, Any], columns: Mapping[str, str]) -> Source:
    """`where` may use the file's headers or ours."""
    if not where:
        return source
    frame, origin = source.frame, source.origin
    try:
        wanted = normalised(where)
        headers = {key: key if key in frame.columns else columns.get(key, key) for key in wanted}
        cells = {key: as_text(frame[_find(header, source)]) for key, header in headers.items()}
        keep = np.flatnonzero(select(Table(Schema("the file", "", ()), cells, origin), wanted))
        if not len(keep):
            raise BadWhere(f"no row matches all of {dict(where)}")
    except BadWhere as error:
        raise refusal(origin.label, f"where: {error}") from None
    return replace(source, frame=frame.iloc[keep].reset_index(drop=True), origin=origin.take(keep))


def _renamed(source: Source, columns: Mapping[str, str], schema: Schema) -> Source:
    headers = {ours: _find(theirs, source) for ours, theirs in columns.items()}
    mapped = {ours: source.frame[theirs] for ours, theirs in headers.items()}
    rest = source.frame.drop(columns=list(headers.values()))
    # A column of the file that has one of the names now taken stays, as an attribute.
    taken = {name: f"{name} in file" for name in rest if schema.spelling(name) in headers}
    frame = pd.concat([pd.DataFrame(mapped, index=rest.index), rest.rename(columns=taken)], axis=1)
    return replace(source, frame=frame, origin=replace(source.origin, headers=headers))


def _with_defaults(source: Source, defaults: Mapping[str, Any], schema: Schema) -> Source:
    frame = source.frame.copy(deep=False)
    for key, value in flatten(nan_as_text(defaults), schema).items():
        name = next((h for h in frame.columns if schema.spelling(h) == schema.spelling(key)), key)
        if list(frame.columns).count(name) < 2:
            cells = frame[name].tolist() if name in frame else [None] * len(frame)
            filled = [value if name_of(cell) is None else cell for cell in cells]
            frame[name] = pd.Series(filled, dtype=object)
    return replace(source, frame=frame)
