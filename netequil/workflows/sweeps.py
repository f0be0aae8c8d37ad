"""A sweep's file in, and its folder of results, which grows batch by batch and can be resumed."""

import hashlib
import json
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from netequil._version import FORMAT, __version__
from netequil.errors import InputError
from netequil.files.encode import csv_bytes, json_bytes
from netequil.files.folders import put_file
from netequil.files.models import read
from netequil.files.paths import PathLike, as_path, refusal, writing
from netequil.files.results import SUMMARY
from netequil.files.scenarios import read_scenario
from netequil.files.text import check_format, read_toml
from netequil.solvers.budget import Progress
from netequil.solvers.threads import cores
from netequil.solving.methods import solve
from netequil.study.sweeps.plan import Plan
from netequil.study.sweeps.work import BATCH, Job
from netequil.study.sweeps.workers import run_batches
from netequil.workflows.quantiles import quantiles

_MARKER = "sweep.json"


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
        if not (path := self.folder / f"{name}.parquet").is_dir():
            raise InputError(f"this sweep has no table {name!r}")
        return pd.read_parquet(path)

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
    job = _read_job(as_path(file))
    identity = _identity(job)
    with writing(folder):
        _claim(folder, identity)
    todo = [number for number in range(job.batches) if not _part(folder, "draws", number).exists()]
    batches = run_batches(job, todo, workers or cores(), scheduler)
    for done, (number, files) in enumerate(batches, job.batches - len(todo) + 1):
        # A batch counts once its part of `draws` is there, so that goes last.
        for name in sorted(files, key=lambda name: name == "draws"):
            put_file(_part(folder, name, number), files[name])
        if progress:
            size = job.plan.size
            progress(f"{min(done * BATCH, size):,} of {size:,} draws", done / job.batches)
    summary = _conclude(folder, job)
    rest = {"seconds": time.perf_counter() - began, "version": __version__, "digest": identity}
    put_file(folder / SUMMARY, json_bytes(summary | rest))
    return Sweep(folder)


def _read_job(path: Path) -> Job:
    document = read_toml(path)
    plan = Plan.of({"name": path.stem, **document}, str(path))
    model, scenarios = document.get("model", ()), document.get("scenarios", [])
    if not (isinstance(scenarios, list) and all(isinstance(n, str) for n in (model, *scenarios))):
        raise refusal(path, 'needs model = "...", and any `scenarios` as a list of files')
    base = read(path.parent / model)
    if scenarios:
        base = read_scenario(*(path.parent / name for name in scenarios)).apply(base)
    # A slip in a change would spoil every draw, so it is refused now.
    plan.scenario({parameter.name: parameter.typical for parameter in plan.parameters}).apply(base)
    return Job(plan, solve(base))


def _part(folder: Path, table: str, number: int) -> Path:
    return folder / f"{table}.parquet" / f"part-{number:06d}.parquet"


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
        if folder.exists() and any(not entry.name.startswith(".") for entry in folder.iterdir()):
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
    for draft in folder.glob("*.parquet/.part-*"):
        draft.unlink(missing_ok=True)


def _conclude(folder: Path, job: Job) -> dict[str, Any]:
    """Write the quantiles and the picture, and return the summary."""
    from netequil.report.sweeps import sweep_picture

    statuses = Counter(solved=0, infeasible=0, failed=0, invalid=0)
    worst = 0.0
    examples: list[dict[str, Any]] = []
    for number in range(job.batches):
        draws = pd.read_parquet(_part(folder, "draws", number))
        statuses.update(draws.status)
        worst = max(worst, draws.residual.fillna(0.0).max())
        failures = draws.loc[draws.status != "solved", ["draw", "status", "cause"]]
        examples += failures.head(5 - len(examples)).to_dict("records")
    solved = statuses["solved"]
    with writing(folder):
        spread = quantiles(folder, solved)
    put_file(folder / "quantiles.parquet", spread.to_parquet())
    put_file(folder / "quantiles.csv", csv_bytes(spread))
    columns = [*(parameter.name for parameter in job.plan.grid), "welfare_change"]
    draws = pd.read_parquet(folder / "draws.parquet", columns=columns)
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
