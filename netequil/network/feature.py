"""What a network's feature can do, and the types it needs. docs/architecture.md shows one."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, cast

import numpy as np

from netequil.arrays import Floats, Ints, Mask
from netequil.core.result_tables import Columns, Numbers, ResultTable
from netequil.network.assembly.builder import Builder, Pools
from netequil.network.model.spec import MarketHooks, Spec
from netequil.network.welfare.ledger import Account, Ledger
from netequil.network.welfare.margins import Margins
from netequil.network.welfare.surplus import Position
from netequil.tables.faults import Faults
from netequil.tables.table import Table


class Obstacle(NamedTuple):
    """A reason why some of the theorems do not apply or, unless `certain`, may not."""

    theorems: tuple[int, ...]
    words: str
    places: Ints  # there is no obstacle without any
    name: Callable[[int], str]
    certain: bool = True


class Feature(MarketHooks):
    """Its methods are called only for models that use it."""

    results: tuple[ResultTable, ...] = ()  # new tables, or more figures for `prices` and so on
    accounts: tuple[Account, ...] = ()
    one_row_a_market: tuple[str, ...] = ()  # tables in which a market may not be repeated

    def validate(self, spec: Spec, faults: Faults) -> None:
        """Rules beyond those of its schemas."""

    def assemble_pools(self, build: Builder, pools: Pools) -> None:
        """Entries that must precede those of links and curves, which see changes to `pools`."""

    def assemble(self, build: Builder, pools: Pools) -> None:
        """Its variables, and its entries in the conditions."""

    def tabulate(self, spec: Spec, tables: Columns) -> Floats | float:
        """Fill in figures that follow from others. Returns the goods it adds to each market."""
        return 0.0

    def post(self, ledger: Ledger) -> None:
        """Its payments and receipts."""

    def surplus_lost(self, demand: Position, numbers: Numbers, level: bool) -> Floats | float:
        """By market, in local currency: for a `level` of consumer surplus, or else a change."""
        return 0.0

    def weigh(self, margins: Margins) -> None:
        """With `gradient`: the wedges that it drives between private and social cost."""

    def obstacles(self, spec: Spec) -> Iterable[Obstacle]:
        """Where it breaks a theorem, whether or not it `supports` that theorem elsewhere."""
        return ()

    def path_obstacle(self, spec: Spec) -> str | None:
        """With `path_methods`: words for why they cannot take this model after all."""
        return None

    def discounting(self, spec: Spec) -> str | None:
        """If it puts rows in different present values: words for rates that do not agree."""
        return None


def features_of(spec: Spec) -> tuple[Feature, ...]:
    return cast(tuple[Feature, ...], spec.features)


def require_curves(spec: Spec, table: Table, column: str, side: str, faults: Faults) -> None:
    """For a column that acts on `supply` or on `demand`."""
    net_only = (spec.has_rows("markets") & ~spec.has_rows(side))[spec.market(table)]
    acts = table.numbers(column) != table.schema.by_name[column].default
    message = f"acts on {side} curves, but this market has only a net export map; give it curves"
    faults.rows(table, net_only & acts, column, message)


def refuse_goods(
    spec: Spec, table: Table, stem: str, barred: Mask, message: str, faults: Faults
) -> None:
    """The columns STEM.GOOD may not refer to these markets. `message` has a place for the good."""
    row, market, _ = spec.entries(table, stem)
    if not len(row):
        return
    row = row[barred[market]]
    good = spec.market_good[market[barred[market]]]
    for code in np.unique(good):
        name = spec.names.goods[code]
        wrong = np.isin(np.arange(len(table)), row[good == code])
        faults.rows(table, wrong, f"{stem}.{name}", message.format(name))
