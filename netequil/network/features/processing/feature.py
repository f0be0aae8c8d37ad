"""A process buys its inputs as a consumer does, and sells its outputs as a producer does."""

import numpy as np

from netequil.arrays import Floats, Ints, Mask, marked, max_by
from netequil.core.result_tables import Columns, Event, ResultTable
from netequil.links.columns import NODE, PERIOD
from netequil.links.curve_forms import crossed
from netequil.network.assembly.units import typical
from netequil.network.feature import Builder, Faults, Feature, Obstacle, Pools, Spec, refuse_goods
from netequil.network.model.traders import NEEDS_CURVES
from netequil.network.welfare.ledger import Account, Ledger
from netequil.tables.schema import Column, Schema, amount, money, upper_limit

PROCESSING = Schema(
    "processing",
    "Activities that turn goods into others at a node.",
    (
        Column("process", "text", "The activity's name.", required=True),
        NODE,
        PERIOD,
        amount("input", "`input.GOOD`: used per unit of activity.", minimum=0, by_good=True),
        amount("output", "`output.GOOD`: made per unit of activity.", minimum=0, by_good=True),
        money("cost", "Other costs per unit of activity."),
        upper_limit("capacity", "Highest level of activity."),
    ),
)
_LONGEST_CHAIN = 50  # a typical price is only for scaling, and is not followed further


class Processing(Feature):
    name = "processing"
    schemas = (PROCESSING,)
    supports = ("theorem_1", "theorem_2", "theorem_3", "gradient", "path_methods")
    holds_goods = ("processing",)
    adds_names = ("processing",)
    accounts = (Account("processing_cost", "cost", always_listed=True),)
    results = (
        ResultTable(
            "processes",
            source="processing",
            labels=("process", "node", "period"),
            row_name="{process} at {node}",
            leading=("level",),
            ties={"level": "quantities"},
            events={"level": Event("process")},
            gains={"level": "running {process!r}"},
        ),
    )

    def validate(self, spec: Spec, faults: Faults) -> None:
        table = spec["processing"]
        keys = [table.codes(column) for column in ("process", "node", "period")]
        faults.repeats(table, keys, "process", "give each its own name")
        idle = ~crossed(table, "input", "output")
        for side in ("input", "output"):
            faults.rows(table, table.filled(side), side, f"must name a good, as in {side}.soybeans")
            idle &= ~table.filled(side)
        message = "uses and makes nothing; fill input.GOOD and output.GOOD"
        faults.rows(table, idle, "process", message)
        if not faults.any_set_aside:
            contested = spec.traders.power[spec.market_good]
            refuse_goods(spec, table, "input", contested, "{} " + NEEDS_CURVES, faults)

    def active_markets(self, spec: Spec) -> Mask:
        _, market, _ = _recipes(spec)
        return marked(market, spec.market_count)

    def sources(self, spec: Spec) -> Mask:
        _, market, amount = _recipes(spec)
        return marked(market[amount > 0], spec.market_count)

    def implied_prices(self, spec: Spec, known: Floats) -> Floats:
        """A good that only processes buy is worth about as much as they make."""
        row, market, amount = _recipes(spec)
        good = spec.market_good[market]
        for _ in range(_LONGEST_CHAIN if np.isnan(known).any() else 0):
            value = np.abs(amount) * np.nan_to_num(known)[good]
            turnover = max_by(row, value, len(spec["processing"]))
            implied = typical([(good, turnover[row] / amount)], len(known))
            if not (np.isnan(known) & ~np.isnan(implied)).any():
                break
            known = np.where(np.isnan(known), implied, known)
        return known

    def assemble(self, build: Builder, pools: Pools) -> None:
        spec = build.spec
        table = spec["processing"]
        row, market, amount = _recipes(spec)
        good = spec.market_good[market]
        # One unit of activity is as much as moves a typical quantity of its main good.
        unit = 1 / max_by(row, np.abs(amount) / build.units.quantity[good], len(table))
        row_unit = max_by(row, np.abs(amount) * build.units.price[good], len(table))
        capacity = table.numbers("capacity")
        enlarged = spec.enlarged("processing", "capacity") & np.isfinite(capacity)
        level = build.variables(unit, row_unit, False, 0.0, np.where(enlarged, np.inf, capacity))
        sold_in = pools.origin[spec.traders.holding[0, market]]
        build.deliver(level[row], np.where(amount < 0, pools.outlet[market], sold_in), amount)
        build.constant(level, _cost(spec))
        build.report(level, "processes", "level")
        build.report(level, "processes", "rent", kind="shadow")
        if len(rows := np.flatnonzero(enlarged)):
            rents = build.variables(row_unit[rows], unit[rows], True, 0.0, np.inf)
            build.deliver(level[rows], rents, -1.0)
            build.constant(rents, capacity[rows])
            build.offer(("processing", "capacity"), rows, rents)
            build.report(rents, "processes", "rent", rows)

    def tabulate(self, spec: Spec, tables: Columns) -> Floats:
        row, market, amount = _recipes(spec)
        return spec.market_totals(market, amount * tables["processes"]["level"][row])

    def post(self, ledger: Ledger) -> None:
        node = ledger.spec["processing"].codes("node")
        processes = ledger.numbers["processes"]
        ledger.at_nodes("processing_cost", node, _cost(ledger.spec) * processes["level"])
        ledger.at_nodes("capacity_rent", node, processes["rent"] * processes["level"])

    def obstacles(self, spec: Spec) -> list[Obstacle]:
        table = spec["processing"]
        endless = np.flatnonzero(~table.filled("capacity") & (table.numbers("cost") < 0))
        words = "a process with negative cost and no capacity"
        return [Obstacle((2, 3), words, endless, lambda row: table.cell("process", row))]


def _recipes(spec: Spec) -> tuple[Ints, Ints, Floats]:
    """The row, market and amount of each good that a process makes or, if negative, uses."""
    return spec.recalled(_read_recipes, ("processing",))


def _read_recipes(spec: Spec) -> tuple[Ints, Ints, Floats]:
    row, market, used = spec.entries(spec["processing"], "input")
    maker, outlet, made = spec.entries(spec["processing"], "output")
    return np.append(row, maker), np.append(market, outlet), np.append(-used, made)


def _cost(spec: Spec) -> Floats:
    """In the common currency."""
    table = spec["processing"]
    return table.numbers("cost") / spec["nodes"].numbers("exchange_rate")[table.codes("node")]


FEATURE = Processing()
