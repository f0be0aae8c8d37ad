"""Reading an economy's settings and tables, and spelling out its links."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netequil.core.model import audited, parse_tables, refuse_unknown
from netequil.economy.model.columns import key_table
from netequil.economy.model.diagnosis import diagnose, raise_doubts
from netequil.economy.model.rows import parse_table
from netequil.economy.model.rules import check_names, check_rows
from netequil.economy.model.schema import REGISTRY
from netequil.economy.model.spec import Settings, Spec
from netequil.economy.model.structure import doubt_structure
from netequil.links.doubts import doubt_cells
from netequil.links.expand import both_ways
from netequil.tables.attributes import name_unused
from netequil.tables.faults import Faults
from netequil.tables.mixed_units import compare_units
from netequil.tables.table import Table, coded, repeated


def build_spec(given: Mapping[str, Any], faults: Faults, file: str | None = None) -> Spec:
    refuse_unknown(given, [*REGISTRY.schemas, *Settings.parsers], "an economy", faults, file)
    settings = Settings().updated(given, faults, file)
    tables = parse_tables(given, REGISTRY.schemas, parse_table, faults)
    if faults.table_lost:
        faults.raise_any()
    compare_units(REGISTRY.schemas, {}, "exchange_rate" in tables["nodes"], faults)
    spec = finish_spec(tables, settings, faults, file)
    doubt_cells(tables, faults)
    doubt_structure(spec, bool(settings.goods), file, faults)
    name_unused(faults)
    spec = audited(spec, faults)
    spec.audit.announce()
    return spec


def finish_spec(
    tables: Mapping[str, Table], settings: Settings, faults: Faults, file: str | None = None
) -> Spec:
    """Each stage relies on the one before, and so runs only if that found nothing."""
    faults.accept(settings.accept)
    if not settings.goods:
        settings = replace(settings, goods=_goods_named(tables))
        first: dict[str, str] = {}
        for good in settings.goods:
            if (other := first.setdefault(good.casefold(), good)) != good:
                mend = "spell them alike, or list both in `goods`"
                faults.add(f"{other!r} and {good!r} differ only in case; {mend}", file)
    places = [("nodes", "node")]
    if not len(tables["nodes"]):
        places = [*((name, "node") for name in tables), ("links", "from"), ("links", "to")]
    nodes = [node for t, c in places if tables[t].has(c) for node in _distinct(tables[t], c)]
    spec = Spec(settings, tables, tuple(dict.fromkeys(nodes)), REGISTRY.in_use(tables))
    REGISTRY.refuse_unclaimed(tables, faults)
    check_names(spec, faults, file)
    faults.raise_any()
    spec = replace(spec, tables=spelt_out(tables, settings))
    check_rows(spec, faults, file)
    faults.raise_any()
    diagnose(spec, faults, file)
    faults.raise_any()
    raise_doubts(spec, faults)
    return spec


def _distinct(table: Table, column: str) -> list[str]:
    """In the order in which they first appear."""
    codes = pd.unique(table.codes(column))
    return table.text(column).categories[codes[codes >= 0]].tolist()


def _goods_named(tables: Mapping[str, Table]) -> tuple[str, ...]:
    found: list[str] = []
    for table in tables.values():
        for name in [name for name in table.columns if table.schema.column(name)]:
            _, dot, key = name.partition(".")
            if dot and not key_table(table.schema, name):
                found.append(key)
            elif name == "good":
                found += _distinct(table, name)
    nests = set(tables["nests"].text("name").dropna())
    return tuple(dict.fromkeys(key.partition("@")[0] for key in found if key not in nests))


def spelt_out(tables: Mapping[str, Table], settings: Settings) -> dict[str, Table]:
    """Links by direction and good, and each curve's own term in its plain column."""
    curves = {side: _own_terms_plain(tables[side]) for side in ("demand", "supply")}
    return {**tables, **curves, "links": _expanded_links(tables["links"], settings)}


def _own_terms_plain(table: Table) -> Table:
    for column in ("quantity_slope", "elasticity"):
        for good in [key for key in table.keys(column) if key in table.text("good").categories]:
            values = table.columns[f"{column}.{good}"]
            own = np.asarray(table.text("good") == good) & ~np.isnan(values)
            if own.any():
                before = table.columns.get(column, np.nan)
                plain = np.where(own, table.numbers(column) + values, before)
                cross = np.where(own, np.nan, values)
                table = table.assign({column: plain, f"{column}.{good}": cross})
    return table


def _expanded_links(links: Table, settings: Settings) -> Table:
    """A row for each direction and good."""
    if not len(links):
        return links
    links = both_ways(links)
    goods = pd.Index(settings.goods, dtype=str)
    mobile = np.flatnonzero(~goods.isin(settings.immobile))
    own = np.append(goods.get_indexer(links.text("good").categories), -1)[links.codes("good")]
    counts = np.where(own < 0, len(mobile), 1)
    links, copy = repeated(links, counts)
    own = np.repeat(own, counts)
    own[own < 0] = mobile[copy[own < 0]]
    return links.assign({"good": coded(own, goods)})
