"""The commands for calibration, sensitivities and sweeps."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, cast

import typer

import netequil as ne
from netequil.cli.app import Json, Model, Out, Stacked, app
from netequil.cli.session import exit_codes, progress
from netequil.cli.steps import check_out, console, load

Folder = Annotated[
    Path, typer.Option(metavar="DIR", help="The folder to write.", show_default=False)
]
Where = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=VALUE", help="Pick rows. Repeat it for more keys, or for more values of one."
    ),
]
_COLUMN = "A number column, as TABLE.COLUMN: links.tariff, say."


@app.command()
def calibrate(
    model: Model,
    out: Folder,
    trade_elasticity: Annotated[
        float,
        typer.Option(metavar="X", help="Percent fall in a flow for a 1% rise in its landed cost."),
    ] = 5.0,
    margin: Annotated[
        float,
        typer.Option(metavar="X", help="Share of the price by which an unused link is too dear."),
    ] = 0.05,
) -> None:
    """Write a model that reproduces the observed year."""
    with exit_codes():
        from netequil.report.studies import show_calibration

        with progress():
            calibration = ne.calibrate(model, trade_elasticity=trade_elasticity, margin=margin)
        ne.write(calibration, out)
        show_calibration(console(), calibration)
        print(
            f"\nThe calibrated model is in {out}, and these findings in full in "
            f"{out / 'calibration'}"
        )


@app.command()
def sensitivity(
    model: Model,
    parameter: Annotated[str | None, typer.Argument(metavar="[PARAMETER]", help=_COLUMN)] = None,
    of: Annotated[
        str | None,
        typer.Option(metavar="FIGURE", help="Instead: the gradient of welfare, price, flow, ..."),
    ] = None,
    where: Where = None,
    scenario: Stacked = None,
    out: Out = None,
) -> None:
    """Derivatives for one parameter; with none, the links most worth improving."""
    with exit_codes():
        from netequil.report import studies

        if (parameter and of) or (where and not (parameter or of)):
            raise ne.InputError(
                "give either a parameter or --of; --where picks the rows of that one"
            )
        check_out(out)
        with progress() as bar:
            result = ne.solve(load(model, scenario), progress=bar)
        if parameter:
            found = ne.sensitivity(result, *_column(parameter), _selection(where))
            studies.show_sensitivity(console(), found, parameter)
            tables = found.tables()
        elif of:
            tables = ne.gradient(result, cast(Any, of), _selection(where))
            studies.show_gradient(console(), tables, of)
        else:
            tables = {"ranking": ne.rank_links(result)}
            studies.show_ranking(console(), tables["ranking"])
        details = {
            "kind": "sensitivity",
            "parameter": parameter,
            "of": of,
            "where": _selection(where),
        }
        _write(
            {f"d_{name}" if parameter or of else name: t for name, t in tables.items()},
            result.summary() | details,
            out,
        )


@app.command()
def trace(
    model: Model,
    parameter: Annotated[
        str, typer.Argument(metavar="PARAMETER", help=_COLUMN, show_default=False)
    ],
    to: Annotated[float, typer.Option(metavar="X", help="The last value.", show_default=False)],
    start: Annotated[
        float | None,
        typer.Option("--from", metavar="X", help="The first; by default the present one."),
    ] = None,
    where: Where = None,
    scenario: Stacked = None,
    out: Out = None,
) -> None:
    """Follow one parameter, and list each value at which a route opens or closes."""
    with exit_codes():
        from netequil.report.studies import show_trace

        check_out(out)
        loaded, (table, column) = load(model, scenario), _column(parameter)
        with progress() as bar:
            path = ne.trace(
                loaded, table, column, _selection(where), to=to, start=start, progress=bar
            )
        show_trace(console(), path, column)
        _write(
            {f"path_{name}": t for name, t in path.tables().items()},
            path.summary() | {"parameter": parameter, "where": _selection(where)},
            out,
        )


@app.command()
def sweep(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The sweep's TOML file.", show_default=False)
    ],
    out: Folder,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes; by default one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Solve a grid or Monte Carlo draws. Run it again to resume."""
    with exit_codes(as_json):
        from netequil.report.studies import show_sweep

        with progress() as bar:
            finished = ne.sweep(file, out, workers=workers, scheduler=scheduler, progress=bar)
        if as_json:
            print((out / "summary.json").read_text(), end="")
        else:
            show_sweep(console(), finished.summary(), finished.quantiles)
            print(f"\nResults are in {out}, with a picture in {out / 'sweep.png'}")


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


def _write(tables: Mapping[str, Any], summary: Mapping[str, Any], out: Path | None) -> None:
    from netequil.files.results import table_files, write_results

    if out is not None:
        write_results(table_files(tables, summary), out)
    print(f"\nResults are in {out}" if out else "\nFor the full tables, add --out DIR.")
