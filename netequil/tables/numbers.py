"""Numbers as people type them: decimal commas, thousands separators, percentages.

`1,234` has two readings. Other cells of its column, or failing that of its table, settle which
one is meant; if none does, it is a fault and not a guess.
"""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from netequil.arrays import Floats

Readings = Mapping[str, Mapping[str, float | None]]  # of each text, by decimal mark
Parsed = tuple[Floats, dict[int, str]]  # the values, and what is wrong with each unreadable cell
_MARKS = {".": ",", ",": "."}  # a decimal mark, and the thousands separator that goes with it
_FULL_WIDTH = {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
_PLAIN = str.maketrans(dict.fromkeys("\u2212\u2013\u2010\u2011", "-")) | _FULL_WIDTH
_NOT_A_NUMBER = "not a number; write one such as 12.5, or leave the cell blank"
_MISSING = re.compile(r"[.:*?\u2026\u2013\u2014-]+|n[./]?[ad]\.?|nan|null|none|x", re.IGNORECASE)
_GAPS = " '\u2019\u00a0\u202f\u2009"


class Percentage(float):
    """A workbook's number that is shown as a percentage. Its value is the fraction."""


def _pattern(mark: str) -> re.Pattern[str]:
    gap = f"[{_MARKS[mark]}{_GAPS}]"
    # Groups of two before the last group of three are the Indian way: 12,34,567.
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{gap}\d{{3}})+|[1-9]\d?(?:{gap}\d\d)+{gap}\d{{3}}"
    digits = rf"(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"([+-]?)({digits})([eE][+-]?\d{{1,3}})?\s*(%?)", re.ASCII)


_PATTERNS = {mark: _pattern(mark) for mark in _MARKS}


def reading(text: str, mark: str) -> float | None:
    """The value of `text` if `mark` is the decimal mark, or None if it then is no number."""
    text = text.translate(_PLAIN).strip()
    if text.startswith("(") and text.endswith(")"):  # as accountants write a negative
        text = "-" + text[1:-1]
    if text.casefold().lstrip("+-") in ("inf", "infinity"):
        return -math.inf if text.startswith("-") else math.inf
    match = _PATTERNS[mark].fullmatch(re.sub(r"\s+%$", "%", text))
    if not match:
        return None
    sign, digits, exponent, percent = match.groups("")
    digits = "".join(c for c in digits if c.isdigit() or c == mark).replace(mark, ".")
    # Moving the exponent, unlike dividing by 100, makes 7% exactly the float 0.07.
    return float(f"{sign}{digits}e{int(exponent[1:] or 0) - 2 * len(percent)}")


def is_percentage(cell: object) -> bool:
    is_text = isinstance(cell, str) and ("%" in cell or "\uff05" in cell)
    return is_text or isinstance(cell, Percentage)


def is_number(text: str) -> bool:
    return any(reading(text, mark) is not None for mark in _MARKS)


def parse_numbers(
    columns: Mapping[str, pd.Series], decimal: str | None, point_in_doubt: bool
) -> dict[str, Parsed]:
    """Parse the number columns of one table. `point_in_doubt`: might `1.234` be a thousand?"""
    trusted = decimal == "." or (decimal is None and not point_in_doubt)
    quick = {name: _quick(cells, trusted) for name, cells in columns.items()}
    if all(values is not None for values in quick.values()):
        return {name: (values, {}) for name, values in quick.items() if values is not None}

    readings = {name: _readings(cells) for name, cells in columns.items()}
    votes = {name: _votes(found) for name, found in readings.items()}
    overall = {mark: sum(vote[mark] for vote in votes.values()) for mark in _MARKS}
    parsed = {}
    for name, cells in columns.items():
        vote = votes[name] if any(votes[name].values()) else overall
        marks = [mark for mark in _MARKS if vote[mark]]
        if len(marks) == 2 and vote is not overall:
            marks = [max(marks, key=vote.__getitem__)]
        mark = decimal or (marks[0] if len(marks) == 1 else None)
        parsed[name] = _settle(cells, readings[name], mark, point_in_doubt or len(marks) == 2)
    return parsed


def _quick(cells: pd.Series, trusted: bool) -> Floats | None:
    """The whole column at once, if it is already numeric or is all plain decimal text."""
    if pd.api.types.is_numeric_dtype(cells) and cells.dtype.kind not in "bc":
        return cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
    if not (trusted and isinstance(cells.dtype, pd.StringDtype)):
        return None
    text = pa.array(cells)
    try:
        values = pc.cast(pc.if_else(pc.equal(text, ""), None, text), pa.float64())
    except pa.ArrowInvalid:
        return None
    if pc.any(pc.is_nan(values)).as_py():
        return None
    return np.array(values.to_numpy(zero_copy_only=False))


def _readings(cells: pd.Series) -> Readings:
    texts = {cell for cell in cells.tolist() if isinstance(cell, str) and cell.strip()}
    return {text: {mark: reading(text, mark) for mark in _MARKS} for text in texts}


def _votes(readings: Readings) -> dict[str, int]:
    """How many distinct cells are numbers under each decimal mark alone."""
    return {
        mark: sum(r[mark] is not None and r[other] is None for r in readings.values())
        for mark, other in _MARKS.items()
    }


def _not_a_number(text: str) -> str:
    if _MISSING.fullmatch(text):
        return f'not a number; if it marks a blank, use the file option missing = ["{text}"]'
    if any(sign in text for sign in "$€£¥"):
        return "not a number; keep cells to numbers, and put the unit in the header: cost (USD/t)"
    return _NOT_A_NUMBER


def _settle(cells: pd.Series, readings: Readings, mark: str | None, point_in_doubt: bool) -> Parsed:
    values = np.full(len(cells), np.nan)
    wrong = {}
    for row, cell in enumerate(cells.tolist()):
        if isinstance(cell, str):
            if not cell.strip():
                continue
            found = readings[cell]
            point, comma = found["."], found[","]
            if point is None and comma is None:
                wrong[row] = _not_a_number(cell.strip())
            elif mark is None and point != comma and ("," in cell or point_in_doubt):
                mend = 'say which with the file option decimal = "." or decimal = ","'
                wrong[row] = f"could be {point:g} or {comma:g}; {mend}"
            elif found[mark or "."] is None:
                wrong[row] = f"the decimal mark here is {mark!r}; write this number in the same way"
            else:
                values[row] = found[mark or "."]
        elif isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
            # Through text, so that an integer too large for a float becomes infinite.
            values[row] = float(str(cell)) if isinstance(cell, int) else float(cell)
        elif not (pd.api.types.is_scalar(cell) and pd.isna(cell)):
            wrong[row] = _NOT_A_NUMBER
    return values, wrong
