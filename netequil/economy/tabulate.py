"""An economy's numbers as tables of results, and back again."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Ints
from netequil.economy.check import Books, Numbers
from netequil.economy.check.households import utility
from netequil.economy.model.spec import Spec
from netequil.errors import Fault, InputError
from netequil.tables.parse import name_of


def labels(spec: Spec) -> dict[str, dict[str, Any]]:
    """For each table of results, the columns that name its rows."""

    def text(names: Any, rows: Any = slice(None)) -> Any:
        return pd.array(list(names), dtype=str)[rows]

    def by_market(table: str, column: str) -> dict[str, Any]:
        rows, markets = _cells(spec, table)
        return {column: text(spec.names(table), rows), **spec.market_labels(markets)}

    ends = zip(*(spec.names("links", c) for c in ("link", "from", "to", "mode")), strict=True)
    links = [link or f"{a}>{b}{f' ({mode})' if mode else ''}" for link, a, b, mode in ends]
    return {
        "prices": spec.market_labels(),
        "activities": {"activity": text([*spec.names("activities"), *spec.names("sectors")])},
        "consumption": by_market("households", "household"),
        "households": {"household": text(spec.names("households"))},
        "inputs": by_market("sectors", "sector"),
        "flows": {
            "link": text(links),
            **{c: text(spec.names("links", c)) for c in ("from", "to", "good")},
        },
        "firms": {"firm": text(spec.names("firms"))},
        "taxes": {c: text(spec.names("taxes", c)) for c in ("name", "payer", "good")},
        "price_bounds": spec.market_labels(spec.markets_of("price_bounds")),
        "balances": {"balance": text(spec.names("balances"))},
    }


def _cells(spec: Spec, table: str) -> tuple[Ints, Ints]:
    """A sector has a row for each input; a household for each good at its node, or that it buys."""
    shown = np.zeros((len(spec[table]), spec.size), dtype=bool)
    for row in range(len(shown)):
        if table == "sectors" or spec.smooth[row]:
            shown[row, spec.tree(table, row).all_markets()] = True
    if table == "households":
        nodes = np.repeat(np.array(spec.nodes or [None]), len(spec.settings.goods))
        shown |= np.array(spec.names(table, "node"), dtype=object)[:, None] == nodes
        shown |= spec.amounts(table, "weights") != 0
        for other, column in (("pieces", "weights"), ("activities", "net_output")):
            owner = spec.rows_in(table, other, "household")
            np.logical_or.at(shown, owner[owner >= 0], spec.amounts(other, column)[owner >= 0] != 0)
    rows, markets = np.nonzero(shown)
    return rows, markets


@np.errstate(all="ignore")
def tabulate(books: Books) -> dict[str, pd.DataFrame]:
    spec, found, (supply, demand) = books.spec, books.numbers, books.supply_and_demand
    (profit, gross), (landed, export, duty) = books.link_margins, books.link_charges
    utilities = np.array([utility(books, h) for h in range(len(spec["households"]))])
    figures: dict[str, dict[str, Floats]] = {
        "prices": {"price": found.prices, "supply": supply, "demand": demand},
        "activities": {"level": np.append(found.activities, found.sectors)},
        "consumption": {"quantity": found.consumption[_cells(spec, "households")]},
        "households": {"income": books.incomes, "transfers": books.transfers, "utility": utilities},
        "inputs": {"quantity": found.inputs[_cells(spec, "sectors")]},
        "flows": {
            "flow": found.flows,
            "unit_cost": landed - export - duty - found.prices[books.origin],
            "duty": export + duty,
            "rent": np.where(
                spec["links"].filled("capacity") & (profit > 1e-12 * gross), profit, 0
            ),
        },
        "firms": {"profit": books.profits},
        "taxes": {"revenue": books.tax_revenue},
        "price_bounds": {"price": found.prices[books.bounded], "unsold": found.unsold},
        "balances": {"premium": found.premiums},
    }
    return {
        name: pd.DataFrame(named | {k: v + 0.0 for k, v in figures[name].items()})
        for name, named in labels(spec).items()
    }


@np.errstate(all="ignore")
def sizes(books: Books) -> dict[str, dict[str, Floats]]:
    """Against what to measure figures that are balances, and so may be close to zero."""
    gross = books.gross_incomes
    return {
        "prices": dict.fromkeys(("supply", "demand"), books.market_scale),
        "households": {"income": gross, "transfers": gross},
        "flows": dict.fromkeys(("unit_cost", "duty", "rent"), books.link_margins[1]),
        "firms": {"profit": books.firm_accounts[1]},
    }


def _ranked(rows: list[tuple[str, ...]]) -> list[int]:
    return sorted(range(len(rows)), key=rows.__getitem__)


def numbers_from_tables(spec: Spec, tables: Mapping[str, pd.DataFrame]) -> Numbers:
    """Raises `InputError` unless the tables have this model's rows, in any order."""
    named = labels(spec)

    def column(table: str, name: str) -> Floats:
        frame = tables.get(table, pd.DataFrame(columns=[*named[table], name]))
        ours = list(zip(*named[table].values(), strict=True))
        theirs = list(
            zip(*(map(name_of, frame.get(label, ())) for label in named[table]), strict=False)
        )
        if sorted(ours) != sorted(theirs):
            raise InputError(Fault("does not have this model's rows", f"{table}.csv"))
        values = np.empty(len(ours))
        try:
            values[_ranked(ours)] = np.array([float(cell) for cell in frame[name]])[_ranked(theirs)]
        except (KeyError, TypeError, ValueError):
            raise InputError(Fault("must hold numbers", f"{table}.csv", column=name)) from None
        return values

    def by_market(table: str, agents: str) -> Floats:
        matrix = np.zeros((len(spec[agents]), spec.size))
        matrix[_cells(spec, agents)] = column(table, "quantity")
        return matrix

    activities, sectors = np.split(column("activities", "level"), [len(spec["activities"])])
    return Numbers(
        *(column("prices", "price"), activities, sectors, column("flows", "flow")),
        *(by_market("consumption", "households"), by_market("inputs", "sectors")),
        *(column("price_bounds", "unsold"), column("balances", "premium")),
    )
