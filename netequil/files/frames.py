"""Files whose columns have types of their own: Parquet and Stata's."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from netequil._quiet import quietly
from netequil.files.grids import Grid, Note
from netequil.files.paths import refusal
from netequil.tables.spelling import listing


def parquet_grid(path: Path, is_matrix: bool) -> Grid:
    try:
        frame = pd.read_parquet(path)
    except Exception as error:  # pyarrow raises several kinds
        raise refusal(path, f"is not a readable Parquet file ({error})") from None
    meaningful = any(frame.index.names) or (is_matrix and frame.index.dtype.kind != "i")
    return _grid(frame.reset_index(drop=not meaningful), path)


def stata_grid(path: Path) -> Grid:
    """A value with a label is read as its label, and each kind of missing value as a blank."""
    try:
        with quietly():  # about old files' encodings
            frame, unlabelled = _labelled(path)
    except Exception as error:  # pandas raises several kinds
        raise refusal(path, f"is not a readable Stata file ({error})") from None
    notes = []
    if unlabelled:
        notes.append(Note(f"labels repeat in {listing(unlabelled)}, so the codes are read"))
    if labelled := list(frame.select_dtypes("category")):
        notes.append(Note(f"values are read as their labels in {listing(labelled)}"))
        frame[labelled] = frame[labelled].astype(object)
    # Stata's usual type has seven digits. Through text, its 0.1 is not 0.10000000149.
    for name in frame.select_dtypes("float32"):
        frame[name] = frame[name].to_numpy().astype(str).astype(float)
    return replace(_grid(frame, path), notes=tuple(notes))


def _labelled(path: Path) -> tuple[pd.DataFrame, list[str]]:
    """Also the columns that keep their codes, since two of them have one label."""
    try:
        return pd.read_stata(path), []
    except ValueError:
        frame = pd.read_stata(path, convert_categoricals=False)
    unlabelled = []
    for name in frame.select_dtypes("number"):
        try:
            frame[name] = pd.read_stata(path, columns=[name])[name]
        except ValueError:
            unlabelled.append(name)
    return frame, unlabelled


def _grid(frame: pd.DataFrame, path: Path) -> Grid:
    columns = [cells for _, cells in frame.items()]
    return Grid(str(path), list(map(str, frame)), columns, np.arange(1, len(frame) + 1))
