"""A model of either kind as a workbook, or as a folder of CSV files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from netequil.files.encode import csv_bytes, inline_toml, workbook_bytes
from netequil.files.folders import put, recover, writing
from netequil.tables.table import Table

Frames = Mapping[str, pd.DataFrame]


def filled_frames(tables: Mapping[str, Table]) -> dict[str, pd.DataFrame]:
    """Without empty tables and columns."""
    return {name: t.to_frame().dropna(axis=1, how="all") for name, t in tables.items() if len(t)}


def model_workbook(settings: Mapping[str, Any], frames: Frames) -> bytes:
    cells = [(k, v if k in ("kind", "name") else inline_toml(v)) for k, v in settings.items()]
    return workbook_bytes({"settings": pd.DataFrame(cells, columns=["setting", "value"]), **frames})


def csv_names(frames: Frames) -> dict[str, str]:
    return {name: f"{name}.csv" for name in frames}


def model_folder(model_toml: bytes, frames: Frames) -> dict[str, bytes]:
    files = {file: csv_bytes(frames[name]) for name, file in csv_names(frames).items()}
    return files | {"model.toml": model_toml}


def put_model_folder(folder: Path, files: Mapping[str, bytes], overwrite: bool) -> None:
    with writing(folder):
        recover(folder)
    put(folder, files, list(files) if overwrite else [], "model.toml")
