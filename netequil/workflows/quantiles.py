"""Exact quantiles over a sweep's draws, in memory that does not grow with their number."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from netequil.arrays import Floats

_LEVELS = {"p05": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}
_BLOCK = 500_000  # numbers held at once
_ACCOUNTS = ("consumer_surplus", "producer_surplus", "revenue", "rent")
_FIGURES = {
    "prices": ("price", "producer_price", "supply", "demand", "net_export"),
    "flows": ("flow",),
    "limits": ("used", "rent"),
    "activities": ("level",),
    "welfare": (*_ACCOUNTS, "total", "equivalent_variation"),
}
_LABELS = ("node", "household", "activity", "name", "link", "from", "to", "good", "period")


def quantiles(folder: Path, files: Mapping[str, Sequence[Path]], solved: int) -> pd.DataFrame:
    """A row for each figure of each row of the results, over the `solved` draws.

    `files` has each table's parts.
    """
    parts = [
        _of_table(name, files[name], figures, solved, folder)
        for name, figures in _FIGURES.items()
        if files.get(name)
    ]
    table = pd.concat(parts or [pd.DataFrame(columns=["table", "figure"])], ignore_index=True)
    order = ["table", "figure", *(label for label in _LABELS if label in table)]
    return table.reindex(columns=[*order, "mean", "sd", *_LEVELS])


def _of_table(
    name: str, files: Sequence[Path], figures: Sequence[str], solved: int, scratch: Path
) -> pd.DataFrame:
    """Parts go draw by draw. A scratch file turns them round, to be read in blocks of rows."""
    # A flow that is not listed is zero; any other row that is not listed does not exist.
    absent = 0.0 if name == "flows" else np.nan
    keys = None
    blocks = []
    with tempfile.TemporaryFile(dir=scratch) as turned:
        for part in map(pd.read_parquet, files):
            figures = [figure for figure in figures if figure in part]
            labels = pd.MultiIndex.from_frame(part.filter(_LABELS).fillna(""))
            keys = labels.unique() if keys is None else keys.append(labels.unique()).unique()
            column, draws = pd.factorize(part.draw)
            block = np.full((len(keys), len(figures), len(draws)), absent)
            block[keys.get_indexer(labels), :, column] = part[figures].to_numpy()
            blocks.append((turned.tell(), len(keys), len(draws)))
            turned.write(block.tobytes())
        assert keys is not None
        found = [np.zeros((0, 2 + len(_LEVELS)))]
        rows = max(_BLOCK // (solved * len(figures)), 1)
        for first in range(0, len(keys), rows):
            values = np.full((min(rows, len(keys) - first), len(figures), solved), absent)
            done = 0
            for start, height, width in blocks:
                if (held := min(len(values), height - first)) > 0:
                    row_bytes = 8 * len(figures) * width
                    turned.seek(start + first * row_bytes)
                    stored = np.frombuffer(turned.read(held * row_bytes))
                    values[:held, :, done : done + width] = stored.reshape(held, -1, width)
                done += width
            found.append(_statistics(values.reshape(-1, solved)))
    table = keys.repeat(len(figures)).to_frame(index=False)
    table = table.assign(table=name, figure=np.tile(figures, len(keys)))
    return table.join(pd.DataFrame(np.vstack(found), columns=["mean", "sd", *_LEVELS]))


def _statistics(values: Floats) -> Floats:
    """A figure that is blank in any draw has no statistics: leaving draws out would bias them."""
    spread = values.std(axis=1, ddof=1) if values.shape[1] > 1 else np.full(len(values), np.nan)
    levels = np.quantile(values, list(_LEVELS.values()), axis=1)
    return np.column_stack([values.mean(axis=1), spread, *levels])
