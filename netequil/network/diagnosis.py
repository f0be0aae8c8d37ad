"""A certificate of infeasibility, put into words about markets and links."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from netequil.arrays import Floats, Ints, Mask, sum_by
from netequil.core.result_tables import Columns
from netequil.network.assembly.problem import Assembly
from netequil.network.labels import result_tables, row_words
from netequil.network.model.curves import Form, curves_of
from netequil.network.model.spec import Spec
from netequil.network.tabulate import levels
from netequil.solvers.budget import Budget
from netequil.solvers.certificate import best_case, proves_infeasible, search_certificate
from netequil.tables.spelling import listing


def explain(spec: Spec, assembly: Assembly, certificate: Floats) -> str:
    """`certificate` is for the scaled problem.

    Its weights on prices pick out markets that cannot balance together, and its weights on
    activities a plan that gains without limit. It may hold both, and either part may be a proof.
    """
    problem = assembly.scaling.problem(assembly.affine)
    for part, words in ((assembly.is_price, _shortage), (~assembly.is_price, _endless_gain)):
        y = np.where(part, certificate, 0.0)
        if proves_infeasible(problem, y):
            return "No equilibrium exists: " + words(spec, assembly, y / assembly.scaling.w)
    involved = _markets(spec, levels(spec, assembly, np.abs(certificate)))
    names = listing(map(spec.market_name, np.flatnonzero(involved)))
    return f"No equilibrium exists: the conditions contradict each other, involving {names}."


def unreachable_demand(spec: Spec, assembly: Assembly, budget: Budget) -> str | None:
    """Words for a proof that isoelastic demand, which is positive at any price, can get nothing."""
    demand = curves_of(spec, "demand")
    endless = (demand.form == Form.ISOELASTIC) & ~demand.has_cross & (demand.capacity > 0)
    if not endless.any():
        return None
    problem = assembly.scaling.problem(assembly.affine)
    quantity, rows = assembly.variables("curves", "quantity")
    quantity = quantity[np.isin(rows, spec.curve_rows("demand")[endless])]
    lower = problem.lower.copy()
    lower[quantity] = np.minimum(1e-6, problem.upper[quantity])
    y = search_certificate(replace(problem, lower=lower), budget, assembly.is_price)
    # It must rule out every positive amount, and not just the small one that was asked for.
    if y is None or (terms := best_case(problem, y)).sum() > 1e-15 * np.abs(terms).sum():
        return None
    starved = demand.market[endless][(problem.M.T @ y)[quantity] < 0]
    names = listing(map(spec.market_name, np.unique(starved)))
    return (
        f"No equilibrium exists: the demand for {names} is positive at every price, but no supply "
        "can reach it. Open a link, add supply, or give it a linear curve or a price ceiling."
    )


def _markets(spec: Spec, weights: Columns) -> Floats:
    """The weight on each market's balance, whichever of its pools carries it."""
    held = weights[spec.traders.holdings_table]["producer_price"]
    held = sum_by(spec.traders.held_market, held, spec.market_count)
    return np.where(weights["prices"]["price"] != 0, weights["prices"]["price"], held)


def _shortage(spec: Spec, assembly: Assembly, y: Floats) -> str:
    weights = levels(spec, assembly, y)
    balance = _markets(spec, weights)
    excess = -best_case(assembly.affine, y).sum()
    fixed = {}
    for side in ("supply", "demand"):
        curves = curves_of(spec, side)
        amount = np.where(curves.fixed, np.clip(curves.intercept, 0, curves.capacity), 0.0)
        fixed[side] = sum_by(curves.market, amount, spec.market_count)
    fixed["supply"] += spec.endowment

    short = (weights["prices"]["price"] > 0) & (fixed["demand"] > 0)
    stuck = (balance < 0) & (fixed["supply"] > 0)
    markets = np.flatnonzero(short if short.any() else stuck if stuck.any() else balance)
    names = listing(map(spec.market_name, markets))
    weight = np.abs(balance[markets])
    alike = len(set(spec.market_good[markets])) == 1 and np.allclose(weight, weight[0], atol=0)
    if short.any():
        words = f"the fixed demand for {names} cannot be met"
        if alike:
            total = fixed["demand"][markets].sum()
            most = max(round((total - excess / weight[0]) / total, 12), 0.0) * total
            words += f". It is {total:,.10g}, and at most {most:,.10g}"
            words += " can be made and brought there"
        mend = "Add supply, open or widen links, or let that demand respond to price."
    else:
        words = f"the supply of {names} cannot all be used or shipped out"
        mend = "Add demand or links, or set free_disposal = true."
    return f"{words}{_bottlenecks(spec, weights, balance)}. {mend}"


def _bottlenecks(spec: Spec, weights: Columns, balance: Floats) -> str:
    links, flows = spec["links"], weights["flows"]
    inward = balance[spec.destination] > balance[spec.origin]
    full: Mask = inward & links.filled("capacity")
    for column in ("capacity_rent", "total_capacity_rent"):
        full |= flows.get(column, 0.0) > 0
    names = [f"the capacity for {spec.link_name(row)}" for row in np.flatnonzero(full)[:1000]]
    binding = np.flatnonzero(weights["limits"].get("rent", 0))
    names += [f"the limit {spec.limits.name[limit]!r}" for limit in binding]
    return f", given {listing(names, 4)}" if names else ""


def _endless_gain(spec: Spec, assembly: Assembly, y: Floats) -> str:
    weights = levels(spec, assembly, y)
    links = spec["links"]
    flow = weights[spec.traders.shipments_table]["flow"]
    rows = np.unique(spec.traders.shipped_row[flow > 0])
    curves = weights["curves"]["quantity"]
    others = [
        f"{what} {spec.market_name(market)}"
        for name, what in (("markets", "trading"), ("supply", "buying"), ("demand", "selling"))
        for market in spec.market(spec[name])[curves[spec.curve_rows(name)] != 0]
    ]
    for name, table in result_tables(spec).items():
        for column, words in table.gains.items():
            others += row_words(spec, name, np.flatnonzero(weights[name].get(column, 0)), words)

    if not others and len(cycle := _negative_cycle(spec, rows)):
        route = " > ".join(links.cell("from", row) for row in (*cycle, cycle[0]))
        return (
            f"shipping {links.cell('good', cycle[0])} round the cycle {route} has negative cost "
            f"({spec.fixed_link_cost[cycle].sum():.6g} a unit), and nothing limits it. "
            "Raise a cost on it, or give one of its links a capacity or a cost_slope."
        )
    steps = others + [f"shipping {spec.link_name(row)}" for row in rows[:1000]]
    return (
        f"there is a gain without limit from {listing(steps, 8)}: the total has negative cost, "
        "and no price responds to it. Give one of these a slope or a capacity."
    )


def _negative_cycle(spec: Spec, rows: Ints) -> Ints:
    """Rows of `links`, among those given, that go round at a negative cost."""
    import networkx as nx

    cost = spec.fixed_link_cost
    graph = nx.DiGraph()
    # Of parallel links the cheapest is added last, and so stays.
    for row in rows[np.argsort(-cost[rows])]:
        graph.add_edge(spec.origin[row], spec.destination[row], weight=cost[row], row=row)
    graph.add_edges_from([(-1, market) for market in graph], weight=0.0)
    try:
        cycle = nx.find_negative_cycle(graph, -1)
    except (nx.NetworkXError, nx.NodeNotFound):
        return np.zeros(0, dtype=np.int64)
    found = np.array([graph.edges[step]["row"] for step in pairwise(cycle)])
    return np.roll(found, -found.argmin())
