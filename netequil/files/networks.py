"""A network's files, in and out."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from netequil.errors import InputError
from netequil.files.documents import load_tables
from netequil.files.encode import csv_bytes, inline_toml, toml_bytes, workbook_bytes
from netequil.files.folders import put, put_file, recover, writing
from netequil.network.model.build import build_spec
from netequil.network.model.convert import records
from netequil.network.model.schema import SCHEMAS
from netequil.network.model.spec import Spec
from netequil.network.network import Network
from netequil.outcome import FORMAT
from netequil.tables.faults import Faults


def read_network(document: Mapping[str, Any], file: Path, calibrating: bool = False) -> Spec:
    """`file` is the TOML file, workbook or folder that `document` came from."""
    faults, folder = Faults(), file if file.is_dir() else file.parent
    given = {**document, **load_tables(document, SCHEMAS, folder, str(file), faults)}
    return build_spec(given, faults, str(file), calibrating)


def write_network(model: Network, path: Path, overwrite: bool) -> None:
    spec = model._spec
    for side in ("supply", "demand"):
        if (
            spec[side].filled("price_function").any()
            or spec[side].filled("quantity_function").any()
        ):
            raise InputError(
                f"{side} has a curve given as a Python function, which no file can hold"
            )
    settings = {
        "format": FORMAT,
        "kind": "network",
        **spec.settings.stated(),
        "goods": list(spec.names.goods),
    }
    tables = {name: table for name, table in spec.tables.items() if len(table)}
    if path.suffix.lower() == ".toml":
        put_file(
            path,
            toml_bytes(settings | {name: records(table) for name, table in tables.items()}),
            overwrite,
        )
        return
    frames = {name: table.to_frame().dropna(axis=1, how="all") for name, table in tables.items()}
    if "limits" in frames:
        frames["limits"]["where"] = frames["limits"]["where"].map(inline_toml)
    if path.suffix.lower() == ".xlsx":
        values = [
            value if isinstance(value, str) else inline_toml(value) for value in settings.values()
        ]
        sheets = {"settings": pd.DataFrame({"setting": list(settings), "value": values}), **frames}
        put_file(path, workbook_bytes(sheets), overwrite)
        return
    files = {f"{name}.csv": csv_bytes(frame) for name, frame in frames.items()}
    files["model.toml"] = toml_bytes(settings | {name: f"{name}.csv" for name in frames})
    with writing(path):
        recover(path)
    put(path, files, list(files) if overwrite else [], "model.toml")
