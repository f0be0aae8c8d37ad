"""What an economy's tables must satisfy together: first their names, then their numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Mask
from netequil.economy.model.curves import curves_of
from netequil.economy.model.schema import KEYED_BY, SMOOTH_FORMS
from netequil.economy.model.spec import Spec
from netequil.links.columns import ROLES
from netequil.tables.faults import Faults
from netequil.tables.spelling import suggestion
from netequil.tables.table import Table

_WITH_NESTS = ("households", "sectors", "nests")
_MOST_NESTS = 1000


def check_names(spec: Spec, faults: Faults, file: str | None) -> None:
    goods, households = spec.settings.goods, spec.names("households")
    if not goods and not faults.found:
        faults.add("an economy needs goods, and households or demand for them", file)
    payers = [name for t in ("households", "activities", "sectors") for name in spec.names(t)]
    known: dict[str, Sequence[Any]] = {
        "good": goods,
        **dict.fromkeys(("node", "from", "to"), spec.nodes),
        **dict.fromkeys(("household", "recipient"), households),
        "firm": spec.names("firms"),
        "payer": payers,
        "owner": [*households, *spec.nodes, *ROLES],
    }
    for name, table in spec.tables.items():
        for column in [c for c in known if c in table and table.schema.column(c)]:
            extra = spec.market_names if (name, column) == ("taxes", "good") else []
            _known(spec, name, column, [*known[column], *extra], faults)
        if (key := "node" if name == "nodes" else "name") in table.schema.by_name:
            twice = pd.Index(spec.names(name, key)).duplicated() & table.filled(key)
            faults.rows(table, twice, key, "is used twice; give each row its own name")
        _check_keys(spec, name, faults)
    clashes = (
        ("sectors", "name", spec.names("activities"), "is also an activity; rename one"),
        ("nests", "name", goods, "is also a good; rename the nest"),
        ("taxes", "payer", {n for n in households if payers.count(n) > 1}, "names two; rename one"),
    )
    for name, column, taken, message in clashes:
        faults.rows(spec[name], _among(spec.names(name, column), taken), column, message)
    for key, options in (
        ("numeraire", spec.market_names),
        ("freight", [*goods, *spec.market_names]),
    ):
        if (value := getattr(spec.settings, key)) and value not in options:
            faults.add(f"{key} = {value!r} is not a market; {suggestion(value, options)}", file)
    for good in [good for good in spec.settings.immobile if good not in goods]:
        faults.add(f"immobile names {good!r}, which is no good; {suggestion(good, goods)}", file)


def _among(names: Sequence[Any], options: Any) -> Mask:
    options = set(options)
    return np.array([name is not None and name in options for name in names], dtype=bool)


def _known(spec: Spec, name: str, column: str, options: Sequence[Any], faults: Faults) -> None:
    cells = spec.names(name, column)
    wrong = ~_among(cells, options) & spec[name].filled(column)
    options = [option for option in options if option]
    faults.rows(spec[name], wrong, column, lambda r: f"not known; {suggestion(cells[r], options)}")


def _check_keys(spec: Spec, name: str, faults: Faults) -> None:
    table, goods = spec[name], set(spec.settings.goods)
    placed = np.zeros(len(table), dtype=bool)
    if name == "price_bounds":  # a scenario files a row's own good under the plain name
        faults.rows(
            table, table.filled("index"), "index", "cannot be changed for the row's own good"
        )
    for column in [c for c in table.columns if "." in c and table.schema.column(c)]:
        stem, _, key = column.partition(".")
        options = [n for other in KEYED_BY.get(stem, ()) for n in spec.names(other) if n]
        if stem not in KEYED_BY:
            nested = stem in ("weights", "shares") and name in _WITH_NESTS
            options = [*spec.settings.goods, *(n for n in spec.names("nests") if n and nested)]
            if spec.market(key) >= 0:
                continue
            placed |= table.filled(column) & (key in goods or nested)
        if key not in options:
            message = f"{key!r} is not known; {suggestion(key, options)}"
            faults.rows(table, table.filled(column), column, message)
    if spec.nodes and "node" in table.schema.by_name and name != "nodes":
        nowhere = (placed | table.filled("good")) & ~table.filled("node")
        faults.rows(table, nowhere, "node", "is blank; in a spatial economy say where this is")


def check_rows(spec: Spec, faults: Faults, file: str | None) -> None:
    for name in _WITH_NESTS:
        _check_forms(spec, name, faults)
    _check_nests(spec, faults)
    _check_activities(spec, faults)
    _check_firms(spec, faults)
    for side in ("demand", "supply"):
        _check_curves(spec, side, faults)
    _check_taxes(spec, faults)
    _check_bounds(spec, faults)
    _check_links(spec, faults, file)
    if spec.opening and spec.settings.numeraire and not faults.found:
        message = f"with {spec.opening}, prices are in money; remove `numeraire`"
        faults.add(message, file)


def _any_positive(table: Table, column: str, keys: Any = None) -> Mask:
    cells = [v > 0 for k, v in table.by_good(column).items() if keys is None or k in keys]
    return np.any([np.zeros(len(table), dtype=bool), *cells], axis=0)


def _check_forms(spec: Spec, name: str, faults: Faults) -> None:
    table, form = spec[name], np.array(spec.names(name, "form"), dtype=object)
    elasticity, given = table.numbers("elasticity"), table.filled("elasticity")
    weights, shares = _any_positive(table, "weights"), _any_positive(table, "shares")
    implied = np.select([form == "cobb_douglas", form == "leontief"], [1.0, 0.0], np.nan)
    pieced, smooth = form == "piecewise_linear", _among(form.tolist(), SMOOTH_FORMS)
    nested = _any_positive(table, "weights", spec.names("nests"))
    fixed = (form == "leontief") | (elasticity == 0)
    for wrong, column, message in (
        ((form == "ces") & ~given, "elasticity", "is blank; `ces` needs one"),
        ((form != "ces") & given & (elasticity != implied), "elasticity", "needs form `ces`"),
        (~pieced & ~weights & ~shares, "weights", "are all blank or zero; give a positive one"),
        (weights & shares, "shares", "stand in place of weights; give one or the other"),
        (shares & fixed, "shares", "mean nothing without substitution; give weights"),
        (pieced & weights, "weights", "belong in `pieces` or `activities` for this form"),
        (~smooth & ~pieced & nested, "weights", "of a linear utility must be goods, not nests"),
    ):
        faults.rows(table, wrong, column, message)


def _check_nests(spec: Spec, faults: Faults) -> None:
    table, names = spec["nests"], spec.names("nests")
    holds = np.zeros((len(names), len(names)))
    for inner, name in enumerate(names):
        holds[:, inner] = sum(_any_positive(table, c, [name]) for c in ("weights", "shares"))
    count, reach = np.zeros(len(names)), np.ones(len(names))
    for _ in range(20):
        reach = np.minimum(holds @ reach, 1e9)
        count += reach
    message = "contains itself, or too many nests; break the circle"
    faults.rows(table, (reach > 0) | (count > _MOST_NESTS), "name", message)


def _check_activities(spec: Spec, faults: Faults) -> None:
    table, homes = spec["activities"], spec["households"]
    household = spec.rows_in("households", "activities", "household")
    piece_of = spec.rows_in("households", "pieces", "household")
    pieced = _among(spec.names("households", "form"), ["piecewise_linear"])
    private, uses = household >= 0, spec.amounts("activities", "uses") != 0
    utility = table.numbers("utility")
    needs_form = "needs the form `piecewise_linear` in households"
    distorted = ~np.isnan(spec.amounts("activities", "valued_output", np.nan)).all(axis=1)
    distorted |= (table.numbers("cost") != 0) | spec.amounts("balances", "spending").any(axis=0)
    idle = ~spec.amounts("activities", "net_output").any(axis=1) & ~uses.any(axis=1) & ~private
    for wrong, column, message in (
        (idle, "net_output", "is blank or zero for every good; say what it makes and uses"),
        (private & table.filled("firm"), "firm", "is given as well as a household; keep one"),
        (~np.append(pieced, True)[household], "household", needs_form),
        (~private & (utility != 0), "utility", "needs a `household` to enjoy it"),
        (private & distorted, "household", "takes no cost, valued_output or part in a balance"),
        (
            uses.any(axis=1) & ~private & ~table.filled("firm"),
            "firm",
            "is needed to own its limits",
        ),
    ):
        faults.rows(table, wrong, column, message)
    faults.rows(spec["pieces"], ~pieced[piece_of], "household", needs_form)
    rows = np.arange(len(homes))
    by_pieces, by_activities = np.isin(rows, piece_of), np.isin(rows, household)
    wrong = pieced & (
        (by_pieces == by_activities) | ~by_pieces & ~np.isin(rows, household[utility > 0])
    )
    message = "needs either rows in `pieces`, or activities that give it `utility`"
    faults.rows(homes, wrong, "form", message)

    owner = np.where(private, -2 - household, spec.rows_in("firms", "activities", "firm"))
    owners = np.array([len(set(owner[column])) for column in uses.T], dtype=int)
    limits = spec["constraints"]
    faults.rows(limits, owners == 0, "name", "no activity `uses` it; name it in one, or delete it")
    faults.rows(limits, owners > 1, "name", "is used by several owners; make it a good instead")


def _check_firms(spec: Spec, faults: Faults) -> None:
    sectors, total = spec["sectors"], spec.amounts("firms", "owners").sum(axis=1)
    if len(spec["households"]):
        message = "must be shares that sum to 1"
        faults.rows(spec["firms"], np.abs(total - 1) > 1e-9, "owners", message)
        ownerless = (sectors.numbers("returns_to_scale") < 1) & ~sectors.filled("firm")
        faults.rows(
            sectors, ownerless, "firm", "is blank; decreasing returns leave a profit to own"
        )
    barren = ~spec.amounts("sectors", "output").any(axis=1)
    faults.rows(sectors, barren, "output", "is blank or zero; say what it makes")
    unspent = ~spec.amounts("balances", "spending").any(axis=1)
    faults.rows(spec["balances"], unspent, "spending", "is blank or zero; name some activities")


def _check_curves(spec: Spec, side: str, faults: Faults) -> None:
    table = spec[side]

    def has(*stems: str) -> Mask:
        columns = [table.filled(c) for c in table.columns if c.partition(".")[0] in stems]
        return np.any([np.zeros(len(table), dtype=bool), *columns], axis=0)

    inverse, direct = (
        has("price_intercept", "price_slope"),
        has("quantity_intercept", "quantity_slope"),
    )
    shaped = has("price", "elasticity", "form")
    whole = np.select(
        [inverse, direct, shaped],
        [
            has("price_intercept") & (table.numbers("price_slope") != 0),
            has("quantity_intercept"),
            has("quantity") & has("price") & has("elasticity"),
        ],
        True,
    )
    wrong = (1 * inverse + direct + (shaped | has("quantity")) != 1) | ~whole
    message = (
        "give price_intercept and a price_slope that is not 0; or quantity_intercept and "
        "quantity_slope; or quantity, price and elasticity; or quantity alone"
    )
    faults.rows(table, wrong, None, message)
    curves = curves_of(spec, side)
    unpriced = (np.isnan(curves.reference) & (spec.amounts(side, "elasticity") != 0)).any(axis=1)
    message = "has a cross elasticity with a good that no row gives a `price`; add that row"
    faults.rows(table, unpriced & ~wrong, None, message)
    sign, word = (1, "negative") if side == "demand" else (-1, "positive")
    backward = sign * curves.slopes[np.arange(len(table)), curves.market] > 0
    faults.rows(table, backward & ~wrong, None, f"slopes the wrong way; those of {side} are {word}")


def _check_taxes(spec: Spec, faults: Faults) -> None:
    table, taxes = spec["taxes"], spec.taxes
    on_homes = np.array([tax.table == "households" for tax in taxes], dtype=bool)
    message = "falls on producers; name an activity or sector as `payer`"
    faults.rows(table, on_homes & (table.numbers("output_rate") != 0), "output_rate", message)
    private = {
        n
        for n, h in zip(*(spec.names("activities", c) for c in ("name", "household")), strict=True)
        if h
    }
    message = "is run by a household; name the household as `payer`"
    faults.rows(table, _among(spec.names("taxes", "payer"), private), "payer", message)
    kept: dict[Any, Any] = {}
    for tax in taxes:
        for payer in tax.payers:
            change = np.outer([tax.rate, -tax.output_rate], tax.markets)
            kept[tax.table, payer] = kept.get((tax.table, payer), 1.0) + change
    gone = [any((kept[t.table, p][:, t.markets] <= 0).any() for p in t.payers) for t in taxes]
    message = "with the other rows for this payer and good, leaves no price; lower the rates"
    faults.rows(table, np.array(gone, dtype=bool), None, message)


def _check_bounds(spec: Spec, faults: Faults) -> None:
    table, market = spec["price_bounds"], spec.markets_of("price_bounds")
    floor, ceiling, outside = table.filled("floor"), table.filled("ceiling"), table.flags("outside")
    inside = ~outside & bool(len(spec["households"]))
    owned = spec.amounts("households", "endowment").any(axis=0)[market]
    indexed = spec.amounts("price_bounds", "index").any(axis=1)
    in_money = spec.opening not in (None, "price bounds in money") or outside.any()
    for wrong, column, message in (
        (~floor & ~ceiling, "floor", "is blank, and so is the ceiling; give one"),
        (table.numbers("floor") > table.numbers("ceiling"), "floor", "is above the ceiling"),
        (pd.Index(market).duplicated(), "good", "is bounded twice; use one row"),
        (inside & ceiling, "ceiling", "needs outside = true, to say who meets the shortage"),
        (inside & floor & ~owned, "floor", "needs outside = true, as no household owns this good"),
        (inside & ~indexed & (not in_money), "index", "is needed: only relative prices matter"),
        (~inside & (table.numbers("benefit") > 0), "benefit", "needs households who lose income"),
    ):
        faults.rows(table, wrong, column, message)


def _check_links(spec: Spec, faults: Faults, file: str | None) -> None:
    links = spec["links"]
    loops = spec.markets_of("links", "from") == spec.markets_of("links", "to")
    faults.rows(links, loops, "to", "is also its origin; a link joins two nodes")
    unmeasured = (links.numbers("cost_per_km") != 0) & ~links.filled("length_km")
    faults.rows(links, unmeasured, "length_km", "is blank; cost_per_km needs it")
    if spec.opening == "link costs in money" and len(spec["households"]):
        faults.add('links have costs; name the good that pays them, as freight = "labour"', file)
