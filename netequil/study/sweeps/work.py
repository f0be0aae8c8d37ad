"""Solving one batch of draws. This is all that a worker does, and it touches no disk."""

import io
import pickle
from dataclasses import dataclass
from functools import lru_cache
from math import nan
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from netequil._quiet import quietly
from netequil._version import __version__
from netequil.core.labels import stacked_frames
from netequil.core.model import spec_of
from netequil.core.result import solution_of
from netequil.economy.economy import Economy
from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.errors import InputError, InputWarning, Unsolved
from netequil.network.equilibrium import Equilibrium
from netequil.network.network import Network
from netequil.solvers.blas_threads import one_blas_thread
from netequil.solving.methods import solve
from netequil.study.compare import compare
from netequil.study.sweeps.plan import Plan

BATCH = 20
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
    return pickle.loads(job)


def run_batch(packed: tuple[str, bytes], number: int) -> dict[str, bytes]:
    """The batch's part of each table, as Parquet."""
    job = _unpacked(*packed)
    records = []
    parts: dict[str, dict[int, pd.DataFrame]] = {}
    # BLAS rounds differently on different numbers of threads.
    with one_blas_thread(), quietly(InputWarning):
        for draw in range(number * BATCH, min((number + 1) * BATCH, job.plan.size)):
            values = job.plan.values(draw)
            outcome, tables = _solved(job, values)
            records.append({"draw": draw, **values, **_BLANK, **outcome})
            for name, table in tables.items():
                parts.setdefault(name, {})[draw] = table
    files = {name: _parquet(stacked_frames(tables, "draw")) for name, tables in parts.items()}
    return files | {"draws": _parquet(pd.DataFrame(records))}


def _solved(job: Job, values: dict[str, float]) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    try:
        result = solve(job.plan.scenario(values).apply(job.base.model), start=job.base)
        tables = _tables(job.base, result)
    except Unsolved as error:
        return {"status": error.status, "method": error.method, "cause": str(error)}, {}
    except InputError as error:
        return {"status": "invalid", "cause": str(error)}, {}
    except Exception as error:  # one odd draw must not cost the thousands of others
        return {"status": "failed", "cause": repr(error)}, {}
    change = tables["welfare"].iloc[:, -1].sum(skipna=False)
    return {"method": result.method, "residual": result.residual, "welfare_change": change}, tables


def table_names(model: Network | Economy) -> list[str]:
    """Those that `_tables` gives."""
    if isinstance(model, Network):
        return ["prices", "flows", "welfare", *(["limits"] if len(spec_of(model).limits) else [])]
    return ["prices", "activities", "welfare"]


def _tables(base: Any, result: Equilibrium | EconomyEquilibrium) -> dict[str, pd.DataFrame]:
    """`welfare` holds changes from the base, with the total in its last column."""
    if isinstance(result, Equilibrium):
        welfare = solution_of(result).welfare.change_from(solution_of(base).welfare)
        flows = result.flows
        tables = {"prices": result.prices, "flows": flows[flows.flow > 0], "welfare": welfare}
        return tables | ({"limits": result.limits} if len(spec_of(result.model).limits) else {})
    welfare = compare(base, result).welfare[["household", "equivalent_variation"]]
    return {"prices": result.prices, "activities": result.activities, "welfare": welfare}


def _parquet(frame: pd.DataFrame) -> bytes:
    sink = pa.BufferOutputStream()
    table = pa.Table.from_pandas(frame, preserve_index=False)
    pq.write_table(table.replace_schema_metadata(), sink, write_page_checksum=True)
    return sink.getvalue().to_pybytes()
