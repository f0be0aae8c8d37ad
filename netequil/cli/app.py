"""The application, and the options that its commands share."""

import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

import netequil as ne
from netequil.cli.session import exit_codes
from netequil.cli.streams import forgiving

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Add it to the application, with its errors turned into exit codes."""

    @app.command()
    @wraps(function)
    def guarded(**arguments: Any) -> None:
        with exit_codes(arguments.get("as_json", False), arguments.get("strict", False)):
            function(**arguments)

    return guarded


def option(usage: str, words: str) -> Any:
    """`usage` is like `--map FILE` or `--json`, or `FILE` for a flag named as its argument."""
    flags = [part for part in usage.split() if part.startswith("--")]
    metavar = next(filter(str.isupper, usage.split()), None)
    return typer.Option(*flags, metavar=metavar, help=words)


def argument(metavar: str, words: str) -> Any:
    return typer.Argument(metavar=metavar, help=words)


Model = Annotated[Path, argument("MODEL", "A TOML file, a folder or a workbook.")]
Out = Annotated[Path | None, option("DIR", "Write the results to this folder.")]
Tol = Annotated[float, option("X", "The largest residual that counts as solved.")]
Json = Annotated[bool, option("--json", "Print summary.json alone.")]
Strict = Annotated[bool, option("--strict", "Refuse input that has findings.")]
Stacked = Annotated[
    list[Path] | None, option("FILE", "Apply a scenario first. Repeat it to stack several.")
]
TimeLimit = Annotated[float | None, option("SECONDS", "Give up after this long.")]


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
    sys.stdout = forgiving(sys.stdout)
    sys.stderr = forgiving(sys.stderr)
    app(prog_name="netequil")
