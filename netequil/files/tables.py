"""The one reader of tables: a file and its options in, a `Source` out."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netequil.errors import Fault, InputError
from netequil.files.grids import Grid, delimited_grid, sheet_grid, sheet_names
from netequil.files.text import existing, read_text
from netequil.tables.faults import Faults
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
        faults, known = Faults(), [option.name for option in fields(cls)]
        for key, value in given.items():
            wanted = Mapping if key in ("columns", "where", "defaults", "scale") else str
            if key not in known:
                faults.add(f"{key!r} is not a file option; {suggestion(key, known)}", place)
            elif not isinstance(value, wanted):
                faults.add(
                    f"{key} must be {'text' if wanted is str else 'a table, in braces'}", place
                )
        if "file" not in given:
            faults.add(
                'must be a file name, {file = "...", ...}, or a list of rows in square brackets',
                place,
            )
        if given.get("decimal", ".") not in (".", ","):
            faults.add('decimal must be "." or ","', place)
        if isinstance(mark := given.get("delimiter", ","), str) and (
            len(mark) != 1 or mark in '"\r\n' or not mark.isascii()
        ):
            faults.add("delimiter must be one plain character", place)
        faults.raise_any()
        return cls(**given)


def read_table(folder: Path, options: FileOptions, schema: Schema, faults: Faults) -> Source:
    path = existing(folder / options.file.replace("\\", "/"))
    columns = {schema.spelling(k): str(v) for k, v in flatten(options.columns, schema).items()}
    theirs = {fold(name) for name in (*columns.values(), *options.where)}

    def expected(header: str) -> bool:
        return not options.matrix and (
            fold(header) in theirs or schema.column(schema.spelling(header)) is not None
        )

    if _is_layer(path):
        source = _from_layer(path, options, schema, [*columns.values(), *options.where])
    else:
        grid, label = _grid(path, options, schema, expected)
        source = (
            _from_matrix(grid, label, options.matrix, schema, faults)
            if options.matrix
            else _from_columns(_without_copies(grid, expected), label)
        )
        source = replace(source, point_in_doubt=grid.delimiter == ";")
    source = replace(source, decimal=options.decimal)
    if options.number_rows is not None:
        source = _numbered(source, options.number_rows)
    source = _renamed(_kept_rows(source, options.where, columns), columns, schema)
    if options.crs is not None and not _is_layer(path):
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
            raise InputError(Fault(f"is a layer, so `{key}` has no use; remove it", str(path)))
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

    frame, label = source.frame, source.origin.label
    if any(fold(name) == "geometry" for name in frame) or not schema.column("lon"):
        used = [_find("geometry", frame, label)]
        shapes = parsed(frame[used[0]], source.origin)
    else:
        used = [_find(name, frame, label) for name in ("lon", "lat")]
        x, y = (_numbers(source, name) for name in used)
        shapes = only(np.array(gpd.points_from_xy(x, y), dtype=object), ~np.isnan(x + y))
    geometry = gpd.array.from_shapely(shapes, named_crs(crs, label))
    return replace(source, frame=frame.drop(columns=used).assign(geometry=geometry))


def _numbers(source: Source, header: str) -> Any:
    cells, origin = source.frame[header], source.origin
    values, wrong = parse_numbers({header: cells}, source.decimal, source.point_in_doubt)[header]
    if wrong:
        theirs = origin.headers.get(header, header)
        raise InputError(
            Fault(words, origin.label, int(origin.rows[row]), theirs, cells.iloc[row])
            for row, words in list(wrong.items())[:50]
        )
    return values


def _scaled(source: Source, factors: Mapping[str, Any], schema: Schema) -> Source:
    """Columns in other units, such as lengths in metres."""
    frame, label = source.frame.copy(deep=False), source.origin.label
    for key, factor in flatten(factors, schema).items():
        column = schema.column(schema.spelling(key))
        is_number = isinstance(factor, int | float) and not isinstance(factor, bool)
        if not (column and column.kind == "number" and is_number and abs(factor) < 1e100):
            message = (
                f"scale.{key} must name a number column and give a number, as in length_km = 0.001"
            )
            raise InputError(Fault(message, label))
        header = _find(key, frame, label)
        frame[header] = _numbers(source, header) * factor
    return replace(source, frame=frame)


def _numbered(source: Source, column: str) -> Source:
    if any(fold(name) == fold(column) for name in source.frame):
        message = f"already has a column {column!r}; remove number_rows"
        raise InputError(Fault(message, source.origin.label))
    numbers = np.arange(1, len(source.frame) + 1)
    return replace(source, frame=source.frame.assign(**{column: numbers}))


def _without_copies(grid: Grid, expected: Any) -> Grid:
    """An attribute that a join has repeated, cell for cell, counts once."""
    keep = [
        k
        for k, header in enumerate(grid.headers)
        if (first := grid.headers.index(header)) == k
        or expected(header)
        or not grid.columns[k].equals(grid.columns[first])
    ]
    headers, columns = [grid.headers[k] for k in keep], [grid.columns[k] for k in keep]
    return replace(grid, headers=headers, columns=columns)


def _grid(path: Path, options: FileOptions, schema: Schema, expected: Any) -> tuple[Grid, str]:
    suffix, label = path.suffix.lower(), str(path)
    if options.sheet is not None and suffix not in WORKBOOK_SUFFIXES:
        raise InputError(Fault("is not a workbook, so it has no sheets; remove `sheet`", label))
    if options.layer is not None:
        raise InputError(Fault("is not a GIS file, so it has no layers; remove `layer`", label))
    if suffix in TEXT_SUFFIXES:
        return delimited_grid(
            read_text(path, options.encoding), label, expected, options.delimiter
        ), label
    if suffix in WORKBOOK_SUFFIXES:
        sheet = options.sheet or _only_sheet(path, schema)
        label = f"{label}, sheet {sheet}"
        return sheet_grid(path, sheet, label, expected), label
    if suffix == ".parquet":
        try:
            frame = pd.read_parquet(path)
        except Exception as error:  # pyarrow raises several kinds
            raise InputError(Fault(f"is not a readable Parquet file ({error})", label)) from None
        meaningful = any(frame.index.names) or (options.matrix and frame.index.dtype.kind != "i")
        frame = frame.reset_index(drop=not meaningful)
        return Grid(
            [str(name) for name in frame],
            [cells for _, cells in frame.items()],
            np.arange(1, len(frame) + 1),
        ), label
    raise InputError(
        Fault(
            "is not a kind of file that can be read; save it as one of "
            f"{listing(TABLE_SUFFIXES, 20)}",
            label,
        )
    )


def _only_sheet(path: Path, schema: Schema) -> str:
    names = sheet_names(path)
    fitting = names if len(names) == 1 else [name for name in names if fold(name) == schema.name]
    if len(fitting) != 1:
        raise InputError(
            Fault(f'has the sheets {listing(names)}; choose one with sheet = "..."', str(path))
        )
    return fitting[0]


def _from_columns(grid: Grid, label: str) -> Source:
    named = {}
    for number, (header, cells) in enumerate(zip(grid.headers, grid.columns, strict=True)):
        if header:
            named[number] = cells
            continue
        names = [name_of(cell) for cell in cells.tolist()]
        # Row numbers, as pandas and R write them, are no data.
        if number > 0 or not all(name and name.isdigit() for name in names):
            row = next(k for k, name in enumerate(names) if name)
            message = (
                "has a value under no header; add the header or, if a number has a decimal "
                "comma, quote it"
            )
            raise InputError(Fault(message, label, int(grid.rows[row]), value=names[row]))
    frame = pd.DataFrame(named, index=pd.RangeIndex(len(grid.rows)))
    return Source(
        frame.set_axis([grid.headers[number] for number in named], axis=1), Origin(label, grid.rows)
    )


def _from_matrix(grid: Grid, label: str, column: str, schema: Schema, faults: Faults) -> Source:
    """Origins down the side and destinations along the top. A blank cell is no link."""
    known = schema.column(schema.spelling(column))
    if not (schema.column("from") and known and known.kind == "number"):
        numbers = [c.name for c in schema.columns if c.kind == "number" and schema.column("from")]
        raise InputError(
            Fault(
                f"matrix = {column!r} must name a number column of a table of links; "
                f"{suggestion(column, numbers)}",
                label,
            )
        )
    origins, targets = (
        np.array([name_of(cell) for cell in grid.columns[0].tolist()], dtype=object),
        np.array(grid.headers[1:], dtype=object),
    )
    if not len(targets) or "" in targets:
        raise InputError(
            Fault("a matrix needs a destination at the top of every column but the first", label)
        )
    cells = np.array([values.tolist() for values in grid.columns[1:]], dtype=object).T.reshape(
        len(origins), len(targets)
    )
    filled = np.frompyfunc(name_of, 1, 1)(cells).astype(bool)
    home = origins[:, None] == targets
    if any((name_of(cell) or "").strip("0.,-") for cell in cells[home]):
        faults.doubts.append(
            Fault("the diagonal is not zero, but it is ignored: home sales are free", label)
        )
    row, target = np.nonzero(filled & ~home)
    frame = pd.DataFrame(
        {
            "from": origins[row],
            "to": targets[target],
            column: pd.Series(cells[row, target], dtype=object),
        }
    )
    return Source(frame, Origin(label, grid.rows[row], cell_headers=targets[target]))


def _find(header: str, frame: pd.DataFrame, label: str) -> str:
    same = [name for name in frame.columns if name == name_of(header)] or [
        name for name in frame.columns if fold(name) == fold(header)
    ]
    if len(same) != 1:
        problem = "has several columns" if same else "has no column"
        raise InputError(Fault(f"{problem} {header!r}; {suggestion(header, frame.columns)}", label))
    return same[0]


def _kept_rows(source: Source, where: Mapping[str, Any], columns: Mapping[str, str]) -> Source:
    """`where` may use the file's headers or ours."""
    if not where:
        return source
    frame, origin = source.frame, source.origin
    try:
        wanted = normalised(where)
        headers = {key: key if key in frame.columns else columns.get(key, key) for key in wanted}
        cells = {
            key: as_text(frame[_find(header, frame, origin.label)])
            for key, header in headers.items()
        }
        keep = select(Table(Schema("the file", "", ()), cells, origin), wanted)
        if not keep.any():
            raise BadWhere(f"no row matches all of {dict(where)}")
    except BadWhere as error:
        raise InputError(Fault(f"where: {error}", origin.label)) from None
    return replace(
        source, frame=frame[keep].reset_index(drop=True), origin=origin.take(np.flatnonzero(keep))
    )


def _renamed(source: Source, columns: Mapping[str, str], schema: Schema) -> Source:
    frame, label = source.frame, source.origin.label
    headers = {ours: _find(theirs, frame, label) for ours, theirs in columns.items()}
    rest = frame.drop(columns=list(headers.values()))
    # A column of the file that has one of the names now taken stays, as an attribute.
    rest = rest.rename(
        columns=lambda name: f"{name} in file" if schema.spelling(name) in headers else name
    )
    mapped = pd.DataFrame(
        {ours: frame[theirs] for ours, theirs in headers.items()}, index=frame.index
    )
    return replace(
        source,
        frame=pd.concat([mapped, rest], axis=1),
        origin=replace(source.origin, headers=headers),
    )


def _with_defaults(source: Source, defaults: Mapping[str, Any], schema: Schema) -> Source:
    frame = source.frame.copy(deep=False)
    for key, value in flatten(nan_as_text(defaults), schema).items():
        name = next((h for h in frame.columns if schema.spelling(h) == schema.spelling(key)), key)
        if list(frame.columns).count(name) < 2:
            cells = frame[name].tolist() if name in frame else [None] * len(frame)
            frame[name] = pd.Series(
                [value if name_of(cell) is None else cell for cell in cells], dtype=object
            )
    return replace(source, frame=frame)
