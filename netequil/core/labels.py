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
    columns = {name: plain(cells[rows]) for name, cells in labels.items()}
    for name, values in figures.items():
        # Adding zero also turns -0.0 into 0.0.
        columns[name] = values[rows] + 0.0 if values.dtype.kind == "f" else values[rows].copy()
    return pd.DataFrame(columns, copy=False)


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
