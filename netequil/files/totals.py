"""Totals at the foot of a table of links, and along the edges of a matrix."""

import re
from typing import Any

import numpy as np

from netequil.arrays import Floats, Mask
from netequil.tables.faults import Faults
from netequil.tables.parse import name_of
from netequil.tables.schema import Schema
from netequil.tables.source import Source

_TOTAL = re.compile(
    r"((grand|sub|row|column)[ _-]?)?(total(s|e|es)?|sum(me|a)?|gesamt|insgesamt|totaal|итого|合计)"
    r"([ _](exports|imports|costs?|general|général))?:?",
    re.IGNORECASE,
)
_WHOLE = ("all", "world")  # totals only if their figures say so
_ROUNDING = 0.02


def without_total(source: Source, schema: Schema, faults: Faults) -> Source:
    """A last row that says "Total" at one end, and has no node at the other."""
    frame = source.frame
    ends = [k for k, header in enumerate(frame) if schema.spelling(str(header)) in ("from", "to")]
    if not schema.column("from") or len(ends) != 2 or len(frame) < 2:
        return source
    names = [name for k in ends if (name := name_of(frame.iat[-1, k]))]
    names = names or [name_of(frame.iat[-1, 0]) or ""]
    if not all(map(_TOTAL.fullmatch, names)):
        return source
    words = f"the row {names[0]!r} is left out as a total; delete it"
    faults.notice(
        "total_row", names[0], words, source.origin.label, row=source.origin.rows[-1].item()
    )
    return source.take(np.arange(len(frame) - 1))


def named_as_totals(names: Any) -> Mask:
    return np.array([is_total(name) or str(name).lower() in _WHOLE for name in names], dtype=bool)


def is_total(name: str | None) -> bool:
    return bool(_TOTAL.fullmatch(name or ""))


def adds_up(total: Floats, parts: Floats) -> bool:
    """Whether a row holds the sums of these others. Blanks are NaN."""
    sums = np.nansum(parts, axis=0)
    fits = np.isclose(np.nan_to_num(total), sums, rtol=_ROUNDING)
    return len(parts) > 1 and bool(sums.any() and fits.all())
