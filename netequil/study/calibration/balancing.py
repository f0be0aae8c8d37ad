"""Making the observed quantities add up, and finding flows where none were observed.

Both steps are themselves network equilibria, so they get the same solvers and the same check.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from netequil.arrays import Floats, ratio, sum_by
from netequil.errors import InputError, NoEquilibrium
from netequil.network.model.schema import SCHEMAS
from netequil.network.model.spec import Spec
from netequil.network.network import Network
from netequil.solving import solve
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
    known, links = ~np.isnan(seen.flow), spec["links"]
    flow = np.nan_to_num(seen.flow)
    capacity = np.where(known & (flow == 0), 0.0, spec.capacity)
    tables["links"] = _only(
        links, "loss", cost=-np.sign(flow), cost_slope=ratio(1.0, flow), capacity=capacity
    )
    numbers = _solved(spec, tables)

    def kept(found: Floats, observed: Floats) -> Floats:
        """Consistent data come back to the last digit."""
        return np.where(np.abs(found - observed) <= 1e-13 * observed, observed, found)

    found = np.split(numbers["curves"]["quantity"], [len(spec["supply"])])
    quantity = {side: kept(x, seen.quantity[side]) for side, x in zip(SIDES, found, strict=True)}
    return Year(quantity, np.where(known, kept(numbers["flows"]["flow"], flow), np.nan))


def with_flows(spec: Spec, year: Year) -> Year:
    """Where no flows were observed, take the cheapest that carry the balanced quantities."""
    links, unknown = spec["links"], np.isnan(year.flow)
    if not unknown.any():
        return year
    # Duties by value are reckoned at each good's mean observed price.
    price = np.concatenate(
        [
            spec[side].numbers("price") / spec.exchange_rate[spec.market(spec[side])]
            for side in SIDES
        ]
    )
    good = np.concatenate([spec[side].codes("good") for side in SIDES])[price > 0]
    count = sum_by(good, np.ones(len(good)), spec.shape[1])
    value = ratio(sum_by(good, price[price > 0], len(count)), count)[links.codes("good")]
    part = links.numbers
    taxed = value * (1 + part("export_tax_rate")) + part("export_tax") + spec.freight
    cost = np.maximum(taxed * (1 + part("tariff_rate")) + part("tariff") - value, 0.0)

    # The goods with observed flows are settled, and take part only through shared capacity.
    settled = np.isin(np.arange(spec.shape[1]), links.codes("good")[~unknown])
    tables = {side: _only(spec[side], quantity=year.quantity[side]) for side in SIDES}
    capacity = np.where(settled[links.codes("good")], year.flow, spec.capacity)
    duties = dict.fromkeys(
        (
            "cost_per_km",
            "route_cost",
            "tariff",
            "tariff_rate",
            "export_tax",
            "export_tax_rate",
            "congestion",
            "adjustment",
            "adjustment_slope",
        )
    )
    tables["links"] = links.assign(duties | {"cost": cost, "capacity": capacity})
    hard = ~spec["limits"].filled("over_tariff") & ~spec["limits"].filled("over_tariff_rate")
    tables["limits"] = spec["limits"].take(np.flatnonzero(hard))
    flow = _solved(spec, tables)["flows"]["flow"]
    return replace(year, flow=np.where(unknown, flow, year.flow))


def _only(table: Table, *kept: str, **columns: Floats) -> Table:
    return replace(
        table, columns={k: v for k, v in table.columns.items() if k in (*_LABELS, *kept)} | columns
    )


def _solved(spec: Spec, tables: dict[str, Table]) -> Any:
    nodes = spec["nodes"].assign(
        {"exchange_rate": None, **({} if "limits" in tables else {"throughput": None})}
    )
    tables = {name: empty(schema) for name, schema in SCHEMAS.items()} | tables | {"nodes": nodes}
    helper = Spec(replace(spec.settings, free_disposal=False, routes={}), spec.names, tables, True)
    try:
        return solve(Network._of(helper))._numbers
    except NoEquilibrium as error:
        cause = str(error).removeprefix("No equilibrium exists: ")
        raise InputError(
            f"the observed quantities cannot be carried within the model's limits: {cause}"
        ) from None
