"""The command that lists an economy's equilibria."""

import sys
from typing import Annotated

import typer

import netequil as ne
from netequil.cli.app import Json, Model, Out, Stacked, TimeLimit, Tol, app
from netequil.cli.session import exit_codes, progress
from netequil.cli.steps import check_out, console, load


@app.command()
def equilibria(
    model: Model,
    scenario: Stacked = None,
    starts: Annotated[int, typer.Option(metavar="N", help="How many random starts.")] = 100,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of those starts.")] = 0,
    tol: Tol = 1e-9,
    out: Out = None,
    as_json: Json = False,
    time_limit: TimeLimit = None,
) -> None:
    """Search an economy from many starts, and list the distinct equilibria found."""
    with exit_codes(as_json):
        from netequil.files.economies import search_files
        from netequil.files.encode import json_bytes
        from netequil.files.results import SUMMARY, write_results
        from netequil.report.terminal import show_equilibria

        check_out(out)
        loaded = load(model, scenario)
        with progress() as bar:
            found = ne.equilibria(
                loaded, starts, seed=seed, tol=tol, time_limit=time_limit, progress=bar
            )
        files = search_files(found)
        summary = json_bytes(files[SUMMARY]) if out is None else write_results(files, out)
        if as_json:
            sys.stdout.write(summary.decode())
        else:
            show_equilibria(console(), found)
            print(f"\nResults are in {out}" if out else "\nFor the full tables, add --out DIR.")
