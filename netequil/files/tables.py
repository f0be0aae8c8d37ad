"""The one reader of tables: a file and its options in, a `Source` out."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from netequil.files import archives, reshape
from netequil.files.error_values import check_errors
from netequil.files.footnotes import without_footnotes
from netequil.files.formats import (
    LAYER_SUFFIXES,
    PLAIN_SUFFIXES,
    TEXT_SUFFIXES,
    WORKBOOK_SUFFIXES,
)
from netequil.files.formats import TABLE_SUFFIXES as TABLE_SUFFIXES
from netequil.files.frames import parquet_grid, stata_grid
from netequil.files.grids import Expected, Grid, Note, delimited_grid
from netequil.files.matrices import from_matrix
from netequil.files.options import FileOptions
from netequil.files.paths import chosen_part, existing, named_in, read_bytes, refusal
from netequil.files.text import decode
from netequil.files.totals import without_total
from netequil.files.workbooks.book import Workbook
from netequil.files.workbooks.sheets import sheet_grid
from netequil.tables.faults import Faults
from netequil.tables.headers import is_column
from netequil.tables.parse import name_of
from netequil.tables.schema import Schema, fold
from netequil.tables.source import Source, flatten
from netequil.tables.spelling import listing
from netequil.tables.table import Origin
from netequil.tables.where import NOT

Opener = Callable[[Path], Workbook]  # so that the tables of one workbook share its opening
_DELIMITER_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces"}
# One such amount beside several rows may be each row's, or their total.
_AMOUNTS = ("quantity", "capacity", "flow", "throughput", "stock", "endowment")


def read_table(
    folder: Path, options: FileOptions, schema: Schema, faults: Faults, opener: Opener = Workbook
) -> Source:
    path = existing(named_in(folder, options.file))
    faults.opened(path)
    columns = {schema.spelling(k): str(v) for k, v in flatten(options.columns, schema).items()}
    theirs = [*columns.values(), *(key.removesuffix(NOT) for key in options.where)]
    folded = set(map(fold, theirs))

    def expected(header: str) -> bool:
        is_known = fold(header) in folded or is_column(header, schema)
        return is_known and not options.matrix

    if _is_layer(path, options):
        source = _from_layer(path, options, schema, theirs)
        options = replace(options, crs=None)  # the layer has taken it
        return _as_options_say(source, options, columns, schema, faults, may_hold_errors=True)
    grid = _grid(path, options, schema, expected, opener)
    _tell(grid, path, columns, faults)
    if options.matrix:
        source = from_matrix(grid, options, schema, faults)
    else:
        source = _from_columns(grid, expected)
    source = replace(source, point_in_doubt=grid.delimiter == ";")
    return _as_options_say(source, options, columns, schema, faults, grid.may_hold_errors)


def _as_options_say(
    source: Source,
    options: FileOptions,
    columns: dict[str, str],
    schema: Schema,
    faults: Faults,
    may_hold_errors: bool,
) -> Source:
    source = replace(source, decimal=options.decimal)
    if options.number_rows is not None:
        source = reshape.numbered(source, options.number_rows)
        faults.use_attributes([options.number_rows])
    source = reshape.without_marks(source, options.missing, columns, schema, faults)
    picking = reshape.picking_headers(source, options.where, columns)
    faults.use_attributes([*picking.values(), *options.sum])
    if may_hold_errors and picking:  # an error there may hide a row that is wanted
        looked_at = replace(source, frame=source.frame[list(dict.fromkeys(picking.values()))])
        check_errors(looked_at, lambda header: False, faults)
    source = reshape.kept_rows(source, options.where, picking, faults)
    source = without_total(reshape.renamed(source, columns, schema), schema, faults)
    if may_hold_errors:
        check_errors(source, lambda header: is_column(header, schema), faults)
    if options.crs is not None:
        source = reshape.projected(source, options.crs, schema)
    source = reshape.scaled(source, options.scale, schema)
    source = reshape.with_defaults(source, options.defaults, schema)
    return reshape.summed(source, options.sum, schema, faults)


def _is_layer(path: Path, options: FileOptions) -> bool:
    if path.suffix.lower() == ".zip":
        return options.member is None and not archives.holds_text(path)
    if path.suffix.lower() != ".parquet":
        return path.suffix.lower() in LAYER_SUFFIXES
    from pyarrow.parquet import read_schema

    try:
        return b"geo" in (read_schema(path).metadata or {})
    except Exception:  # the reader of plain Parquet says what is wrong
        return False


def _from_layer(path: Path, options: FileOptions, schema: Schema, theirs: list[str]) -> Source:
    from netequil.files.layers import full_headers, read_layer

    for key in ("sheet", "member", "matrix", "delimiter"):
        if getattr(options, key) is not None:
            raise refusal(path, f"is a layer, so `{key}` has no use; remove it")
    frame, label = read_layer(path, options.layer, options.crs, options.encoding, schema.name)
    frame = pd.DataFrame(frame)
    if path.suffix.lower() in (".shp", ".zip"):
        frame.columns = full_headers(list(frame.columns), schema, theirs, label)
    return Source(frame, Origin(label, np.arange(1, len(frame) + 1)))


def _grid(
    path: Path, options: FileOptions, schema: Schema, expected: Expected, opener: Opener
) -> Grid:
    suffix = path.suffix.lower()
    if options.sheet is not None and suffix not in WORKBOOK_SUFFIXES:
        raise refusal(path, "is not a workbook, so it has no sheets; remove `sheet`")
    if options.layer is not None:
        raise refusal(path, "is not a GIS file, so it has no layers; remove `layer`")
    if options.member is not None and suffix != ".zip":
        raise refusal(path, "is not a zip, so it has no members; remove `member`")
    if suffix == ".parquet":
        return parquet_grid(path, bool(options.matrix))
    if suffix == ".dta":
        return stata_grid(path)
    if suffix in WORKBOOK_SUFFIXES:
        book = opener(path)
        sheet = chosen_part("sheet", book.sheets, options.sheet, schema.name, path)
        grid = sheet_grid(book, sheet, expected)
    elif suffix in (*TEXT_SUFFIXES, ".gz", ".zip"):
        grid = _text_grid(path, options, schema.name, expected)
    else:
        mend = f"save it as one of {listing(PLAIN_SUFFIXES, 20)}"
        raise refusal(path, f"is not a kind of file that can be read; {mend}")
    name_is_enough = schema.name in ("nodes", "firms", "lines") or (
        bool(options.defaults) and sum(column.required for column in schema.columns) < 2
    )
    return without_footnotes(grid, name_is_enough)


def _text_grid(path: Path, options: FileOptions, table: str, expected: Expected) -> Grid:
    label = str(path)
    if path.suffix.lower() == ".zip":
        member = archives.chosen_member(path, options.member, table)
        label += f", member {member}"
        raw = archives.unpacked(path, member)
    else:
        raw = archives.unpacked(path, None) if path.suffix.lower() == ".gz" else read_bytes(path)
    decoded = decode(raw, label, options.encoding)
    grid = delimited_grid(decoded.text, label, expected, options.delimiter)
    delimiter = _DELIMITER_NAMES.get(grid.delimiter, repr(grid.delimiter))
    grid = grid.noting(Note(f"read as {decoded.encoding}, with {delimiter} between cells"))
    return grid.noting(Note(decoded.doubt, "encoding", decoded.row)) if decoded.doubt else grid


def _tell(grid: Grid, path: Path, columns: dict[str, str], faults: Faults) -> None:
    for words, kind, row, column in grid.notes:
        if kind:
            subject = column or grid.subject or path.name
            faults.notice(kind, subject, words, grid.label, row=row, column=column)
        else:
            faults.remark(grid.label, words)
    ours = {fold(theirs): name for name, theirs in columns.items()}
    for header, ranges in grid.merged.items():
        words = f"each row of the merged cells {listing(ranges)} has their value"
        name = ours.get(fold(header), fold(header)).partition("(")[0].rstrip("_")
        if name.endswith(_AMOUNTS):
            mend = "if it is their total, unmerge them and share it out"
            faults.notice("merged_cells", header, f"{words}; {mend}", grid.label, column=header)
        else:
            faults.remark(grid.label, f"in {header}, {words}")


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
