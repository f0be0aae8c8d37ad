"""Calibrations, sensitivities and sweeps as tables in a terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from netequil.report.excerpts import Excerpt
from netequil.report.terminal import say, show_notes, show_table
from netequil.report.view import NamedTables
from netequil.study.calibration.steps import Calibration
from netequil.study.sensitivity.derivatives import Sensitivity
from netequil.study.sensitivity.tracing import Trace


def show_calibration(calibration: Calibration) -> None:
    outcome = f"the observed year is reproduced to {calibration.error:.1e}"
    balancing = ", after balancing" if len(calibration.moved) else ""
    say(f"Calibrated, and solved again: {outcome}{balancing}.", "green")
    moved = _in_percent(calibration.moved, "share", "change %")
    _first("Observed figures moved to balance", moved, ["change %"])
    _first("Estimated prices", calibration.estimated_prices)
    adjusted = _in_percent(calibration.adjustments, "share_of_price", "% of price")
    _first("Adjustments to the cost of used links", adjusted, ["adjustment", "% of price"])
    show_notes(calibration.notes)


def _in_percent(table: pd.DataFrame, share: str, heading: str) -> pd.DataFrame:
    return table.assign(**{share: 100 * table[share]}).rename(columns={share: heading})


def show_sensitivity(found: Sensitivity, parameter: str) -> None:
    say(f"Change per unit added to {parameter}", "bold")
    _largest("Prices", found.prices, "price")
    _largest("Flows", found.flows, "flow")
    _largest("Limits", found.limits, "rent")
    _largest("Welfare", found.welfare, "total")
    note = "Here a fall acts otherwise than a rise. The tables ending in _down have the fall."
    show_notes([note] if found.one_sided else [])


def show_gradient(tables: NamedTables, figure: str) -> None:
    say(f"Change in {figure} per unit added to each parameter", "bold")
    for name, size in (("links", "cost"), ("limits", "quantity"), ("markets", "extra_supply")):
        table = tables[name].drop(columns=["export_tax", "export_tax_rate"], errors="ignore")
        _largest(name.title(), table, size)


def show_ranking(ranking: pd.DataFrame) -> None:
    _first("Gain in total welfare from a cheaper or larger link", ranking)


def show_trace(trace: Trace, parameter: str) -> None:
    events = trace.events.assign(value=[f"{value:.8g}" for value in trace.events.value])
    if len(events):
        _first("Events along the path", events.rename(columns={"value": parameter}), most=60)
    else:
        say("No route opens or closes, and nothing starts or ceases to bind.")
    show_notes([trace.beyond] if trace.beyond else [])


def show_sweep(summary: Mapping[str, Any], quantiles: pd.DataFrame) -> None:
    counts = [f"{n:,} {word}" for word, n in summary["counts"].items() if n or word == "solved"]
    worst = f"worst residual {summary['residual']:.1e}"
    say(f"{summary['name']}: {', '.join(counts)}; {worst}.", "green")
    main = quantiles[quantiles.figure.isin(["price", "total", "equivalent_variation"])]
    main = main.loc[(main.p95 - main.p05).sort_values(ascending=False, kind="stable").index]
    for table, title in (("prices", "Prices"), ("welfare", "Change in welfare")):
        rows = main[main.table == table].drop(columns=["table", "figure", "sd", "p25", "p75"])
        _first(f"{title}, widest first", rows)
    show_notes(map("Draw {draw} ({status}): {cause}".format_map, summary["first_failures"]))


def _largest(title: str, table: pd.DataFrame, size: str) -> None:
    numbers = table.select_dtypes(float)
    moving = table[(numbers != 0).any(axis=1) | table.one_sided]
    ranked = moving.sort_values(size, key=abs, ascending=False, kind="stable")
    still = [column for column in numbers if column != size and (numbers[column] == 0).all()]
    _first(title, ranked.drop(columns=still), list(numbers))


def _first(title: str, table: pd.DataFrame, signed: Sequence[str] = (), most: int = 12) -> None:
    rows = table.head(most)
    if "one_sided" in rows:
        rows = rows.assign(one_sided=rows.one_sided.map({True: "yes"}))
    rows = rows.dropna(axis=1, how="all")
    if "link" in rows:
        links = rows[["link", "from", "to"]].dropna().to_numpy()
        if all(link in (f"{a}-{b}", f"{b}-{a}") for link, a, b in links):
            del rows["link"]
    if len(table) > most:
        title += f": the first {most} of {len(table):,}"
    if len(rows):
        show_table(Excerpt(title, rows, signed))
