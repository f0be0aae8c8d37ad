"""The audit of a model's input: what each file and column was read as, and what looks wrong."""

import inspect
import warnings
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from netequil.errors import Finding, InputWarning
from netequil.tables.units import Unit

# The kinds of finding. docs/input.md says what each means.
_KINDS = """unused_column unread_file no_effect unit large_rate blank_cost negative_cost
    mixed_rows repeated_rows total_row footnote merged_cells hidden error_value matrix encoding
    unreached_market stranded_market dead_end no_source no_use similar_names no_geometry
    direction access_leg cut_off split_duty weights_sum period_count imbalance"""
KINDS = tuple(_KINDS.split())


@dataclass(frozen=True)
class ColumnReading:
    header: str
    name: str | None  # ours; None for an attribute
    unit: Unit | None = None  # as the header states it
    is_renamed: bool = False  # by the file option `columns`
    is_suspect: bool = False  # an attribute that looks as if it was meant to count
    likely: str | None = None  # the column that it may be meant as

    @property
    def hint(self) -> str:
        mend = f'rename it, or use the file option columns = {{{self.likely} = "{self.header}"}}'
        if self.likely == "two_way":  # whose values may mean the opposite
            mend = "add that column, with true for each link that runs both ways"
        return f"is not used; did you mean {self.likely!r}? If so, {mend}"


@dataclass(frozen=True)
class TableReading:
    table: str
    label: str
    rows: int
    columns: tuple[ColumnReading, ...]


@dataclass(frozen=True)
class Audit:
    files: tuple[Path, ...] = ()  # all that were opened, resolved
    tables: tuple[TableReading, ...] = ()
    remarks: tuple[tuple[str, str], ...] = ()  # a label, and how that file was taken
    used_attributes: frozenset[str] = frozenset()  # folded
    findings: tuple[Finding, ...] = ()
    accepted: tuple[Finding, ...] = ()

    def announce(self, earlier: Collection[Finding] = ()) -> None:
        new = tuple(finding for finding in self.findings if finding not in earlier)
        for finding in new:
            warning = InputWarning(str(finding))
            warning.findings = new
            warnings.warn(warning, stacklevel=_callers_level())


def split_entry(entry: str) -> tuple[str, str]:
    """The kind and the subject, if any, in an entry of `accept`."""
    kind, _, subject = entry.partition(":")
    return kind.strip(), subject.strip()


def is_accepted(finding: Finding, accept: Collection[tuple[str, str]]) -> bool:
    each = [(finding.kind, subject) in accept for subject in finding.subjects]
    return (finding.kind, "") in accept or (bool(each) and all(each))


def as_records(findings: Iterable[Finding]) -> list[dict[str, Any]]:
    """For summary.json."""
    return [
        {
            "kind": finding.kind,
            "file": finding.file,
            "row": finding.row,
            "column": finding.column,
            "message": str(finding),
        }
        for finding in findings
    ]


def _callers_level() -> int:
    """The stack level of the nearest frame outside this package."""
    package = str(Path(__file__).parents[1])
    frame = inspect.currentframe()
    level = 0
    while frame and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        level += 1
    return level
