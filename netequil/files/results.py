"""Results as a folder of tables, with the summary that vouches for them."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netequil.errors import InputError
from netequil.files.encode import csv_files, json_bytes
from netequil.files.folders import put, recover
from netequil.files.grids import delimited_grid
from netequil.files.paths import PathLike, as_path, existing, refusal, within, writing
from netequil.files.tables import TABLE_SUFFIXES
from netequil.files.text import check_format, read_text
from netequil.links.columns import CURVE_TABLES
from netequil.solving.saved import SavedResults
from netequil.tables.numbers import parse_numbers

SUMMARY = "summary.json"


def table_files(tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any]) -> dict[str, Any]:
    """Bytes by file name, except for the summary, which is still a dictionary.

    It says which columns are text, so that the name 004 is not read back as 4.
    """
    text = {f"{name}.csv": list(t.select_dtypes(exclude="number")) for name, t in tables.items()}
    return {**csv_files(tables), SUMMARY: {**summary, "text_columns": text}}


def finished(files: Mapping[str, Any], prefix: str = "") -> dict[str, bytes]:
    """The summary lists the other files, so that a later run knows which it may replace."""
    others = {name: content for name, content in files.items() if name != SUMMARY}
    summary = json_bytes(files[SUMMARY] | {"files": list(others)})
    return {prefix + name: content for name, content in (others | {SUMMARY: summary}).items()}


def write_results(files: Mapping[str, Any], folder: Path) -> bytes:
    """Returns the summary as written."""
    contents = finished(files)
    put(folder, contents, earlier_results(folder), SUMMARY)
    return contents[SUMMARY]


def earlier_results(folder: Path) -> list[str]:
    """The files in `folder` that earlier results own. Refuses a place that cannot take results."""
    with writing(folder):
        if folder.exists() and not folder.is_dir():
            raise refusal(folder, "is a file; results need a folder")
        recover(folder)
        curves = (folder / (name + suffix) for name in CURVE_TABLES for suffix in TABLE_SUFFIXES)
        if any(map(Path.exists, curves)) and not (folder / "model.toml").exists():
            problem = "is a model's folder, where results would pass for its tables"
            raise refusal(folder, f"{problem}; choose another")
    try:
        names = json.loads((folder / SUMMARY).read_bytes())["files"]
        return [name for name in (SUMMARY, *names) if within(name)]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def read_results(folder: PathLike) -> SavedResults:
    """Read results again, to look at, to `verify`, or to give `solve` as its `start`.

    Parameters
    ----------
    folder : str or path
        One that `write` or `--out` made.

    Returns
    -------
    SavedResults

    Examples
    --------
    >>> ne.write(ne.solve(ne.read(ne.example("lumber"))), "results")
    >>> len(ne.read_results("results").prices)
    2
    """
    path = existing(as_path(folder))
    recover(path)
    try:
        summary = json.loads(read_text(path / SUMMARY))
        check_format(summary["format"], path / SUMMARY)
        names = [name for name in summary["files"] if within(name) and "/" not in name]
        text = {n: list(summary["text_columns"][n]) for n in names if n.endswith(".csv")}
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError):
        raise refusal(path / SUMMARY, "is not the summary of a folder of results") from None
    tables = {name.removesuffix(".csv"): _table(path / name, text[name]) for name in text}
    return SavedResults(str(path), summary, tables)


def _table(file: Path, text: list[str]) -> pd.DataFrame:
    grid = delimited_grid(read_text(file), str(file), lambda header: True, ",")
    for header in [header for header in grid.headers if grid.headers.count(header) > 1]:
        raise refusal(file, "appears twice; keep one", column=header)
    cells = dict(zip(grid.headers, grid.columns, strict=True))
    columns = {name: values.astype(str).replace("", np.nan) for name, values in cells.items()}
    numeric = {name: values for name, values in cells.items() if name not in text}
    for name, (values, wrong) in parse_numbers(numeric, ".", False).items():
        for k, problem in wrong.items():
            raise refusal(file, problem, row=int(grid.rows[k]), column=name, value=cells[name][k])
        columns[name] = values
    return pd.DataFrame(columns)
