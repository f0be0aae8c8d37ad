"""Finding what defines a model: a TOML file, a folder of tables or a workbook."""

from collections.abc import Iterable, Mapping
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from netequil.economy.model.schema import SCHEMAS as ECONOMY_SCHEMAS
from netequil.errors import Fault, InputError
from netequil.files.formats import SECOND_CHOICES, TABLE_SUFFIXES, WORKBOOK_SUFFIXES, split_name
from netequil.files.likeness import has_required, is_slip
from netequil.files.neighbours import files_in
from netequil.files.options import FileOptions
from netequil.files.paths import existing, read_bytes, refusal
from netequil.files.peek import tops
from netequil.files.settings_sheet import read_settings
from netequil.files.tables import read_table
from netequil.files.text import TOML_MEND, decode, read_toml
from netequil.files.unread import Survey
from netequil.files.workbooks.book import Workbook
from netequil.network.registry import REGISTRY
from netequil.tables.faults import Faults
from netequil.tables.numbers import is_number
from netequil.tables.parse import name_of
from netequil.tables.schema import Schema, fold
from netequil.tables.source import Source, as_source, nan_as_text
from netequil.tables.spelling import listing
from netequil.tables.where import NODE_COLUMNS


def locate(path: Path) -> tuple[Path, dict[str, Any]]:
    """The file or folder that defines a model, and its contents as a TOML file would give them."""
    if existing(path).is_dir():
        if not (path / "model.toml").exists():
            return path, _some(_folder_tables(path, None), path, "model.toml, nor any file")
        path = path / "model.toml"
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return path, _workbook_document(Workbook(path))
    if path.suffix.lower() in TABLE_SUFFIXES:
        raise refusal(path, "is one table; give the folder that holds all the model's tables")
    document = read_toml(path)
    names_tables = document.keys() & {*ECONOMY_SCHEMAS, *REGISTRY.schemas, "change"}
    if path.name.lower() == "model.toml" and not names_tables:
        tables = _folder_tables(path.parent, document.get("kind"))
        if isinstance(routes := document.get("routes"), dict) and "lines" in routes:
            tables.pop("lines", None)
        document |= tables
    return path, document


def kind_of(names: Iterable[str]) -> str:
    """For a model that does not say: an economy if it has one's agents, and otherwise a network."""
    agents = {"households", "activities", "sectors"}
    return "economy" if agents & {fold(name) for name in names} else "network"


def load_tables(document: dict[str, Any], file: Path, kind: str, faults: Faults) -> dict[str, Any]:
    """The document with a `Source` for each table, or None where it cannot be read."""
    folder = file if file.is_dir() else file.parent
    if not file.is_dir():
        faults.opened(file)
    if file.suffix.lower() == ".toml" and file.is_file():
        _check_encoding(file, faults)
    loaded = dict(document)
    schemas = _schemas(kind)
    opener = cache(Workbook)
    tables = [name for name in schemas if name in document]
    for name in tables:
        given, schema = document[name], schemas[name]
        place = f"{file}, {name}"
        try:
            if isinstance(given, list):
                loaded[name] = as_source(nan_as_text(given), schema, place)
            else:
                options = given if isinstance(given, dict) else {"file": given}
                checked = FileOptions.of(options, place)
                loaded[name] = read_table(folder, checked, schema, faults, opener)
        except InputError as error:
            loaded[name] = None
            faults.lose_table(error)
    if not faults.table_lost:
        sources = [own for own in loaded.values() if isinstance(own, Source)]
        labels = [own.origin.label for own in sources]
        nodes = cache(lambda: _some_nodes(sources))
        every = {**ECONOMY_SCHEMAS, **REGISTRY.schemas}
        foreign = {name: schema for name, schema in every.items() if name not in schemas}
        Survey(file, schemas, foreign, tables, labels, nodes, opener, faults).report()
    return loaded


def _some_nodes(sources: list[Source]) -> set[str]:
    heads = (own for source in sources for own in source.frame.head(1000).items())
    columns = (cells for header, cells in heads if fold(str(header)) in NODE_COLUMNS)
    names = {name_of(cell) for cells in columns for cell in cells}
    return {name for name in names if name and not is_number(name)}


def _check_encoding(file: Path, faults: Faults) -> None:
    decoded = decode(read_bytes(file), str(file), mend=TOML_MEND)
    if decoded.doubt:
        faults.notice("encoding", file.name, decoded.doubt, str(file), row=decoded.row)


def _schemas(kind: str) -> Mapping[str, Schema]:
    return ECONOMY_SCHEMAS if kind == "economy" else REGISTRY.schemas


def _folder_tables(folder: Path, kind: str | None) -> dict[str, str]:
    """Of two files of one name, a second choice of format is left for the audit to name."""
    names = {file.name: split_name(file.name) for file in files_in(folder)}
    stems = {name: stem for name, (stem, suffix) in names.items() if suffix in TABLE_SUFFIXES}
    first = {name: stem for name, stem in stems.items() if names[name][1] not in SECOND_CHOICES}
    taken = set(map(fold, first.values()))
    second = {name: stem for name, stem in stems.items() if fold(stem) not in taken}
    agents = [stem for name, stem in second.items() if _heads_agents(folder / name, stem)]
    kind = kind or kind_of([*first.values(), *agents])
    second = {name: stem for name, stem in second.items() if fold(stem) in _schemas(kind)}
    return _by_table(first | second, kind, folder, "file")


def _heads_agents(file: Path, stem: str) -> bool:
    """A survey such as households.dta does not make a network's folder an economy's."""
    if kind_of([stem]) != "economy":
        return False
    return any(has_required(top, ECONOMY_SCHEMAS[fold(stem)]) for top in tops(file).values())


def _workbook_document(book: Workbook) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for sheet in [sheet for sheet in book.sheets if fold(sheet) == "settings"]:
        settings |= read_settings(book, sheet)
    kind = settings.get("kind", kind_of(book.sheets))
    found = _by_table({sheet: sheet for sheet in book.sheets}, kind, book.path, "sheet")
    sheets = _some(found, book.path, "sheet", kind)
    return {name: {"file": book.path.name, "sheet": own} for name, own in sheets.items()} | settings


def _some(found: dict[str, str], path: Path, what: str, kind: str = "network") -> dict[str, str]:
    if not found:
        raise refusal(path, f"has no {what} named after a table: {listing(_schemas(kind), 5)}")
    return found


def _by_table(stems: Mapping[str, str], kind: str, path: Path, what: str) -> dict[str, str]:
    """The files or sheets that are named after tables. Others are left alone, unless nearly so."""
    found: dict[str, str] = {}
    problems = []
    schemas = _schemas(kind)
    folded = {name: fold(stem) for name, stem in stems.items()}
    for name, stem in folded.items():
        if stem in schemas and found.setdefault(stem, name) != name:
            problems.append(f"both {found[stem]!r} and {name!r} give one table; keep one")
    missing = [table for table in (*schemas, "settings") if table not in found]
    for (name, stem), table in product(folded.items(), missing):
        if stem not in schemas and stem != table and is_slip(stem, table):
            problems.append(f"the {what} {name!r} is not a table; did you mean {table!r}?")
    if problems:
        raise InputError(Fault(problem, str(path)) for problem in problems)
    return found
