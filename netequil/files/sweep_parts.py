"""A sweep's tables on disk. Each is a folder with a Parquet file, its part, for each batch."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from netequil.errors import InputError
from netequil.files.failures import saving
from netequil.files.folders import put_file
from netequil.files.paths import refusal
from netequil.study.sweeps.work import BATCH

_PART = re.compile(r"part-([0-9]{6})\.parquet")
_MAY_BE_EMPTY = ("flows", "activities")
_MEND = "run the sweep again, which will redo it"


def part_path(folder: Path, table: str, batch: int) -> Path:
    return folder / f"{table}.parquet" / f"part-{batch:06d}.parquet"


def put_batch(folder: Path, batch: int, parts: Mapping[str, bytes]) -> None:
    """A batch counts once its part of `draws` is there, so that is last to arrive."""
    draws = part_path(folder, "draws", batch)
    with saving(draws):
        draws.unlink(missing_ok=True)
    for table in sorted(parts, key=lambda table: table == "draws"):
        put_file(part_path(folder, table, batch), parts[table])


def begun_batches(folder: Path) -> list[int]:
    """Those with a part of `draws`. Any other file there is a stray."""
    names = (file.name for file in (folder / "draws.parquet").glob("*"))
    return sorted(int(found[1]) for name in names if (found := _PART.fullmatch(name)))


def is_whole(folder: Path, batch: int, tables: Collection[str]) -> bool:
    try:
        if _any_solved(folder, batch):
            for table in tables:
                _read_part(folder, table, batch)
    except InputError:
        return False
    return True


def solved_batches(folder: Path, batches: Collection[int]) -> list[int]:
    """A batch in which no draw solved has a part of `draws` alone."""
    return [batch for batch in batches if _any_solved(folder, batch)]


def read_parts(folder: Path, table: str, batches: Collection[int]) -> pd.DataFrame:
    parts = [_read_part(folder, table, batch) for batch in batches]
    # A part without rows may not know that a column is text.
    return pa.concat_tables(parts, promote_options="permissive").to_pandas()


def _any_solved(folder: Path, batch: int) -> bool:
    return "solved" in _read_part(folder, "draws", batch)["status"].to_pylist()


def _read_part(folder: Path, table: str, batch: int) -> pa.Table:
    path = part_path(folder, table, batch)
    if not path.exists():
        raise refusal(path, f"is missing; {_MEND}")
    try:
        content = pa.BufferReader(path.read_bytes())
        part = pq.ParquetFile(content, page_checksum_verification=True).read(use_threads=False)
        part.validate(full=True)
        is_its_own = (part["draw"].to_numpy() // BATCH == batch).all()
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException):
        raise refusal(path, f"is damaged; {_MEND}") from None
    if not (is_its_own and (part.num_rows or table in _MAY_BE_EMPTY)):
        raise refusal(path, f"does not hold its own draws; {_MEND}")
    return part
