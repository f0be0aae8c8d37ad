"""A sweep's file in, and its folder of results, which grows batch by batch and can be resumed."""

import hashlib
import json
import time
from codecs import BOM_UTF8
from collections import Counter
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netequil._version import FORMAT, __version__
from netequil.economy.economy import Economy
from netequil.errors import InputError
from netequil.files import sweep_parts
from netequil.files.encode import csv_bytes, json_bytes
from netequil.files.failures import saving
from netequil.files.folders import DRAFT, put_file
from netequil.files.locks import locked
from netequil.files.models import read
from netequil.files.ownership import SUMMARY, files_read, kept_copies, refuse_inputs
from netequil.files.paths import PathLike, as_path, refusal
from netequil.files.scenarios import read_scenario
from netequil.files.text import check_format, read_toml
from netequil.network.network import Network
from netequil.solvers.budget import Progress
from netequil.solvers.threads import cores
from netequil.solving.methods import solve
from netequil.study.sweeps.plan import Plan
from netequil.study.sweeps.work import BATCH, Job, table_names
from netequil.study.sweeps.workers import run_batches
from netequil.tables.audit import as_records
from netequil.workflows.quantiles import quantiles

_MARKER = "sweep.json"
_CONCLUSIONS = ("quantiles.parquet", "quantiles.csv", "sweep.png", SUMMARY)
# What desktops put in any folder, besides files whose names begin with a dot.
_STRAYS = ("desktop.ini", "thumbs.db", "ehthumbs.db", "icon\r")


@dataclass(frozen=True, repr=False)
class Sweep:
    """A finished sweep. Tables are read from its folder when asked for.

    Parameters
    ----------
    folder : pathlib.Path
        One that `sweep` has filled.

    Examples
    --------
    >>> from pathlib import Path
    >>> ne.Sweep(Path("tariffs"))
    <Sweep in tariffs>
    """

    folder: Path

    @property
    def draws(self) -> pd.DataFrame:
        """Each draw's parameters and `status`, with the `cause` of any that did not solve."""
        return self.table("draws")

    @property
    def quantiles(self) -> pd.DataFrame:
        """The mean, spread and quantiles of each figure, over the draws that solved."""
        return pd.read_parquet(self.folder / "quantiles.parquet")

    def table(self, name: str) -> pd.DataFrame:
        """`prices`, `welfare` (changes from the base), `flows` (in use), `limits`, `activities`."""
        if (self.folder / SUMMARY).exists():
            batches = list(range(-(-self.summary()["counts"]["draws"] // BATCH)))
        else:
            batches = sweep_parts.begun_batches(self.folder)
        if name != "draws":
            batches = sweep_parts.solved_batches(self.folder, batches)
        if not (batches and (self.folder / f"{name}.parquet").is_dir()):
            raise InputError(f"this sweep has no table {name!r}")
        return sweep_parts.read_parts(self.folder, name, batches)

    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        return json.loads((self.folder / SUMMARY).read_bytes())

    def __repr__(self) -> str:
        return f"<Sweep in {self.folder}>"


def sweep(
    file: PathLike,
    out: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Solve a grid or Monte Carlo draws, or finish a sweep that was cut short.

    Parameters
    ----------
    file, out : str or path
        The sweep's TOML file, and the folder for its results.
    workers : int, optional
        Local processes, by default one a core. The results do not depend on it.
    scheduler : str, optional
        The address of a Dask cluster to use instead.
    progress : callable, optional
        Called after each batch, with words and the share that is done.

    Returns
    -------
    Sweep

    Examples
    --------
    >>> ne.write(ne.read(ne.example("lumber")), "lumber.toml")
    >>> with open("duties.toml", "w") as file:
    ...     print('model = "lumber.toml"', "parameters.duty.grid = [0, 20]", sep="\\n", file=file)
    ...     print('change = [{table = "links", set = {tariff = "$duty"}}]', file=file)
    >>> ne.sweep("duties.toml", "duties").draws.status.tolist()
    ['solved', 'solved']
    """
    began = time.perf_counter()
    folder = as_path(out)
    if workers is not None and (type(workers) is not int or workers < 1):
        raise InputError("workers must be a whole number above 0")
    job, typical = _read_job(as_path(file))
    identity = _identity(job)
    tables = table_names(typical)
    with locked(folder):
        refuse_inputs((folder / name for name in _CONCLUSIONS), files_read(typical))
        with saving(folder):
            _claim(folder, identity)
            todo = [n for n in range(job.batches) if not sweep_parts.is_whole(folder, n, tables)]
            if todo:
                (folder / SUMMARY).unlink(missing_ok=True)
        # Closed here, so that an error in writing stops the workers at once.
        with closing(run_batches(job, todo, workers or cores(), scheduler)) as batches:
            for done, (number, parts) in enumerate(batches, job.batches - len(todo) + 1):
                sweep_parts.put_batch(folder, number, parts)
                if progress:
                    size = job.plan.size
                    progress(f"{min(done * BATCH, size):,} of {size:,} draws", done / job.batches)
        summary = _conclude(folder, job, tables) | {"findings": as_records(typical.findings)}
        rest = {"seconds": time.perf_counter() - began, "version": __version__, "digest": identity}
        put_file(folder / SUMMARY, json_bytes(summary | rest))
    return Sweep(folder)


def _read_job(path: Path) -> tuple[Job, Network | Economy]:
    """The job, and the model of a typical draw."""
    document = read_toml(path)
    plan = Plan.of({"name": path.stem, **document}, str(path))
    model, scenarios = document.get("model", ()), document.get("scenarios", [])
    if not (isinstance(scenarios, list) and all(isinstance(n, str) for n in (model, *scenarios))):
        raise refusal(path, 'needs model = "...", and any `scenarios` as a list of files')
    base = read(path.parent / model)
    if scenarios:
        base = read_scenario(*(path.parent / name for name in scenarios)).apply(base)
    # A slip in a change would spoil every draw, so it is refused now.
    typical = plan.scenario({own.name: own.typical for own in plan.parameters}).apply(base)
    return Job(plan, solve(base)), typical


def _identity(job: Job) -> dict[str, str]:
    plan = job.plan
    parameters = [[own.name, own.kind, own.numbers] for own in plan.parameters]
    parts = [parameters, plan.changes, plan.repeats, plan.seed, BATCH]
    digest = hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode())
    return {"model": job.base.summary()["digest"], "sweep": f"sha256:{digest.hexdigest()}"}


def _claim(folder: Path, identity: dict[str, str]) -> None:
    """Take an empty folder, or one that holds part of this very sweep."""
    marker = folder / _MARKER
    mend = "choose another folder"
    if not marker.exists():
        names = [entry.name.lower() for entry in folder.iterdir()]
        if any(not name.startswith(".") and name not in _STRAYS for name in names):
            raise refusal(folder, f"is not empty, and holds no sweep to resume; {mend}")
        put_file(marker, json_bytes({"format": FORMAT, **identity}))
        return
    try:
        earlier = dict(json.loads(marker.read_bytes()))
    except (ValueError, TypeError):
        raise refusal(marker, f"is damaged; {mend}") from None
    check_format(earlier.get("format"), marker)
    for what, digest in identity.items():
        if earlier.get(what) != digest:
            problem = f"holds a sweep that cannot be resumed, since the {what} has changed"
            raise refusal(folder, f"{problem}; {mend}")
    for pattern in (f"{DRAFT}*", f"*.parquet/{DRAFT}*", "*.parquet/.part-*"):
        for draft in folder.glob(pattern):
            draft.unlink(missing_ok=True)


def _conclude(folder: Path, job: Job, tables: list[str]) -> dict[str, Any]:
    """Write the quantiles and the picture, and return the summary."""
    from netequil.report.sweeps import sweep_picture

    statuses = Counter(solved=0, infeasible=0, failed=0, invalid=0)
    worst = 0.0
    examples: list[dict[str, Any]] = []
    columns = [*(parameter.name for parameter in job.plan.grid), "welfare_change"]
    drawn = []
    for number in range(job.batches):
        draws = sweep_parts.read_parts(folder, "draws", [number])
        drawn.append(draws[columns].to_numpy())
        statuses.update(draws.status)
        worst = max(worst, draws.residual.fillna(0.0).max())
        failures = draws.loc[draws.status != "solved", ["draw", "status", "cause"]]
        examples += failures.head(5 - len(examples)).to_dict("records")
    solved = statuses["solved"]
    batches = sweep_parts.solved_batches(folder, range(job.batches))
    files = {name: [sweep_parts.part_path(folder, name, n) for n in batches] for name in tables}
    with saving(folder / "quantiles.parquet"):
        spread = quantiles(folder, files, solved)
    for name, content in kept_copies(folder, _edited_quantiles(folder, spread)).items():
        put_file(folder / name, content)
    put_file(folder / "quantiles.parquet", spread.to_parquet())
    put_file(folder / "quantiles.csv", csv_bytes(spread))
    draws = pd.DataFrame(np.vstack(drawn), columns=columns)
    put_file(folder / "sweep.png", sweep_picture(job, draws, spread))
    return {
        "format": FORMAT,
        "kind": "sweep",
        "name": job.plan.name,
        "status": "solved" if solved == job.plan.size else "partly solved" if solved else "failed",
        "residual": worst,
        "counts": {"draws": job.plan.size, **statuses},
        "first_failures": examples,
    }


def _edited_quantiles(folder: Path, spread: pd.DataFrame) -> list[str]:
    """The CSV file, if it is neither what was last written nor what is about to be."""
    file = folder / "quantiles.csv"
    if not file.is_file():
        return []
    ours = [spread]
    with suppress(OSError, ValueError):
        ours.append(pd.read_parquet(folder / "quantiles.parquet"))
    with saving(file):
        lines = file.read_bytes().removeprefix(BOM_UTF8).splitlines()
    is_ours = any(lines == csv_bytes(own).removeprefix(BOM_UTF8).splitlines() for own in ours)
    return [] if is_ours else [file.name]
