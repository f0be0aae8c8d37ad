"""What must hold within and between a model's expanded tables: one small function a rule."""

import numpy as np
import pandas as pd

from netequil.arrays import Ints, max_by, min_by
from netequil.errors import Fault
from netequil.network.model.curve_forms import (
    COLUMNS,
    CURVE_COLUMNS,
    Spelling,
    crossed,
    given,
    isoelastic,
    spellings,
)
from netequil.network.model.routes import is_routed
from netequil.network.model.schema import CURVE_TABLES, ROLES, SCHEMAS
from netequil.network.model.spec import Spec
from netequil.network.model.traders import seller_names
from netequil.tables.faults import Faults
from netequil.tables.spelling import suggestion
from netequil.tables.table import Table, first_row, first_seen


def check_rules(spec: Spec, faults: Faults) -> None:
    for rule in (_duplicates, _curves, _links, _owners, _policies, _processing, _storage, _strays):
        rule(spec, faults)
    # These compare tables with each other, so a row set aside would make them cry wolf.
    if not faults.any_set_aside:
        for rule in (_has_markets, _markets, _cross_elasticities, _limits, _market_power):
            rule(spec, faults)


def refuse_repeats(table: Table, keys: list[Ints], column: str, mend: str, faults: Faults) -> None:
    group = first_seen(*keys)
    if len(table) and group.max() + 1 < len(table):
        first = first_row(group)
        repeats = first != np.arange(len(table))
        faults.rows(
            table, repeats, column, lambda r: f"repeats row {table.origin.rows[first[r]]}; {mend}"
        )


def _strays(spec: Spec, faults: Faults) -> None:
    """A column of another table is only an attribute here, which its author may not expect."""
    for name in ("from", "to", "good", "link", "mode"):
        message = f"does not pick the links of a limit; write where.{name}"
        faults.rows(spec["limits"], spec["limits"].filled(name), name, message)
    homes = {
        c.name: s.name for s in reversed(SCHEMAS.values()) for c in s.columns if c.kind == "number"
    }
    for table in (
        t for name, t in spec.tables.items() if name not in ("nodes", "lines", "observed")
    ):
        for name in [
            c
            for c in table.columns
            if c in homes and homes[c] != "nodes" and c != "weight" and not table.has(c)
        ]:
            words = f"has no effect in {table.schema.name}; it is a column of {homes[name]}"
            faults.doubts.append(Fault(words, table.origin.label, column=name))


def _has_markets(spec: Spec, faults: Faults) -> None:
    if not any(len(spec[name]) for name in (*CURVE_TABLES, "storage")):
        faults.add("the model has no markets; give it a `supply`, `demand` or `markets` table")


def _duplicates(spec: Spec, faults: Faults) -> None:
    for name in ("markets", "taxes", "price_bounds", "storage"):
        keys = [spec.market(spec[name])]
        refuse_repeats(spec[name], keys, "node", "keep one row for each market", faults)
    for name, columns in (("processing", ("process", "node")), ("limits", ("name",))):
        keys = [spec[name].codes(column) for column in (*columns, "period")]
        refuse_repeats(spec[name], keys, columns[0], "give each its own name", faults)
    links = spec["links"]
    if (spec.edge_rows >= 0).sum() < len(links):
        mend = (
            "delete one, or name parallel links in a column `link` "
            "(a blank good means every good, and two_way adds the reverse)"
        )
        refuse_repeats(links, [spec.edge, links.codes("good")], "to", mend, faults)


def _curves(spec: Spec, faults: Faults) -> None:
    ways = "; ".join(" + ".join(COLUMNS[way]) for way in list(Spelling)[: Spelling.FLAT + 1])
    for side, sign in (("supply", 1), ("demand", -1)):
        table = spec[side]
        if spec.calibrating:
            unpriced = given(table, "elasticity") & ~table.filled("price")
            table = table.assign({"price": np.where(unpriced, 1.0, table.numbers("price"))})
        spelling = spellings(table)

        def incomplete(row: int, table: Table = table) -> str:
            filled = " + ".join(name for name in CURVE_COLUMNS if given(table, name)[row])
            if filled == "quantity + elasticity":
                return "has no price; fill it in, or let `netequil calibrate` estimate it"
            return f"fills {filled or 'no column of a curve'}; fill exactly one of: {ways}"

        faults.rows(table, spelling < 0, None, incomplete)
        wrong_way = "fall" if sign > 0 else "rise"
        for slope in ("price_slope", "quantity_slope", "elasticity"):
            message = f"{side} would {wrong_way} as the price rises; change the sign"
            faults.rows(table, sign * table.numbers(slope) < 0, slope, message)
        point = spelling == Spelling.POINT
        message = "must be above 0 for a curve given by its elasticity"
        faults.rows(table, point & (table.numbers("price") <= 0), "price", message)
        message = "needs quantity, price and elasticity"
        faults.rows(table, isoelastic(table) & ~point & (spelling >= 0), "form", message)
        above = (spelling == Spelling.FIXED) & (
            table.numbers("quantity") > table.numbers("capacity")
        )
        faults.rows(table, above, "capacity", "is below the fixed quantity; lower that instead")
        for name in ("price_function", "quantity_function"):
            if name in table:
                bad = [cell is not None and not callable(cell) for cell in table.columns[name]]
                message = "must be a Python function; a model file never runs code"
                faults.rows(table, np.array(bad, dtype=bool), name, message)


def _markets(spec: Spec, faults: Faults) -> None:
    markets, mapped = spec["markets"], spec.has_rows("markets")
    message = "is blank; give the slope, or 0 for a fixed price"
    faults.rows(markets, ~given(markets, "price_slope"), "price_slope", message)
    for good, slope in markets.by_good("price_slope").items():
        missing = (np.abs(slope) > 0) & ~mapped[spec.market(markets, good=good)]
        faults.rows(
            markets, missing, f"price_slope.{good}", f"the node has no row for {good}; add one"
        )
    if len(markets) and not spec.settings.transshipment:
        faults.add(
            "net exports do not tell producers from consumers, as transshipment = false must; "
            "give supply and demand curves instead",
            markets.origin.label,
        )


def _cross_elasticities(spec: Spec, faults: Faults) -> None:
    for table in (spec["supply"], spec["demand"]):
        priced = table.numbers("price") > 0
        rows = spec.market(table)[priced], table.numbers("price")[priced], spec.market_count
        for good, elasticity in table.by_good("elasticity").items():
            single = (max_by(*rows) == min_by(*rows))[spec.market(table, good=good)]
            message = (
                f"needs one reference price: a row for {good} at this node with `price` filled"
            )
            faults.rows(table, (np.abs(elasticity) > 0) & ~single, f"elasticity.{good}", message)


def _links(spec: Spec, faults: Faults) -> None:
    links = spec["links"]
    loop = links.codes("from") == links.codes("to")
    faults.rows(
        links, loop, "to", "the link ends where it starts; delete it (home sales need none)"
    )
    unmeasured = (links.numbers("cost_per_km") != 0) & ~links.filled("length_km")
    if len(spec["lines"]):
        unmeasured &= ~is_routed(links)
    message = "needs a length; fill length_km, or give both nodes lon and lat"
    faults.rows(links, unmeasured, "cost_per_km", message)
    if "total_capacity" in links:
        total = links.numbers("total_capacity")
        lowest = min_by(spec.edge, total, len(spec.edge_rows))[spec.edge]
        message = "differs between the goods on this link; give one value, or leave the rest blank"
        faults.rows(links, np.isfinite(total) & (total != lowest), "total_capacity", message)


def _owners(spec: Spec, faults: Faults) -> None:
    def unknown(name: str) -> str:
        hint = suggestion(name, [*ROLES, *spec.names.nodes])
        return f"must be a node, or one of {', '.join(ROLES)}; {hint}"

    for table in (spec["links"], spec["limits"], spec["lines"]):
        if "owner" not in table:
            continue
        owner = table.text("owner")
        known = np.append(
            owner.categories.isin(ROLES) | owner.categories.isin(spec.names.nodes), True
        )
        faults.rows(table, ~known[owner.codes], "owner", lambda row, o=owner: unknown(o[row]))  # type: ignore[misc]
    for account, rule in spec.settings.welfare.items():
        declined = account == "congestion_rent" and rule == "none"
        if not (declined or rule in ROLES or rule in spec.names.nodes):
            faults.add(f"welfare.{account} = {rule!r} {unknown(rule)}")


def _policies(spec: Spec, faults: Faults) -> None:
    bounds, taxes = spec["price_bounds"], spec["taxes"]
    crossing = bounds.numbers("floor") > bounds.numbers("ceiling")
    faults.rows(bounds, crossing, "floor", "is above the ceiling; lower it")
    for table, side, columns in (
        (taxes, "supply", ("producer_tax", "producer_tax_rate")),
        (taxes, "demand", ("consumer_tax", "consumer_tax_rate")),
        (bounds, "demand", ("ceiling",)),
    ):
        net_only = (spec.has_rows("markets") & ~spec.has_rows(side))[spec.market(table)]
        for column in columns:
            acts = table.filled(column) & (
                table.numbers(column) != table.schema.by_name[column].default
            )
            message = (
                f"acts on {side} curves, but this market has only a net export map; give it curves"
            )
            faults.rows(table, net_only & acts, column, message)


def _processing(spec: Spec, faults: Faults) -> None:
    table = spec["processing"]
    for side in ("input", "output"):
        faults.rows(table, table.filled(side), side, f"must name a good, as in {side}.soybeans")
    idle = ~crossed(table, "input", "output") & ~table.filled("input") & ~table.filled("output")
    faults.rows(table, idle, "process", "uses and makes nothing; fill input.GOOD and output.GOOD")


def _storage(spec: Spec, faults: Faults) -> None:
    table = spec["storage"]
    late = (table.codes("period") > 0) & (table.numbers("opening_stock") > 0)
    message = "belongs to the first period; give a later arrival as a fixed supply"
    faults.rows(table, late, "opening_stock", message)
    if not len(spec.names.periods):
        idle = table.numbers("opening_stock") == 0
        faults.doubt(table, idle, None, "nothing can be stored, since the model has no `periods`")


def _limits(spec: Spec, faults: Faults) -> None:
    table, links, found = spec["limits"], spec["links"], spec.limits
    wrong = dict(found.faults)
    rows = np.flatnonzero(found.quota_of >= 0)
    quota = found.quota_of[rows]
    extra = [
        np.nan_to_num(table.numbers(f"over_{duty}"))[quota] - links.numbers(duty)[rows]
        for duty in ("tariff", "tariff_rate")
    ]
    cheaper = (np.maximum(*extra) <= 0) & (np.minimum(*extra) < 0)
    for limit, row in zip(*_one_each(quota[cheaper], rows[cheaper]), strict=True):
        wrong[limit] = (
            f"the duty beyond the quota is below the duty within it for {spec.link_name(row)}; "
            "raise it, or leave that link out"
        )
    faults.rows(table, np.isin(np.arange(len(table)), list(wrong)), "where", wrong.__getitem__)
    both = table.flags("across_periods") & table.filled("period")
    faults.rows(table, both, "period", "must be blank with across_periods; pick periods in `where`")


def _one_each(keys: Ints, values: Ints) -> tuple[list[int], list[int]]:
    distinct, first = np.unique(keys, return_index=True)
    return distinct.tolist(), values[first].tolist()


def _market_power(spec: Spec, faults: Faults) -> None:
    supply, demand, power = spec["supply"], spec["demand"], spec.traders.power
    if not power.any():
        return
    conduct = supply.numbers("conduct")
    firm = first_seen(pd.factorize(seller_names(supply))[0], supply.codes("good"))
    highest = max_by(firm, conduct, len(supply))[firm]
    uneven = (conduct != highest) & (supply.filled("seller") | (conduct > 0))
    faults.rows(
        supply, uneven, "conduct", "differs between this seller's rows; give one value a good"
    )

    # A markup needs the slope of the one curve that the seller faces.
    faced, spelling = power[demand.codes("good")], spellings(demand)
    sloped = np.isin(spelling, [Spelling.PRICE_LINE, Spelling.FLAT])
    sloped |= (demand.numbers("quantity_slope") < 0) | (demand.numbers("elasticity") < 0)
    sloped &= ~crossed(demand, "quantity_slope", "elasticity") & ~demand.filled("capacity")
    several = np.bincount(spec.market(demand), minlength=spec.market_count)[spec.market(demand)] > 1
    faults.rows(
        demand,
        faced & (several | ~sloped),
        "good",
        "is sold with market power, so each of its markets needs one linear or isoelastic demand "
        "curve that responds to price, with no capacity, and with cross terms only in price_slope",
    )
    refusal = "is sold with market power, which works only with supply and demand curves"
    faults.rows(spec["markets"], power[spec["markets"].codes("good")], "good", refusal)
    bounds = spec["price_bounds"]
    capped = power[bounds.codes("good")] & np.isfinite(bounds.numbers("ceiling"))
    message = "a good sold with market power may have a floor but no ceiling; leave it blank"
    faults.rows(bounds, capped, "ceiling", message)
    for stem in ("quantity_slope", "elasticity"):
        for good, cross in supply.by_good(stem).items():
            refers = (np.abs(cross) > 0) & power[spec.names.goods.get_loc(good)]
            message = (
                f"{good} is sold with market power, so it has no one producer price; use "
                "price_slope"
            )
            faults.rows(supply, refers, f"{stem}.{good}", message)
    for good, used in spec["processing"].by_good("input").items():
        bought = (used > 0) & power[spec.names.goods.get_loc(good)]
        faults.rows(spec["processing"], bought, f"input.{good}", f"{good} {refusal}")
