"""Collecting every fault and finding in the input, so that one message lists them all."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Ints, Mask
from netequil.errors import Fault, Finding, InputError
from netequil.tables.audit import Audit, is_accepted, split_entry
from netequil.tables.schema import fold
from netequil.tables.spelling import listing
from netequil.tables.table import Table, first_row, first_seen

# A whole column can be wrong in one way; past this many rows the rest are only counted.
_MOST_ROWS = 50
_MOST_DOUBTED_ROWS = 3
_NONE = Audit()
Message = str | Callable[[int], str]


class Faults:
    def __init__(self, found: Iterable[Fault] = (), earlier: Audit = _NONE) -> None:
        self.found = list(found)
        self.table_lost = False
        self._set_aside: dict[tuple[str, str], list[int]] = {}
        # These make the audit. A scenario's goes on from that of its model.
        self.files = list(earlier.files)
        self.tables = list(earlier.tables)
        self.remarks = list(earlier.remarks)
        self.used_attributes = set(earlier.used_attributes)
        self._findings = {_identity(own): own for own in (*earlier.findings, *earlier.accepted)}
        self._accept: set[tuple[str, str]] = set()

    def add(self, message: str, file: str | None = None, **place: object) -> None:
        self.found.append(Fault(message, file, **place))  # type: ignore[arg-type]

    def lose_table(self, error: InputError) -> None:
        """A whole table could not be read."""
        self.found += error.faults
        self.table_lost = True

    def rows(self, table: Table, wrong: Mask, column: str | None, message: Message) -> None:
        """A fault in each row that is `wrong`."""
        self.found += self._describe(table, wrong, column, message, _MOST_ROWS)

    def doubt(
        self, kind: str, table: Table, odd: Mask, column: str | None, message: Message
    ) -> None:
        """A finding about rows that are legal but unlikely. Its subject is the column or table."""
        for fault in self._describe(table, odd, column, message, _MOST_DOUBTED_ROWS):
            subject = table.origin.headers.get(column, column) if column else table.schema.name
            self._keep(Finding(**vars(fault), kind=kind, subjects=(subject,)))

    def doubt_names(
        self, kind: str, table: Table, odd: Mask, column: str, message: Message
    ) -> None:
        """Likewise, once for each name that the `odd` rows have in a column. It is the subject."""
        if not len(rows := np.flatnonzero(odd)):
            return
        rows = np.sort(rows[np.unique(table.codes(column)[rows], return_index=True)[1]])
        names = pd.Index(np.asarray(table.text(column)[rows]))
        meant = names.isin([subject for own, subject in self._accept if own == kind])
        for part in (meant, ~meant):  # so that accepted names never crowd out the others
            for row, name in list(zip(rows[part], names[part], strict=True))[:_MOST_DOUBTED_ROWS]:
                alone = np.arange(len(table)) == row
                (fault,) = self._describe(table, alone, column, message, 1)
                self._keep(Finding(**vars(fault), kind=kind, subjects=(name,)))
            if rest := tuple(names[part][_MOST_DOUBTED_ROWS:]):
                words = f"the same goes for {listing(rest)}"
                self._keep(Finding(words, table.origin.label, kind=kind, subjects=rest))

    def notice(
        self, kind: str, subjects: str | Iterable[str], message: str, file: str | None, **place: Any
    ) -> None:
        """A finding about a file, a column or some names. `place` may give `row` and `column`."""
        about = (subjects,) if isinstance(subjects, str) else tuple(subjects)
        self._keep(Finding(message, file, kind=kind, subjects=about, **place))

    def _keep(self, finding: Finding) -> None:
        self._findings.setdefault(_identity(finding), finding)

    def remark(self, label: str, words: str) -> None:
        """How a file was taken, where there is no doubt about it. Only `check` shows these."""
        self.remarks.append((label, words))

    def opened(self, path: Path) -> None:
        self.files.append(path.resolve())

    def use_attributes(self, names: Iterable[str]) -> None:
        """Something picks rows by these columns, or reads them in some other way."""
        self.used_attributes.update(map(fold, names))

    def accounts_for(self, label: str, header: str) -> bool:
        """Whether an attribute is used, or already named as unused."""
        named = (own for own in self._findings.values() if own.kind == "unused_column")
        is_named = any(own.file == label and header in own.subjects for own in named)
        return is_named or fold(header) in self.used_attributes

    def is_suspect(self, header: str) -> bool:
        """Whether an attribute was named as unused, be that accepted or not."""
        found = self._findings.values()
        return any(own.kind == "unused_column" and header in own.subjects for own in found)

    def accept(self, entries: Iterable[str]) -> None:
        self._accept = set(map(split_entry, entries))

    def repeats(self, table: Table, keys: Sequence[Ints], column: str, mend: str) -> None:
        """A fault in each row whose keys an earlier row has."""
        group = first_seen(*keys)
        if len(table) and group.max() + 1 < len(table):
            first = table.origin.rows[first_row(group)]
            again = first_row(group) != np.arange(len(table))
            self.rows(table, again, column, lambda row: f"repeats row {first[row]}; {mend}")

    def unreadable(self, table: Table, wrong: Mask, column: str, message: Message) -> None:
        """Like `rows`, for cells that are then left blank and would set off other checks."""
        self.rows(table, wrong, column, message)
        self.set_aside(table, wrong)

    def set_aside(self, table: Table, rows: Mask) -> None:
        key = table.origin.label, table.schema.name
        self._set_aside.setdefault(key, []).extend(table.origin.rows[rows].tolist())

    def readable(self, table: Table) -> Mask:
        """The rows that have not been set aside."""
        bad = self._set_aside.get((table.origin.label, table.schema.name))
        return ~np.isin(table.origin.rows, bad) if bad else np.ones(len(table), dtype=bool)

    @property
    def any_set_aside(self) -> bool:
        return any(self._set_aside.values())

    def raise_any(self) -> None:
        if self.found:
            self.found += self._likely_causes()
            files = list(dict.fromkeys(fault.file for fault in self.found))
            raise InputError(sorted(self.found, key=lambda f: (files.index(f.file), f.row or 0)))

    def _likely_causes(self) -> list[Fault]:
        """A row that lacks its price may have one under a header that was not understood."""
        incomplete = {fault.file for fault in self.found if fault.row and not fault.column}
        return [
            Fault(column.hint, table.label, column=column.header)
            for table in self.tables
            for column in table.columns
            if column.likely and table.label in incomplete
        ]

    def audit(self) -> Audit:
        findings = self._findings.values()
        return Audit(
            files=tuple(dict.fromkeys(self.files)),
            tables=tuple(self.tables),
            remarks=tuple(self.remarks),
            used_attributes=frozenset(self.used_attributes),
            findings=tuple(own for own in findings if not is_accepted(own, self._accept)),
            accepted=tuple(own for own in findings if is_accepted(own, self._accept)),
        )

    def _describe(
        self, table: Table, wrong: Mask, column: str | None, message: Message, most: int
    ) -> list[Fault]:
        if not wrong.any():
            return []
        origin = table.origin
        rows = np.flatnonzero(wrong)
        # One row of a file may stand for several goods, directions and periods.
        above = origin.cell_headers
        places = origin.rows[rows]
        if above is not None:
            places = first_seen(places, pd.factorize(above[rows])[0])
        rows = rows[np.sort(np.unique(places, return_index=True)[1])]
        header = origin.headers.get(column, column) if column else None
        faults = []
        for row in rows[:most].tolist():
            words = message if isinstance(message, str) else message(row)
            heading = header if above is None else above[row]
            value = table.cell(column, row) if column else None
            faults.append(Fault(words, origin.label, int(origin.rows[row]), heading, value))
        if len(rows) > most:
            rest = f"{len(rows) - most:,} more rows are like this one"
            faults.append(Fault(rest, origin.label, faults[-1].row, header))
        return faults


def _identity(finding: Finding) -> Finding:
    """A scenario renames the tables that it changes, which makes no finding new."""
    return replace(finding, file=finding.file and re.sub(" after ['\"].*", "", finding.file))
