"""Results as a folder of tables, with the summary that vouches for them."""

import json
from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from netequil.errors import InputError
from netequil.files.encode import csv_files, json_bytes
from netequil.files.folders import exchange, held, read_whole
from netequil.files.grids import delimited_grid
from netequil.files.ownership import (
    SUMMARY,
    checksum,
    earlier_results,
    kept_copies,
    refuse_model_folder,
)
from netequil.files.paths import PathLike, as_path, existing, refusal, within
from netequil.files.text import check_format, read_text
from netequil.solving.saved import SavedResults
from netequil.tables.numbers import parse_numbers


def table_files(tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any]) -> dict[str, Any]:
    """Bytes by file name, except for the summary, which is still a dictionary.

    It says which columns are text, so that the name 004 is not read back as 4.
    """
    text = {f"{name}.csv": list(t.select_dtypes(exclude="number")) for name, t in tables.items()}
    return {**csv_files(tables), SUMMARY: {**summary, "text_columns": text}}


def finished(files: Mapping[str, Any], prefix: str = "") -> dict[str, bytes]:
    """The summary lists the other files, so that a later run knows which it may replace."""
    others = {name: content for name, content in files.items() if name != SUMMARY}
    checksums = {name: checksum(content) for name, content in others.items()}
    summary = json_bytes(files[SUMMARY] | {"files": list(others), "checksums": checksums})
    return {prefix + name: content for name, content in (others | {SUMMARY: summary}).items()}


def write_results(files: Mapping[str, Any], folder: Path, inputs: Collection[Path]) -> bytes:
    """Returns the summary as written. `inputs` are the files that the model reads."""
    contents = finished(files)
    with held(folder):
        ours, edited = earlier_results(folder, inputs)
        for place in {(folder / name).parent for name in contents} - {folder}:
            refuse_model_folder(place, [folder / name for name in ours])
        exchange(folder, contents | kept_copies(folder, edited), ours, SUMMARY)
    return contents[SUMMARY]


def check_results_folder(folder: Path, inputs: Collection[Path]) -> None:
    """Refuse now what `write_results` would refuse whatever the results."""
    with held(folder):
        earlier_results(folder, inputs)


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
    summary, texts = read_whole(path, SUMMARY, partial(_texts, path))
    tables = {
        name.removesuffix(".csv"): _table(content, path / name, summary["text_columns"][name])
        for name, content in texts.items()
    }
    return SavedResults(str(path), summary, tables)


def _texts(folder: Path, place_of: Callable[[str], Path]) -> tuple[Any, dict[str, str]]:
    """The summary, and the text of each table."""
    try:
        summary = json.loads(read_text(place_of(SUMMARY)))
        check_format(summary["format"], folder / SUMMARY)
        names = [name for name in summary["files"] if within(name) and "/" not in name]
        text = {n: list(summary["text_columns"][n]) for n in names if n.endswith(".csv")}
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError):
        raise refusal(folder / SUMMARY, "is not the summary of a folder of results") from None
    return summary, {name: read_text(place_of(name)) for name in text}


def _table(content: str, file: Path, text: list[str]) -> pd.DataFrame:
    grid = delimited_grid(content, str(file), lambda header: True, ",")
    for header in [header for header in grid.headers if grid.headers.count(header) > 1]:
        raise refusal(file, "appears twice; keep one", column=header)
    cells = dict(zip(grid.headers, grid.columns, strict=True))
    columns = {name: values.astype(str).where(values != "") for name, values in cells.items()}
    numeric = {name: values for name, values in cells.items() if name not in text}
    for name, (values, wrong) in parse_numbers(numeric, ".", False).items():
        for k, problem in wrong.items():
            raise refusal(file, problem, row=int(grid.rows[k]), column=name, value=cells[name][k])
        columns[name] = values
    return pd.DataFrame(columns)
