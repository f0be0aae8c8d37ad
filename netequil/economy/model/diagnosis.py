"""Flaws that leave an economy without a meaningful equilibrium, named before any solving."""

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Mask
from netequil.economy.model.curves import curves_of
from netequil.economy.model.spec import Spec
from netequil.errors import Fault
from netequil.tables.faults import Faults
from netequil.tables.spelling import listing


def diagnose(spec: Spec, faults: Faults, file: str | None) -> None:
    _name_goods_without_source(spec, faults, file)
    message = "has no possible income; give it an endowment, a share in a firm, or tax revenue"
    faults.rows(spec["households"], ~_may_earn(spec), "name", message)
    free = _from_nothing(spec)
    names = [name for name, runs in zip(spec.names("activities"), free, strict=True) if runs]
    message = f"production from nothing, by {listing(names)}; add an input, a cost or a capacity"
    faults.rows(spec["activities"], free, "name", message)


def _name_goods_without_source(spec: Spec, faults: Faults, file: str | None) -> None:
    made = spec.amounts("activities", "net_output")
    source = (made > 0).any(axis=0) | spec.amounts("sectors", "output").any(axis=0)
    for owner in ("households", "firms"):
        source |= spec.amounts(owner, "endowment").any(axis=0)
    source[spec.markets_of("supply")] = True
    source[spec.markets_of("price_bounds")[spec["price_bounds"].filled("ceiling")]] = True
    usable = spec["links"].numbers("capacity") > 0
    origin, end = (spec.markets_of("links", side)[usable] for side in ("from", "to"))
    while (reached := source[origin] & ~source[end]).any():
        source[end[reached]] = True

    needs: dict[int, str] = {}
    demand = curves_of(spec, "demand")
    unbending = (demand.isoelastic | ~demand.slopes.any(axis=1)) & (demand.capacity > 0)
    needs |= dict.fromkeys(demand.market[unbending & (demand.level > 0)].tolist(), "demand")
    for table, rows in (
        ("sectors", range(len(spec["sectors"]))),
        ("households", np.flatnonzero(spec.smooth)),
    ):
        for row in rows:
            needs |= dict.fromkeys(spec.tree(table, row).all_markets(), spec.names(table)[row])
    wanted = (made < 0).any(axis=0) | spec.amounts("households", "weights").any(axis=0)
    wanted |= spec.amounts("pieces", "weights").any(axis=0) | (not spec.nodes)
    for market in np.flatnonzero(~source).tolist():
        words = f"{spec.market_names[market]!r} has no source: nobody owns, makes or ships it"
        if market in needs:
            faults.add(
                f"{words}, yet {needs[market]} needs it; add an endowment or a producer", file
            )
        elif wanted[market]:
            faults.doubts.append(Fault(f"{words}, so its price means little", file))


def _may_earn(spec: Spec) -> Mask:
    earns = spec.amounts("households", "endowment").any(axis=1)
    earns |= spec.amounts("firms", "owners").any(axis=0)
    if not len(earns):
        return earns
    activities, links = spec["activities"], spec["links"]
    household = spec.rows_in("households", "activities", "household")
    sells = (spec.amounts("activities", "net_output") > 0).any(axis=1) & (household >= 0)
    earns[household[sells]] = True
    shares = [tax.shares for tax in spec.taxes]
    shares += [spec.shares(name) for name in spec.names("balances", "recipient")]
    rents = activities.filled("capacity") & ~activities.filled("firm") & (household < 0)
    if rents.any() or activities.by_good("valued_output"):
        shares.append(spec.shares())
    for end, duty in (("to", "tariff"), ("from", "export_tax")):
        dutiable = np.flatnonzero(links.filled(duty) | links.filled(f"{duty}_rate"))
        shares += [spec.shares(node=at) for at in {spec.names("links", end)[k] for k in dutiable}]
    shares += [spec.rent_shares(link) for link in np.flatnonzero(links.filled("capacity"))]
    return np.any([earns, *shares], axis=0)


def _from_nothing(spec: Spec) -> Mask:
    """Activities that together, at no cost and on any scale, make something and use nothing."""
    table = spec["activities"]
    goods = np.column_stack([spec.amounts("activities", "net_output"), table.numbers("utility")])
    net = np.hstack([goods, -spec.amounts("activities", "uses")])
    live = ~table.filled("capacity") & (table.numbers("cost") <= 0)
    while (starved := live & (net[:, ~(net[live] > 0).any(axis=0)] < 0).any(axis=1)).any():
        live &= ~starved
    if not live.any():
        return live
    from scipy.optimize import linprog

    net = net[live] / np.maximum(np.abs(net[live]).max(axis=0), 1e-300)
    net /= np.maximum(np.abs(net).max(axis=1, keepdims=True), 1e-300)
    gain = net[:, : goods.shape[1]].sum(axis=1)
    found = linprog(-gain, sp.csr_array(-net.T), np.zeros(net.shape[1]), bounds=(0, 1))
    free = np.zeros(len(table), dtype=bool)
    if found.status == 0 and found.fun < -1e-6 and (found.x @ net >= -1e-12).all():
        free[live] = found.x > 1e-9
    return free
