"""The checker's own reading of what the tables mean, and of the numbers reported for them.

The model reads the same columns for the assembler. The two share only the numbering of markets,
holdings and rows of results, so that a slip in either reading shows as a failed check.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Ints, Mask, max_by, sum_by
from netequil.core.registry import Claims, loaded
from netequil.core.result_tables import Numbers
from netequil.network import features
from netequil.network.model.spec import Spec
from netequil.tables.table import Table
from netequil.tables.where import select

# The columns that the core's checker reads, or knows to have no bearing on an equilibrium.
_CURVE = """node good period price_intercept price_slope quantity_intercept quantity_slope quantity
    price elasticity form price_function quantity_function capacity"""
CLAIMS = {
    "nodes": "node lon lat exchange_rate throughput geometry",
    "markets": "node good period price_intercept price_slope",
    "supply": f"{_CURVE} seller conduct",
    "demand": _CURVE,
    "links": """link from to good period mode two_way cost cost_per_km length_km route_cost
        cost_slope congestion congestion_power loss capacity total_capacity capacity_weight tariff
        tariff_rate export_tax export_tax_rate adjustment adjustment_slope owner geometry""",
    "limits": "name period where quantity weight over_tariff over_tariff_rate across_periods owner",
    "observed": "link from to good period flow",
    "lines": """mode two_way cost cost_per_km length_km capacity total_capacity removed owner
        geometry""",
}


class Coverage:
    """Entry k says that a unit on the row `link[k]` takes `weight[k]` of the limit `limit[k]`.

    The limits are those of the table, then throughputs. Passages are checked with the routes.
    """

    def __init__(self, spec: Spec, is_hub: Mask) -> None:
        table, links, nodes = (spec[name] for name in ("limits", "links", "nodes"))
        covered = [_covered(spec, row) for row in range(len(table))]
        self.quota_of = np.full(len(links), -1)  # by row of `links`: its tariff-rate quota
        for row in np.flatnonzero(table.filled("over_tariff") | table.filled("over_tariff_rate")):
            self.quota_of[covered[row][0]] = row
        self.has_quotas = bool((self.quota_of >= 0).any())
        quantity = [table.numbers("quantity")]
        entries = [(np.full(len(rows), k), rows, w) for k, (rows, w) in enumerate(covered)]

        periods = spec.shape[2]
        # Hubs' arrivals, then other nodes' arrivals and departures, as the results list them.
        for end, among in (("to", is_hub), ("to", ~is_hub), ("from", ~is_hub)):
            limited = among & nodes.filled("throughput")
            rows = np.flatnonzero(limited[links.codes(end)])
            place = (np.cumsum(limited) - 1)[links.codes(end)[rows]]
            limit = sum(map(len, quantity)) + place * periods + links.codes("period")[rows].clip(0)
            entries.append((limit, rows, np.ones(len(rows))))
            quantity.append(np.repeat(nodes.numbers("throughput")[limited], periods))
        self.quantity = np.concatenate(quantity)
        self.limit, self.link, self.weight = map(np.concatenate, zip(*entries, strict=True))


def _covered(spec: Spec, row: int) -> tuple[Ints, Floats]:
    """The rows of `links` that count towards a row of `limits`, and their weights."""
    table, links = spec["limits"], spec["links"]
    rows = np.flatnonzero(select(links, table.cell("where", row), spec["nodes"]))
    if (period := table.codes("period")[row]) >= 0:
        rows = rows[links.codes("period")[rows] == period]
    weight = np.full(len(rows), table.numbers("weight")[row])
    for good, own in table.by_good("weight").items():
        if not np.isnan(own[row]):
            weight[np.asarray(links.text("good")[rows] == good)] = own[row]
    return rows[weight > 0], weight[weight > 0]


class Reading:
    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        checks: tuple[FeatureReading, ...] = loaded(features, "check")
        self.features = [check for check in checks if any(len(spec[t]) for t in check.claims)]

    @cached_property
    def local_currency(self) -> Floats:
        """By market: units of it to one of the common currency."""
        _, goods, periods = self.spec.shape
        return np.repeat(self.spec["nodes"].numbers("exchange_rate"), goods * periods)

    @cached_property
    def lowest_price(self) -> Floats:
        """By market: zero where a surplus can be thrown away."""
        spec = self.spec
        disposable = np.full(spec.shape[1], spec.settings.free_disposal is not False)
        if spec.settings.free_disposal is None:
            disposable[spec["markets"].codes("good")] = False
        return np.where(disposable, 0.0, -np.inf)[spec.market_good]

    @cached_property
    def price_cap(self) -> Floats:
        """By market: the most that consumers pay, in the common currency."""
        caps = (feature.price_cap(self.spec) / self.local_currency for feature in self.features)
        return np.min([np.full(self.spec.market_count, np.inf), *caps], axis=0)

    @cached_property
    def stated_wedges(self) -> dict[str, list[tuple[Floats, Floats]]]:
        return {
            side: list(filter(None, (f.price_wedge(self.spec, side) for f in self.features)))
            for side in ("supply", "demand")
        }

    def wedge(self, side: str) -> tuple[Floats, Floats]:
        """By market: the price that a curve responds to is factor x market price + tax."""
        factor = self.local_currency
        tax = np.zeros(self.spec.market_count)
        for rate, amount in self.stated_wedges[side]:
            factor, tax = factor * (1 + rate), tax * (1 + rate) + amount
        return factor, tax

    @cached_property
    def supply_holding(self) -> Ints:
        return self.spec.traders.holding[self.seller, self.spec.market(self.spec["supply"])]

    @cached_property
    def shut(self) -> Mask:
        """By row of `links`. A routed link without a length has no way to go."""
        shut = np.zeros(len(self.spec["links"]), dtype=bool)
        shut[self.spec.routed] = ~self.spec["links"].filled("length_km")[self.spec.routed]
        return shut

    @cached_property
    def conduct(self) -> Floats:
        """Traders by goods."""
        supply = self.spec["supply"]
        shape = len(self.spec.traders.names), self.spec.shape[1]
        cell = self.seller * shape[1] + supply.codes("good")
        return max_by(cell, supply.numbers("conduct"), shape[0] * shape[1]).reshape(shape)

    @cached_property
    def seller(self) -> Ints:
        """By row of `supply`: the trader that owns it. Trader 0 is all the price takers."""
        supply = self.spec["supply"]
        strategic = supply.numbers("conduct") > 0
        if not strategic.any():
            return np.zeros(len(supply), dtype=np.int64)
        named, at = (np.asarray(supply.text(c), dtype=object) for c in ("seller", "node"))
        owner = pd.Index(np.where(supply.filled("seller"), named, at))
        return np.where(strategic, 1 + self.spec.traders.names[1:].get_indexer(owner), 0)

    @cached_property
    def has_power(self) -> Mask:
        """By good."""
        return self.conduct.max(axis=0) > 0

    @cached_property
    def unlisted_shipments(self) -> Floats:
        """By row of `links`: how many traders could ship on it, but have no row in the results."""
        spec = self.spec
        supply = spec["supply"]
        makes = np.zeros((len(spec.traders.names), *spec.shape[:2]), dtype=bool)
        makes[self.seller, supply.codes("node"), supply.codes("good")] = True
        for market in (feature.sources(spec) for feature in self.features):
            makes[0, spec.market_node[market], spec.market_good[market]] = True
        makes[0][:, ~self.has_power] = True
        if spec.settings.transshipment:
            makes[:] = makes.any(axis=1, keepdims=True)
        could = makes[:, self.spec["links"].codes("from"), self.spec["links"].codes("good")]
        could[spec.traders.shipper, spec.traders.shipped_row] = False
        return could.sum(axis=0, dtype=float)

    @cached_property
    def coverage(self) -> Coverage:
        spec = self.spec
        is_hub = np.ones(len(spec["nodes"]), dtype=bool)
        holding = (name for check in self.features for name in check.holds_goods)
        for name in ("markets", "supply", "demand", *holding):
            is_hub[spec[name].codes("node")] = False
        return spec.recalled(Coverage, ("limits", "links", "nodes"), is_hub)

    def beyond_quota(self, column: str) -> Floats:
        """By row of `links`: a duty of its tariff-rate quota, or zero without one."""
        limits = self.spec["limits"]
        duty = np.where(limits.filled(column), limits.numbers(column), 0.0)
        return np.append(duty, 0.0)[self.coverage.quota_of]


class Reported:
    def __init__(self, spec: Spec, numbers: Numbers) -> None:
        self.spec = spec
        self.numbers = numbers
        self.reading = Reading(spec)
        self.traders = spec.traders
        self._totals: dict[str, Floats] = {}
        self.price = numbers["prices"]["price"]
        self.value = self.held("producer_price")
        sellers = self.traders.any_power
        self.landed_value = numbers["sellers"]["marginal_revenue"] if sellers else self.price

    def column(self, table: str, name: str) -> Floats:
        """A reported column. One that is absent claims that it is zero throughout."""
        columns = self.numbers[table]
        return columns[name] if name in columns else np.zeros(len(next(iter(columns.values()))))

    @cached_property
    def used(self) -> Ints:
        """The rows of `links` whose flow is not zero. In a large model they are few."""
        return np.flatnonzero(self.column("flows", "flow") != 0)

    def held(self, name: str) -> Floats:
        return self.column(self.traders.holdings_table, name)

    def quantities(self, table: str) -> Floats:
        return self.numbers["curves"]["quantity"][self.spec.curve_rows(table)]

    def market_total(self, table: str) -> Floats:
        if table not in self._totals:
            market = self.spec.market(self.spec[table])
            self._totals[table] = self.spec.market_totals(market, self.quantities(table))
        return self._totals[table]


class Volumes:
    """The amounts of goods that give each market its size. They start as those of its curves."""

    def __init__(self, reported: Reported) -> None:
        self.kept = np.zeros(len(reported.traders.holder))  # by holding, as is `made`
        supplied = np.abs(reported.quantities("supply"))
        self.made = sum_by(reported.reading.supply_holding, supplied, len(self.kept))
        self.kept_by_consumers = np.zeros(reported.spec.market_count)  # by market, as is `used`
        bought, traded = map(reported.market_total, ("demand", "markets"))
        self.used = np.abs(bought) + np.abs(traded)


class FeatureReading:
    """The checker's own counterpart of `MarketHooks`, for models with rows in a claimed table."""

    claims: ClassVar[Claims]
    holds_goods: tuple[str, ...] = ()  # tables at whose nodes goods may enter or leave

    def sources(self, spec: Spec) -> Ints:
        """The markets where it gives the price takers goods of their own."""
        return np.zeros(0, dtype=np.int64)

    def price_wedge(self, spec: Spec, side: str) -> tuple[Floats, Floats] | None:
        return None

    def price_cap(self, spec: Spec) -> Floats | float:
        return np.inf

    def unmet_demand(self, reported: Reported) -> Floats | float:
        return 0.0

    def add_volumes(self, reported: Reported, volumes: Volumes) -> None:
        """What it makes, uses and keeps."""

    def added_capacity(self, reported: Reported) -> Mapping[tuple[str, str], Floats]:
        """By table and column, and then by row; NaN in a row that it cannot enlarge."""
        return {}


def is_isoelastic(curves: Table) -> Mask:
    return curves.reads("form", "isoelastic")


def gives_price(curves: Table) -> Mask:
    """Which rows state a price for each quantity. The others state a quantity for each price."""
    flat = curves.filled("price") & ~curves.filled("quantity") & ~curves.filled("quantity_function")
    return flat | curves.filled("price_intercept") | curves.filled("price_function")
