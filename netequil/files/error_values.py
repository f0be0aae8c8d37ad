"""Cells that hold a spreadsheet's error, or a formula that was never calculated."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from netequil.errors import Fault, InputError
from netequil.files.grids import TEXT
from netequil.tables.faults import Faults
from netequil.tables.source import Source

UNCALCULATED = "#UNCALCULATED"  # stands in such a cell, before its address
# Excel's in any language, a column too narrow for its number, and LibreOffice's.
_ERROR = rf"\s*(#(N/[ADB]|NV|Н/Д|I/T|[^\s\d#]\S+[!?]|##+)|Err:\d{{3}}|{UNCALCULATED} \w+)\s*"  # noqa: RUF001
_MOST_ROWS = 20


def check_errors(source: Source, matters: Callable[[str], bool], faults: Faults) -> None:
    """A fault in the columns that matter, and a finding in the others."""
    origin = source.origin
    found = []
    for name, cells in source.frame.items():
        header = origin.headers.get(name, name)
        if header.startswith(UNCALCULATED):
            found.append(Fault(problem_of(header), origin.label))
        rows = _error_rows(cells)
        if matters(name):
            for row in rows[:_MOST_ROWS]:
                above = header if origin.cell_headers is None else origin.cell_headers[row]
                words = problem_of(cells.iloc[row])
                found.append(Fault(words, origin.label, int(origin.rows[row]), above))
        elif len(rows):
            words = problem_of(cells.iloc[rows[0]])
            place = {"row": int(origin.rows[rows[0]]), "column": header}
            faults.notice("error_value", header, words, origin.label, **place)
    if found:
        raise InputError(found)


def problem_of(error: str) -> str:
    if error.startswith(UNCALCULATED):
        mend = "open the workbook, recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it"
        return f"cell {error.split()[1]} is a formula that was never calculated; {mend}"
    mend = f'mend its formula or, if it means a blank, use the file option missing = ["{error}"]'
    return f"holds the error value {error}; {mend}"


def is_error(cell: object) -> bool:
    return len(_error_rows(pd.Series([cell], dtype=object))) > 0


def _error_rows(cells: pd.Series) -> np.ndarray:
    holds = pd.api.types.infer_dtype(cells) if cells.dtype == object else ""
    if holds == "string":
        cells = cells.astype(TEXT)
    elif holds.startswith("mixed"):
        cells = pd.Series([c if isinstance(c, str) else "" for c in cells.tolist()], dtype=TEXT)
    if not isinstance(cells.dtype, pd.StringDtype):
        return np.zeros(0, dtype=int)
    return np.flatnonzero(cells.str.match(f"{_ERROR}$", na=False))
