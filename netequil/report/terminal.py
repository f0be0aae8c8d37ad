"""Results as tables in a terminal."""

import sys
from collections.abc import Iterable, Sequence

import pandas as pd
from rich import box
from rich.console import Console, JustifyMethod
from rich.table import Table
from rich.text import Text

from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.report.excerpts import Excerpt, of_equilibria, of_result, of_scenario
from netequil.report.geography import toll_notes
from netequil.report.view import Compared, Solved, changes_in, rows_of, title_of


def show_equilibrium(result: Solved, notes: bool = True) -> None:
    say(title_of(result.model), "bold")
    _show_solved(result, of_result(result))
    show_notes(result.notes if notes else ())


def show_equilibria(found: Sequence[EconomyEquilibrium]) -> None:
    say(title_of(found[0].model), "bold")
    count = f"{len(found)} distinct equilibria" if len(found) > 1 else "One equilibrium"
    worst = max(result.residual for result in found)
    say(f"{count} found, and checked: residual at most {worst:.1e}.", "green")
    show_table(of_equilibria(found))
    show_notes(["A search cannot prove that there are no others."])


def show_comparison(comparison: Compared, groups: pd.DataFrame | None) -> None:
    say(title_of(comparison.base.model), "bold")
    show_scenarios(comparison, groups)
    show_lines(toll_notes(comparison))


def show_scenarios(comparison: Compared, groups: pd.DataFrame | None = None) -> None:
    """`groups` is a table from `welfare_by`."""
    for name, changes in changes_in(comparison).items():
        result = comparison.results[name]
        own_groups = None if groups is None else rows_of(name, groups)
        say("")
        _console().rule(_text(name, "bold"), align="left")
        _show_solved(result, of_scenario(result, changes, own_groups))
    show_notes(comparison.notes)


def _show_solved(result: Solved, excerpts: list[Excerpt]) -> None:
    solved = f"Solved by {result.method} in {result.seconds:.2f} s"
    say(f"{solved}, and checked: residual {result.residual:.1e}.", "green")
    if count := len(result.model.findings):
        say(
            f"The input has {count:,} finding{'s' * (count != 1)}: see the warnings above.",
            "yellow",
        )
    for excerpt in excerpts:
        show_table(excerpt)


def show_table(excerpt: Excerpt) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    numbers = excerpt.numbers()
    for name in excerpt.rows:
        words = name.replace("_", " ")
        # A number cut short would be misread, so names give way when the terminal is narrow.
        width = max(map(len, [*numbers[name], *words.split()])) if name in numbers else None
        side: JustifyMethod = "right" if name in numbers else "left"
        table.add_column(words, justify=side, overflow="fold", min_width=width)
    for row in excerpt.rows.assign(**numbers).to_numpy(object, na_value=""):
        table.add_row(*map(_text, row))
    say(f"\n{excerpt.title}", "bold")
    _console().print(table, crop=False)


def show_notes(notes: Iterable[str]) -> None:
    for note in notes:
        say(f"\nNote: {note}", "yellow")


def show_lines(lines: list[str]) -> None:
    for line in ["", *lines] if lines else []:
        say(line.replace("\n", " "))


def say(words: str, style: str = "") -> None:
    _console().print(_text(words, style), soft_wrap=True)


def _text(words: str, style: str = "") -> Text:
    """Names come from files, and must not steer the terminal."""
    return Text("".join(c if c.isprintable() or c == "\n" else " " for c in words), style)


def _console() -> Console:
    return Console(highlight=False, width=None if sys.stdout.isatty() else 120)
