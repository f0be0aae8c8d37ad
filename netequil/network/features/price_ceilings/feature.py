"""Consumers buy at a counter whose price is capped; its excess demand is what is rationed.

Goods reach the counter only while the market price is no higher, so a ceiling cannot conjure up
goods for export.
"""

import numpy as np

from netequil.arrays import Floats, Mask, ratio
from netequil.core.result_tables import Columns, Event, Numbers, ResultTable
from netequil.links.columns import ANY_GOOD, NODE, PERIOD
from netequil.network.feature import Builder, Faults, Feature, Margins, Pools, Spec, require_curves
from netequil.network.features.price_ceilings.rationing import cross_slopes, rationing_loss
from netequil.network.model.figures import curve_totals
from netequil.network.welfare.surplus import Position
from netequil.tables.schema import Schema, money

CEILING = money("ceiling", "Consumers pay no more, and are rationed.", default=np.inf)
_ASYMMETRIC = "cross effects that are not symmetric, where a price ceiling rations one of the goods"


class PriceCeilings(Feature):
    name = "price ceilings"
    schemas = (Schema("price_bounds", "", (NODE, ANY_GOOD, PERIOD, CEILING)),)
    supports = ("theorem_1", "theorem_2", "theorem_3", "calibration", "gradient", "path_methods")
    holds_goods = ("price_bounds",)
    one_row_a_market = ("price_bounds",)
    results = (ResultTable("prices", events={"rationed": Event("ceiling", "binds", "eases")}),)

    def validate(self, spec: Spec, faults: Faults) -> None:
        table = spec["price_bounds"]
        require_curves(spec, table, "ceiling", "demand", faults)
        message = "a good sold with market power may have a floor but no ceiling; leave it blank"
        if not faults.any_set_aside:
            capped = spec.traders.power[table.codes("good")] & table.filled("ceiling")
            faults.rows(table, capped, "ceiling", message)

    def price_cap(self, spec: Spec) -> Floats:
        return spec.by_market("price_bounds", "ceiling")

    def unmet_demand(self, numbers: Numbers) -> Floats | float:
        return numbers["prices"].get("rationed", 0.0)

    def assemble_pools(self, build: Builder, pools: Pools) -> None:
        spec = build.spec
        if not len(markets := np.flatnonzero(_capped(spec))):
            return
        good = spec.market_good[markets]
        counter = build.prices(good, -np.inf, spec.price_cap[markets], pools.guess[markets])
        pools.counter[markets] = counter
        served = build.levels(good)
        build.deliver(served, pools.outlet[markets], -1.0)
        build.deliver(served, counter, 1.0)
        build.report(counter, "prices", "rationed", markets, "shadow")
        build.report(counter, "prices", "price", markets, "seed")
        build.report(served, "prices", "demand", markets, "seed")

        # Where nothing is demanded the counter's price is loose, so cross terms get an exact one.
        markets = np.flatnonzero(_seen_by_other_goods(spec))
        unit = build.units.price[spec.market_good[markets]]
        cap = spec.price_cap[markets]
        quoted = build.variables(unit, unit, True, -np.inf, cap, pools.guess[markets])
        pools.quoted[markets] = quoted
        build.add(quoted, quoted, 1.0)
        build.add(quoted, pools.outlet[markets], -1.0)
        build.report(quoted, "prices", "price", markets, "seed")

    def tabulate(self, spec: Spec, tables: Columns) -> float:
        if "rationed" in (prices := tables["prices"]):
            wanted = curve_totals(spec, tables, "demand")
            wholly = prices["rationed"] > wanted * (1 - 1e-13)
            prices["rationed"] = np.where(wholly, wanted, prices["rationed"])
            prices["demand"] = prices["demand"] - prices["rationed"]
        return 0.0

    def surplus_lost(self, demand: Position, numbers: Numbers, level: bool) -> Floats | float:
        rationed = numbers["prices"].get("rationed")
        return 0.0 if rationed is None else rationing_loss(demand, rationed, level)

    def weigh(self, margins: Margins) -> None:
        spec, at = margins.spec, margins.demand
        prices = margins.numbers["prices"]
        if (rationed := prices.get("rationed")) is None:
            return
        # One more unit goes to someone who values it above the ceiling.
        step = 1e-5 * np.minimum(rationed, prices["demand"])
        rise = rationing_loss(at, rationed + step) - rationing_loss(at, rationed - step)
        premium = np.nan_to_num(ratio(rise, 2 * step) / spec.exchange_rate)
        wanted = margins.assembly.variables("curves", "quantity")[0][spec.curve_rows("demand")]
        tax = np.zeros(spec.market_count)
        tax[at.curves.market] = margins.weights[wanted]
        served, market = margins.assembly.variables("prices", "demand", "seed")
        margins.weights[served] = np.where(rationed > 0, premium + tax, 0.0)[market]
        margins.weights[wanted[rationed[at.curves.market] > 0]] = 0.0

        # The prices, taxes and quantities of other goods shift the demand that goes unmet.
        per_price = cross_slopes(at, rationed, "market_prices") / spec.exchange_rate
        margins.consumer_tax[:] -= per_price
        uncapped = prices["price"] < spec.price_cap
        variables, market = margins.assembly.variables("prices", "price")
        margins.weights[variables] -= (per_price * at.curves.factor * uncapped)[market]
        per_quantity = cross_slopes(at, rationed, "market_totals") / spec.exchange_rate
        margins.weights[wanted] -= per_quantity[at.curves.market]

    def path_obstacle(self, spec: Spec) -> str | None:
        return _ASYMMETRIC if _seen_by_other_goods(spec).any() else None


def _capped(spec: Spec) -> Mask:
    return np.isfinite(spec.price_cap) & spec.has_rows("demand")


def _seen_by_other_goods(spec: Spec) -> Mask:
    """The capped markets whose price moves the demand for another good."""
    seen = np.zeros(spec.market_count, dtype=bool)
    for stem in ("quantity_slope", "elasticity"):
        seen[spec.entries(spec["demand"], stem)[1]] = True
    return seen & _capped(spec)


FEATURE = PriceCeilings()
