"""Which reported figures could be otherwise in another equilibrium of the same model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy.sparse as sp

from netequil.arrays import Floats, Mask, sum_by
from netequil.network.assembly import Assembly
from netequil.network.labels import labels
from netequil.network.model.spec import Spec
from netequil.network.tabulate import levels
from netequil.solvers.problem import narrow
from netequil.solvers.uniqueness import other_solutions
from netequil.tables.spelling import listing
from netequil.tables.table import plain

# For each kind of figure: the columns of the results that hold it, and the usual cause of a tie.
KINDS = {
    "flows": ([("flows", "flow")], "routes tie, and the split shown is one of many"),
    "prices": (
        [("prices", "price"), ("prices", "producer_price")],
        "no curve or trade pins them down",
    ),
    "quantities": (
        [
            ("prices", "supply"),
            ("prices", "demand"),
            ("prices", "purchased"),
            ("processes", "level"),
            ("stocks", "stock"),
        ],
        "flat curves or activities tie",
    ),
    "rents": ([("limits", "rent")], "the limits bind together with something else"),
}


@dataclass(frozen=True)
class Uniqueness:
    """Each flag is True if those figures are unique, False if not, and None if undecided.

    `loose` lists figures that were seen to vary: `table`, `column`, and the labels of their row.
    """

    flows: bool | None
    prices: bool | None
    quantities: bool | None
    rents: bool | None
    loose: pd.DataFrame
    notes: tuple[str, ...]


def uniqueness(spec: Spec, assembly: Assembly, z: Floats) -> Uniqueness:
    scaling = assembly.scaling_at(z)
    J = scaling.matrix(assembly.jacobian(z))
    if assembly.terms:
        # A curve such as x^2 has no slope at zero, but does not stay flat.
        curved = ~assembly.linear_rows & (z == assembly.affine.lower)
        J = narrow(sp.csc_array(J + sp.diags_array(1e-2 * curved)))
    at = z / scaling.z, assembly.value(z) / scaling.w
    directions = other_solutions(
        J, *at, scaling.problem(assembly.affine), assembly.is_price, scaling.z * scaling.w
    )
    if directions is None:
        note = "It could not be decided whether this equilibrium is the only one."
        return Uniqueness(
            None, None, None, None, pd.DataFrame(columns=["table", "column"]), (note,)
        )

    moving: dict[tuple[str, str], Mask] = {}
    for direction in directions:
        for figure, moves in _moves(spec, assembly, direction * scaling.z).items():
            moving[figure] = moving.get(figure, False) | moves
    flags, notes, frames = {}, [], [pd.DataFrame({"table": [], "column": []}, dtype=str)]
    for kind, (figures, cause) in KINDS.items():
        found = [
            (table, column, np.flatnonzero(moving.get((table, column), [])))
            for table, column in figures
        ]
        found = [(table, column, rows) for table, column, rows in found if len(rows)]
        flags[kind] = not found
        for table, column, rows in found:
            named = {name: plain(cells[rows]) for name, cells in labels(spec, table).items()}
            frames.append(pd.DataFrame({"table": table, "column": column, **named}))
        if found:
            names = dict.fromkeys(
                _name(spec, table, row) for table, _, rows in found for row in rows[:4]
            )
            more = " and others" if len(names) > 3 else ""
            notes.append(f"Some {kind} are not unique: {cause} ({listing(list(names)[:3])}{more}).")
    return Uniqueness(**flags, loose=pd.concat(frames, ignore_index=True), notes=tuple(notes))


def _moves(spec: Spec, assembly: Assembly, direction: Floats) -> dict[tuple[str, str], Mask]:
    """Variables that add up to one figure may move without moving it."""
    net, gross = (_figures(spec, assembly, d) for d in (direction, np.abs(direction)))
    return {figure: np.abs(net[figure]) > 1e-5 * gross[figure] for figure in net}


def _figures(spec: Spec, assembly: Assembly, z: Floats) -> dict[tuple[str, str], Floats]:
    tables, traders, count = levels(spec, assembly, z), spec.traders, spec.market_count
    figures = {
        (table, name): values
        for table, columns in tables.items()
        for name, values in columns.items()
    }
    held, quantity = tables[traders.holdings_table], tables["curves"]["quantity"]
    figures["flows", "flow"] = sum_by(
        traders.shipped_row, tables[traders.shipments_table]["flow"], len(spec["links"])
    )
    for column, names in (("supply", ("supply", "markets")), ("demand", ("demand",))):
        figures["prices", column] = np.zeros(count) + sum(
            sum_by(spec.market(spec[n]), quantity[spec.curve_rows(n)], count) for n in names
        )
    if "stocks" in tables:
        stock = sum_by(traders.held_market, held["stock"], count) + tables["prices"].get(
            "consumer_stock", 0.0
        )
        figures["stocks", "stock"] = stock[spec.market(spec["storage"])]
    # Where producers and consumers have separate prices, that of an empty side means nothing.
    split = traders.power[spec.market_good] | (not spec.settings.transshipment)
    produces = np.zeros(len(traders.holder))
    produces[traders.holding[traders.of_supply, spec.market(spec["supply"])]] = 1.0
    figures["prices", "producer_price"] = split * sum_by(
        traders.held_market, produces * held["producer_price"], count
    )
    figures["prices", "price"] = tables["prices"]["price"] * (~split | spec.has_rows("demand"))
    return figures


def _name(spec: Spec, table: str, row: int) -> str:
    if table == "flows":
        return spec.link_name(row)
    if table == "limits":
        return repr(spec.limits.name[row])
    if table == "processes":
        return (
            f"{spec['processing'].cell('process', row)} at {spec['processing'].cell('node', row)}"
        )
    return spec.market_name(spec.market(spec["storage"])[row] if table == "stocks" else row)
