"""What the tables mean, worked out a second time so that a slip in the assembler cannot pass.

From the `Spec` this takes only cells, names and the numbering of markets.
"""

from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats, Index, Ints, Mask
from netequil.economy.check.ces import read_ces
from netequil.economy.check.curves import CurveRows
from netequil.economy.model.schema import SMOOTH_FORMS
from netequil.economy.model.spec import Spec

_PAYERS = ("households", "activities", "sectors")


@dataclass(frozen=True)
class TaxRow:
    table: str  # of its payers
    payers: Ints
    markets: Mask
    rate: float
    output_rate: float
    recipients: Floats  # each household's part


def reading_of(spec: Spec) -> "Reading":
    """Made once for each model, since a solve checks many points."""
    if "reading" not in spec._cache:
        with np.errstate(all="ignore"):
            spec._cache["reading"] = Reading(spec)
    return spec._cache["reading"]


class Reading:
    """Money is in the common currency."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        forms = spec.names("households", "form")
        self.preferences = {
            row: read_ces(spec, "households", row, node)
            for row, node in enumerate(spec.names("households", "node"))
            if forms[row] in SMOOTH_FORMS
        }
        self.technologies = [
            read_ces(spec, "sectors", row, node)
            for row, node in enumerate(spec.names("sectors", "node"))
        ]

        rates = spec["nodes"].numbers("exchange_rate")
        self._rate_at = dict(zip(spec.names("nodes", "node"), rates, strict=True))
        by_node = [self._rate_at.get(node, 1.0) for node in spec.nodes] or [1.0]
        by_market = np.repeat(by_node, len(spec.settings.goods))
        self.curves = {side: CurveRows(spec, side, by_market) for side in ("demand", "supply")}
        self.activity_costs = spec["activities"].numbers("cost") / self._row_rates("activities")
        self.sector_costs = spec["sectors"].numbers("cost") / self._row_rates("sectors")
        self.bound_rates = self._row_rates("price_bounds")

        links = spec["links"]
        by_distance = links.numbers("length_km") * links.numbers("cost_per_km")
        self.freight_costs = by_distance + links.numbers("cost")
        self.in_money = self._prices_are_in_money()

        self.to_everyone = self._divided_at(None)
        self.to_node = {node: self._divided_at(node) for node in spec.nodes}
        self.rent_recipients = {
            link: self._rent_recipients(link) for link in np.flatnonzero(links.filled("capacity"))
        }
        self.tax_rows = [self._tax_row(row) for row in range(len(spec["taxes"]))]
        # Total rates, by the payers' table: its rows by markets.
        self.purchase_rates = {name: np.zeros((len(spec[name]), spec.size)) for name in _PAYERS}
        self.sales_rates = {name: np.zeros((len(spec[name]), spec.size)) for name in _PAYERS}
        for tax in self.tax_rows:
            self.purchase_rates[tax.table][tax.payers] += tax.rate * tax.markets
            self.sales_rates[tax.table][tax.payers] += tax.output_rate * tax.markets

    def to_recipient(self, name: str | None) -> Floats:
        """Each household's part of a sum that goes to the one named or, if none is, to all."""
        if name is None:
            return self.to_everyone
        parts = np.zeros(len(self.to_everyone))
        parts[self.spec.names("households").index(name)] = 1.0
        return parts

    def _row_rates(self, table: str) -> Floats:
        return np.array([self._rate_at.get(node, 1.0) for node in self.spec.names(table, "node")])

    def _prices_are_in_money(self) -> bool:
        spec = self.spec
        duties = [spec["links"].numbers(duty) for duty in ("tariff", "export_tax")]
        link_charges = [] if spec.settings.freight else [self.freight_costs, *duties]
        unindexed = spec.amounts("price_bounds", "index").sum(axis=1) == 0
        outside = spec["price_bounds"].flags("outside")
        ties = (self.activity_costs, self.sector_costs, *link_charges, unindexed, outside)
        has_curves = len(spec["demand"]) or len(spec["supply"])
        return bool(has_curves or not len(spec["households"]) or any(map(np.any, ties)))

    def _divided_at(self, node: str | None) -> Floats:
        """By `revenue_share` among a node's households, or among all if it has none."""
        homes = self.spec.names("households", "node")
        rows = [row for row, home in enumerate(homes) if node and home == node]
        rows = rows or list(range(len(homes)))
        stated = self.spec["households"].numbers("revenue_share")[rows]
        parts = np.zeros(len(homes))
        parts[rows] = stated / stated.sum() if stated.any() else 1 / max(len(rows), 1)
        return parts

    def _rent_recipients(self, link: Index) -> Floats:
        owner = self.spec.names("links", "owner")[link]
        if owner in self.spec.names("households"):
            return self.to_recipient(owner)
        exporters = self.to_node[self.spec.names("links", "from")[link]]
        importers = self.to_node[self.spec.names("links", "to")[link]]
        roles = {"exporter": exporters, "importer": importers, "split": (exporters + importers) / 2}
        return (self.to_node | roles)[owner or "split"]

    def _tax_row(self, row: int) -> TaxRow:
        spec = self.spec
        payer = spec.names("taxes", "payer")[row]
        table = "households"
        payers = np.arange(len(spec["households"]))
        for name in _PAYERS:
            if payer in spec.names(name):
                table = name
                payers = np.array([spec.names(name).index(payer)])
        good = spec.names("taxes", "good")[row]
        markets = np.full(spec.size, good is None)
        if good is not None:
            markets[[spec.market(good, node) for node in spec.nodes or [None]]] = True
        return TaxRow(
            table=table,
            payers=payers,
            markets=markets,
            rate=spec["taxes"].numbers("rate")[row],
            output_rate=spec["taxes"].numbers("output_rate")[row],
            recipients=self.to_recipient(spec.names("taxes", "recipient")[row]),
        )
