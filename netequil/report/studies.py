"""Calibrations, sensitivities and sweeps as tables in a terminal."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from rich.console import Console

from netequil.report.figures import Excerpt
from netequil.report.terminal import say, show_notes, show_table
from netequil.study.calibration.steps import Calibration
from netequil.study.sensitivity.derivatives import Sensitivity
from netequil.study.sensitivity.tracing import Trace

_MOST = 12


def show_calibration(console: Console, calibration: Calibration) -> None:
    say(
        console,
        "Calibrated, and solved again: the observed year is reproduced to "
        f"{calibration.error:.1e}.",
        "green",
    )
    moved, adjusted = calibration.moved, calibration.adjustments
    _first(
        console,
        "Observed figures moved to balance",
        moved.assign(share=100 * moved.share).rename(columns={"share": "change %"}),
        ("change %",),
    )
    _first(console, "Estimated prices", calibration.estimated_prices)
    adjusted = adjusted.assign(share_of_price=100 * adjusted.share_of_price).rename(
        columns={"share_of_price": "% of price"}
    )
    _first(console, "Adjustments to the cost of used links", adjusted, ("adjustment", "% of price"))
    show_notes(console, calibration.notes)


def show_sensitivity(console: Console, found: Sensitivity, parameter: str) -> None:
    say(console, f"Change per unit added to {parameter}", "bold")
    _largest(console, "Prices", found.prices, "price")
    _largest(console, "Flows", found.flows, "flow")
    _largest(console, "Limits", found.limits, "rent")
    _largest(console, "Welfare", found.welfare, "total")
    if found.one_sided:
        show_notes(
            console,
            ["Here a fall acts otherwise than a rise. The tables ending in _down have the fall."],
        )


def show_gradient(console: Console, tables: Mapping[str, pd.DataFrame], figure: str) -> None:
    say(console, f"Change in {figure} per unit added to each parameter", "bold")
    for name, size in (("links", "cost"), ("limits", "quantity"), ("markets", "extra_supply")):
        _largest(
            console,
            name.title(),
            tables[name].drop(columns=["export_tax", "export_tax_rate"], errors="ignore"),
            size,
        )


def show_ranking(console: Console, ranking: pd.DataFrame) -> None:
    _first(console, "Gain in total welfare from a cheaper or larger link", ranking)


def show_trace(console: Console, path: Trace, parameter: str) -> None:
    events = path.events.assign(value=[f"{value:.8g}" for value in path.events.value]).rename(
        columns={"value": parameter}
    )
    if len(events):
        _first(console, "Events along the path", events, most=60)
    else:
        say(console, "No route opens or closes, and nothing starts or ceases to bind.", "")
    show_notes(console, [path.beyond] if path.beyond else [])


def show_sweep(console: Console, summary: Mapping[str, Any], quantiles: pd.DataFrame) -> None:
    counts = ", ".join(
        f"{count:,} {word}"
        for word, count in summary["counts"].items()
        if count or word == "solved"
    )
    say(console, f"{summary['name']}: {counts}; worst residual {summary['residual']:.1e}.", "green")
    for title, table, figures in (
        ("Prices", "prices", ["price"]),
        ("Change in welfare", "welfare", ["total", "equivalent_variation"]),
    ):
        rows = quantiles[(quantiles.table == table) & quantiles.figure.isin(figures)]
        rows = rows.loc[(rows.p95 - rows.p05).sort_values(ascending=False, kind="stable").index]
        _first(
            console,
            f"{title}, widest first",
            rows.drop(columns=["table", "figure", "sd", "p25", "p75"]),
        )
    show_notes(
        console,
        [
            f"Draw {row['draw']} ({row['status']}): {row['cause']}"
            for row in summary["first_failures"]
        ],
    )


def _largest(console: Console, title: str, table: pd.DataFrame, size: str) -> None:
    numbers = table.select_dtypes(float)
    moving = table[(numbers != 0).any(axis=1) | table.one_sided]
    ranked = moving.sort_values(size, key=abs, ascending=False, kind="stable")
    still = [column for column in numbers if column != size and (numbers[column] == 0).all()]
    _first(console, title, ranked.drop(columns=still), tuple(numbers))


def _first(
    console: Console,
    title: str,
    table: pd.DataFrame,
    signed: tuple[str, ...] = (),
    most: int = _MOST,
) -> None:
    rows = table.head(most)
    if "one_sided" in rows:
        rows = rows.assign(one_sided=rows.one_sided.map({True: "yes"}))
    rows = rows.dropna(axis=1, how="all")
    if "link" in rows and all(
        link in (f"{a}-{b}", f"{b}-{a}")
        for link, a, b in rows[["link", "from", "to"]].dropna().to_numpy()
    ):
        rows = rows.drop(columns="link")
    if len(rows):
        show_table(
            console,
            Excerpt(
                title + f": the first {most} of {len(table):,}" * (len(table) > most), rows, signed
            ),
        )
