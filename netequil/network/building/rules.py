"""What must hold within and between a model's expanded tables: one small function a rule."""

from collections.abc import Set

import numpy as np
import pandas as pd

from netequil.arrays import max_by, min_by
from netequil.links import curve_forms
from netequil.links.columns import CURVE_TABLES, ROLES
from netequil.links.curve_forms import Spelling, crossed, given, isoelastic, spellings
from netequil.links.transport import is_routed
from netequil.network.feature import features_of, refuse_goods
from netequil.network.model.spec import Spec
from netequil.network.model.traders import NEEDS_CURVES, seller_names
from netequil.network.registry import REGISTRY
from netequil.tables.faults import Faults
from netequil.tables.spelling import suggestion
from netequil.tables.table import Table, first_seen

_SIGNS = {"supply": 1, "demand": -1}


def check_rules(spec: Spec, faults: Faults, changed: Set[str]) -> None:
    """The tables that have not `changed` are known to have been sound."""
    sides = [side for side in _SIGNS if side in changed]
    _duplicates(spec, faults, changed)
    for side in sides:
        _curves(spec, side, faults)
    if changed & {"links", "lines"}:
        _links(spec, faults)
    if changed & {"links", "limits", "lines"}:
        _owners(spec, faults)
    _strays(spec, faults, changed)
    for feature in features_of(spec):
        feature.validate(spec, faults)
    # These compare tables with each other, so a row set aside would make them cry wolf.
    if faults.any_set_aside:
        return
    _has_markets(spec, faults)
    if "markets" in changed:
        _markets(spec, faults)
    for side in sides:
        _cross_elasticities(spec, side, faults)
    if changed & {"links", "limits"}:
        _limits(spec, faults)
    _market_power(spec, faults)


def _strays(spec: Spec, faults: Faults, changed: Set[str]) -> None:
    """A column of another table is only an attribute here, which its author may not expect."""
    for name in ("from", "to", "good", "link", "mode") if "limits" in changed else ():
        message = f"does not pick the links of a limit; write where.{name}"
        faults.rows(spec["limits"], spec["limits"].filled(name), name, message)
    for name, table in spec.tables.items():
        if name in ("nodes", "lines", "observed") or name not in changed:
            continue
        for column in [column for column in table.columns if not table.has(column)]:
            homes = (n for n, other in spec.tables.items() if _is_number_of(other, column))
            if (home := next(homes, "nodes")) != "nodes" and column != "weight":
                words = f"has no effect in {name}; it is a column of {home}"
                faults.notice("unused_column", column, words, table.origin.label, column=column)


def _is_number_of(table: Table, column: str) -> bool:
    return column in table.schema.by_name and table.is_figure(column)


def _has_markets(spec: Spec, faults: Faults) -> None:
    has_curves = any(len(spec[name]) for name in CURVE_TABLES)
    if not (has_curves or any(feature.stands_alone for feature in spec.features)):
        faults.add("the model has no markets; give it a `supply`, `demand` or `markets` table")


def _duplicates(spec: Spec, faults: Faults, changed: Set[str]) -> None:
    by_market = (name for feature in REGISTRY.features for name in feature.one_row_a_market)
    for name in [name for name in ("markets", *by_market) if name in changed]:
        faults.repeats(
            spec[name], [spec.market(spec[name])], "node", "keep one row for each market"
        )
    if "limits" in changed:
        keys = [spec["limits"].codes(column) for column in ("name", "period")]
        faults.repeats(spec["limits"], keys, "name", "give each its own name")
    if "links" not in changed:
        return
    mend = (
        "delete one, or name parallel links in a column `link` "
        "(a blank good means every good, and two_way adds the reverse)"
    )
    cell = spec.edge * spec.shape[1] + spec["links"].codes("good")
    if (np.diff(cell) <= 0).any():  # rows in order cannot repeat, and that is quickly seen
        faults.repeats(spec["links"], [cell], "to", mend)


def _curves(spec: Spec, side: str, faults: Faults) -> None:
    in_files = list(Spelling)[: Spelling.FLAT + 1]
    ways = "; ".join(" + ".join(curve_forms.COLUMNS[way]) for way in in_files)
    table, sign = spec[side], _SIGNS[side]
    if spec.calibrating:
        unpriced = given(table, "elasticity") & ~table.filled("price")
        table = table.assign({"price": np.where(unpriced, 1.0, table.numbers("price"))})
    spelling = spellings(table)

    def incomplete(row: int) -> str:
        filled = " + ".join(c for c in curve_forms.CURVE_COLUMNS if given(table, c)[row])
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
    above = table.numbers("quantity") > table.numbers("capacity")
    message = "is below the fixed quantity; lower that instead"
    faults.rows(table, above & (spelling == Spelling.FIXED), "capacity", message)
    for name in ("price_function", "quantity_function"):
        if name in table:
            bad = [cell is not None and not callable(cell) for cell in table.columns[name]]
            message = "must be a Python function; a model file never runs code"
            faults.rows(table, np.array(bad, dtype=bool), name, message)


def _markets(spec: Spec, faults: Faults) -> None:
    markets = spec["markets"]
    mapped = spec.has_rows("markets")
    message = "is blank; give the slope, or 0 for a fixed price"
    faults.rows(markets, ~given(markets, "price_slope"), "price_slope", message)
    message = "the node has no row for {}; add one"
    refuse_goods(spec, markets, "price_slope", ~mapped, message, faults)
    if len(markets) and not spec.settings.transshipment:
        message = "net exports do not tell producers from consumers, as transshipment = false must"
        faults.add(f"{message}; give supply and demand curves instead", markets.origin.label)


def _cross_elasticities(spec: Spec, side: str, faults: Faults) -> None:
    if not (table := spec[side]).keys("elasticity"):
        return
    priced = table.numbers("price") > 0
    rows = spec.market(table)[priced], table.numbers("price")[priced], spec.market_count
    message = "needs one reference price: a row for {} at this node with `price` filled"
    unclear = max_by(*rows) != min_by(*rows)
    refuse_goods(spec, table, "elasticity", unclear, message, faults)


def _links(spec: Spec, faults: Faults) -> None:
    links = spec["links"]
    loop = links.codes("from") == links.codes("to")
    message = "the link ends where it starts; delete it (home sales need none)"
    faults.rows(links, loop, "to", message)
    unmeasured = (links.numbers("cost_per_km") != 0) & ~links.filled("length_km")
    if len(spec["lines"]):
        unmeasured &= ~is_routed(links)
    message = "needs a length; fill length_km, or give both nodes lon and lat"
    faults.rows(links, unmeasured, "cost_per_km", message)
    if "total_capacity" in links:
        total = links.numbers("total_capacity")
        lowest = min_by(spec.edge, total, spec.edge_count)[spec.edge]
        message = "differs between the goods on this link; give one value, or leave the rest blank"
        faults.rows(links, np.isfinite(total) & (total != lowest), "total_capacity", message)


def _owners(spec: Spec, faults: Faults) -> None:
    def unknown(name: str) -> str:
        hint = suggestion(name, [*ROLES, *spec.names.nodes])
        return f"must be a node, or one of {', '.join(ROLES)}; {hint}"

    def check_owners(table: Table) -> None:
        owner = table.text("owner")
        known = owner.categories.isin(ROLES) | owner.categories.isin(spec.names.nodes)
        wrong = ~np.append(known, True)[owner.codes]
        faults.rows(table, wrong, "owner", lambda row: unknown(owner[row]))

    for name in ("links", "limits", "lines"):
        if "owner" in spec[name]:
            check_owners(spec[name])
    for account, rule in spec.settings.welfare.items():
        declined = account == "congestion_rent" and rule == "none"
        if not (declined or rule in ROLES or rule in spec.names.nodes):
            faults.add(f"welfare.{account} = {rule!r} {unknown(rule)}")


def _limits(spec: Spec, faults: Faults) -> None:
    table = spec["limits"]
    wrong = dict(spec.limits.faults)
    if len(rows := np.flatnonzero(spec.limits.quota_of >= 0)):
        within, beyond = spec.duties.take(rows), spec.duties_beyond_quota.take(rows)
        extra = beyond.tariff - within.tariff, beyond.tariff_rate - within.tariff_rate
        cheaper = rows[(np.maximum(*extra) <= 0) & (np.minimum(*extra) < 0)]
        quotas, first = np.unique(spec.limits.quota_of[cheaper], return_index=True)
        for quota, row in zip(quotas.tolist(), cheaper[first], strict=True):
            wrong[quota] = (
                f"the duty beyond the quota is below the duty within it for {spec.link_name(row)}; "
                "raise it, or leave that link out"
            )
    faults.rows(table, np.isin(np.arange(len(table)), list(wrong)), "where", wrong.__getitem__)
    both = table.flags("across_periods") & table.filled("period")
    faults.rows(table, both, "period", "must be blank with across_periods; pick periods in `where`")


def _market_power(spec: Spec, faults: Faults) -> None:
    supply, demand = spec["supply"], spec["demand"]
    power = spec.traders.power
    if not power.any():
        return
    conduct = supply.numbers("conduct")
    firm = first_seen(pd.factorize(seller_names(supply))[0], supply.codes("good"))
    highest = max_by(firm, conduct, len(supply))[firm]
    uneven = (conduct != highest) & (supply.filled("seller") | (conduct > 0))
    message = "differs between this seller's rows; give one value a good"
    faults.rows(supply, uneven, "conduct", message)

    # A markup needs the slope of the one curve that the seller faces.
    faced = power[demand.codes("good")]
    spelling = spellings(demand)
    sloped = np.isin(spelling, [Spelling.PRICE_LINE, Spelling.FLAT])
    sloped |= (demand.numbers("quantity_slope") < 0) | (demand.numbers("elasticity") < 0)
    sloped &= ~crossed(demand, "quantity_slope", "elasticity") & ~demand.filled("capacity")
    several = np.bincount(spec.market(demand), minlength=spec.market_count)[spec.market(demand)] > 1
    message = (
        "is sold with market power, so each of its markets needs one linear or isoelastic demand "
        "curve that responds to price, with no capacity, and with cross terms only in price_slope"
    )
    faults.rows(demand, faced & (several | ~sloped), "good", message)
    faults.rows(spec["markets"], power[spec["markets"].codes("good")], "good", NEEDS_CURVES)

    message = "{} is sold with market power, so it has no one producer price; use price_slope"
    for stem in ("quantity_slope", "elasticity"):
        refuse_goods(spec, supply, stem, power[spec.market_good], message, faults)
