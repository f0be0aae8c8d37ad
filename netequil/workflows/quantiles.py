"""Exact quantiles over a sweep's draws, in memory that does not grow with their number."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from netequil.arrays import Floats, Ints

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


class _Keys:
    """The distinct labels of a table's rows, in the order in which they first come."""

    def __init__(self) -> None:
        self._joined = pa.array([], pa.string())
        self._parts: list[pa.Table] = []

    def __len__(self) -> int:
        return len(self._joined)

    @property
    def labels(self) -> pa.Table:
        return pa.concat_tables(self._parts)

    def places(self, part: pa.Table) -> Ints:
        names = [label for label in _LABELS if label in part.column_names]
        labels = pa.table({name: part[name].cast(pa.string()).fill_null("") for name in names})
        joined = pc.binary_join_element_wise(*labels.columns, "\0").combine_chunks()
        known = len(self)
        coded = pa.concat_arrays([self._joined, joined]).dictionary_encode()
        places = coded.indices.to_numpy()[known:]
        seen, first = np.unique(places, return_index=True)
        self._joined = coded.dictionary
        self._parts.append(labels.take(first[seen >= known]))
        return places


def _of_table(
    name: str, files: Sequence[Path], figures: Sequence[str], solved: int, scratch: Path
) -> pd.DataFrame:
    """Parts go draw by draw. A scratch file turns them round, to be read in blocks of rows."""
    # A flow that is not listed is zero; any other row that is not listed does not exist.
    absent = 0.0 if name == "flows" else np.nan
    keys = _Keys()
    blocks = []
    with tempfile.TemporaryFile(dir=scratch) as turned:
        for file in files:
            with pq.ParquetFile(file) as stored:
                figures = [figure for figure in figures if figure in stored.schema_arrow.names]
                part = stored.read(["draw", *_LABELS, *figures], use_threads=False)
            row = keys.places(part)
            column, draws = pd.factorize(part["draw"].to_numpy())
            block = np.full((len(keys), len(figures), len(draws)), absent)
            block[row, :, column] = np.column_stack([part[figure] for figure in figures])
            blocks.append((turned.tell(), len(keys), len(draws)))
            turned.write(block.tobytes())
        found = [np.zeros((0, 2 + len(_LEVELS)))]
        rows = max(_BLOCK // (solved * len(figures)), 1)
        for first in range(0, len(keys), rows):
            values = np.full((min(rows, len(keys) - first), len(figures), solved), absent)
            done = 0
            for start, height, width in blocks:
                if (held := min(len(values), height - first)) > 0:
                    row_bytes = 8 * len(figures) * width
                    turned.seek(start + first * row_bytes)
                    numbers = np.frombuffer(turned.read(held * row_bytes))
                    values[:held, :, done : done + width] = numbers.reshape(held, -1, width)
                done += width
            found.append(_statistics(values.reshape(-1, solved)))
    table = keys.labels.take(np.arange(len(keys)).repeat(len(figures))).to_pandas()
    table = table.assign(table=name, figure=np.tile(figures, len(keys)))
    return table.join(pd.DataFrame(np.vstack(found), columns=["mean", "sd", *_LEVELS]))


def _statistics(values: Floats) -> Floats:
    """A figure that is blank in any draw has no statistics: leaving draws out would bias them."""
    spread = values.std(axis=1, ddof=1) if values.shape[1] > 1 else np.full(len(values), np.nan)
    levels = np.quantile(values, list(_LEVELS.values()), axis=1)
    return np.column_stack([values.mean(axis=1), spread, *levels])
