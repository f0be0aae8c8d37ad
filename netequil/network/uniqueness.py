"""Which reported figures could be otherwise in another equilibrium of the same model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy.sparse as sp

from netequil.arrays import Floats, Mask, sum_by
from netequil.core.labels import labelled
from netequil.network.assembly.problem import Assembly
from netequil.network.labels import labels, result_tables, row_words
from netequil.network.model.figures import curve_totals
from netequil.network.model.spec import Spec
from netequil.network.tabulate import levels
from netequil.solvers.problem import narrow
from netequil.solvers.uniqueness import other_solutions
from netequil.tables.spelling import listing

Figure = tuple[str, str]  # a table of results, and a column
# For each kind of figure, the usual cause of a tie.
KINDS = {
    "flows": "routes tie, and the split shown is one of many",
    "prices": "no curve or trade pins them down",
    "quantities": "flat curves or activities tie",
    "rents": "the limits bind together with something else",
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
    moving = _moving_figures(spec, assembly, z)
    if moving is None:
        note = "It could not be decided whether this equilibrium is the only one."
        blank = pd.DataFrame(columns=["table", "column"])
        return Uniqueness(**dict.fromkeys(KINDS), loose=blank, notes=(note,))
    tables = result_tables(spec)
    flags = dict.fromkeys(KINDS, True)
    frames = [pd.DataFrame({"table": [], "column": []}, dtype=str)]
    notes = []
    for kind, cause in KINDS.items():
        names: list[str] = []
        for table, column in [figure for figure, own in tie_kinds(spec).items() if own == kind]:
            if len(rows := np.flatnonzero(moving.get((table, column), []))):
                named = labelled(labels(spec, table), {}, rows)
                frames.append(pd.DataFrame({"table": table, "column": column, **named}))
                names += row_words(spec, table, rows[:4], tables[table].row_name)
        if names := list(dict.fromkeys(names)):
            flags[kind] = False
            more = " and others" if len(names) > 3 else ""
            notes.append(f"Some {kind} are not unique: {cause} ({listing(names[:3])}{more}).")
    return Uniqueness(**flags, loose=pd.concat(frames, ignore_index=True), notes=tuple(notes))


def tie_kinds(spec: Spec) -> dict[Figure, str]:
    tables = result_tables(spec).values()
    return {(table.name, column): kind for table in tables for column, kind in table.ties.items()}


def _moving_figures(spec: Spec, assembly: Assembly, z: Floats) -> dict[Figure, Mask] | None:
    scaling = assembly.scaling_at(z)
    J = scaling.matrix(assembly.jacobian(z))
    if assembly.terms:
        # A curve such as x^2 has no slope at zero, but does not stay flat.
        curved = ~assembly.linear_rows & (z == assembly.affine.lower)
        J = narrow(sp.csc_array(J + sp.diags_array(1e-2 * curved)))
    problem = scaling.problem(assembly.affine)
    w = assembly.value(z) / scaling.w
    worth = scaling.z * scaling.w
    directions = other_solutions(J, z / scaling.z, w, problem, assembly.is_price, worth)
    if directions is None:
        return None
    moving: dict[Figure, Mask] = {}
    for direction in directions:
        # Variables that add up to one figure may move without moving it.
        net = _figures(spec, assembly, direction * scaling.z)
        gross = _figures(spec, assembly, np.abs(direction * scaling.z))
        for figure, moved in net.items():
            moving[figure] = moving.get(figure, False) | (np.abs(moved) > 1e-5 * gross[figure])
    return moving


def _figures(spec: Spec, assembly: Assembly, z: Floats) -> dict[Figure, Floats]:
    tables = levels(spec, assembly, z)
    traders = spec.traders
    shipped = tables[traders.shipments_table]["flow"]
    tables["flows"]["flow"] = sum_by(traders.shipped_row, shipped, len(spec["links"]))
    prices = tables["prices"]
    prices["supply"] = curve_totals(spec, tables, "supply") + curve_totals(spec, tables, "markets")
    prices["demand"] = curve_totals(spec, tables, "demand")
    # Where producers and consumers have separate prices, that of an empty side means nothing.
    split = traders.power[spec.market_good] | (not spec.settings.transshipment)
    produces = np.zeros(len(traders.holder))
    produces[traders.holding[traders.of_supply, spec.market(spec["supply"])]] = 1.0
    received = produces * tables[traders.holdings_table]["producer_price"]
    prices["producer_price"] = split * spec.market_totals(traders.held_market, received)
    prices["price"] = prices["price"] * (~split | spec.has_rows("demand"))
    return {(name, c): values for name, table in tables.items() for c, values in table.items()}
