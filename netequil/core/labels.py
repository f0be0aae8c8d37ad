"""The columns that say what each row of a table is about, and matching rows across models."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Ints, rank_within
from netequil.tables.table import first_seen, plain

Labels = dict[str, Any]  # categorical columns


def labelled(labels: Labels, figures: Mapping[str, Any], rows: Any = slice(None)) -> pd.DataFrame:
    """These rows of the labels and the figures, in a table that shares no memory with them."""
    return framed({name: cells[rows] for name, cells in {**labels, **figures}.items()})


def framed(columns: Mapping[str, Any]) -> pd.DataFrame:
    def own(cells: Any) -> Any:
        if isinstance(cells, pd.Categorical):
            return plain(cells)
        return cells + 0.0 if cells.dtype.kind == "f" else cells.copy()  # + 0.0 clears -0.0

    return pd.DataFrame({name: own(cells) for name, cells in columns.items()}, copy=False)


def stacked_frames(frames: Mapping[Any, pd.DataFrame], key: str) -> pd.DataFrame:
    """One below the other, with their keys in a first column."""
    return pd.concat(frames, names=[key]).reset_index(level=0).reset_index(drop=True)


def matching(ours: Labels, theirs: Labels) -> Ints:
    """For each of our rows, their row with the same labels, or -1. Repeats pair off in order."""
    size = len(next(iter(ours.values())))
    if ours.keys() != theirs.keys():
        return np.full(size, -1)
    if all(_same(ours[name], theirs[name]) for name in ours):
        return np.arange(size)
    keys = []
    for name, cells in ours.items():
        recoded = cells.categories.get_indexer(theirs[name].categories)
        recoded = np.append(np.where(recoded < 0, len(cells.categories), recoded), -1)
        keys.append(np.concatenate([cells.codes, recoded[theirs[name].codes]]))
    group = first_seen(*keys)
    repeat = np.concatenate([rank_within(group[:size]), rank_within(group[size:])])
    group = first_seen(group, repeat)
    found = np.full(len(group), -1)
    found[group[size:]] = np.arange(len(group) - size)
    return found[group[:size]]


def _same(ours: Any, theirs: Any) -> bool:
    return np.array_equal(ours.codes, theirs.codes) and ours.categories.equals(theirs.categories)
