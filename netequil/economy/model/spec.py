"""A valid economy: its tables, and their cells as arrays over its markets."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Index, Ints, Mask
from netequil.core.settings import BaseSettings, as_names, as_title
from netequil.economy.model.schema import KEYED_BY
from netequil.economy.model.trees import Tree, log_scale_of_shares, log_scale_of_weights
from netequil.links.costs import freight_of
from netequil.tables.parse import name_of
from netequil.tables.table import Table, records


def _as_name(value: Any) -> str:
    return name_of(value if type(value) is int else as_title(value)) or ""


@dataclass(frozen=True)
class Settings(BaseSettings):
    parsers: ClassVar = {
        "name": lambda value: _as_name(as_title(value)),
        "goods": as_names,
        "numeraire": _as_name,
        "freight": _as_name,
        "immobile": as_names,
    }

    numeraire: str = ""
    freight: str = ""
    immobile: tuple[str, ...] = ()


@dataclass(frozen=True)
class Tax:
    table: str  # of its payers
    payers: Ints
    markets: Mask
    rate: float
    output_rate: float
    shares: Floats  # by household


@dataclass(frozen=True, eq=False)
class Spec:
    """Markets go node by node, and good within node. Without nodes they are just the goods."""

    kind: ClassVar[str] = "economy"

    settings: Settings
    tables: Mapping[str, Table]
    nodes: tuple[str, ...]
    _cache: dict[Any, Any] = field(default_factory=dict, repr=False)

    def __getitem__(self, name: str) -> Table:
        return self.tables[name]

    @property
    def goods(self) -> tuple[str, ...]:
        return self.settings.goods

    def counts(self) -> dict[str, int]:
        agents = {t: len(self[t]) for t in ("households", "activities", "sectors", "firms")}
        return {
            "nodes": len(self.nodes),
            "goods": len(self.goods),
            **agents,
            "flows": len(self["links"]),
        }

    def digest(self) -> str:
        """A fingerprint that depends neither on how the files were saved, nor on attributes."""
        content: dict[str, Any] = {**self.settings.stated(), "name": ""}
        for name, table in self.tables.items():
            if len(table):
                attributes = {c: None for c in table.columns if not table.schema.column(c)}
                if name == "nodes" and not self.opening:  # there is no money for it to convert
                    attributes["exchange_rate"] = None
                content[name] = records(table.assign(attributes))
        return "sha256:" + hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    @property
    def size(self) -> int:
        return len(self.settings.goods) * max(len(self.nodes), 1)

    @cached_property
    def market_names(self) -> list[str]:
        goods = self.settings.goods
        return [f"{good}@{node}" for node in self.nodes for good in goods] or list(goods)

    @cached_property
    def _market_of(self) -> dict[str, int]:
        return {name: market for market, name in enumerate(self.market_names)}

    def market(self, key: str | None, node: str | None = None) -> int:
        """The market GOOD@NODE, or that of the good at `node`; -1 if there is none."""
        return self._market_of.get(key or "", self._market_of.get(f"{key}@{node}", -1))

    def names(self, table: str, column: str = "name") -> list[Any]:
        """A text column, with None for blank."""
        if (table, column) not in self._cache:
            text = self[table].text(column)
            options = [*text.categories.tolist(), None]
            self._cache[table, column] = [options[code] for code in text.codes.tolist()]
        return self._cache[table, column]

    def rows_in(self, other: str, table: str, column: str) -> Ints:
        """For each row of `table`, the row of `other` that its `column` names, or -1."""
        row_of = {name: row for row, name in enumerate(self.names(other)) if name}
        return np.array([row_of.get(name, -1) for name in self.names(table, column)], dtype=int)

    def markets_of(self, table: str, node: str = "node", good: str | None = None) -> Ints:
        """The market of each row's own good, or of `good`, at the row's node."""
        goods = self.names(table, "good") if good is None else [good] * len(self[table])
        places = zip(goods, self.names(table, node), strict=True)
        return np.array([self.market(*place) for place in places], dtype=int)

    def row_nodes(self, table: str) -> list[Any]:
        if table != "pieces":
            return self.names(table, "node")
        nodes = [*self.names("households", "node"), None]
        return [nodes[row] for row in self.rows_in("households", "pieces", "household")]

    def amounts(self, table: str, column: str, blank: float = 0.0) -> Any:
        """A keyed column as a read-only matrix: rows by markets, or by what `KEYED_BY` lists."""
        if (table, column, blank) in self._cache:
            return self._cache[table, column, blank]
        keys = [name for other in KEYED_BY.get(column, ()) for name in self.names(other)]
        matrix = np.full((len(self[table]), len(keys) if column in KEYED_BY else self.size), blank)
        nodes = self.row_nodes(table)
        for key, values in self[table].by_good(column).items():
            rows = np.flatnonzero(~np.isnan(values))
            if column in KEYED_BY:
                places = np.full(len(rows), keys.index(key) if key in keys else -1)
            else:
                places = np.array([self.market(key, nodes[row]) for row in rows], dtype=int)
            cells = rows[places >= 0], places[places >= 0]
            matrix[cells] = np.nan_to_num(matrix[cells]) + values[cells[0]]
        matrix.flags.writeable = False
        self._cache[table, column, blank] = matrix
        return matrix

    def tree(self, table: str, row: Index, node: str | None = None) -> Tree:
        """The preferences or technology in a row, with its nests placed at its node."""
        node = node or self.names(table, "node")[row]
        if (key := ("tree", table, row, node)) in self._cache:
            return self._cache[key]
        form = self.names(table, "form")[row]
        elasticity = {"cobb_douglas": 1.0, "leontief": 0.0}.get(form)
        if elasticity is None:
            elasticity = float(self[table].numbers("elasticity")[row])
        weights = {k: v[row] for k, v in self[table].by_good("weights").items() if v[row] > 0}
        shares = {k: v[row] for k, v in self[table].by_good("shares").items() if v[row] > 0}
        if shares or form == "cobb_douglas":
            log_scale = log_scale_of_shares(sorted((shares or weights).values()), elasticity)
        elif table == "households" and form == "ces":
            log_scale = 0.0  # utility is income over a price index
        else:
            log_scale = log_scale_of_weights(list(weights.values()), elasticity)
        weights |= {key: share**elasticity for key, share in shares.items()}
        nests = self.names("nests")
        goods = sorted(
            (self.market(k, node), float(w)) for k, w in weights.items() if k not in nests
        )
        inner = [(nests.index(k), float(w)) for k, w in sorted(weights.items()) if k in nests]
        self._cache[key] = Tree(
            elasticity,
            tuple(market for market, _ in goods),
            tuple(weight for _, weight in (*goods, *inner)),
            tuple(self.tree("nests", nest, node) for nest, _ in inner),
            log_scale,
        )
        return self._cache[key]

    @cached_property
    def smooth(self) -> Mask:
        """The households whose demand is a function of prices."""
        forms = self.names("households", "form")
        return np.array([form not in ("linear", "piecewise_linear") for form in forms], dtype=bool)

    def shares(self, household: str | None = None, node: str | None = None) -> Floats:
        """How a sum is split that goes to one household, to those of a node, or to everyone."""
        if household is not None:
            return 1.0 * np.array([name == household for name in self.names("households")])
        here = np.array([at == node for at in self.names("households", "node")], dtype=bool)
        here = here if node is not None and here.any() else np.ones(len(here), dtype=bool)
        stated = self["households"].numbers("revenue_share") * here
        weights = stated if stated.any() else 1.0 * here
        return weights / (weights.sum() or 1.0)

    def rent_shares(self, link: Index) -> Floats:
        """Who gets the rent on a link's capacity."""
        owner, origin, end = (self.names("links", c)[link] for c in ("owner", "from", "to"))
        if owner in self.names("households"):
            return self.shares(owner)
        nodes = {"importer": [end], "exporter": [origin], "split": [origin, end]}
        return np.mean(
            [self.shares(node=at) for at in nodes.get(owner or "split", [owner])], axis=0
        )

    @cached_property
    def taxes(self) -> list[Tax]:
        table, found = self["taxes"], []
        goods = np.tile(self.settings.goods, max(len(self.nodes), 1))
        columns = (self.names("taxes", name) for name in ("payer", "good", "recipient"))
        for row, (payer, good, recipient) in enumerate(zip(*columns, strict=True)):
            kind = next(
                (t for t in ("activities", "sectors") if payer in self.names(t)), "households"
            )
            payers = [r for r, name in enumerate(self.names(kind)) if payer in (None, name)]
            markets = (goods == good) | (np.array(self.market_names) == good) | (good is None)
            rates = (float(table.numbers(name)[row]) for name in ("rate", "output_rate"))
            found.append(
                Tax(kind, np.array(payers, dtype=int), markets, *rates, self.shares(recipient))  # type: ignore[call-arg,arg-type]
            )
        return found

    def link_costs(self) -> Floats:
        return freight_of(self["links"])

    @cached_property
    def exchange_rates(self) -> Floats:
        """By market: units of local currency per unit of the common one."""
        if not len(self["nodes"]):
            return np.ones(self.size)
        return np.repeat(self["nodes"].numbers("exchange_rate"), len(self.settings.goods))

    def outside_costs(self, table: str) -> Floats:
        """The `cost` of each activity or sector, in the common currency."""
        at_node = self.markets_of(table, good=self.settings.goods[0])
        rates = np.where(at_node >= 0, self.exchange_rates[at_node], 1.0)
        return self[table].numbers("cost") / rates

    def price_bound(self, side: str) -> Floats:
        """Each row's `floor` or `ceiling`: in units of its index, or in the common currency."""
        indexed = self.amounts("price_bounds", "index").any(axis=1)
        rates = np.where(indexed, 1.0, self.exchange_rates[self.markets_of("price_bounds")])
        return self["price_bounds"].numbers(side) / rates

    def link_name(self, row: Index) -> str:
        origin, end, good = (self.names("links", c)[row] for c in ("from", "to", "good"))
        return f"{good} from {origin} to {end}"

    @cached_property
    def opening(self) -> str | None:
        """What ties prices to outside money. If nothing does, only relative prices matter."""
        bounds = self["price_bounds"]
        per_unit = self.link_costs(), *map(self["links"].numbers, ("tariff", "export_tax"))
        causes = {
            "market demand or supply curves": len(self["demand"]) + len(self["supply"]),
            "outside costs": any(self[t].numbers("cost").any() for t in ("activities", "sectors")),
            "link costs in money": not self.settings.freight and np.any(per_unit),
            "price bounds in money": not self.amounts("price_bounds", "index").any(axis=1).all(),
            "outside trade at a price bound": bounds.flags("outside").any(),
            "no households": not len(self["households"]),
        }
        return next((cause for cause, holds in causes.items() if holds), None)

    def market_labels(self, markets: Any = slice(None)) -> dict[str, Any]:
        """The columns that name markets in a table of results."""
        goods = pd.array(np.tile(self.settings.goods, max(len(self.nodes), 1))[markets], dtype=str)
        if not self.nodes:
            return {"good": goods}
        nodes = np.repeat(self.nodes, len(self.settings.goods))[markets]
        return {"node": pd.array(nodes, dtype=str), "good": goods}
