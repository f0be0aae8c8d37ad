"""Results as tables in a terminal."""

from collections.abc import Iterable, Sequence

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from netequil.core.model import spec_of
from netequil.core.result import Outcome
from netequil.economy import economy
from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.economy.guarantees import guarantees
from netequil.network.equilibrium import Equilibrium
from netequil.network.network import Network
from netequil.report.economy_figures import of_equilibria
from netequil.report.excerpts import of_change, of_result, title_of
from netequil.report.figures import Excerpt, rounded
from netequil.study.comparison import Comparison, EconomyComparison


def show_model(console: Console, model: Network | economy.Economy) -> None:
    say(console, title_of(model), "bold")


def show_check(console: Console, model: Network | economy.Economy) -> None:
    show_model(console, model)
    say(console, "The input is valid.", "green")
    if isinstance(model, economy.Economy):
        say(console, "\n" + "\n".join(guarantees(spec_of(model))), "")
        return
    found = model.theorems()
    say(console, "\nGuarantees of Asmuth, Eaves and Peterson (1977):", "bold")
    for theorem in found:
        say(console, str(theorem), "green" if theorem.applies else "")
    if not any(theorem.applies for theorem in found):
        say(
            console,
            "\nThe model may well have an equilibrium all the same, and any answer is checked.",
            "",
        )


def show_equilibrium(
    console: Console, result: Equilibrium | EconomyEquilibrium, notes: bool = True
) -> None:
    show_model(console, result.model)
    _verdict(console, result)
    for excerpt in of_result(result):
        show_table(console, excerpt)
    show_notes(console, result.notes if notes else ())


def show_equilibria(console: Console, found: Sequence[EconomyEquilibrium]) -> None:
    show_model(console, found[0].model)
    count = f"{len(found)} distinct equilibria" if len(found) > 1 else "One equilibrium"
    worst = max(result.residual for result in found)
    say(console, f"{count} found, and checked: residual at most {worst:.1e}.", "green")
    show_table(console, of_equilibria(found))
    show_notes(console, ["A search cannot prove that there are no others."])


def show_scenarios(
    console: Console, comparison: Comparison | EconomyComparison, by: str | None = None
) -> None:
    for name, result in comparison.results.items():
        console.print()
        console.rule(Text(_printable(name), "bold"), align="left")
        _verdict(console, result)
        for excerpt in of_change(comparison, name, by):
            show_table(console, excerpt)
    show_notes(console, comparison.notes)


def _verdict(console: Console, result: Outcome) -> None:
    say(
        console,
        f"Solved by {result.method} in {result.seconds:.2f} s, and checked: residual "
        f"{result.residual:.1e}.",
        "green",
    )


def show_table(console: Console, excerpt: Excerpt) -> None:
    table, cells = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False), []
    for name, values in excerpt.rows.items():
        numeric = pd.api.types.is_float_dtype(values)
        texts = (
            rounded(values, name in excerpt.signed)
            if numeric
            else [_printable(v) for v in values.fillna("")]
        )
        # A number cut short would be misread, so names give way when the terminal is narrow.
        width = max(map(len, [*texts, *name.replace("_", " ").split()])) if numeric else None
        table.add_column(
            name.replace("_", " "),
            justify="right" if numeric else "left",
            overflow="fold",
            min_width=width,
        )
        cells.append(texts)
    for row in zip(*cells, strict=True):
        table.add_row(*map(Text, row))
    console.print()
    say(console, excerpt.title, "bold")
    console.print(table, crop=False)


def show_notes(console: Console, notes: Iterable[str]) -> None:
    for note in notes:
        console.print()
        say(console, f"Note: {note}", "yellow")


def say(console: Console, words: str, style: str) -> None:
    console.print(Text(_printable(words), style), soft_wrap=True)


def _printable(text: str) -> str:
    """Names come from files, and must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)
