"""The commands for searches, calibration, sensitivities and sweeps."""

from pathlib import Path
from typing import Annotated, Any, cast

import netequil as ne
from netequil.cli.app import (
    Json,
    Model,
    Out,
    Stacked,
    Strict,
    TimeLimit,
    Tol,
    argument,
    command,
    option,
)
from netequil.cli.session import progress
from netequil.cli.steps import check_out, deliver, load, say_where

Folder = Annotated[Path, option("DIR", "The folder to write.")]
Where = Annotated[
    list[str] | None,
    option("KEY=VALUE", "Pick rows. Repeat it for more keys, or for more values of one."),
]
_COLUMN = "A number column, as TABLE.COLUMN: links.tariff, say."


@command
def equilibria(
    model: Model,
    scenario: Stacked = None,
    starts: Annotated[int, option("N", "How many random starts.")] = 100,
    seed: Annotated[int, option("N", "The seed of those starts.")] = 0,
    tol: Tol = 1e-9,
    out: Out = None,
    as_json: Json = False,
    time_limit: TimeLimit = None,
    strict: Strict = False,
) -> None:
    """Search an economy from many starts, and list the distinct equilibria found."""
    from netequil.report.terminal import show_equilibria
    from netequil.workflows.writing import search_files

    check_out(out)
    economy = load(model, scenario, out)
    with progress() as bar:
        found = ne.equilibria(
            economy, starts, seed=seed, tol=tol, time_limit=time_limit, progress=bar
        )
    if not as_json:
        show_equilibria(found)
    deliver(search_files(found), out, as_json)


@command
def calibrate(
    model: Model,
    out: Folder,
    trade_elasticity: Annotated[
        float, option("X", "Percent fall in a flow for a 1% rise in its landed cost.")
    ] = 5.0,
    margin: Annotated[
        float, option("X", "Share of the price by which an unused link is too dear.")
    ] = 0.05,
    strict: Strict = False,
) -> None:
    """Write a model that reproduces the observed year."""
    from netequil.report.studies import show_calibration

    with progress():
        calibration = ne.calibrate(model, trade_elasticity=trade_elasticity, margin=margin)
    ne.write(calibration, out)
    show_calibration(calibration)
    findings = out / "calibration"
    print(f"\nThe calibrated model is in {out}, and these findings in full in {findings}")


@command
def sensitivity(
    model: Model,
    parameter: Annotated[str | None, argument("[PARAMETER]", _COLUMN)] = None,
    of: Annotated[
        str | None, option("FIGURE", "Instead: the gradient of welfare, price, flow, ...")
    ] = None,
    where: Where = None,
    scenario: Stacked = None,
    out: Out = None,
    strict: Strict = False,
) -> None:
    """Derivatives for one parameter; with none, the links most worth improving."""
    from netequil.files.results import table_files
    from netequil.report.studies import show_gradient, show_ranking, show_sensitivity

    if (parameter and of) or (where and not (parameter or of)):
        raise ne.InputError("give either a parameter or --of; --where picks the rows of that one")
    check_out(out)
    with progress() as bar:
        result = ne.solve(load(model, scenario, out), progress=bar)
    if parameter:
        found = ne.sensitivity(result, *_column(parameter), _selection(where))
        show_sensitivity(found, parameter)
        tables = found.tables()
    elif of:
        tables = ne.gradient(result, cast(Any, of), _selection(where))
        show_gradient(tables, of)
    else:
        tables = {"ranking": ne.rank_links(result)}
        show_ranking(tables["ranking"])
    tables = {f"d_{name}" if parameter or of else name: t for name, t in tables.items()}
    details = {"kind": "sensitivity", "parameter": parameter, "of": of, "where": _selection(where)}
    deliver(table_files(tables, result.summary() | details), out)


@command
def trace(
    model: Model,
    parameter: Annotated[str, argument("PARAMETER", _COLUMN)],
    to: Annotated[float, option("X", "The last value.")],
    start: Annotated[
        float | None, option("--from X", "The first; by default the present one.")
    ] = None,
    where: Where = None,
    scenario: Stacked = None,
    out: Out = None,
    strict: Strict = False,
) -> None:
    """Follow one parameter, and list each value at which a route opens or closes."""
    from netequil.files.results import table_files
    from netequil.report.studies import show_trace

    check_out(out)
    loaded = load(model, scenario, out)
    table, column = _column(parameter)
    rows = _selection(where)
    with progress() as bar:
        traced = ne.trace(loaded, table, column, rows, to=to, start=start, progress=bar)
    show_trace(traced, column)
    tables = {f"path_{name}": t for name, t in traced.tables().items()}
    deliver(table_files(tables, traced.summary() | {"parameter": parameter, "where": rows}), out)


@command
def sweep(
    file: Annotated[Path, argument("FILE", "The sweep's TOML file.")],
    out: Folder,
    workers: Annotated[int | None, option("N", "Local processes; by default one a core.")] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Run on this Dask cluster instead.")] = None,
    as_json: Json = False,
    strict: Strict = False,
) -> None:
    """Solve a grid or Monte Carlo draws. Run it again to resume."""
    from netequil.report.studies import show_sweep

    with progress() as bar:
        finished = ne.sweep(file, out, workers=workers, scheduler=scheduler, progress=bar)
    if as_json:
        print((out / "summary.json").read_text("utf-8"), end="")
    else:
        show_sweep(finished.summary(), finished.quantiles)
        say_where(out, f", with a picture in {out / 'sweep.png'}")


def _column(parameter: str) -> tuple[str, str]:
    table, _, column = parameter.partition(".")
    if not column:
        raise ne.InputError(f"{parameter!r} must name a table and a column, as links.tariff does")
    return table, column


def _selection(where: list[str] | None) -> dict[str, list[str]]:
    selection: dict[str, list[str]] = {}
    for key, equals, value in (part.partition("=") for part in where or ()):
        if not equals:
            raise ne.InputError(f"--where {key} must be like from=USA")
        selection.setdefault(key.strip(), []).append(value)
    return selection
