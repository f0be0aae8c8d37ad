"""What an economy's tables must satisfy together: first their names, then their numbers."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from netequil.economy.feature import features_of
from netequil.economy.model.cells import Cells
from netequil.economy.model.columns import SMOOTH_FORMS, key_table
from netequil.economy.model.curves import SIDES, curves_of
from netequil.economy.model.spec import Spec
from netequil.links.columns import ROLES
from netequil.links.curve_forms import given
from netequil.tables.faults import Faults
from netequil.tables.spelling import suggestion
from netequil.tables.table import Table

_WITH_NESTS = ("households", "sectors", "nests")
_MOST_NESTS = 1000


def check_names(spec: Spec, faults: Faults, file: str | None) -> None:
    goods = spec.goods
    households = spec.names("households")
    if not goods and not faults.found:
        faults.add("an economy needs goods, and households or demand for them", file)
    known: dict[str, Iterable[Any]] = {
        "good": goods,
        **dict.fromkeys(("node", "from", "to"), spec.nodes),
        **dict.fromkeys(("household", "recipient"), households),
        "firm": spec.names("firms"),
        "owner": [*households, *spec.nodes, *ROLES],
    }
    added = {s.name: f.known_names(spec) for f in features_of(spec) for s in f.schemas}
    for name, table in spec.tables.items():
        for column, options in {**known, **added.get(name, {})}.items():
            if table.has(column):
                _known(table, column, [option for option in options if option], faults)
        if table.has(key := "node" if name == "nodes" else "name"):
            twice = pd.Index(table.codes(key)).duplicated() & table.filled(key)
            faults.rows(table, twice, key, "is used twice; give each row its own name")
        _check_keys(spec, name, faults)
    for name, other, message in (
        ("sectors", "activities", "is also an activity; rename one"),
        ("nests", "goods", "is also a good; rename the nest"),
    ):
        faults.rows(spec[name], spec.rows_in(other, name, "name") >= 0, "name", message)
    for feature in features_of(spec):
        feature.check_names(spec, faults)
    for key, also in (("numeraire", ()), ("freight", goods)):
        options = [*also, *spec.market_names]
        if (value := getattr(spec.settings, key)) and value not in options:
            faults.add(f"{key} = {value!r} is not a market; {suggestion(value, options)}", file)
    for good in [good for good in spec.settings.immobile if good not in goods]:
        faults.add(f"immobile names {good!r}, which is no good; {suggestion(good, goods)}", file)


def _known(table: Table, column: str, options: list[str], faults: Faults) -> None:
    cells = table.text(column)
    known = set(options)
    wrong = np.array([*(name not in known for name in cells.categories), False])[cells.codes]
    faults.rows(table, wrong, column, lambda row: f"not known; {suggestion(cells[row], options)}")


def _check_keys(spec: Spec, name: str, faults: Faults) -> None:
    table = spec[name]
    placed = np.zeros(len(table), dtype=bool)
    for column in [c for c in table.columns if "." in c and table.has(c)]:
        stem, _, key = column.partition(".")
        listed = key_table(table.schema, stem)
        if not listed and spec.market(key) >= 0:
            continue
        nested = stem in ("weights", "shares") and name in _WITH_NESTS
        if nested or (not listed and key in spec.index("goods")):
            placed |= table.filled(column)
        options = [spec.index(listed or "goods"), spec.index("nests") if nested else {}]
        if not any(key in names for names in options):
            message = f"{key!r} is not known; {suggestion(key, [*options[0], *options[1]])}"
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
    for side in SIDES:
        if len(spec[side]):
            _check_curves(spec, side, faults)
    for feature in features_of(spec):
        feature.validate(spec, faults)
    _check_links(spec, faults, file)
    if spec.opening and spec.settings.numeraire and not faults.found:
        message = f"with {spec.opening}, prices are in money; remove `numeraire`"
        faults.add(message, file)


def _check_forms(spec: Spec, name: str, faults: Faults) -> None:
    table = spec[name]
    form = spec.names(name, "form")
    elasticity = table.numbers("elasticity")
    stated = table.filled("elasticity")
    weights, shares = (np.array(spec.keyed_rows(name, c), bool) for c in ("weights", "shares"))
    implied = np.select([form == "cobb_douglas", form == "leontief"], [1.0, 0.0], np.nan)
    pieced = form == "piecewise_linear"
    smooth = np.isin(form, SMOOTH_FORMS)
    nests = set(spec.index("nests"))
    nested = np.array([not nests.isdisjoint(row) for row in spec.keyed_rows(name, "weights")], bool)
    fixed = (form == "leontief") | (elasticity == 0)
    refuse = partial(faults.rows, table)
    refuse((form == "ces") & ~stated, "elasticity", "is blank; `ces` needs one")
    refuse((form != "ces") & stated & (elasticity != implied), "elasticity", "needs form `ces`")
    refuse(~pieced & ~weights & ~shares, "weights", "are all blank or zero; give a positive one")
    refuse(weights & shares, "shares", "stand in place of weights; give one or the other")
    refuse(shares & fixed, "shares", "mean nothing without substitution; give weights")
    refuse(pieced & weights, "weights", "belong in `pieces` or `activities` for this form")
    refuse(~smooth & ~pieced & nested, "weights", "of a linear utility must be goods, not nests")


def _check_nests(spec: Spec, faults: Faults) -> None:
    table = spec["nests"]
    nests = spec.index("nests")
    parts = [
        (row, np.array([nests[key] for key in cells if key in nests], dtype=int), 1.0)
        for column in ("weights", "shares")
        for row, cells in enumerate(spec.keyed_rows("nests", column))
    ]
    holds = Cells.of((len(table), len(table)), *parts)
    count = np.zeros(len(table))
    reach = np.ones(len(table))
    for _ in range(20):
        reach = np.minimum(holds @ reach, 1e9)
        count += reach
    message = "contains itself, or too many nests; break the circle"
    faults.rows(table, (reach > 0) | (count > _MOST_NESTS), "name", message)


def _check_activities(spec: Spec, faults: Faults) -> None:
    table = spec["activities"]
    household = spec.rows_in("households", "activities", "household")
    piece_of = spec.rows_in("households", "pieces", "household")
    pieced = spec.names("households", "form") == "piecewise_linear"
    private = household >= 0
    uses = spec.amounts("activities", "uses")
    utility = table.numbers("utility")
    needs_form = "needs the form `piecewise_linear` in households"
    distorted = spec.amounts("activities", "valued_output").in_row | (table.numbers("cost") != 0)
    for facts in spec.facts:
        distorted[facts.activities] = True
    idle = ~spec.amounts("activities", "net_output").in_row & ~uses.in_row & ~private
    refuse = partial(faults.rows, table)
    refuse(idle, "net_output", "is blank or zero for every good; say what it makes and uses")
    refuse(private & table.filled("firm"), "firm", "is given as well as a household; keep one")
    refuse(~np.append(pieced, True)[household], "household", needs_form)
    refuse(~private & (utility != 0), "utility", "needs a `household` to enjoy it")
    refuse(private & distorted, "household", "takes no cost, valued_output or part in a balance")
    refuse(uses.in_row & ~private & ~table.filled("firm"), "firm", "is needed to own its limits")
    faults.rows(spec["pieces"], ~pieced[piece_of], "household", needs_form)
    by_pieces = spec.members("households", "pieces", "household").in_row
    runs = spec.members("households", "activities", "household")
    wrong = pieced & np.where(by_pieces, runs.in_row, runs.row_sums(utility[runs.col] > 0) == 0)
    message = "needs either rows in `pieces`, or activities that give it `utility`"
    faults.rows(spec["households"], wrong, "form", message)

    limits = spec["constraints"]
    users = uses.col, spec.profit_recipients("activities")[uses.row] + 1, 1.0
    pairs = Cells.of((len(limits), len(spec["households"]) + len(spec["firms"]) + 1), users)
    owners = np.bincount(pairs.row, minlength=len(limits))
    faults.rows(limits, owners == 0, "name", "no activity `uses` it; name it in one, or delete it")
    faults.rows(limits, owners > 1, "name", "is used by several owners; make it a good instead")


def _check_firms(spec: Spec, faults: Faults) -> None:
    sectors = spec["sectors"]
    if len(spec["households"]):
        uneven = np.abs(spec.amounts("firms", "owners").row_sums() - 1) > 1e-9
        faults.rows(spec["firms"], uneven, "owners", "must be shares that sum to 1")
        unowned = (sectors.numbers("returns_to_scale") < 1) & ~sectors.filled("firm")
        faults.rows(sectors, unowned, "firm", "is blank; decreasing returns leave a profit to own")
    barren = ~spec.amounts("sectors", "output").in_row
    faults.rows(sectors, barren, "output", "is blank or zero; say what it makes")


def _check_curves(spec: Spec, side: str, faults: Faults) -> None:
    table = spec[side]
    has = partial(given, table)
    inverse = has("price_intercept") | has("price_slope")
    direct = has("quantity_intercept") | has("quantity_slope")
    shaped = has("price") | has("elasticity") | has("form")
    wrong = 1 * inverse + direct + (shaped | has("quantity")) != 1
    wrong |= inverse & ~(has("price_intercept") & (table.numbers("price_slope") != 0))
    wrong |= direct & ~has("quantity_intercept")
    wrong |= shaped & ~(has("quantity") & has("price") & has("elasticity"))
    message = (
        "give price_intercept and a price_slope that is not 0; or quantity_intercept and "
        "quantity_slope; or quantity, price and elasticity; or quantity alone"
    )
    faults.rows(table, wrong, None, message)
    curves = curves_of(spec)
    rows = curves.side == SIDES.index(side)
    message = "has a cross elasticity with a good that no row gives a `price`; add that row"
    faults.rows(table, np.isnan(curves.shift[rows]) & ~wrong, None, message)
    sign, word = (1, "negative") if side == "demand" else (-1, "positive")
    backward = sign * curves.own_slope[rows] > 0
    faults.rows(table, backward & ~wrong, None, f"slopes the wrong way; those of {side} are {word}")


def _check_links(spec: Spec, faults: Faults, file: str | None) -> None:
    links = spec["links"]
    loops = spec.markets_of("links", "from") == spec.markets_of("links", "to")
    faults.rows(links, loops, "to", "is also its origin; a link joins two nodes")
    unmeasured = (links.numbers("cost_per_km") != 0) & ~links.filled("length_km")
    faults.rows(links, unmeasured, "length_km", "is blank; cost_per_km needs it")
    if spec.opening == "link costs in money" and len(spec["households"]):
        faults.add('links have costs; name the good that pays them, as freight = "labour"', file)
