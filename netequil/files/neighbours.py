"""What else lies in a model's folder, and whose it is."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from netequil.errors import InputError
from netequil.files.formats import is_litter
from netequil.files.paths import named_in
from netequil.files.peek import tops
from netequil.files.text import read_toml

_SIDE_SUFFIXES = (".dbf", ".shx", ".prj", ".cpg", ".qix", ".qmd", ".sbn", ".sbx", ".shp.xml")
_LARGEST_MODEL = 1_000_000  # bytes; a longer TOML file has its rows in place


def files_in(folder: Path) -> list[Path]:
    """Without lock files, a Shapefile's side files, and results that were written here."""
    try:
        entries = sorted(folder.iterdir())
        # A Parquet table may be a folder of parts.
        files = [own for own in entries if not own.is_dir() or own.suffix.lower() == ".parquet"]
    except OSError:
        return []
    results = _results(folder)
    files = [file for file in files if not is_litter(file.name) and file.name not in results]
    return [file for file in files if not file.name.lower().endswith(_SIDE_SUFFIXES)]


def _results(folder: Path) -> set[str]:
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        names = {"summary.json", *summary["files"]} if "format" in summary else set()
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return set()
    # Results and models both have a table of this name, but only a model's picks links.
    if "limits.csv" in names:
        cells = (cell for row in tops(folder / "limits.csv")[""] for cell in row)
        if any(cell.lower().startswith("where") for cell in cells):
            names.remove("limits.csv")
    return names


def named_by(models: list[Path]) -> set[tuple[Path, str]]:
    """The files that these TOML files name, each with the sheet, layer or table it is named for."""
    named = set()
    for model in models:
        try:
            document = read_toml(model) if model.stat().st_size < _LARGEST_MODEL else {}
            for key, value in document.items():
                parts = _files_and_parts(value, key)
                named |= {(named_in(model.parent, name).resolve(), part) for name, part in parts}
        except (InputError, OSError, ValueError):
            continue
    return named


def _files_and_parts(value: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, str) and "." in value:
        yield value, key
    elif isinstance(value, dict):
        part = next((str(value[own]) for own in ("sheet", "layer", "member") if own in value), key)
        for inner in ("file", "lines"):
            yield from _files_and_parts(value.get(inner), part)
