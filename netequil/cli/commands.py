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

Model = Annotated[
    Path,
    typer.Argument(
        metavar="MODEL", help="A TOML file, a folder or a workbook.", show_default=False
    ),
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the results to this folder.")]
Method = Annotated[str, typer.Option(metavar="M", help="auto, lemke, interior or slcp.")]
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
    """Solve world grain trade, and a Black Sea export ban."""
    with exit_codes():
        from netequil.report.terminal import show_equilibrium, show_scenarios

        _check_out(out)
        model, ban = (
            ne.read(ne.example("grain")),
            ne.read_scenario(ne.example("grain", "black_sea_ban")),
        )
        with progress() as bar:
            comparison = ne.compare(model, ban, progress=bar)
        show_equilibrium(_console(), comparison.base, notes=False)
        show_scenarios(_console(), comparison)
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
        from netequil.report.terminal import show_check

        show_check(_console(), _read(model, scenario))


@app.command()
def solve(
    model: Model,
    scenario: Stacked = None,
    method: Method = "auto",
    tol: Tol = 1e-9,
    out: Out = None,
    as_json: Json = False,
    time_limit: TimeLimit = None,
) -> None:
    """Find the equilibrium, and check it."""
    with exit_codes(as_json):
        from netequil.report.terminal import show_equilibrium

        _check_out(out)
        loaded = _read(model, scenario)
        with progress() as bar:
            result = ne.solve(loaded, method, tol=tol, time_limit=time_limit, progress=bar)
            _ = result.notes  # may need compiled code too
        if not as_json:
            show_equilibrium(_console(), result)
        _finish(result, out, as_json)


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
) -> None:
    """Show what each scenario changes: prices, flows, routes, winners and losers."""
    with exit_codes(as_json):
        from netequil.files.encode import csv_bytes
        from netequil.report.terminal import show_model, show_scenarios

        _check_out(out)
        base, cases = ne.read(model), [ne.read_scenario(file) for file in scenarios]
        with progress() as bar:
            comparison = ne.compare(
                base, *cases, method=method, tol=tol, time_limit=time_limit, progress=bar
            )
        extra = {"welfare_changes_by_group.csv": csv_bytes(comparison.welfare_by(by))} if by else {}
        if not as_json:
            show_model(_console(), base)
            show_scenarios(_console(), comparison, by)
        _finish(comparison, out, as_json, extra)


def _read(model: Path, scenarios: list[Path] | None) -> Any:
    loaded = ne.read(model)
    return ne.read_scenario(*scenarios).apply(loaded) if scenarios else loaded


def _check_out(out: Path | None) -> None:
    """Refuse a bad folder before the solve, not after it."""
    from netequil.files.results import earlier_results

    if out is not None:
        earlier_results(out)


def _finish(
    result: Any, out: Path | None, as_json: bool, extra: dict[str, bytes] | None = None
) -> None:
    from netequil.files.encode import json_bytes
    from netequil.files.results import result_files, write_results

    summary = None if out is None else write_results(result_files(result) | (extra or {}), out)
    if as_json:
        sys.stdout.write((summary or json_bytes(result.summary())).decode())
    else:
        print(f"\nResults are in {out}" if out else "\nFor the full tables, add --out DIR.")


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
