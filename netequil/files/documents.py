"""Finding what defines a model: a TOML file, a folder of tables or a workbook."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from netequil._version import FORMAT
from netequil.economy.model.schema import SCHEMAS as ECONOMY_SCHEMAS
from netequil.errors import Fault, InputError
from netequil.files.grids import sheet_names, sheet_rows
from netequil.files.tables import TABLE_SUFFIXES, WORKBOOK_SUFFIXES, FileOptions, read_table
from netequil.files.text import check_format, existing, read_toml
from netequil.network.registry import REGISTRY
from netequil.tables.faults import Faults
from netequil.tables.parse import name_of
from netequil.tables.schema import Schema, fold
from netequil.tables.source import as_source, nan_as_text
from netequil.tables.spelling import listing, nearly


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the name of a file or folder, not a {type(path).__name__}")
    return Path(os.path.expanduser(os.fspath(path)))


def locate(path: Path) -> tuple[Path, dict[str, Any]]:
    """The file or folder that defines a model, and its contents as a TOML file would give them."""
    if existing(path).is_dir():
        if (path / "model.toml").exists():
            return path / "model.toml", read_toml(path / "model.toml")
        files = [
            entry.name for entry in sorted(path.iterdir()) if entry.suffix.lower() in TABLE_SUFFIXES
        ]
        stems = [Path(name).stem for name in files]
        return path, dict(_by_table(zip(stems, files, strict=True), kind_of(stems), path, "file"))
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        sheets = sheet_names(path)
        settings: dict[str, Any] = {}
        for sheet in [sheet for sheet in sheets if fold(sheet) == "settings"]:
            settings |= _settings_sheet(path, sheet)
        kind = settings.get("kind", kind_of(sheets))
        tables = _by_table(zip(sheets, sheets, strict=True), kind, path, "sheet")
        document: dict[str, Any] = {
            name: {"file": path.name, "sheet": sheet} for name, sheet in tables.items()
        }
        return path, document | settings
    if path.suffix.lower() in TABLE_SUFFIXES:
        raise InputError(
            Fault("is one table; give the folder that holds all the model's tables", str(path))
        )
    return path, read_toml(path)


def kind_of(names: Iterable[str]) -> str:
    """For a model that does not say: an economy if it has one's agents, and otherwise a network."""
    agents = {"households", "activities", "sectors"}
    return "economy" if agents & {fold(name) for name in names} else "network"


def load_tables(
    document: Mapping[str, Any],
    schemas: Mapping[str, Schema],
    folder: Path,
    file: str,
    faults: Faults,
) -> dict[str, Any]:
    """A `Source` for each table that the document names, or None where it cannot be read."""
    sources: dict[str, Any] = {}
    for name in [name for name in schemas if name in document]:
        given, place = document[name], f"{file}, {name}"
        sources[name] = None
        try:
            if isinstance(given, list):
                sources[name] = as_source(nan_as_text(given), schemas[name], place)
            else:
                options = FileOptions.of(
                    given if isinstance(given, dict) else {"file": given}, place
                )
                sources[name] = read_table(folder, options, schemas[name], faults)
        except InputError as error:
            faults.lose_table(error)
    return sources


def _by_table(parts: Iterable[tuple[str, str]], kind: str, path: Path, what: str) -> dict[str, str]:
    """The files or sheets that are named after tables. Others are left alone, unless nearly so."""
    found: dict[str, str] = {}
    others, faults = [], Faults()
    schemas = ECONOMY_SCHEMAS if kind == "economy" else REGISTRY.schemas
    for stem, name in parts:
        if fold(stem) not in schemas:
            others.append((fold(stem), name))
        elif found.setdefault(fold(stem), name) != name:
            faults.add(
                f"both {found[fold(stem)]!r} and {name!r} give one table; keep one", str(path)
            )
    for stem, name in others:
        for table in [
            t for t in (*schemas, "settings") if t not in found and t != stem and nearly(stem, t)
        ]:
            faults.add(f"the {what} {name!r} is not a table; did you mean {table!r}?", str(path))
    if not found and not faults.found:
        also = "model.toml, nor any " if what == "file" else ""
        faults.add(f"has no {also}{what} named after a table: {listing(schemas, 5)}", str(path))
    faults.raise_any()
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
        if isinstance(value, str):
            try:
                word = {"yes": "true", "no": "false", "true": "true", "false": "false"}.get(
                    value.strip().lower(), value
                )
                value = (
                    tomllib.loads(f"value = {word}")["value"] if fold(str(key)) != "name" else value
                )
            except (ValueError, RecursionError):
                value = value.strip()
        settings[fold(str(key))] = value
    check_format(settings.pop("format", FORMAT), path)
    return settings
