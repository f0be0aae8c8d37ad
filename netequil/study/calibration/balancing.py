"""Making the observed quantities add up, and finding flows where none were observed.

Both steps are themselves network equilibria, so they get the same solvers and the same check.
"""

from dataclasses import replace

import numpy as np

from netequil.arrays import Floats, mean_by, ratio
from netequil.core.model import model_of
from netequil.core.result import solution_of
from netequil.core.result_tables import Numbers
from netequil.errors import InputError, NoEquilibrium
from netequil.network.model.spec import Spec
from netequil.network.network import Network
from netequil.solving.methods import solve
from netequil.study.calibration.year import SIDES, Year
from netequil.tables.parse import empty
from netequil.tables.table import Table

_LABELS = ("link", "from", "to", "node", "good", "period")


def balanced(spec: Spec, seen: Year) -> Year:
    """The least sum of (change)^2 / (observed size) that balances every market.

    Large figures so move more than small ones, in proportion, and zeros stay zero. A figure x
    observed at x0 becomes a curve or a link whose marginal cost is (x - x0) / x0.
    """
    tables = {}
    for side, sign in zip(SIDES, (1, -1), strict=True):
        size = seen.quantity[side]
        tables[side] = _only(spec[side], quantity_intercept=size, quantity_slope=sign * size)
    known = ~np.isnan(seen.flow)
    flow = np.nan_to_num(seen.flow)
    capacity = np.where(known & (flow == 0), 0.0, spec.capacity)
    costs = {"cost": -np.sign(flow), "cost_slope": ratio(1.0, flow)}
    tables["links"] = _only(spec["links"], "loss", **costs, capacity=capacity)
    numbers = _solved(spec, tables)

    def kept(found: Floats, observed: Floats) -> Floats:
        """Consistent data come back to the last digit."""
        return np.where(np.abs(found - observed) <= 1e-13 * observed, observed, found)

    found = np.split(numbers["curves"]["quantity"], [len(spec["supply"])])
    quantity = {side: kept(x, seen.quantity[side]) for side, x in zip(SIDES, found, strict=True)}
    return Year(quantity, np.where(known, kept(numbers["flows"]["flow"], flow), np.nan))


def with_flows(spec: Spec, year: Year) -> Year:
    """Where no flows were observed, take the cheapest that carry the balanced quantities."""
    links = spec["links"]
    unknown = np.isnan(year.flow)
    if not unknown.any():
        return year
    # Duties by value are reckoned at each good's mean observed price.
    market = np.concatenate([spec.market(spec[side]) for side in SIDES])
    price = np.concatenate([spec[side].numbers("price") for side in SIDES])
    price = price / spec.exchange_rate[market]
    good = spec.market_good[market[price > 0]]
    value = mean_by(good, price[price > 0], spec.shape[1])[links.codes("good")]
    cost = np.maximum(spec.costs.freight + spec.duties.total(value, spec.costs.freight), 0.0)

    # The goods with observed flows are settled, and take part only through shared capacity.
    settled = np.isin(np.arange(spec.shape[1]), links.codes("good")[~unknown])
    tables = {side: _only(spec[side], quantity=year.quantity[side]) for side in SIDES}
    capacity = np.where(settled[links.codes("good")], year.flow, spec.capacity)
    in_cost = "cost_per_km", "route_cost", *vars(spec.duties)
    dropped = dict.fromkeys((*in_cost, "congestion", "adjustment", "adjustment_slope"))
    tables["links"] = links.assign(dropped | {"cost": cost, "capacity": capacity})
    hard = ~spec["limits"].filled("over_tariff") & ~spec["limits"].filled("over_tariff_rate")
    tables["limits"] = spec["limits"].take(np.flatnonzero(hard))
    flow = _solved(spec, tables)["flows"]["flow"]
    return replace(year, flow=np.where(unknown, flow, year.flow))


def _only(table: Table, *kept: str, **columns: Floats) -> Table:
    own = {name: cells for name, cells in table.columns.items() if name in (*_LABELS, *kept)}
    return replace(table, columns=own | columns)


def _solved(spec: Spec, tables: dict[str, Table]) -> Numbers:
    dropped = ["exchange_rate"] if "limits" in tables else ["exchange_rate", "throughput"]
    blank = {name: empty(table.schema) for name, table in spec.tables.items()}
    tables = blank | tables | {"nodes": spec["nodes"].assign(dict.fromkeys(dropped))}
    settings = replace(spec.settings, free_disposal=False, routes={})
    plain = Spec(names=spec.names, tables=tables, settings=settings, features=(), nodes_listed=True)
    try:
        return solution_of(solve(model_of(Network, plain))).numbers
    except NoEquilibrium as error:
        cause = str(error).removeprefix("No equilibrium exists: ")
        words = "the observed quantities cannot be carried within the model's limits"
        raise InputError(f"{words}: {cause}") from None
