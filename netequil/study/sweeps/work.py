"""Solving one batch of draws. This is all that a worker does, and it touches no disk."""

import io
import pickle
from dataclasses import dataclass, replace
from functools import lru_cache
from math import nan
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from netequil._quiet import quietly
from netequil._version import __version__
from netequil.core.labels import framed, stacked_frames
from netequil.core.model import model_of, spec_of
from netequil.core.result import solution_of
from netequil.economy.economy import Economy
from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.errors import InputError, InputWarning, Unsolved
from netequil.network.equilibrium import Equilibrium
from netequil.network.network import Network
from netequil.solvers.blas_threads import one_blas_thread
from netequil.solvers.interior import Workspace
from netequil.solving.methods import solve
from netequil.study.compare import compare
from netequil.study.sweeps.plan import Plan
from netequil.tables.table import coded, plain

BATCH = 20
Columns = dict[str, Any]  # of a table. Making a frame of each would take as long as its solve
_BLANK = {"status": "solved", "method": "", "residual": nan, "welfare_change": nan, "cause": ""}


@dataclass(frozen=True)
class Job:
    """Every draw starts from `base`, and not from the draw before, so that order cannot matter."""

    plan: Plan
    base: Equilibrium | EconomyEquilibrium

    def packed(self) -> tuple[str, bytes]:
        sink = io.BytesIO()
        _Portable(sink).dump(self)
        return __version__, sink.getvalue()

    def with_own_workspace(self) -> "Job":
        """Or the last digits of a draw would depend on which batches its worker had before."""
        if not isinstance(self.base, Equilibrium):
            return self
        solution = replace(solution_of(self.base), workspace=Workspace())
        return replace(self, base=replace(self.base, _solution=solution))

    @property
    def batches(self) -> int:
        return -(-self.plan.size // BATCH)


class _Portable(pickle.Pickler):
    """A model knows its files, and a worker on Linux cannot unpickle a path from Windows."""

    def reducer_override(self, part: object) -> Any:
        return (PurePosixPath, (part.as_posix(),)) if isinstance(part, Path) else NotImplemented


@lru_cache(maxsize=1)
def _unpacked(version: str, job: bytes) -> Job:
    if version != __version__:
        problem = f"a worker has netequil {__version__}"
        raise InputError(f"{problem}, and this sweep needs {version} everywhere")
    unpacked: Job = pickle.loads(job)
    if isinstance(unpacked.base, Equilibrium):
        # What the draws reuse does not travel, and one solve of the base puts it back.
        bare = model_of(Network, replace(spec_of(unpacked.base.model)))
        with one_blas_thread():
            solve(bare, start=unpacked.base)
    return unpacked


def run_batch(packed: tuple[str, bytes], number: int) -> dict[str, bytes]:
    """The batch's part of each table, as Parquet."""
    job = _unpacked(*packed).with_own_workspace()
    records = []
    parts: dict[str, dict[int, Columns]] = {}
    # BLAS rounds differently on different numbers of threads.
    with one_blas_thread(), quietly(InputWarning):
        for draw in range(number * BATCH, min((number + 1) * BATCH, job.plan.size)):
            values = job.plan.values(draw)
            outcome, tables = _solved(job, values)
            records.append({"draw": draw, **values, **_BLANK, **outcome})
            for name, table in tables.items():
                parts.setdefault(name, {})[draw] = table
    files = {name: _parquet(_stacked(tables)) for name, tables in parts.items()}
    return files | {"draws": _parquet(pd.DataFrame(records))}


def _solved(job: Job, values: dict[str, float]) -> tuple[dict[str, Any], dict[str, Columns]]:
    try:
        result = solve(job.plan.scenario(values).apply(job.base.model), start=job.base)
        tables = _tables(job.base, result)
    except Unsolved as error:
        return {"status": error.status, "method": error.method, "cause": str(error)}, {}
    except InputError as error:
        return {"status": "invalid", "cause": str(error)}, {}
    except Exception as error:  # one odd draw must not cost the thousands of others
        return {"status": "failed", "cause": repr(error)}, {}
    change = np.asarray([*tables["welfare"].values()][-1]).sum()
    return {"method": result.method, "residual": result.residual, "welfare_change": change}, tables


def table_names(model: Network | Economy) -> list[str]:
    """Those that `_tables` gives."""
    if isinstance(model, Network):
        return ["prices", "flows", "welfare", *(["limits"] if len(spec_of(model).limits) else [])]
    return ["prices", "activities", "welfare"]


def _tables(base: Any, result: Equilibrium | EconomyEquilibrium) -> dict[str, Columns]:
    """`welfare` holds changes from the base, with the total in its last column."""
    if isinstance(result, EconomyEquilibrium):
        welfare = compare(base, result).welfare[["household", "equivalent_variation"]]
        frames = {"prices": result.prices, "activities": result.activities, "welfare": welfare}
        return {name: dict(frame.items()) for name, frame in frames.items()}
    solution = solution_of(result)
    names = [name for name in table_names(result.model) if name != "welfare"]
    tables = {name: solution.columns(name) for name in names}
    used = np.flatnonzero(tables["flows"]["flow"] > 0)
    tables["flows"] = {name: cells[used] for name, cells in tables["flows"].items()}
    return tables | {"welfare": solution.welfare.changes(solution_of(base).welfare)}


def _stacked(tables: dict[int, Columns]) -> pd.DataFrame:
    """One draw below another, with its number in a first column."""
    first, *others = tables.values()
    if any(list(own) != list(first) for own in others):
        return stacked_frames({draw: framed(own) for draw, own in tables.items()}, "draw")
    rows = [len(next(iter(own.values()))) for own in tables.values()]
    columns = {name: _joined([own[name] for own in tables.values()]) for name in first}
    return framed({"draw": np.repeat(list(tables), rows), **columns})


def _joined(parts: list[Any]) -> Any:
    if isinstance(parts[0], np.ndarray):
        return np.concatenate(parts)
    names = getattr(parts[0], "categories", None)
    if names is not None and all(part.categories is names for part in parts):
        return coded(np.concatenate([part.codes for part in parts]), names)
    return pd.concat([pd.Series(plain(part)) for part in parts], ignore_index=True)


def _parquet(frame: pd.DataFrame) -> bytes:
    sink = pa.BufferOutputStream()
    table = pa.Table.from_pandas(frame, preserve_index=False)
    pq.write_table(table.replace_schema_metadata(), sink, write_page_checksum=True)
    return sink.getvalue().to_pybytes()
