"""A sweep's file in, and its folder of results, which grows batch by batch and can be resumed."""

import hashlib
import json
import os
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from netequil._version import FORMAT, __version__
from netequil.errors import Fault, InputError
from netequil.files.documents import as_path
from netequil.files.encode import csv_bytes, json_bytes
from netequil.files.folders import put_file, writing
from netequil.files.models import read
from netequil.files.quantiles import quantiles
from netequil.files.scenarios import read_scenario
from netequil.files.text import check_format, read_toml
from netequil.solvers.budget import Progress
from netequil.solvers.threads import cores
from netequil.solving.methods import solve
from netequil.study.sweeps.plan import Plan
from netequil.study.sweeps.work import BATCH, Job
from netequil.study.sweeps.workers import run_batches

_MARKER = "sweep.json"


@dataclass(frozen=True, repr=False)
class Sweep:
    """A finished sweep's folder. Tables are read from it when asked for."""

    folder: Path

    @property
    def draws(self) -> pd.DataFrame:
        """Each draw's parameters and `status`, with the `cause` of any that did not solve."""
        return self.table("draws")

    @property
    def quantiles(self) -> pd.DataFrame:
        return pd.read_parquet(self.folder / "quantiles.parquet")

    def table(self, name: str) -> pd.DataFrame:
        """`prices`, `welfare` (changes from the base), `flows` (in use), `limits`, `activities`."""
        if not (path := self.folder / f"{name}.parquet").is_dir():
            raise InputError(f"this sweep has no table {name!r}")
        return pd.read_parquet(path)

    def summary(self) -> dict[str, Any]:
        return json.loads((self.folder / "summary.json").read_bytes())

    def __repr__(self) -> str:
        return f"<Sweep in {self.folder}>"


def sweep(
    file: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Run the sweep that `file` describes into the folder `out`, or finish one that was cut short.

    It uses `workers` local processes, by default one a core, or the Dask cluster at `scheduler`.
    The results are the same either way.
    """
    began, folder = time.perf_counter(), as_path(out)
    if workers is not None and (type(workers) is not int or workers < 1):
        raise InputError("workers must be a whole number above 0")
    job = read_job(as_path(file))
    identity = _identity(job)
    _claim(folder, identity)
    todo = [number for number in range(job.batches) if not _part(folder, "draws", number).exists()]
    done = job.batches - len(todo)
    for number, files in run_batches(job, todo, workers or cores(), scheduler):
        # A batch counts once its part of `draws` is there, so that goes last.
        for name in sorted(files, key=lambda name: name == "draws"):
            put_file(_part(folder, name, number), files[name])
        done += 1
        if progress:
            progress(
                f"{min(done * BATCH, job.plan.size):,} of {job.plan.size:,} draws",
                done / job.batches,
            )
    summary = _conclude(folder, job)
    rest = {"seconds": time.perf_counter() - began, "version": __version__, "digest": identity}
    put_file(folder / "summary.json", json_bytes(summary | rest))
    return Sweep(folder)


def read_job(path: Path) -> Job:
    document = read_toml(path)
    plan = Plan.of({"name": path.stem, **document}, str(path))
    model, scenarios = document.get("model"), document.get("scenarios", [])
    if not (
        isinstance(model, str)
        and isinstance(scenarios, list)
        and all(isinstance(s, str) for s in scenarios)
    ):
        raise InputError(
            Fault('needs model = "...", and any `scenarios` as a list of files', str(path))
        )
    base = read(path.parent / model)
    if scenarios:
        base = read_scenario(*(path.parent / name for name in scenarios)).apply(base)
    # A slip in a change would spoil every draw, so it is refused now.
    plan.scenario({parameter.name: parameter.typical for parameter in plan.parameters}).apply(base)
    return Job(plan, solve(base))


def _part(folder: Path, table: str, number: int) -> Path:
    return folder / f"{table}.parquet" / f"part-{number:06d}.parquet"


def _identity(job: Job) -> dict[str, Any]:
    plan = job.plan
    parameters = [
        [parameter.name, parameter.kind, parameter.numbers] for parameter in plan.parameters
    ]
    text = json.dumps(
        [parameters, plan.changes, plan.repeats, plan.seed, BATCH], sort_keys=True, default=str
    )
    return {
        "model": job.base.summary()["digest"],
        "sweep": "sha256:" + hashlib.sha256(text.encode()).hexdigest(),
    }


def _claim(folder: Path, identity: dict[str, Any]) -> None:
    """Take an empty folder, or one that holds part of this very sweep."""
    marker = folder / _MARKER
    with writing(folder):
        if not marker.exists():
            if folder.exists() and any(
                not entry.name.startswith(".") for entry in folder.iterdir()
            ):
                raise InputError(
                    Fault(
                        "is not empty, and holds no sweep to resume; choose another folder",
                        str(folder),
                    )
                )
            put_file(marker, json_bytes({"format": FORMAT, **identity}))
            return
        try:
            earlier = dict(json.loads(marker.read_bytes()))
        except (ValueError, TypeError):
            raise InputError(Fault("is damaged; choose another folder", str(marker))) from None
        check_format(earlier.get("format"), marker)
        for what, digest in identity.items():
            if earlier.get(what) != digest:
                message = (
                    f"holds a sweep that cannot be resumed, since the {what} has changed; choose "
                    "another folder"
                )
                raise InputError(Fault(message, str(folder)))
        for draft in folder.glob("*.parquet/.part-*"):
            draft.unlink(missing_ok=True)


def _conclude(folder: Path, job: Job) -> dict[str, Any]:
    """Write the quantiles and the picture, and return the summary."""
    from netequil.report.sweeps import sweep_picture

    statuses: Counter[str] = Counter(
        dict.fromkeys(("solved", "infeasible", "failed", "invalid"), 0)
    )
    worst = 0.0
    examples: list[dict[str, Any]] = []
    for number in range(job.batches):
        draws = pd.read_parquet(_part(folder, "draws", number))
        statuses.update(draws.status)
        worst = max(worst, draws.residual.fillna(0.0).max())
        examples += draws.loc[draws.status != "solved", ["draw", "status", "cause"]].to_dict(
            "records"
        )[: 5 - len(examples)]
    with writing(folder):
        spread = quantiles(folder, statuses["solved"])
    put_file(folder / "quantiles.parquet", spread.to_parquet())
    put_file(folder / "quantiles.csv", csv_bytes(spread))
    columns = [*(parameter.name for parameter in job.plan.grid), "welfare_change"]
    put_file(
        folder / "sweep.png",
        sweep_picture(job, pd.read_parquet(folder / "draws.parquet", columns=columns), spread),
    )
    return {
        "format": FORMAT,
        "kind": "sweep",
        "name": job.plan.name,
        "status": "solved"
        if statuses["solved"] == job.plan.size
        else "partly solved"
        if statuses["solved"]
        else "failed",
        "residual": worst,
        "counts": {"draws": job.plan.size, **statuses},
        "first_failures": examples,
    }
