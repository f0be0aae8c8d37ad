"""The application, and the options that its commands share."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import netequil as ne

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


def main() -> None:
    # A name that the terminal cannot show is no reason to stop.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="netequil")
