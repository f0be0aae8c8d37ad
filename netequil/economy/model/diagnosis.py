"""Flaws that leave an economy without a meaningful equilibrium, and doubts about a valid one."""

from itertools import product

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Mask, max_by, sum_by
from netequil.economy.feature import features_of
from netequil.economy.model.cells import Cells
from netequil.economy.model.columns import ROUNDING_OF_WEIGHTS, UNUSED_COLUMNS
from netequil.economy.model.curves import SIDES, curves_of
from netequil.economy.model.spec import EVERYONE, Spec, cached
from netequil.tables.faults import Faults
from netequil.tables.schema import fold
from netequil.tables.spelling import listing

# This close to an elasticity of 1, the sum of the weights is raised to a power of 50 or more.
_MAGNIFYING = 0.02


def diagnose(spec: Spec, faults: Faults, file: str | None) -> None:
    if not (source := has_source(spec)).all():
        _name_goods_without_source(spec, source, faults, file)
    message = "has no possible income; give it an endowment, a share in a firm, or tax revenue"
    faults.rows(spec["households"], ~_may_earn(spec), "name", message)
    free = _from_nothing(spec)
    names = listing(spec.names("activities")[free])
    message = f"production from nothing, by {names}; add an input, a cost or a capacity"
    faults.rows(spec["activities"], free, "name", message)


@cached
def has_source(spec: Spec) -> Mask:
    net = spec.amounts("activities", "net_output")
    source = spec.amounts("sectors", "output").in_column
    source |= spec.amounts("households", "endowment").in_column
    source |= spec.amounts("firms", "endowment").in_column
    source[net.col[net.data > 0]] = source[spec.markets_of("supply")] = True
    for facts in spec.facts:
        source[facts.sources] = True
    usable = spec.numbers("links", "capacity") > 0
    origin, end = (spec.markets_of("links", side)[usable] for side in ("from", "to"))
    if source[end].all():
        return source
    from scipy.sparse.csgraph import dijkstra

    graph = sp.csr_array((np.ones(len(end)), (origin, end)), shape=(spec.size, spec.size))
    return np.isfinite(dijkstra(graph, indices=np.flatnonzero(source), min_only=True))


def _name_goods_without_source(spec: Spec, source: Mask, faults: Faults, file: str | None) -> None:
    curves = curves_of(spec)
    unbending = (curves.isoelastic | ~curves.slopes.in_row) & (curves.capacity > 0)
    insists = unbending & (curves.level > 0) & (curves.side == SIDES.index("demand"))
    needs = dict.fromkeys(curves.market[insists].tolist(), "demand")
    buyers = {"sectors": range(len(spec["sectors"])), "households": np.flatnonzero(spec.smooth)}
    for table, rows in buyers.items():
        for row in rows:
            needs |= dict.fromkeys(spec.tree(table, row).all_markets(), spec.names(table)[row])
    wanted = spec.amounts("activities", "net_output").in_column | (not spec.nodes)
    wanted |= spec.amounts("households", "weights").in_column
    wanted |= spec.amounts("pieces", "weights").in_column
    for market in np.flatnonzero(~source).tolist():
        words = f"{spec.market_names[market]!r} has no source: nobody owns, makes or ships it"
        if market in needs:
            mend = "add an endowment or a producer"
            faults.add(f"{words}, yet {needs[market]} needs it; {mend}", file)
        elif wanted[market]:
            name = spec.market_names[market]
            faults.notice("no_source", name, f"{words}, so its price means little", file)


def _may_earn(spec: Spec) -> Mask:
    earns = spec.amounts("households", "endowment").in_row
    earns |= spec.amounts("firms", "owners").in_column
    if earns.all():
        return earns
    activities, links = spec["activities"], spec["links"]
    net = spec.amounts("activities", "net_output")
    seller = spec.rows_in("households", "activities", "household")[net.row[net.data > 0]]
    paid = [seller[seller >= 0], *(facts.recipients for facts in spec.facts)]
    rents = activities.filled("capacity") & (spec.profit_recipients("activities") == EVERYONE)
    if rents.any() or activities.keys("valued_output"):
        paid.append(np.array([EVERYONE]))
    for end, duty in (("to", "tariff"), ("from", "export_tax")):
        dutiable = links.filled(duty) | links.filled(f"{duty}_rate")
        paid.append(spec.node_recipients[spec.rows_in("nodes", "links", end)[dutiable]])
    paid += list(spec.rent_recipients()[:, links.filled("capacity")])
    return earns | spec.shares.take(np.unique(np.concatenate(paid))).in_column


def _from_nothing(spec: Spec) -> Mask:
    """Activities that together, at no cost and on any scale, make something and use nothing."""
    table = spec["activities"]
    uses = spec.amounts("activities", "uses")
    # The columns are the markets, then utility, then the constraints.
    enjoyed = np.arange(len(table)), spec.size, table.numbers("utility")
    limited = uses.row, spec.size + 1 + uses.col, -uses.data
    shape = len(table), spec.size + 1 + uses.shape[1]
    net = Cells.of(shape, spec.amounts("activities", "net_output").entries, enjoyed, limited)
    live = ~table.filled("capacity") & (table.numbers("cost") <= 0)
    while True:
        net = net.where(live[net.row] & (net.data != 0))
        starved = (net.data < 0) & ~net.where(net.data > 0).in_column[net.col]
        if not starved.any():
            break
        live[net.row[starved]] = False
    if not live.any():
        return live
    from scipy.optimize import linprog

    net = net.take(np.flatnonzero(live))
    for group, size in ((net.col, shape[1]), (net.row, shape[0])):
        net = net.holding(net.data / max_by(group, np.abs(net.data), size)[group])
    gain = net.row_sums(net.data * (net.col <= spec.size))
    used = sp.csr_array((-net.data, (net.col, net.row)), shape=net.shape[::-1])
    found = linprog(-gain, used, np.zeros(shape[1]), bounds=(0, 1))
    free = np.zeros(len(table), dtype=bool)
    if found.status == 0 and found.fun < -1e-6 and (found.x @ net >= -1e-12).all():
        free[live] = found.x > 1e-9
    return free


def raise_doubts(spec: Spec, faults: Faults) -> None:
    """Warnings about what is left unused, or may not mean what its author did."""
    # Unused columns stay as attributes, since a scenario may choose rows by them.
    added = {schema.name: f.unused for f in features_of(spec) for schema in f.schemas}
    for name, unused in (*UNUSED_COLUMNS.items(), *added.items()):
        table = spec[name]
        for column in table.columns:
            if fold(column) in unused and table.filled(column).any():
                message = f"is not used: it has no effect in an economy's {name}"
                header = table.origin.headers.get(column, column)
                faults.notice("unused_column", header, message, table.origin.label, column=header)
    _unused_exchange_rates(spec, faults)
    for name, column in product(("sectors", "nests"), ("weights", "shares")):
        _sum_is_not_one(spec, name, column, faults)


def _unused_exchange_rates(spec: Spec, faults: Faults) -> None:
    nodes = spec["nodes"]
    if not len(rated := np.flatnonzero(nodes.filled("exchange_rate"))):
        return
    using = [*map(spec.row_nodes, SIDES), *(facts.local_money for facts in spec.facts)]
    using += [spec.row_nodes(t)[spec.numbers(t, "cost") != 0] for t in ("activities", "sectors")]
    if not np.isin(rated, np.concatenate(using)).any():
        message = (
            "is not used: it converts a node's curves, outside costs and price bounds in money, "
            "and no node with a rate has any"
        )
        column = "exchange_rate"
        faults.notice("no_effect", column, message, nodes.origin.label, column=column)


def _sum_is_not_one(spec: Spec, name: str, column: str, faults: Faults) -> None:
    """Unit cost then has no limit at an elasticity of 1: it tends to 0 and to infinity."""
    table = spec[name]
    rows, _, values = table.entries(column)
    total = sum_by(rows, values, len(table))
    is_ces = spec.names(name, "form") == "ces"
    elasticity = table.numbers("elasticity")
    uneven = (total > 0) & (np.abs(total - 1) > ROUNDING_OF_WEIGHTS)

    def message(row: int) -> str:
        effect = "are scaled to do so" if elasticity[row] == 1 else "swamp the unit cost"
        return (
            f"the {column} sum to {total[row]:.13g} and not to 1, so at this elasticity they "
            f"{effect}, and results jump as it passes 1; make them sum to 1"
        )

    near_one = np.abs(elasticity - 1) < _MAGNIFYING
    faults.doubt("weights_sum", table, is_ces & uneven & near_one, "elasticity", message)
