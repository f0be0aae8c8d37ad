"""A valid economy: its tables, and their cells as arrays over its markets."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, ClassVar, TypeVar, cast

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Index, Ints, Mask, ratio, sum_by
from netequil.core.labels import Labels
from netequil.core.registry import BaseFeature
from netequil.core.settings import BaseSettings, as_accepted, as_names, as_title
from netequil.economy.model.cells import NO_ROWS, Cells
from netequil.economy.model.columns import SMOOTH_FORMS, key_table
from netequil.economy.model.trees import Tree, log_scale_of_shares, log_scale_of_weights
from netequil.links.costs import freight_of
from netequil.tables.audit import Audit
from netequil.tables.parse import name_of
from netequil.tables.table import Table, coded, records

F = TypeVar("F", bound=Callable[..., Any])
EVERYONE = -1  # as a row of `Spec.shares`


def cached(function: F) -> F:
    """For a function or class of a `Spec`, which keeps the results. Treat them as read-only."""
    name = f"{function.__module__}.{function.__name__}"

    @wraps(function, updated=())
    def remembered(spec: "Spec", *arguments: Any) -> Any:
        if (key := (name, *arguments)) not in spec._cache:
            spec._cache[key] = function(spec, *arguments)
        return spec._cache[key]

    return cast(F, remembered)


def _as_name(value: Any) -> str:
    return name_of(value if type(value) is int else as_title(value)) or ""


@dataclass(frozen=True)
class Settings(BaseSettings):
    parsers: ClassVar = {
        "name": lambda value: _as_name(as_title(value)),
        "goods": as_names,
        "accept": as_accepted,
        "numeraire": _as_name,
        "freight": _as_name,
        "immobile": as_names,
    }

    numeraire: str = ""
    freight: str = ""
    immobile: tuple[str, ...] = ()


@dataclass(frozen=True)
class Facts:
    """What the core must know of a feature, as one model uses it. It promises only what it says."""

    arrow_debreu: bool = False  # their existence theorem still applies
    monotone: bool = False  # an affine problem stays monotone
    opening: str | None = None  # words for how it ties prices to outside money
    recipients: Ints = field(default_factory=NO_ROWS.copy)  # of its revenue, as in `Spec.shares`
    activities: Ints = field(default_factory=NO_ROWS.copy)  # those that it charges
    local_money: Ints = field(default_factory=NO_ROWS.copy)  # the nodes in whose currency it is
    sources: Ints = field(default_factory=NO_ROWS.copy)  # the markets that it supplies
    typical_prices: Mapping[int, float] = field(default_factory=dict)  # by market


class ModelHooks(BaseFeature):
    def facts(self, spec: "Spec") -> Facts:
        return Facts()


@dataclass(frozen=True, eq=False)
class Spec:
    """Markets go node by node, and good within node. Without nodes they are just the goods."""

    kind: ClassVar[str] = "economy"

    settings: Settings
    tables: Mapping[str, Table]
    nodes: tuple[str, ...]
    features: tuple[ModelHooks, ...]  # those in use
    audit: Audit = field(default_factory=Audit)
    _cache: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def __getitem__(self, name: str) -> Table:
        return self.tables[name]

    @property
    def goods(self) -> tuple[str, ...]:
        return self.settings.goods

    def counts(self) -> dict[str, int]:
        agents = {t: len(self[t]) for t in ("households", "activities", "sectors", "firms")}
        flows = len(self["links"])
        return {"nodes": len(self.nodes), "goods": len(self.goods), **agents, "flows": flows}

    def digest(self) -> str:
        """A fingerprint that depends neither on how the files were saved, nor on attributes."""
        content: dict[str, Any] = {**self.settings.substance(), "name": ""}
        for name, table in self.tables.items():
            if len(table):
                attributes = {c: None for c in table.columns if not table.schema.column(c)}
                if name == "nodes" and not self.opening:  # there is no money for it to convert
                    attributes["exchange_rate"] = None
                content[name] = records(table.assign(attributes))
        return "sha256:" + hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    # Looking cells up. The checker may use these.

    @property
    def size(self) -> int:
        return len(self.goods) * max(len(self.nodes), 1)

    @cached_property
    def market_names(self) -> list[str]:
        return [f"{good}@{node}" for node in self.nodes for good in self.goods] or list(self.goods)

    def market(self, key: str, node: str | None = None) -> int:
        """The market GOOD@NODE, or that of the good at `node`; -1 if there is none."""
        market_of = self.index("markets")
        return market_of.get(key, market_of.get(f"{key}@{node}", -1))

    def market_labels(self, markets: Ints) -> Labels:
        node, good = np.divmod(markets, len(self.goods))
        place = {"node": coded(node, pd.Index(self.nodes, dtype=str))} if self.nodes else {}
        return place | {"good": coded(good, pd.Index(self.goods, dtype=str))}

    @cached
    def names(self, table: str, column: str = "name") -> Any:
        """A text column as an array of objects, with None for blank."""
        if column not in self[table]:
            return np.full(len(self[table]), None)
        options = np.array([*self[table].text(column).categories.tolist(), None], dtype=object)
        return options[self[table].codes(column)]

    @cached
    def numbers(self, table: str, column: str) -> Floats:
        return self[table].numbers(column)

    @cached
    def index(self, listed: str) -> dict[str, int]:
        """The number of each name among the `goods`, `nodes` or `markets`, or in a table."""
        own = {"goods": self.goods, "nodes": self.nodes, "markets": self.market_names}
        names = own[listed] if listed in own else self.names(listed)
        return {name: number for number, name in enumerate(names) if name}

    def _numbered(self, listed: str, names: Sequence[str]) -> Ints:
        """With -1 for an unknown name, and once more at the end for a blank."""
        index = self.index(listed)
        return np.array([*(index.get(name, -1) for name in names), -1])

    @cached
    def rows_in(self, other: str, table: str, column: str) -> Ints:
        """For each row of `table`, the row of `other` that its `column` names, or -1."""
        if not self[table].has(column):
            return np.full(len(self[table]), -1)
        names = self[table].text(column).categories.tolist()
        return self._numbered(other, names)[self[table].codes(column)]

    @cached
    def members(self, other: str, table: str, column: str) -> Cells:
        """The rows of `other`, by the rows of `table` that name them in `column`."""
        named = self.rows_in(other, table, column)
        rows = np.flatnonzero(named >= 0)
        return Cells.of((len(self[other]), len(named)), (named[rows], rows, 1.0))

    def row_nodes(self, table: str) -> Ints:
        if table == "pieces":
            return self.row_nodes("households")[self.rows_in("households", table, "household")]
        return self.rows_in("nodes", table, "node")

    def _markets(self, keys: Sequence[str], key: Ints, node: Ints) -> Ints:
        named, good = (self._numbered(listed, keys)[key] for listed in ("markets", "goods"))
        local = (named < 0) & (good >= 0) & (node >= 0)
        return np.where(local, node * len(self.goods) + good, named)

    @cached
    def markets_of(self, table: str, node: str = "node", good: str | None = None) -> Ints:
        """The market of each row's own good, or of `good`, at the row's node."""
        nodes = self.rows_in("nodes", table, node)
        if good is None:
            return self._markets(self.goods, self.rows_in("goods", table, "good"), nodes)
        return self._markets([good], np.zeros_like(nodes), nodes)

    @cached
    def amounts(self, table: str, column: str) -> Cells:
        """A keyed column: rows by markets, or by its keys. It has zeros only if blanks are not."""
        listed = key_table(self[table].schema, column)
        shape = len(self[table]), len(self[listed]) if listed else self.size
        if not (keys := self[table].keys(column)):
            return Cells.of(shape)
        row, key, value = self[table].entries(column)
        node = self.row_nodes(table)[row]
        place = self._numbered(listed, keys)[key] if listed else self._markets(keys, key, node)
        cells = Cells.of(shape, [part[place >= 0] for part in (row, place, value)])
        return cells.nonzero() if self[table].schema.by_name[column].default == 0 else cells

    @cached
    def keyed_rows(self, table: str, column: str) -> list[dict[str, float]]:
        """For each row, the cells of a keyed column that are neither blank nor zero."""
        keys = self[table].keys(column)
        rows: list[dict[str, float]] = [{} for _ in range(len(self[table]))]
        for row, key, value in zip(*self[table].entries(column), strict=True):
            if value:
                rows[row][keys[key]] = float(value)
        return rows

    # What the cells mean. The checker works that out for itself.

    @cached
    def tree(self, table: str, row: Index, node: str | None = None) -> Tree:
        """The preferences or technology in a row, with its nests placed at its node."""
        node = node or self.names(table, "node")[row]
        form = self.names(table, "form")[row]
        stated = float(self.numbers(table, "elasticity")[row])
        elasticity = {"cobb_douglas": 1.0, "leontief": 0.0}.get(form, stated)
        weights, shares = (self.keyed_rows(table, column)[row] for column in ("weights", "shares"))
        if shares or form == "cobb_douglas":
            log_scale = log_scale_of_shares(sorted((shares or weights).values()), elasticity)
        elif table == "households" and form == "ces":
            log_scale = 0.0  # utility is income over a price index
        else:
            log_scale = log_scale_of_weights(list(weights.values()), elasticity)
        weights = weights | {key: share**elasticity for key, share in shares.items()}
        nests = self.index("nests")
        goods = sorted((self.market(k, node), w) for k, w in weights.items() if k not in nests)
        inner = [(nests[k], w) for k, w in sorted(weights.items()) if k in nests]
        return Tree(
            elasticity=elasticity,
            markets=tuple(market for market, _ in goods),
            weights=tuple(weight for _, weight in (*goods, *inner)),
            nests=tuple(self.tree("nests", nest, node) for nest, _ in inner),
            log_scale=log_scale,
        )

    @cached_property
    def smooth(self) -> Mask:
        """The households whose demand is a function of prices."""
        return np.isin(self.names("households", "form"), SMOOTH_FORMS)

    @cached_property
    def shares(self) -> Cells:
        """Recipients by households. They are each household, firm and node, and last everyone."""
        homes = np.arange(len(self["households"]))
        owners = self.amounts("firms", "owners")
        count = len(homes) + len(self["firms"]) + len(self.nodes) + 1
        node = self.row_nodes("households")
        row = np.append(self.node_recipients[node[node >= 0]], np.full(len(homes), count - 1))
        col = np.append(homes[node >= 0], homes)
        stated = self.numbers("households", "revenue_share")[col]
        weight = np.where(sum_by(row, stated, count)[row] > 0, stated, 1.0)
        by_firm = len(homes) + owners.row, owners.col, owners.data
        parts = Cells.of((count, len(homes)), (homes, homes, 1.0), by_firm, (row, col, weight))
        return parts.holding(ratio(parts.data, parts.row_sums()[parts.row])).nonzero()

    @cached_property
    def node_recipients(self) -> Ints:
        """By node: its households, or everyone if it has none."""
        nodes = np.arange(len(self.nodes))
        first = len(self["households"]) + len(self["firms"])
        return np.where(np.isin(nodes, self.row_nodes("households")), first + nodes, EVERYONE)

    def profit_recipients(self, table: str) -> Ints:
        """By activity or sector: its firm, or else its household, or else everyone."""
        firm = self.rows_in("firms", table, "firm")
        household = self.rows_in("households", table, "household")
        return np.where(firm >= 0, len(self["households"]) + firm, household)

    def rent_recipients(self) -> Ints:
        """Two rows, by link: who gets each half of the rent on its capacity."""
        owner = self.names("links", "owner")
        origin, end, named = (self.rows_in("nodes", "links", c) for c in ("from", "to", "owner"))
        roles = [owner == "importer", owner == "exporter", (owner == "split") | (named < 0)]
        nodes = [np.select(roles, [end, origin, half], named) for half in (origin, end)]
        household = self.rows_in("households", "links", "owner")
        return np.where(household >= 0, household, self.node_recipients[np.array(nodes)])

    def exchange_rates(self, nodes: Ints) -> Floats:
        """Units of local currency per unit of the common one; 1 at node -1."""
        rates = self.numbers("nodes", "exchange_rate")
        return np.append(rates, 1.0)[nodes] if len(rates) else np.ones(len(nodes))

    def outside_costs(self, table: str) -> Floats:
        """The `cost` of each activity or sector, in the common currency."""
        return self.numbers(table, "cost") / self.exchange_rates(self.row_nodes(table))

    @cached_property
    def facts(self) -> list[Facts]:
        return [feature.facts(self) for feature in self.features]

    @cached_property
    def opening(self) -> str | None:
        """What ties prices to outside money. If nothing does, only relative prices matter."""
        links = self["links"]
        per_unit = freight_of(links), links.numbers("tariff"), links.numbers("export_tax")
        causes = {
            "market demand or supply curves": len(self["demand"]) + len(self["supply"]),
            "outside costs": any(self.numbers(t, "cost").any() for t in ("activities", "sectors")),
            "link costs in money": not self.settings.freight and np.any(per_unit),
            **{facts.opening: True for facts in self.facts if facts.opening},
            "no households": not len(self["households"]),
        }
        return next((cause for cause, holds in causes.items() if holds), None)
