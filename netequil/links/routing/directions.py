"""Which ways a line may be travelled, by the tags of OpenStreetMap, Geofabrik and Esri."""

from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Ints
from netequil.links.routing.attributes import fill, header_of, text_of
from netequil.links.routing.places import DIRECTION_TAGS, MANY_TAGS, ONEWAY
from netequil.tables.faults import Faults
from netequil.tables.lists import members
from netequil.tables.schema import Schema
from netequil.tables.source import Source
from netequil.tables.table import Table

UNSTATED, BOTH, ALONG, AGAINST, CLOSED, _UNKNOWN = range(6)
_WORDS = {
    **dict.fromkeys(["yes", "y", "true", "1", "1.0", "f", "ft", "forward"], ALONG),
    **dict.fromkeys(["-1", "-1.0", "reverse", "t", "tf", "backward"], AGAINST),
    **dict.fromkeys(["no", "n", "false", "0", "0.0", "b", "both"], BOTH),
    # These carry traffic each way in turn.
    **dict.fromkeys(["reversible", "alternating"], BOTH),
    # What a blank becomes where a table is saved as text.
    **dict.fromkeys(["nan", "none", "null"], UNSTATED),
}


def stated_directions(source: Source, faults: Faults) -> Ints:
    """By row. The tags of a row with its own `two_way` say nothing."""
    frame = source.frame
    oneway = _tag(frame, *ONEWAY)
    way = _meanings(oneway)
    is_roundabout = _holding(_tag(frame, "junction"), "roundabout")
    way[(way == UNSTATED) & is_roundabout] = ALONG
    way[text_of(frame, "two_way").codes >= 0] = UNSTATED
    faults.use_attributes(DIRECTION_TAGS)

    header = str(header_of(frame, *ONEWAY, *MANY_TAGS))
    rows = Table(Schema("lines", "", ()), {header: oneway}, source.origin)
    message = "is no known direction, so the line is two-way; write yes, no or -1, or fill two_way"
    faults.doubt("direction", rows, way == _UNKNOWN, header, message)
    is_letters = set(oneway.categories.str.lower()) == {"f", "t"}
    if is_letters and header_of(frame, "fclass") is None and way.any():
        message = (
            "F is taken as one-way forwards and T as backwards, as Geofabrik means them; "
            "if they are false and true, write no and yes"
        )
        faults.notice("direction", header, message, source.origin.label, column=header)
    return np.where(way == _UNKNOWN, BOTH, way)


def set_directions(frame: pd.DataFrame, way: Ints, label: str, faults: Faults) -> None:
    """Fill the blanks of `two_way`. Turning lines round is left to the caller."""
    is_one_way = np.isin(way, (ALONG, AGAINST))
    fill(frame, "two_way", ~is_one_way)
    if (is_closed := way == CLOSED).any():
        fill(frame, "capacity", np.where(is_closed, 0.0, np.nan), over=is_closed)
        faults.remark(label, f"{is_closed.sum():,} lines are closed, by N among FT and TF")
    if is_one_way.any():
        faults.remark(label, f"{is_one_way.sum():,} of {len(way):,} lines are one-way")


def says_one_way(cell: Any) -> bool:
    return any(_WORDS.get(part) in (ALONG, AGAINST) for part in members(str(cell).casefold()))


def _tag(frame: pd.DataFrame, *names: str) -> Any:
    """From its own column, or from one that holds many tags, as `"oneway"=>"yes"` or as JSON."""
    own = text_of(frame, *names)
    tags = text_of(frame, *MANY_TAGS)
    if not len(tags.categories):
        return own
    pattern = rf"""["']{names[0]}["']\s*(?:=>|:)\s*["']?([^"',}}]+)"""
    found = tags.categories.str.extract(pattern, expand=False).to_numpy(dtype=object)
    found = np.append(found, np.nan)[tags.codes]
    return pd.Categorical(np.where(own.codes < 0, found, np.asarray(own, dtype=object)))


def _meanings(oneway: Any) -> Ints:
    texts = [text.casefold() for text in oneway.categories]
    # Beside Esri's FT and TF, N means "neither way" and not "no".
    words = _WORDS | ({"n": CLOSED} if {"ft", "tf"} & set(texts) else {})

    def meaning(text: str) -> int:
        parts = {words.get(part, _UNKNOWN) for part in members(text)}
        # A line is one-way if any part of it is.
        strictest = parts - {BOTH, UNSTATED} or {max(parts)}
        return strictest.pop() if len(strictest) == 1 else _UNKNOWN

    return np.array([*map(meaning, texts), UNSTATED])[oneway.codes]


def _holding(cells: Any, value: str) -> np.ndarray:
    """Rows whose every member is this value."""
    holds = [set(members(text.casefold())) == {value} for text in cells.categories]
    return np.array([*holds, False])[cells.codes]
