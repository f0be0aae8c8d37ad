"""The commands. Each imports what it needs itself, so that `--help` answers at once."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import netequil as ne
from netequil.cli.session import exit_codes, progress

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_RESULTS = Path("netequil-results")
_DEMO = ("black_sea_ban", "suez_closed", "bosporus_closed", "panama_drought")

Model = Annotated[
    Path,
    typer.Argument(
        metavar="MODEL", help="A TOML file, a folder or a workbook.", show_default=False
    ),
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the results to this folder.")]
Method = Annotated[
    str, typer.Option(metavar="M", help="auto, lemke, interior, slcp, bca, hra or simplicial.")
]
Tol = Annotated[
    float, typer.Option(metavar="X", help="The largest residual that counts as solved.")
]
Json = Annotated[bool, typer.Option("--json", help="Print summary.json alone.")]
Stacked = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Apply a scenario first. Repeat it to stack several."),
]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Give up after this long.")
]
Workbook = Annotated[
    bool, typer.Option("--workbook", help="Also put the tables in one results.xlsx.")
]
Picture = Annotated[
    Path | None,
    typer.Option("--map", metavar="FILE", help="Draw a map, as .png, .svg or .pdf."),
]
Good = Annotated[
    str | None, typer.Option(metavar="NAME", help="The good on that map; by default the first.")
]


def _version(wanted: bool) -> None:
    if wanted:
        print(f"netequil {ne.__version__}")
        raise typer.Exit


@app.callback()
def _netequil(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    """Spatial equilibrium: tables of markets and links in, checked prices and flows out.

    Exit codes: 0 solved, 2 bad input, 3 no equilibrium exists, 4 failed.
    """


@app.command()
def demo(out: Out = Path("netequil-demo")) -> None:
    """Solve world grain trade and four shocks to it, and write a report."""
    with exit_codes():
        from netequil.report.terminal import show_equilibrium, show_scenarios

        _check_out(out)
        model = ne.read(ne.example("grain"))
        shocks = [ne.read_scenario(ne.example("grain", name)) for name in _DEMO]
        with progress() as bar:
            comparison = ne.compare(model, *shocks, progress=bar)
            _ = comparison.notes  # may need compiled code too
        first, *others = comparison.results
        show_equilibrium(_console(), comparison.base, notes=False)
        show_scenarios(
            _console(), ne.Comparison(comparison.base, {first: comparison.results[first]})
        )
        print(f"\nAlso in the report: {'; '.join(others)}.")
        print("\nTo edit this model: netequil example grain")
        _finish(comparison, out, False)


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

        loaded = _read(model, scenario)
        show_check(_console(), loaded)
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
        _check_out(out, picture, good)
        loaded = _read(model, scenario)
        with progress() as bar:
            result = ne.solve(loaded, method, tol=tol, time_limit=time_limit, progress=bar)
            _ = result.notes  # may need compiled code too
        if not as_json:
            show_equilibrium(_console(), result)
        _draw(result, picture, good)
        _finish(result, out, as_json, report=report, workbook=workbook)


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
        from netequil.files.encode import csv_bytes
        from netequil.report.geography import toll_notes
        from netequil.report.terminal import show_model, show_scenarios

        out = out or (_RESULTS if workbook else None)
        _check_out(out, picture, good)
        base, cases = ne.read(model), [ne.read_scenario(file) for file in scenarios]
        with progress() as bar:
            comparison = ne.compare(
                base, *cases, method=method, tol=tol, time_limit=time_limit, progress=bar
            )
        extra = {"welfare_changes_by_group.csv": csv_bytes(comparison.welfare_by(by))} if by else {}
        if not as_json:
            show_model(_console(), base)
            show_scenarios(_console(), comparison, by)
            if notes := toll_notes(comparison):
                print("", *notes, sep="\n")
        _draw(comparison, picture, good)
        _finish(comparison, out, as_json, extra, workbook=workbook)


def _read(model: Path, scenarios: list[Path] | None) -> Any:
    loaded = ne.read(model)
    return ne.read_scenario(*scenarios).apply(loaded) if scenarios else loaded


def _check_out(out: Path | None, picture: Path | None = None, good: str | None = None) -> None:
    """Refuse a bad folder before the solve, not after it."""
    from netequil.files.results import earlier_results

    if out is not None:
        earlier_results(out)
    if picture is not None:
        from netequil.report.plots import picture_path

        picture_path(picture)
    elif good is not None:
        raise ne.InputError("--good chooses what --map draws; add --map FILE")


def _draw(result: Any, picture: Path | None, good: str | None) -> None:
    if picture is not None:
        from netequil.report.plots import plot

        plot(result, picture, good=good)


def _finish(
    result: Any,
    out: Path | None,
    as_json: bool,
    extra: dict[str, bytes] | None = None,
    **wanted: bool,
) -> None:
    from netequil.files.encode import json_bytes
    from netequil.files.results import REPORT, result_files, write_results

    files = {} if out is None else result_files(result, **wanted) | (extra or {})
    summary = None if out is None else write_results(files, out)
    if as_json:
        sys.stdout.write((summary or json_bytes(result.summary())).decode())
    elif out is None:
        also = " and report.html" if hasattr(result, "results") else ""
        print(f"\nFor the full tables{also}, add --out DIR.")
    else:
        print(f"\nResults are in {out}")
        if REPORT in files:
            print(f"Open the report in a browser: {out / REPORT}")


def _console() -> Any:
    from rich.console import Console

    return Console(highlight=False, width=None if sys.stdout.isatty() else 120)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(
            stream, "reconfigure"
        ):  # a name that the terminal cannot show is no reason to stop
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="netequil")
