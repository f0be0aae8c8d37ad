"""Files, sheets and layers beside a model that it does not read."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from netequil.files.archives import is_companion
from netequil.files.formats import TABLE_SUFFIXES, WORKBOOK_SUFFIXES, split_name
from netequil.files.likeness import (
    has_required,
    headed_like,
    holds_figures,
    holds_settings,
    is_osmnx_nodes,
    named_after,
)
from netequil.files.neighbours import files_in, named_by
from netequil.files.peek import Top, sheet_top, tops
from netequil.files.tables import Opener
from netequil.tables.faults import Faults
from netequil.tables.schema import Schema, fold
from netequil.tables.spelling import listing

_FOREIGN_SUFFIXES = re.compile(r"\.(numbers|rds|rdata|sav|gdx|feather|7z|rar|kml|bz2|xz|zst)")
_MOST_PEEKS = 100  # the folder may be one of downloads
_CURVES = {"supply", "demand", "markets", "households"}


@dataclass(frozen=True)
class Survey:
    file: Path  # the model's TOML file, workbook or folder
    schemas: Mapping[str, Schema]
    foreign: Mapping[str, Schema]  # those that only the other kind of model has
    given: Collection[str]  # the tables that the model has
    labels: Collection[str]  # of what was read
    nodes: Callable[[], Collection[str]]  # some of the model's
    opener: Opener
    faults: Faults

    def report(self) -> None:
        folder = self.file if self.file.is_dir() else self.file.parent
        opened = set(self.faults.files)
        beside = [file for file in files_in(folder) if file.resolve() not in opened]
        below = self._lacking_in_subfolders(folder, opened)
        with_parts = self._opened_paths()
        models = [file for file in beside if file.suffix.lower() == ".toml"]
        theirs = named_by(models) if below or with_parts or len(beside) > len(models) else set()
        for path in with_parts:
            self._parts(path, {fold(part) for file, part in theirs if file == path.resolve()})
        claimed = {file for file, _ in theirs}
        strays = [file for file in beside if file.resolve() not in claimed]
        doubted = self._files(strays)
        for file in [file for file in below if file.resolve() not in claimed]:
            table = fold(split_name(file.name)[0])
            mend = self._mend(table, f'"{file.relative_to(folder).as_posix()}"')
            self._doubt(file.name, str(file), table, mend)
        if others := sorted(file.name for file in set(beside) - {*doubted, *models}):
            self.faults.remark(str(folder), f"not read: {listing(others, 20)}")

    def _lacking_in_subfolders(self, folder: Path, opened: set[Path]) -> list[Path]:
        """Files named after a table that the model lacks, beside others that it reads."""
        home = folder.resolve()
        inner = {own.parent.relative_to(home) for own in opened if home in own.parent.parents}
        files = [file for own in sorted(inner) for file in files_in(folder / own)]
        names = {file: split_name(file.name) for file in files if file.resolve() not in opened}
        lacking = self.schemas.keys() - set(self.given)
        return [
            f for f, (stem, end) in names.items() if fold(stem) in lacking and end in TABLE_SUFFIXES
        ]

    def _opened_paths(self) -> list[Path]:
        """Those that have parts, as their labels spell them."""
        marks = (", sheet ", ", layer ", ", member ")
        names = [own.rpartition(mark)[0] for own in self.labels for mark in marks if mark in own]
        return [path for path in map(Path, dict.fromkeys(names)) if path.is_file()]

    def _parts(self, path: Path, theirs: Collection[str]) -> None:
        suffix = path.suffix.lower()
        what = "sheet" if suffix in WORKBOOK_SUFFIXES else "member" if suffix == ".zip" else "layer"
        book = self.opener(path) if what == "sheet" else None
        found = {} if book else tops(path)
        for part in filter(None, book.sheets if book else found):
            label = f"{path}, {what} {part}"
            if label in self.labels or (path == self.file and fold(part) == "settings"):
                continue
            stem = Path(part).stem if what == "member" else part
            table = None
            top = sheet_top(book, part) if book else found[part]
            is_companion_part = is_companion(stem) if what == "member" else is_osmnx_nodes(top)
            if fold(part) not in theirs and not is_companion_part:
                table = self._likeness(stem, top)
            if path == self.file and holds_settings(top):
                self._doubt(part, label, "settings", "to read it, name it settings")
            elif table:
                options = f'{{file = "{path.name}", {what} = "{part}"}}'
                self._doubt(part, label, table, self._mend(table, options, path == self.file))
            else:
                self.faults.remark(label, "not read")

    def _files(self, files: list[Path]) -> list[Path]:
        """Returns those that look like tables."""
        tables = [file for file in files if split_name(file.name)[1] in TABLE_SUFFIXES]
        tables.sort(key=lambda file: named_after(file.name, self.schemas) is None)
        found = {file: self._file_likeness(file) for file in tables[:_MOST_PEEKS]}
        # A model that reads nothing here may be a copy of one that the folder's own tables make.
        stems = {fold(split_name(file.name)[0]) for file in tables}
        is_copy = len(set(self.faults.files)) == 1 and stems & _CURVES
        doubted = []
        for file, table in found.items():
            if table and not (is_copy and table in self.given):
                self._doubt(file.name, str(file), table, self._mend(table, f'"{file.name}"'))
                doubted.append(file)
        for file in files:
            table = fold(file.name.partition(".")[0])
            is_lacking = table in self.schemas and table not in self.given
            if is_lacking and _FOREIGN_SUFFIXES.fullmatch(file.suffix.lower()):
                self._doubt(file.name, str(file), table, "save it as CSV")
                doubted.append(file)
        return doubted

    def _file_likeness(self, file: Path) -> str | None:
        stem = split_name(file.name)[0]
        parts = tops(file)
        names = {fold(Path(part).stem) for part in parts}
        if names & _CURVES and len(names & {*self.schemas, *self.foreign, "settings"}) > 1:
            return None  # a whole model of its own
        tables = [self._likeness(stem, top) for top in parts.values() or [[]]]
        tables += [self._likeness(part, top) for part, top in parts.items() if part and top]
        return next(filter(None, tables), None)

    def _likeness(self, stem: str, top: Top) -> str | None:
        name = fold(stem)
        is_prose = bool(top) and not holds_figures(top) and len(top) > 1
        if name in self.schemas and (not is_prose or has_required(top, self.schemas[name])):
            return name
        if name in self.foreign:  # such names are common words, so the headers must agree
            return name if not top or has_required(top, self.foreign[name]) else None
        named = named_after(stem, self.schemas)
        headed = headed_like(top, self.schemas)
        if named and (headed or not is_prose):
            return headed if headed and not has_required(top, self.schemas[named]) else named
        if headed:  # any list of places looks like nodes
            return None if headed == "nodes" and "nodes" in self.given else headed
        # Figures between two of our nodes tell a table of links, whatever its language.
        pairs = (row for row in top if holds_figures([row]))
        return "links" if any(len(set(row) & set(self.nodes())) > 1 for row in pairs) else None

    def _mend(self, table: str, options: str, is_sheet: bool = False) -> str:
        if table in self.foreign:
            return "only the other kind of model has that table, so check `kind`, or move it away"
        if table in self.given:
            return f"the model has its {table} from elsewhere, so join the two, or move this away"
        if self.file.suffix.lower() == ".toml":
            return f"to read it, add {table} = {options} to {self.file.name}"
        if is_sheet or self.file.is_dir():
            return f"to read it, name it {table}"
        return f"to read it, make it a sheet named {table}"

    def _doubt(self, subject: str, label: str, table: str, mend: str) -> None:
        words = f"looks like a table of {table}, but is not read; {mend}"
        self.faults.notice("unread_file", subject, words, label)
