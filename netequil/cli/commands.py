"""The main commands. Each imports what it needs itself, so that `--help` answers at once."""

from pathlib import Path
from typing import Annotated, Any, cast

import netequil as ne
from netequil._quiet import quietly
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
from netequil.cli.steps import check_out, finish, load

_RESULTS = Path("netequil-results")
_DEMO = ("black_sea_ban", "suez_closed", "bosporus_closed", "panama_drought")

Method = Annotated[str, option("M", "auto, lemke, interior, slcp, bca, hra or simplicial.")]
Workbook = Annotated[bool, option("--workbook", "Also put the tables in one results.xlsx.")]
Picture = Annotated[Path | None, option("--map FILE", "Draw a map, as .png, .svg or .pdf.")]
Good = Annotated[str | None, option("NAME", "The good on that map; by default the first.")]


@command
def demo(out: Out = Path("netequil-demo")) -> None:
    """Solve world grain trade and four shocks to it, and write a report."""
    from netequil.report.terminal import show_equilibrium, show_scenarios

    check_out(out)
    model = ne.read(ne.example("grain"))
    shocks = [ne.read_scenario(ne.example("grain", name)) for name in _DEMO]
    with progress() as bar:
        comparison = ne.compare(model, *shocks, progress=bar)
        _ = comparison.notes  # may need compiled code too
    first, *others = comparison.results
    show_equilibrium(comparison.base, notes=False)
    show_scenarios(ne.Comparison(comparison.base, {first: comparison.results[first]}))
    print(f"\nAlso in the report: {'; '.join(others)}.")
    print("\nTo edit this model: netequil example grain")
    finish(comparison, out, as_json=False)


@command
def example(
    name: Annotated[str | None, argument("[NAME]", "The model to copy.")] = None,
    folder: Annotated[Path | None, argument("[DIR]", "Where to; by default NAME.")] = None,
) -> None:
    """List the bundled models, or copy one to edit."""
    from netequil.files.examples import copy_example, titles

    if name is None:
        width = max(map(len, titles()))
        print("\n".join(f"{known:<{width}}  {title}" for known, title in titles().items()))
    else:
        copy_example(name, folder or name)
        print(f"Copied to {folder or name}. Solve it with: netequil solve {folder or name}")


@command
def check(model: Model, scenario: Stacked = None, strict: Strict = False) -> None:
    """Validate a model, show how it was read, and say which existence guarantee holds."""
    from netequil.report.check import show_check

    with quietly(ne.InputWarning):  # the audit lists them
        loaded = load(model, scenario)
    show_check(loaded)
    if strict and loaded.findings:
        raise ne.InputError("--strict allows no findings; mend those above, or accept them")


@command
def solve(
    model: Model,
    scenario: Stacked = None,
    method: Method = "auto",
    tol: Tol = 1e-9,
    out: Out = None,
    as_json: Json = False,
    time_limit: TimeLimit = None,
    start: Annotated[Path | None, option("DIR", "Start from the results in this folder.")] = None,
    report: Annotated[
        bool, option("--report", f"Also write report.html, to --out or to {_RESULTS}.")
    ] = False,
    workbook: Workbook = False,
    picture: Picture = None,
    good: Good = None,
    strict: Strict = False,
) -> None:
    """Find the equilibrium, and check it."""
    from netequil.report.terminal import show_equilibrium

    out = out or (_RESULTS if report or workbook else None)
    check_out(out, picture, good)
    loaded = load(model, scenario, out)
    earlier = None if start is None else ne.read_results(start)
    with progress() as bar:
        result = ne.solve(
            loaded, cast(Any, method), earlier, tol=tol, time_limit=time_limit, progress=bar
        )
        _ = result.notes  # may need compiled code too
    if not as_json:
        show_equilibrium(result)
    if picture is not None:
        result.plot(picture, good=good)
    finish(result, out, as_json, report=report, workbook=workbook)


@command
def compare(
    model: Model,
    scenarios: Annotated[list[Path], argument("SCENARIO...", "Each is compared with the base.")],
    method: Method = "auto",
    tol: Tol = 1e-9,
    out: Out = None,
    by: Annotated[
        str | None, option("ATTRIBUTE", "Also sum welfare by this column of the nodes.")
    ] = None,
    as_json: Json = False,
    time_limit: TimeLimit = None,
    workbook: Workbook = False,
    picture: Picture = None,
    good: Good = None,
    strict: Strict = False,
) -> None:
    """Show what each scenario changes: prices, flows, routes, winners and losers."""
    from netequil.report.terminal import show_comparison

    out = out or (_RESULTS if workbook else None)
    check_out(out, picture, good)
    base = load(model, None, out)
    cases = [ne.read_scenario(file) for file in scenarios]
    with progress() as bar:
        comparison = ne.compare(
            base, *cases, method=cast(Any, method), tol=tol, time_limit=time_limit, progress=bar
        )
    extra = {"welfare_changes_by_group": comparison.welfare_by(by)} if by else {}
    if not as_json:
        show_comparison(comparison, extra.get("welfare_changes_by_group"))
    if picture is not None:
        comparison.plot(picture, good=good)
    finish(comparison, out, as_json, workbook=workbook, **extra)


@command
def verify(
    model: Model,
    results: Annotated[Path, argument("RESULTS", "A folder that solve wrote.")],
    scenario: Stacked = None,
    tol: Tol = 1e-9,
    strict: Strict = False,
) -> None:
    """Check saved results against their model again, without solving."""
    residual = ne.verify(load(model, scenario), results, tol=tol)
    print(f"The results are an equilibrium of this model: residual {residual:.1e}.")
