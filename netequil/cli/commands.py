"""The main commands. Each imports what it needs itself, so that `--help` answers at once."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

import netequil as ne
from netequil.cli.app import (
    Good,
    Json,
    Method,
    Model,
    Out,
    Picture,
    Stacked,
    TimeLimit,
    Tol,
    Workbook,
    app,
)
from netequil.cli.session import exit_codes, progress
from netequil.cli.steps import check_out, console, draw, finish, load

_RESULTS = Path("netequil-results")
_DEMO = ("black_sea_ban", "suez_closed", "bosporus_closed", "panama_drought")


@app.command()
def demo(out: Out = Path("netequil-demo")) -> None:
    """Solve world grain trade and four shocks to it, and write a report."""
    with exit_codes():
        from netequil.report.terminal import show_equilibrium, show_scenarios

        check_out(out)
        model = ne.read(ne.example("grain"))
        shocks = [ne.read_scenario(ne.example("grain", name)) for name in _DEMO]
        with progress() as bar:
            comparison = ne.compare(model, *shocks, progress=bar)
            _ = comparison.notes  # may need compiled code too
        first, *others = comparison.results
        show_equilibrium(console(), comparison.base, notes=False)
        show_scenarios(
            console(), ne.Comparison(comparison.base, {first: comparison.results[first]})
        )
        print(f"\nAlso in the report: {'; '.join(others)}.")
        print("\nTo edit this model: netequil example grain")
        finish(comparison, out, False)


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The model to copy.")] = None,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Where to; by default NAME.")
    ] = None,
) -> None:
    """List the bundled models, or copy one to edit."""
    with exit_codes():
        from netequil.files.examples import copy_example, titles

        if name is None:
            width = max(map(len, titles()))
            print("\n".join(f"{known:<{width}}  {title}" for known, title in titles().items()))
        else:
            copy_example(name, folder or name)
            print(f"Copied to {folder or name}. Solve it with: netequil solve {folder or name}")


@app.command()
def check(model: Model, scenario: Stacked = None) -> None:
    """Validate a model, and say which existence guarantee holds."""
    with exit_codes():
        from netequil.report.geography import geography_notes
        from netequil.report.terminal import show_check

        loaded = load(model, scenario)
        show_check(console(), loaded)
        if notes := geography_notes(loaded):
            print("", *notes, sep="\n")


@app.command()
def solve(
    model: Model,
    scenario: Stacked = None,
    method: Method = "auto",
    tol: Tol = 1e-9,
    out: Out = None,
    as_json: Json = False,
    time_limit: TimeLimit = None,
    start: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Start from the results in this folder.")
    ] = None,
    report: Annotated[
        bool, typer.Option("--report", help=f"Also write report.html, to --out or to {_RESULTS}.")
    ] = False,
    workbook: Workbook = False,
    picture: Picture = None,
    good: Good = None,
) -> None:
    """Find the equilibrium, and check it."""
    with exit_codes(as_json):
        from netequil.report.terminal import show_equilibrium

        out = out or (_RESULTS if report or workbook else None)
        check_out(out, picture, good)
        loaded = load(model, scenario)
        earlier = None if start is None else ne.read_results(start)
        with progress() as bar:
            result = ne.solve(
                loaded, cast(Any, method), earlier, tol=tol, time_limit=time_limit, progress=bar
            )
            _ = result.notes  # may need compiled code too
        if not as_json:
            show_equilibrium(console(), result)
        draw(result, picture, good)
        finish(result, out, as_json, report=report, workbook=workbook)


@app.command()
def compare(
    model: Model,
    scenarios: Annotated[
        list[Path],
        typer.Argument(
            metavar="SCENARIO...", help="Each is compared with the base.", show_default=False
        ),
    ],
    method: Method = "auto",
    tol: Tol = 1e-9,
    out: Out = None,
    by: Annotated[
        str | None,
        typer.Option(metavar="ATTRIBUTE", help="Also sum welfare by this column of the nodes."),
    ] = None,
    as_json: Json = False,
    time_limit: TimeLimit = None,
    workbook: Workbook = False,
    picture: Picture = None,
    good: Good = None,
) -> None:
    """Show what each scenario changes: prices, flows, routes, winners and losers."""
    with exit_codes(as_json):
        from netequil.report.geography import toll_notes
        from netequil.report.terminal import show_model, show_scenarios

        out = out or (_RESULTS if workbook else None)
        check_out(out, picture, good)
        base, cases = ne.read(model), [ne.read_scenario(file) for file in scenarios]
        with progress() as bar:
            comparison = ne.compare(
                base, *cases, method=cast(Any, method), tol=tol, time_limit=time_limit, progress=bar
            )
        extra = {"welfare_changes_by_group": comparison.welfare_by(by)} if by else {}
        if not as_json:
            show_model(console(), base)
            show_scenarios(console(), comparison, by)
            if notes := toll_notes(comparison):
                print("", *notes, sep="\n")
        draw(comparison, picture, good)
        finish(comparison, out, as_json, extra=extra, workbook=workbook)


@app.command()
def verify(
    model: Model,
    results: Annotated[
        Path,
        typer.Argument(metavar="RESULTS", help="A folder that solve wrote.", show_default=False),
    ],
    scenario: Stacked = None,
    tol: Tol = 1e-9,
) -> None:
    """Check saved results against their model again, without solving."""
    with exit_codes():
        residual = ne.verify(load(model, scenario), results, tol=tol)
        print(f"The results are an equilibrium of this model: residual {residual:.1e}.")
