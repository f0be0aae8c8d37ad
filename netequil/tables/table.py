"""A typed table that remembers where each row came from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Index, Ints, Mask
from netequil.errors import Fault, InputError
from netequil.tables import memory
from netequil.tables.cells import Cells, Scattered
from netequil.tables.schema import Schema

T = TypeVar("T")
MOST_ROWS = 50_000_000
_NO_NAMES = pd.Index([], dtype=str)
_NO_ENTRIES = np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)
_LABELS = "labels", ""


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


def _once(method: Callable[["Table", str], T]) -> Callable[["Table", str], T]:
    kind = method.__name__

    @wraps(method)
    def known(table: "Table", name: str) -> T:
        if (found := table._known.get((kind, name))) is None:
            found = method(table, name)
            if "." not in name:  # there may be a column NAME.GOOD for each of thousands of goods
                table._known[kind, name] = found
        return found

    return known


@dataclass(frozen=True)
class Table:
    """Text columns are categorical, numbers are floats with NaN for blank, flags are booleans."""

    schema: Schema
    columns: Mapping[str, Any]
    origin: Origin
    # What has been worked out, by method and column or stem. Nobody may change it.
    _known: dict[tuple[str, str], Any] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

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

    @_once
    def numbers(self, name: str) -> Floats:
        """A column with its default in the blanks. Treat it as read-only."""
        column = self.schema.column(name)
        assert column is not None, name
        if name not in self.columns:
            return _constant(column.default, len(self))
        values = self.columns[name]
        blank = np.isnan(values)
        if blank.any():
            values = np.where(blank, column.default, values)
            values.flags.writeable = False
        return values

    @_once
    def text(self, name: str) -> Any:
        if name in self.columns:
            return self.columns[name]
        return coded(np.full(len(self), -1, dtype=np.int8), _NO_NAMES)

    @_once
    def codes(self, name: str) -> Ints:
        """Each cell's place among the column's names, or -1 for a blank. Treat it as read-only."""
        if name not in self.columns:
            return np.full(len(self), -1)
        return self.text(name).codes.astype(np.int64)

    def reads(self, name: str, word: str) -> Mask:
        """The rows whose cell in a text column is this word."""
        if name not in self.columns or word not in (words := self.text(name).categories):
            return np.zeros(len(self), dtype=bool)
        return self.codes(name) == words.get_loc(word)

    def flags(self, name: str) -> Mask:
        return self.columns[name] if self.has(name) else np.zeros(len(self), dtype=bool)

    @_once
    def filled(self, name: str) -> Mask:
        if name not in self.columns:
            return np.broadcast_to(False, len(self))
        filled = ~np.asarray(pd.isna(self.columns[name]))
        filled.flags.writeable = False
        return filled

    @property
    def _cells(self) -> Cells:
        return cast(Cells, self.columns)

    @_once
    def keys(self, stem: str) -> list[str]:
        """The goods that have a column STEM.GOOD, which is not a mere attribute."""
        names = [name for name in self.columns if name.startswith(f"{stem}.") and self.has(name)]
        return [name.removeprefix(f"{stem}.") for name in names]

    def by_good(self, stem: str) -> dict[str, Floats]:
        """The columns STEM.GOOD, with NaN for blank. For many goods, `entries` is quicker."""
        return {key: self.columns[f"{stem}.{key}"] for key in self.keys(stem)}

    @_once
    def entries(self, stem: str) -> tuple[Ints, Ints, Floats]:
        """The filled cells of the columns STEM.GOOD: row, place among the `keys`, and value."""
        cells = [Scattered.of(self._cells.stored[f"{stem}.{key}"]) for key in self.keys(stem)]
        if not cells:
            return _NO_ENTRIES
        rows, values = zip(*cells, strict=True)
        key = np.repeat(np.arange(len(cells)), [len(own) for own in rows])
        return np.concatenate(rows, dtype=np.int64), key, np.concatenate(values)

    def cell(self, name: str, row: Index) -> Any:
        value = self.columns[name][row] if name in self.columns else None
        if isinstance(value, np.generic):
            value = value.item()
        return None if pd.api.types.is_scalar(value) and pd.isna(value) else value

    def take(self, rows: Ints) -> "Table":
        return Table(self.schema, self._cells.take(rows), self.origin.take(rows))

    def assign(self, changes: Mapping[str, Any]) -> "Table":
        """With columns added or replaced; None drops one. It knows what it knew of the others."""
        stored = self._cells.stored
        if not (changed := [name for name, new in changes.items() if new is not stored.get(name)]):
            return self
        columns = {k: v for k, v in {**stored, **changes}.items() if v is not None}
        table = Table(self.schema, columns, self.origin)
        stale = {*changed, *(name.partition(".")[0] for name in changed)}
        if all(map(self.is_figure, changed)):
            table._known[_LABELS] = self.labels
        else:
            stale.add(_LABELS[1])
        table._known.update((k, v) for k, v in list(self._known.items()) if k[1] not in stale)
        return table

    def is_figure(self, name: str) -> bool:
        return (column := self.schema.column(name)) is not None and column.kind == "number"

    @property
    def labels(self) -> "Table":
        """The table without its figures. Those that differ in figures alone share this object."""
        if _LABELS not in self._known:
            columns = {k: v for k, v in self._cells.stored.items() if not self.is_figure(k)}
            labels = Table(self.schema, columns, self.origin)
            labels._known[_LABELS] = None  # it is its own
            self._known[_LABELS] = labels
        labels = self._known[_LABELS]
        return self if labels is None else labels

    def differing(self, other: "Table") -> list[str]:
        """The columns that are not the very same in the other."""
        ours, theirs = self._cells.stored, other._cells.stored
        return [name for name in {**ours, **theirs} if ours.get(name) is not theirs.get(name)]

    def called(self, label: str) -> "Table":
        """Under another name in messages."""
        table = Table(self.schema, self.columns, replace(self.origin, label=label))
        table._known.update(self._known)
        table._known[_LABELS] = self.labels
        return table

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
