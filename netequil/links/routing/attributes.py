"""The columns of a layer as it was given, some of which bear our names with another meaning."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from netequil.links.columns import ROLES
from netequil.tables.faults import Faults
from netequil.tables.parse import as_text
from netequil.tables.schema import fold
from netequil.tables.spelling import listing, nearly
from netequil.tables.table import Table, coded

IN_FILE = " in file"  # after the name of an attribute that would be taken for a column of ours


def header_of(frame: pd.DataFrame, *names: str) -> Any:
    """The first of these columns that the frame has once, however it is spelt; or None."""
    for name in names:
        headers = [header for header in frame if fold(str(header)) == name]
        if len(headers) == 1:
            return headers[0]
    return None


def text_of(frame: pd.DataFrame, *names: str) -> Any:
    """That column as categories; blank if there is none."""
    if (header := header_of(frame, *names)) is None:
        return coded(np.full(len(frame), -1), pd.Index([], dtype=str))
    return as_text(frame[header])


def fill(frame: pd.DataFrame, name: str, values: Any, over: Any = False) -> None:
    """Put values in a column's blanks, however its header is spelt, and in the rows `over`."""
    if (header := header_of(frame, name)) is not None:
        own = frame[header].to_numpy(dtype=object)
        blank = text_of(frame, name).codes < 0
        frame[header] = np.where(blank | over, np.asarray(values, dtype=object), own)
    elif name not in frame:
        frame[name] = values


def nearly_any(name: str, known: Iterable[str]) -> str | None:
    name = name.casefold()
    return next((other for other in known if nearly(name, other.casefold())), None)


def with_owners(lines: Table, nodes: pd.Index, faults: Faults) -> Table:
    """An `owner` such as "State DOT" is an attribute, and says nothing of who gets a toll."""
    owner = lines.text("owner")
    names = owner.categories
    known = [*ROLES, *nodes.tolist()]
    is_ours = names.isin(known) | np.asarray(names.str.match(r"junction \d"), dtype=bool)
    meant = {name: nearly_any(name, known) for name in names[~is_ours]}
    header = lines.origin.headers.get("owner", "owner")
    # The rules refuse a column that is plainly meant as ours, and name the slips in it.
    if all(meant.values()) or fold(header) != "owner":
        return lines
    if is_ours.any() or any(meant.values()):
        slips = [f"{name!r} as {other!r}" for name, other in meant.items() if other]
        words = (
            f"no node has the name {listing(meant)}, so those lines' rent follows the usual rule"
        )
        words += f"; did you mean {listing(slips)}?" if slips else ""
        faults.notice("no_effect", header, words, lines.origin.label, column=header)
    else:
        words = f"{header} names no node, so it is the attribute 'owner{IN_FILE}'"
        faults.remark(lines.origin.label, words)
    faults.use_attributes(["owner" + IN_FILE])
    ours = owner.remove_categories(names[~is_ours]) if is_ours.any() else None
    return lines.assign({"owner": ours, "owner" + IN_FILE: owner})
