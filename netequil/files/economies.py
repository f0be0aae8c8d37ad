"""An economy's files, in and out."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from netequil._version import FORMAT
from netequil.core.model import model_of, spec_of
from netequil.economy.economy import Economy
from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.economy.model.build import build_spec
from netequil.economy.model.schema import SCHEMAS
from netequil.files.documents import load_tables
from netequil.files.encode import toml_bytes
from netequil.files.folders import put_file
from netequil.files.model_forms import (
    csv_names,
    filled_frames,
    model_folder,
    model_workbook,
    put_model_folder,
)
from netequil.files.results import SUMMARY, finished, table_files
from netequil.tables.faults import Faults
from netequil.tables.table import records


def read_economy(document: Mapping[str, Any], file: Path) -> Economy:
    """`file` is the TOML file, workbook or folder that `document` came from."""
    faults = Faults()
    sources = load_tables(
        document, SCHEMAS, file if file.is_dir() else file.parent, str(file), faults
    )
    return model_of(Economy, build_spec({**document, **sources}, faults, str(file)))


def write_economy(model: Economy, path: Path, overwrite: bool) -> None:
    settings = {"format": FORMAT, "kind": "economy", **spec_of(model).settings.stated()}
    tables = {name: table for name, table in spec_of(model).tables.items() if len(table)}
    if path.suffix.lower() == ".toml":
        rows = {name: [_nested(row) for row in records(table)] for name, table in tables.items()}
        put_file(path, toml_bytes(settings | rows), overwrite)
    elif path.suffix.lower() == ".xlsx":
        put_file(path, model_workbook(settings, filled_frames(tables)), overwrite)
    else:
        frames = filled_frames(tables)
        files = model_folder(toml_bytes(settings | csv_names(frames)), frames)
        put_model_folder(path, files, overwrite)


def search_files(found: Sequence[EconomyEquilibrium]) -> dict[str, Any]:
    """A folder of results for each equilibrium, and their prices side by side."""
    folders = {f"equilibrium-{number}": result for number, result in enumerate(found, 1)}
    prices = pd.concat([r.prices.assign(equilibrium=n) for n, r in enumerate(found, 1)])
    files = table_files(
        {"equilibria": prices[["equilibrium", *prices.columns[:-1]]]}, found[0].summary()
    )
    listed = []
    for folder, result in folders.items():
        tables = finished(table_files(result.tables(), result.summary()))
        files |= {f"{folder}/{name}": content for name, content in tables.items()}
        named = dict(zip(spec_of(result.model).market_names, result.prices.price, strict=True))
        listed.append({"folder": folder, "residual": result.residual, "prices": named})
    worst = max(result.residual for result in found)
    return files | {
        SUMMARY: files[SUMMARY] | {"kind": "search", "residual": worst, "equilibria": listed}
    }


def _nested(row: Mapping[str, Any]) -> dict[str, Any]:
    """NAME.KEY as NAME = {KEY = ...}, unless NAME holds a number of its own."""
    nested: dict[str, Any] = {}
    for column, value in row.items():
        stem, dot, key = column.partition(".")
        if dot and stem not in row:
            nested.setdefault(stem, {})[key] = value
        else:
            nested[column] = value
    return nested
