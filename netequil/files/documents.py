"""Finding what defines a model: a TOML file, a folder of tables or a workbook."""

import tomllib
from collections.abc import Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from netequil._version import FORMAT
from netequil.economy.model.schema import SCHEMAS as ECONOMY_SCHEMAS
from netequil.errors import Fault, InputError
from netequil.files.grids import sheet_names, sheet_rows
from netequil.files.paths import existing, refusal
from netequil.files.tables import TABLE_SUFFIXES, WORKBOOK_SUFFIXES, FileOptions, read_table
from netequil.files.text import check_format, read_toml
from netequil.network.registry import REGISTRY
from netequil.tables.faults import Faults
from netequil.tables.parse import name_of
from netequil.tables.schema import Schema, fold
from netequil.tables.source import as_source, nan_as_text
from netequil.tables.spelling import listing, nearly


def locate(path: Path) -> tuple[Path, dict[str, Any]]:
    """The file or folder that defines a model, and its contents as a TOML file would give them."""
    if existing(path).is_dir():
        if (path / "model.toml").exists():
            return path / "model.toml", read_toml(path / "model.toml")
        files = [file for file in sorted(path.iterdir()) if file.suffix.lower() in TABLE_SUFFIXES]
        stems = {file.name: file.stem for file in files}
        return path, _by_table(stems, kind_of(stems.values()), path, "file")
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        sheets = sheet_names(path)
        settings: dict[str, Any] = {}
        for sheet in [sheet for sheet in sheets if fold(sheet) == "settings"]:
            settings |= _settings_sheet(path, sheet)
        kind = settings.get("kind", kind_of(sheets))
        found = _by_table({sheet: sheet for sheet in sheets}, kind, path, "sheet")
        tables = {name: {"file": path.name, "sheet": sheet} for name, sheet in found.items()}
        return path, tables | settings
    if path.suffix.lower() in TABLE_SUFFIXES:
        raise refusal(path, "is one table; give the folder that holds all the model's tables")
    return path, read_toml(path)


def kind_of(names: Iterable[str]) -> str:
    """For a model that does not say: an economy if it has one's agents, and otherwise a network."""
    agents = {"households", "activities", "sectors"}
    return "economy" if agents & {fold(name) for name in names} else "network"


def load_tables(document: dict[str, Any], file: Path, kind: str, faults: Faults) -> dict[str, Any]:
    """The document with a `Source` for each table, or None where it cannot be read."""
    folder = file if file.is_dir() else file.parent
    if not file.is_dir():
        faults.opened(file)
    loaded = dict(document)
    schemas = _schemas(kind)
    for name in [name for name in schemas if name in document]:
        given, schema = document[name], schemas[name]
        place = f"{file}, {name}"
        try:
            if isinstance(given, list):
                loaded[name] = as_source(nan_as_text(given), schema, place)
            else:
                options = given if isinstance(given, dict) else {"file": given}
                loaded[name] = read_table(folder, FileOptions.of(options, place), schema, faults)
        except InputError as error:
            loaded[name] = None
            faults.lose_table(error)
    return loaded


def _schemas(kind: str) -> Mapping[str, Schema]:
    return ECONOMY_SCHEMAS if kind == "economy" else REGISTRY.schemas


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
        if stem not in schemas and stem != table and nearly(stem, table):
            problems.append(f"the {what} {name!r} is not a table; did you mean {table!r}?")
    if problems:
        raise InputError(Fault(problem, str(path)) for problem in problems)
    if not found:
        also = "model.toml, nor any " if what == "file" else ""
        raise refusal(path, f"has no {also}{what} named after a table: {listing(schemas, 5)}")
    return found


def _settings_sheet(path: Path, sheet: str) -> dict[str, Any]:
    """Rows of a name and a value. Lists and tables are written as in TOML."""
    settings: dict[str, Any] = {}
    header: list[str] | None = None
    for row in sheet_rows(path, sheet):
        key, value, *_ = [*(cell for cell in row if name_of(cell) is not None), None, None]
        if value is None:
            continue
        if header is None and "value" in (cells := [fold(str(key)), fold(str(value))]):
            header = cells
            continue
        if header and header[0] == "value":
            key, value = value, key
        key = fold(str(key))
        settings[key] = _as_toml(value) if isinstance(value, str) and key != "name" else value
    check_format(settings.pop("format", FORMAT), path)
    return settings


def _as_toml(cell: str) -> Any:
    word = cell.strip().lower()
    if word in ("yes", "true", "no", "false"):
        return word in ("yes", "true")
    try:
        return tomllib.loads(f"value = {cell}")["value"]
    except (ValueError, RecursionError):
        return cell.strip()
