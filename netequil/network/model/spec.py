"""A network's valid, expanded tables, and what the assembler takes them to mean."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, ClassVar

import numpy as np

from netequil.arrays import Floats, Ints, Mask, marked
from netequil.core.layout import lasting
from netequil.core.registry import BaseFeature, loaded
from netequil.core.result_tables import Numbers
from netequil.links.columns import CURVE_TABLES
from netequil.links.routing.ways import Ways, first_ways
from netequil.links.transport import Transport
from netequil.network import features
from netequil.network.model.digest import fingerprint_of
from netequil.network.model.settings import Settings
from netequil.network.model.traders import Traders, find_traders
from netequil.tables.audit import Audit
from netequil.tables.table import first_seen

Capacity = tuple[str, str]  # a table and a column, such as ("links", "capacity")


@dataclass(frozen=True, kw_only=True)
class Spec(Transport):
    kind: ClassVar[str] = "network"

    settings: Settings
    features: tuple["MarketHooks", ...]  # those in use
    nodes_listed: bool
    calibrating: bool = False  # prices may still be missing, so it cannot be solved
    found_ways: Ways | None = None  # those that a solve has added to the first ones
    audit: Audit = field(default_factory=Audit)

    def context(self) -> tuple[Any, ...]:
        # A scenario lists the goods, which `names` has in any case.
        return self.names, vars(self.settings) | {"goods": None}, self.features

    @property
    def goods(self) -> tuple[str, ...]:
        return tuple(self.good_codes)

    @property
    def routes(self) -> Mapping[str, Any]:
        return self.settings.routes

    def counts(self) -> dict[str, int]:
        nodes, goods, periods = self.shape
        if not len(self.names.periods):
            return {"nodes": nodes, "goods": goods, "links": self.edge_count}
        link = first_seen(*map(self["links"].codes, ("link", "from", "to")))
        links = int(link.max(initial=-1)) + 1
        return {"nodes": nodes, "goods": goods, "periods": periods, "links": links}

    def digest(self) -> str:
        return fingerprint_of(self.settings.substance() | {"goods": list(self.goods)}, self.tables)

    def curve_rows(self, table: str) -> Ints:
        """Where a table's rows stand among all curves: `markets`, then `supply`, then `demand`."""
        before = sum(len(self[name]) for name in CURVE_TABLES[: CURVE_TABLES.index(table)])
        return before + np.arange(len(self[table]))

    @lasting("nodes")
    def exchange_rate(self) -> Floats:
        """By market."""
        return self["nodes"].numbers("exchange_rate")[self.market_node]

    @lasting("markets.labels")
    def free_disposal(self) -> Mask:
        """By good."""
        if self.settings.free_disposal is not None:
            return np.full(self.shape[1], self.settings.free_disposal)
        return ~np.isin(np.arange(self.shape[1]), self["markets"].codes("good"))

    @cached_property
    def traders(self) -> Traders:
        sources = _any_of((feature.sources(self) for feature in self.features), self.market_count)
        given = self.settings.transshipment, sources | (self.endowment > 0)
        conduct = self["supply"].numbers("conduct")
        return self.recalled(find_traders, ("supply.labels", "links.labels"), conduct, *given)

    @cached_property
    def ways(self) -> Ways:
        return self.found_ways or self.recalled(first_ways, ("links", "lines", "nodes"))

    @cached_property
    def busy_nodes(self) -> Mask:
        # A blank row of a shared table puts no feature in use, but its node is still no hub.
        holding = [name for feature in loaded(features, "feature") for name in feature.holds_goods]
        nodes = [self[name].codes("node") for name in (*CURVE_TABLES, *holding)]
        return marked(np.concatenate(nodes), self.shape[0])

    @property
    def active_markets(self) -> Mask:
        """Where a feature makes, uses or keeps goods."""
        return _any_of((f.active_markets(self) for f in self.features), self.market_count)

    @cached_property
    def endowment(self) -> Floats:
        """By market: goods that the price takers have for nothing."""
        return np.zeros(self.market_count) + sum(f.endowment(self) for f in self.features)

    @cached_property
    def price_cap(self) -> Floats:
        """By market: the most that consumers pay, in the common currency."""
        caps = (feature.price_cap(self) / self.exchange_rate for feature in self.features)
        return reduce(np.minimum, caps, np.full(self.market_count, np.inf))

    def price_wedge(self, side: str) -> tuple[Floats, Floats]:
        """By market: `supply` or `demand` responds to factor x the market price + offset."""
        factor = self.exchange_rate
        offset = np.zeros(self.market_count)
        for rate, amount in filter(None, (f.price_wedge(self, side) for f in self.features)):
            factor = factor * (1 + rate)
            offset = offset * (1 + rate) + amount
        return factor, offset

    @property
    def has_price_wedges(self) -> bool:
        sides = ("supply", "demand")
        return any(f.price_wedge(self, side) for f in self.features for side in sides)

    @cached_property
    def enlargeable(self) -> list[dict[Capacity, Mask]]:
        return [dict(feature.enlarges(self)) for feature in self.features]

    def enlarged(self, table: str, column: str) -> Mask:
        """The rows of a table whose capacity some feature may add to."""
        rows = (own.get((table, column), False) for own in self.enlargeable)
        return _any_of(rows, len(self[table]))

    @lasting("links", ".enlargeable")
    def may_carry(self) -> Mask:
        """The rows of `links` that are not closed for good."""
        return (self.capacity > 0) | (self.enlarged("links", "capacity") & ~self.has_no_way)

    @property
    def fixed_link_cost(self) -> Floats:
        """By row of `links`: what the first unit pays, apart from duties by value."""
        per_unit = map(self["links"].numbers, ("export_tax", "tariff", "adjustment"))
        return sum(per_unit, self.costs.freight)


class MarketHooks(BaseFeature):
    """The ways in which a feature can change how `Spec` reads a model. By default it does nothing.

    Arrays are by market, and money is in local currency.
    """

    holds_goods: tuple[str, ...] = ()  # tables at whose nodes goods may enter or leave
    adds_names: tuple[str, ...] = ()  # tables that may name nodes and goods of their own
    stands_alone = False  # a model with its rows needs no curves

    def active_markets(self, spec: Spec) -> Mask | bool:
        """Where it makes, uses or keeps goods."""
        return False

    def sources(self, spec: Spec) -> Mask | bool:
        """Where it gives the price takers goods of their own."""
        return False

    def endowment(self, spec: Spec) -> Floats | float:
        """Goods that the price takers have for nothing. The core places and values them."""
        return 0.0

    def price_wedge(self, spec: Spec, side: str) -> tuple[Floats, Floats] | None:
        """A rate and an amount: `supply` or `demand` responds to price x (1 + rate) + amount."""
        return None

    def price_cap(self, spec: Spec) -> Floats | float:
        """The most that consumers pay, before any wedge."""
        return np.inf

    def unmet_demand(self, numbers: Numbers) -> Floats | float:
        """What the demand curves ask for, and do not get."""
        return 0.0

    def implied_prices(self, spec: Spec, known: Floats) -> Floats:
        """By good: typical prices, with as many of the NaNs filled in as it can. For scaling."""
        return known

    def enlarges(self, spec: Spec) -> Mapping[Capacity, Mask]:
        """The rows whose capacity it may add to, with `Builder.enlarge`."""
        return {}

    def added_capacity(self, spec: Spec, numbers: Numbers) -> Mapping[Capacity, Floats]:
        """By row: what it has added in these results."""
        return {}


def _any_of(marks: Iterable[Mask | bool], size: int) -> Mask:
    return reduce(np.logical_or, marks, np.zeros(size, dtype=bool))
