"""Each trader may store its own goods; without transshipment, so may consumers."""

from collections.abc import Iterator

import numpy as np

from netequil.arrays import Floats, Mask, marked, membership
from netequil.core.result_tables import Columns, Event, ResultTable
from netequil.links.columns import ANY_GOOD, NODE, PERIOD
from netequil.network.feature import Builder, Faults, Feature, Margins, Obstacle, Pools, Spec
from netequil.network.welfare.ledger import Account, Ledger
from netequil.tables.schema import Schema, amount, loss, money, rate, upper_limit

_OPENING = "Held at the start of the first period."
STORAGE = Schema(
    "storage",
    "Carrying a good from a period to the next. Nothing is held after the last period.",
    (
        NODE,
        ANY_GOOD,
        PERIOD,
        money("cost", "Per unit stored for a period."),
        loss("Share of the stock lost in a period."),
        rate("interest", "Per period, on the value of the stock."),
        upper_limit("capacity", "Most stock at the end of the period."),
        amount("opening_stock", _OPENING, minimum=0, first_period_only=True),
    ),
)


class Storage(Feature):
    name = "storage"
    schemas = (STORAGE,)
    supports = ("theorem_1", "theorem_2", "theorem_3", "gradient", "path_methods")
    holds_goods = ("storage",)
    one_row_a_market = ("storage",)
    stands_alone = True
    accounts = (Account("storage_cost", "cost", always_listed=True),)
    results = (
        ResultTable(
            "stocks",
            source="storage",
            labels=("node", "good", "period"),
            leading=("stock", "rent"),
            ties={"stock": "quantities"},
            events={"stock": Event("storage")},
        ),
    )

    def validate(self, spec: Spec, faults: Faults) -> None:
        table = spec["storage"]
        stocked = table.numbers("opening_stock") > 0
        late = ~spec.names.timeline.is_first[table.codes("period")]
        message = "belongs to the first period; give a later arrival as a fixed supply"
        faults.rows(table, late & stocked, "opening_stock", message)
        if not len(spec.names.periods):
            message = "nothing can be stored, since the model has no `periods`"
            faults.doubt("no_effect", table, ~stocked, None, message)

    def active_markets(self, spec: Spec) -> Mask:
        return spec.has_rows("storage")

    def endowment(self, spec: Spec) -> Floats:
        return spec.by_market("storage", "opening_stock")

    def assemble(self, build: Builder, pools: Pools) -> None:
        spec = build.spec
        table = spec["storage"]
        traders = spec.traders
        market = spec.market(table)
        good = table.codes("good")
        earlier, later = spec.succession
        carries = marked(earlier, spec.market_count)[market]
        holder, held_row = np.nonzero((traders.holding[:, market] >= 0) & carries)
        importers = carries & ~traders.power[good] & (not spec.settings.transshipment)
        consumers_row = np.flatnonzero(importers)
        row = np.append(held_row, consumers_row)
        # The pools of each trader, and then of consumers, in every market.
        pool = np.vstack([pools.origin[traders.holding], pools.outlet])
        owner = np.append(holder, np.full(len(consumers_row), -1))

        # A capacity is a bound on the stock, unless several holders share it or it can be enlarged.
        capacity = table.numbers("capacity")
        shared = (np.bincount(row, minlength=len(table)) > 1) | spec.enlarged("storage", "capacity")
        stock = build.levels(good[row], upper=np.where(shared, np.inf, capacity)[row])
        interest = table.numbers("interest")[row]
        build.deliver(stock, pool[owner, market[row]], -1.0, valued=-1 - interest)
        count = spec.market_count
        # Each stock is carried to every market that follows its own.
        follows = (membership(market[row], count).T @ membership(earlier, count)).tocoo()
        carried = follows.row
        kept = 1 - table.numbers("loss")[row[carried]]
        build.deliver(stock[carried], pool[owner[carried], later[follows.col]], kept)
        build.constant(stock, (table.numbers("cost") / spec.exchange_rate[market])[row])
        holding = traders.holding[holder, market[held_row]]
        build.report(stock[owner >= 0], traders.holdings_table, "stock", holding)
        if not spec.settings.transshipment:
            build.report(stock[owner < 0], "prices", "consumer_stock", market[consumers_row])
        build.report(stock, "stocks", "stock", row, "part")

        build.report(stock, "stocks", "rent", row, "shadow")
        limited = np.flatnonzero(carries & shared & table.filled("capacity"))
        totals = membership(row, len(table))[limited]
        rents = build.share(stock, totals, capacity[limited], good[limited])
        build.offer(("storage", "capacity"), limited, rents)
        build.report(rents, "stocks", "rent", limited)

    def tabulate(self, spec: Spec, tables: Columns) -> Floats:
        held = tables[spec.traders.holdings_table]["stock"]
        stock = spec.market_totals(spec.traders.held_market, held)
        stock += tables["prices"].get("consumer_stock", 0.0)
        tables["stocks"]["stock"] = stock[spec.market(spec["storage"])]
        earlier, later = spec.succession
        kept = stock * (1 - spec.by_market("storage", "loss"))
        return spec.market_totals(later, kept[earlier]) - stock

    def post(self, ledger: Ledger) -> None:
        spec, numbers = ledger.spec, ledger.numbers
        table = spec["storage"]
        market = spec.market(table)
        held = numbers[spec.traders.holdings_table]
        worth = spec.market_totals(spec.traders.held_market, held["stock"] * held["producer_price"])
        worth += numbers["prices"].get("consumer_stock", 0.0) * numbers["prices"]["price"]
        stock = numbers["stocks"]["stock"]
        cost = table.numbers("cost") / spec.exchange_rate[market] * stock
        ledger.in_markets("storage_cost", market, cost + table.numbers("interest") * worth[market])
        ledger.in_markets("capacity_rent", market, numbers["stocks"]["rent"] * stock)

    def weigh(self, margins: Margins) -> None:
        """Interest is a real cost, and rises with the price of the stock."""
        interest = margins.spec.by_market("storage", "interest")
        traders = margins.spec.traders
        held = margins.numbers[traders.holdings_table]["stock"]
        prices, _ = margins.assembly.variables(traders.holdings_table, "producer_price")
        margins.weights[prices] -= interest[traders.held_market] * held
        prices, _ = margins.assembly.variables("prices", "price")
        margins.weights[prices] -= interest * margins.numbers["prices"].get("consumer_stock", 0.0)

    def obstacles(self, spec: Spec) -> Iterator[Obstacle]:
        table = spec["storage"]
        charged = np.flatnonzero(spec.by_market("storage", "interest"))
        words = "interest on stocks, which acts as an ad valorem duty"
        yield Obstacle((1, 2, 3), words, charged, spec.market_name)
        paid = spec.market(table)[~table.filled("capacity") & (table.numbers("cost") < 0)]
        yield Obstacle((2, 3), "storage with negative cost and no capacity", paid, spec.market_name)
        forced = np.flatnonzero((self.endowment(spec) > 0) & ~spec.free_disposal[spec.market_good])
        yield Obstacle((2, 3), "an opening stock that must be used", forced, spec.market_name)

    def discounting(self, spec: Spec) -> str | None:
        charged = spec["storage"].numbers("interest").any()
        return "interest rates that differ within a period" if charged else None


FEATURE = Storage()
