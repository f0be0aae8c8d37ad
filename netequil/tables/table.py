"""A typed table that remembers where each row came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, cast

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Index, Ints, Mask
from netequil.errors import Fault, InputError
from netequil.tables import memory
from netequil.tables.cells import Cells, Scattered
from netequil.tables.schema import Schema

MOST_ROWS = 50_000_000
_NO_NAMES = pd.Index([], dtype=str)


@dataclass(frozen=True)
class Origin:
    """For messages: a file's name, each row's number in it, and its own headers."""

    label: str
    rows: Ints
    headers: Mapping[str, str] = field(default_factory=dict)
    cell_headers: Any = None  # where each row was one cell of a matrix: the header above it

    def take(self, rows: Ints) -> "Origin":
        above = None if self.cell_headers is None else self.cell_headers[rows]
        return replace(self, rows=self.rows[rows], cell_headers=above)


@dataclass(frozen=True)
class Table:
    """Text columns are categorical, numbers are floats with NaN for blank, flags are booleans."""

    schema: Schema
    columns: Mapping[str, Any]
    origin: Origin
    _codes: dict[str, Ints] = field(default_factory=dict, init=False, repr=False, compare=False)
    _entries: dict[str, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Cells):
            object.__setattr__(self, "columns", Cells(self.columns, len(self)))

    def __len__(self) -> int:
        return len(self.origin.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def has(self, name: str) -> bool:
        """Whether it has this column of its schema, and not merely an attribute of that name."""
        return name in self.columns and self.schema.column(name) is not None

    def numbers(self, name: str) -> Floats:
        """A column with its default in the blanks. Treat it as read-only."""
        column = self.schema.column(name)
        assert column is not None, name
        if name not in self.columns:
            return _constant(column.default, len(self))
        values = self.columns[name]
        blank = np.isnan(values)
        return np.where(blank, column.default, values) if blank.any() else values

    def text(self, name: str) -> Any:
        if name in self.columns:
            return self.columns[name]
        return coded(np.full(len(self), -1, dtype=np.int8), _NO_NAMES)

    def codes(self, name: str) -> Ints:
        """Each cell's place among the column's names, or -1 for a blank. Treat it as read-only."""
        if name not in self._codes:
            self._codes[name] = self.text(name).codes.astype(np.int64)
        return self._codes[name]

    def flags(self, name: str) -> Mask:
        return self.columns[name] if self.has(name) else np.zeros(len(self), dtype=bool)

    def filled(self, name: str) -> Mask:
        if name not in self.columns:
            return np.zeros(len(self), dtype=bool)
        return ~np.asarray(pd.isna(self.columns[name]))

    @property
    def _cells(self) -> Cells:
        return cast(Cells, self.columns)

    def keys(self, stem: str) -> list[str]:
        """The goods that have a column STEM.GOOD, which is not a mere attribute."""
        names = [name for name in self.columns if name.startswith(f"{stem}.") and self.has(name)]
        return [name.removeprefix(f"{stem}.") for name in names]

    def by_good(self, stem: str) -> dict[str, Floats]:
        """The columns STEM.GOOD, with NaN for blank. For many goods, `entries` is quicker."""
        return {key: self.columns[f"{stem}.{key}"] for key in self.keys(stem)}

    def entries(self, stem: str) -> tuple[Ints, Ints, Floats]:
        """The filled cells of the columns STEM.GOOD: row, place among the `keys`, and value."""
        if stem not in self._entries:
            cells = [Scattered.of(self._cells.stored[f"{stem}.{key}"]) for key in self.keys(stem)]
            rows, values = zip(Scattered.of(np.zeros(0)), *cells, strict=True)
            key = np.repeat(np.arange(len(cells)), [len(own.rows) for own in cells])
            self._entries[stem] = np.concatenate(rows), key, np.concatenate(values)
        return self._entries[stem]

    def cell(self, name: str, row: Index) -> Any:
        value = self.columns[name][row] if name in self.columns else None
        if isinstance(value, np.generic):
            value = value.item()
        return None if pd.api.types.is_scalar(value) and pd.isna(value) else value

    def take(self, rows: Ints) -> "Table":
        return Table(self.schema, self._cells.take(rows), self.origin.take(rows))

    def assign(self, changes: Mapping[str, Any]) -> "Table":
        """A copy with columns added or replaced; None drops one."""
        columns = {k: v for k, v in {**self._cells.stored, **changes}.items() if v is not None}
        return replace(self, columns=columns)

    def names(self) -> list[str]:
        """Column names in the schema's order, then the attributes."""
        order = {name: place for place, name in enumerate(self.schema.by_name)}
        return sorted(self.columns, key=lambda name: order.get(name.partition(".")[0], len(order)))

    def to_frame(self) -> pd.DataFrame:
        columns = {name: plain(self.columns[name]) for name in self.names()}
        return pd.DataFrame(columns, index=pd.RangeIndex(len(self)), copy=True)


Tables = Mapping[str, Table]


def plain(values: Any) -> Any:
    """Categories as ordinary strings, which compare, join and map without surprises."""
    if not isinstance(values, pd.Categorical):
        return values
    has_blanks = bool(values.codes.min(initial=0) < 0)
    return values.categories.astype(str).array.take(values.codes, allow_fill=has_blanks)


def blank_padded(values: Any, rows: Ints) -> Any:
    """A column's cells at `rows`, where -1 gives a blank."""
    if isinstance(values, pd.Categorical):
        return values.take(rows, allow_fill=True)
    blank = {"f": np.nan, "b": False}.get(values.dtype.kind)
    return np.append(values, np.array([blank], dtype=values.dtype))[rows]


def blanks(like: Any, size: int) -> Any:
    return blank_padded(like[:0], np.full(size, -1))


def joined(parts: Sequence[Any]) -> Any:
    """Columns end to end. Numbers beside text become text, as an attribute's may."""
    if not any(isinstance(part, pd.Categorical) for part in parts):
        return np.concatenate(parts)
    texts = [part if isinstance(part, pd.Categorical) else _as_words(part) for part in parts]
    names = _NO_NAMES.append([text.categories.astype(str) for text in texts]).unique()
    return coded(np.concatenate([codes_among(names, text) for text in texts]), names)


def _as_words(numbers: Floats) -> Any:
    return pd.Categorical([None if x != x else f"{x:.15g}" for x in numbers])


def codes_among(names: pd.Index, text: Any, blank: int = -1) -> Ints:
    """Each cell's place among `names`, or -1 if it is not there."""
    return np.append(names.get_indexer(text.categories), blank)[text.codes]


def stacked(first: Table, second: Table) -> Table:
    """The rows of `second` after those of `first`, numbered on from them."""
    columns = {}
    for name in {**first.columns, **second.columns}:
        like = first.columns[name] if name in first else second.columns[name]
        parts = [t.columns[name] if name in t else blanks(like, len(t)) for t in (first, second)]
        columns[name] = joined(parts)
    rows = np.append(first.origin.rows, first.origin.rows.max(initial=0) + second.origin.rows)
    return Table(first.schema, columns, replace(first.origin, rows=rows, cell_headers=None))


@lru_cache(maxsize=256, typed=True)
def _constant(value: float, size: int) -> Floats:
    """It takes no memory, but making one is slow beside the rest of a small model's work."""
    return np.broadcast_to(value, size)


def coded(codes: Ints, names: pd.Index) -> Any:
    """`names` must be distinct. pandas would check that again, slowly, unless told not to."""
    make = getattr(pd.CategoricalDtype, "_from_fastpath", pd.CategoricalDtype)
    return pd.Categorical.from_codes(codes, dtype=make(names, False), validate=False)


def first_seen(*keys: Ints) -> Ints:
    """Number the distinct combinations of codes in the order in which they first appear."""
    combined = np.zeros(len(keys[0]), dtype=np.int64)
    span = 1
    for key in keys:
        size = int(key.max(initial=0)) + 2
        if span * size >= 2**62:
            combined, span = pd.factorize(combined)[0], len(combined)
        combined, span = combined * size + key + 1, span * size
    # Rows that belong together usually stand together, and then only the first needs looking up.
    leads = np.diff(combined, prepend=-1) != 0
    return pd.factorize(combined[leads])[0][np.cumsum(leads) - 1]


def first_row(group: Ints) -> Ints:
    """For each row, the first row of its group."""
    first = np.empty(int(group.max(initial=-1)) + 1, dtype=np.int64)
    first[group[::-1]] = np.arange(len(group))[::-1]
    return first[group]


def records(table: Table) -> list[dict[str, Any]]:
    """Rows as mappings, without their blank cells."""
    rows = table.to_frame().to_dict("records")
    return [{k: v for k, v in row.items() if v is not None and v == v} for row in rows]


def repeated(table: Table, counts: Ints) -> tuple[Table, Ints]:
    """Each row `counts` times, and the number of each copy."""
    total = int(counts.sum())
    each = memory.FLOW if table.schema.name == "links" else memory.ROW
    cause = f"this table expands to {total:,} rows"
    mend = "A blank good or period stands for every one; fill them in, or use fewer"
    memory.require_memory(total * each, cause, mend, table.origin.label)
    if total > MOST_ROWS:
        raise InputError(Fault(f"{cause}; the most is {MOST_ROWS:,}. {mend}", table.origin.label))
    rows = np.repeat(np.arange(len(table)), counts)
    return table.take(rows), np.arange(total) - (np.cumsum(counts) - counts)[rows]
