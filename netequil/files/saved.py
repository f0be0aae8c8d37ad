"""Reading a folder of results again."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd

from netequil.errors import Fault, InputError
from netequil.files.documents import as_path
from netequil.files.folders import recover, within, writing
from netequil.files.grids import delimited_grid
from netequil.files.results import SUMMARY
from netequil.files.text import check_format, existing, read_text
from netequil.solving.saved import SavedResults
from netequil.tables.numbers import parse_numbers


def read_results(folder: str | os.PathLike[str]) -> SavedResults:
    """The results in a folder, to look at, to `verify`, or to give `solve` as its `start`."""
    path = existing(as_path(folder))
    with writing(path):
        recover(path)
    try:
        summary = json.loads(read_text(path / SUMMARY))
        check_format(summary["format"], path / SUMMARY)
        names = [
            name
            for name in summary["files"]
            if within(name) and name.endswith(".csv") and "/" not in name
        ]
        text = {name: list(summary["text_columns"][name]) for name in names}
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            Fault("is not the summary of a folder of results", str(path / SUMMARY))
        ) from None
    return SavedResults(
        str(path),
        summary,
        {name.removesuffix(".csv"): _table(path / name, text[name]) for name in names},
    )


def _table(file: Path, text: list[str]) -> pd.DataFrame:
    grid = delimited_grid(read_text(file), str(file), lambda header: True, ",")
    for header in [header for header in grid.headers if grid.headers.count(header) > 1]:
        raise InputError(Fault("appears twice; keep one", str(file), column=header))
    cells = dict(zip(grid.headers, grid.columns, strict=True))
    columns = {name: values.astype(str).replace("", np.nan) for name, values in cells.items()}
    numeric = {name: values for name, values in cells.items() if name not in text}
    for name, (values, wrong) in parse_numbers(numeric, ".", False).items():
        for row, message in wrong.items():
            raise InputError(Fault(message, str(file), int(grid.rows[row]), name, cells[name][row]))
        columns[name] = values
    return pd.DataFrame(columns)
