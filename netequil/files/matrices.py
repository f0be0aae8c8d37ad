"""Links as a matrix: origins down the side and destinations along the top. A blank is no link."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Ints, Mask
from netequil.files.grids import Grid
from netequil.files.options import FileOptions
from netequil.files.paths import named_in, refusal
from netequil.files.reshape import is_marked
from netequil.files.totals import adds_up, is_total, named_as_totals
from netequil.tables.faults import Faults
from netequil.tables.numbers import parse_numbers
from netequil.tables.parse import name_of
from netequil.tables.schema import Schema
from netequil.tables.source import Source
from netequil.tables.spelling import suggestion
from netequil.tables.table import Origin


@dataclass(frozen=True)
class _Matrix:
    label: str
    rows: Ints
    origins: Any
    targets: Any
    cells: Any  # objects

    def numbers(self) -> Floats:
        cells = pd.Series(self.cells.ravel(), dtype=object)
        return parse_numbers({"": cells}, None, False)[""][0].reshape(self.cells.shape)


def from_matrix(grid: Grid, options: FileOptions, schema: Schema, faults: Faults) -> Source:
    label = grid.label
    column = options.matrix or ""
    known = schema.column(schema.spelling(column))
    if not (schema.column("from") and known and known.kind == "number"):
        numbers = [c.name for c in schema.columns if c.kind == "number" and schema.column("from")]
        problem = f"matrix = {column!r} must name a number column of a table of links"
        raise refusal(label, f"{problem}; {suggestion(column, numbers)}")
    subject = grid.subject or named_in(Path(), options.file).name
    matrix = _without_totals(_blanked(_matrix(grid, subject, faults), options, faults), faults)
    filled = np.frompyfunc(name_of, 1, 1)(matrix.cells).astype(bool)
    home = matrix.origins[:, None] == matrix.targets
    if not all(map(_is_nil, matrix.cells[home])):
        doubt = "the diagonal is not zero, but it is ignored: home sales are free"
        faults.notice("matrix", subject, doubt, label)
    says_which_way = any(schema.spelling(key) == "two_way" for key in options.defaults)
    if schema.column("two_way") and (half := _half_filled(matrix, filled & ~home, says_which_way)):
        faults.notice("matrix", subject, half, label)
    row, target = np.nonzero(filled & ~home)
    values = pd.Series(matrix.cells[row, target], dtype=object)
    ends = {"from": matrix.origins[row], "to": matrix.targets[target]}
    origin = Origin(label, matrix.rows[row], cell_headers=matrix.targets[target])
    return Source(pd.DataFrame({**ends, column: values}), origin)


def _matrix(grid: Grid, subject: str, faults: Faults) -> _Matrix:
    origins = [name_of(cell) for cell in grid.columns[0].tolist()]
    columns = [values.tolist() for values in grid.columns[1:]]
    corner, *targets = grid.headers
    # R writes no corner, so that each header stands over the column before its own.
    if corner and targets and not targets[-1] and _ends_in_figures(grid, origins):
        targets = [corner, *targets[:-1]]
    elif corner in origins and corner not in targets:  # and the last column is blank
        targets = [corner, *targets]
        columns.append([None] * len(origins))
    if not targets or "" in targets:
        rule = "a matrix needs a destination at the top of every column but the first"
        raise refusal(grid.label, rule)
    if targets != grid.headers[1:]:
        words = f"has no corner cell, so {corner!r} is read as the first destination"
        if grid.has_short_header or corner in origins:
            faults.remark(grid.label, words)
        else:
            mend = "if it is none, give the last column a header"
            faults.notice("matrix", subject, f"{words}; {mend}", grid.label)
    cells = np.array(columns, dtype=object).T.reshape(len(origins), len(targets))
    names = np.array(origins, dtype=object), np.array(targets, dtype=object)
    return _Matrix(grid.label, grid.rows, *names, cells)


def _ends_in_figures(grid: Grid, origins: list[str | None]) -> bool:
    """Whether the column without a header is a destination's, and not a stray or the totals."""
    corner, *targets = grid.headers
    if corner in origins:
        return True
    is_full = sum(map(bool, map(name_of, grid.columns[-1]))) > len(origins) / 2
    is_caption = re.search(r"\b(from|to|origins?|nodes?|exporters?)\b|[/\\]", corner.lower())
    return is_full and not is_caption and not set(origins) <= set(targets)


def _blanked(matrix: _Matrix, options: FileOptions, faults: Faults) -> _Matrix:
    if not options.missing:
        return matrix
    cells = pd.Series(matrix.cells.ravel(), dtype=object)
    marked = is_marked(cells, options.missing).reshape(matrix.cells.shape)
    faults.remark(matrix.label, f"`missing` leaves {marked.sum():,} cells blank")
    return replace(matrix, cells=np.where(marked, np.array(None), matrix.cells))


def _without_totals(matrix: _Matrix, faults: Faults) -> _Matrix:
    down, across = named_as_totals(matrix.origins), named_as_totals(matrix.targets)
    if not (down.any() or across.any()):
        return matrix
    numbers = matrix.numbers()
    rows = _kept("row", matrix.origins, down, numbers[:, ~across], matrix.label, faults)
    columns = _kept("column", matrix.targets, across, numbers[~down].T, matrix.label, faults)
    names = matrix.origins[rows], matrix.targets[columns]
    return _Matrix(matrix.label, matrix.rows[rows], *names, matrix.cells[rows][:, columns])


def _kept(what: str, names: Any, named: Mask, numbers: Floats, label: str, faults: Faults) -> Mask:
    """All but the rows of `numbers` that are named as totals and are so."""
    kept = np.ones(len(names), dtype=bool)
    for k in np.flatnonzero(named):
        if adds_up(numbers[k], numbers[~named]):
            kept[k] = False
            words = "adds up the others, and is left out; delete it"
        elif is_total(names[k]):
            words = "is not the sum of the others, so it is read as a node; delete it if it is none"
        else:
            continue
        faults.notice("total_row", names[k], f"the {what} {names[k]!r} {words}", label)
    return kept


def _half_filled(matrix: _Matrix, filled: Mask, says_which_way: bool) -> str | None:
    """What to say of a matrix between the same places whose figures fill only one triangle."""
    origins, targets = set(matrix.origins), set(matrix.targets)
    # A triangle without its diagonal lacks its first origin and its last destination.
    if len(origins - targets) > 1 or len(targets - origins) > 1 or not origins & targets:
        return None
    place = {name: k for k, name in enumerate(matrix.targets)}
    lacking = -1 if matrix.origins[0] not in place else len(place)
    order = np.array([place.get(name, lacking) for name in matrix.origins])
    above = order[:, None] < np.arange(len(matrix.targets))
    halves = [matrix.cells[filled & side] for side in (above, ~above)]
    if sorted(all(map(_is_nil, half)) for half in halves) != [False, True]:
        return None
    mend = "for both ways, add the file option defaults = {two_way = true}"
    if min(map(len, halves)) > 1:
        return f"one triangle is all zeros, each a free link; leave those cells blank and, {mend}"
    if says_which_way or min(map(len, halves)) or filled.sum() < len(place) - 1:
        return None
    return f"only one triangle is filled, so each link runs one way; {mend}"


def _is_nil(cell: Any) -> bool:
    return not (name_of(cell) or "").strip("0.,-")
