"""Which nodes and goods a model has, and the refusal of names that are not among them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netequil.arrays import max_by, min_by
from netequil.network.model.schema import CURVE_TABLES
from netequil.network.model.settings import Settings
from netequil.tables.faults import Faults
from netequil.tables.spelling import nearly, suggestion
from netequil.tables.table import Table, coded

Tables = Mapping[str, Table]
_NODE_SOURCES = [
    *((name, "node") for name in CURVE_TABLES),
    ("links", "from"),
    ("links", "to"),
    ("processing", "node"),
]


@dataclass(frozen=True)
class Names:
    nodes: pd.Index
    goods: pd.Index
    periods: pd.Index  # empty in a model without time

    def of(self, column: str) -> pd.Index:
        return {"good": self.goods, "period": self.periods}.get(column, self.nodes)


def find_names(tables: Tables, settings: Settings, faults: Faults, listed: bool) -> Names:
    """With `listed`, the nodes table names every node; otherwise other tables may add some."""
    nodes = _union([tables["nodes"].text("node").categories])
    if not listed:
        known = len(nodes)
        nodes = _union([nodes, *(tables[t].text(c).categories for t, c in _NODE_SOURCES)])
        mend = "if they are different nodes, list every node in a nodes table"
        _refuse_variants(nodes, tables, _NODE_SOURCES, mend, faults)
        _refuse_stray_nodes(nodes, known, tables, mend, faults)

    goods = pd.Index(settings.goods, dtype=str)
    if not len(goods):
        made = [pd.Index(list(tables["processing"].by_good(side))) for side in ("input", "output")]
        goods = _union([*(tables[name].text("good").categories for name in CURVE_TABLES), *made])
        mend = "if they are different goods, list every good in the setting `goods`"
        _refuse_variants(goods, tables, [(name, "good") for name in CURVE_TABLES], mend, faults)
    if not len(goods):
        goods = _union([tables["links"].text("good").categories[:1]])
    return Names(nodes, goods if len(goods) else pd.Index(["good"]), pd.Index(settings.periods))


def recode(table: Table, names: Names, faults: Faults) -> Table:
    """Put the node, good and period columns on the model's own codes."""
    recoded = {}
    for column in ("node", "from", "to", "good", "period"):
        if table.schema.column(column):
            text, known = table.text(column), names.of(column)
            if text.categories is known:
                recoded[column] = text
                continue
            codes = np.append(known.get_indexer(text.categories), -1)[text.codes]
            faults.unreadable(
                table,
                (codes < 0) & (text.codes >= 0),
                column,
                lambda row, t=text, c=column: _unknown(c, t[row], names),  # type: ignore[misc]
            )
            recoded[column] = coded(codes, known)
    for stem in [column.name for column in table.schema.columns if column.by_good]:
        for good in [good for good in table.by_good(stem) if good not in names.goods]:
            name = f"{stem}.{good}"
            header = table.origin.headers.get(name, name)
            faults.add(_unknown("good", good, names), table.origin.label, column=header)
            faults.set_aside(table, table.filled(name))
            recoded[name] = None
    return table.assign(recoded)


def _unknown(column: str, name: str, names: Names) -> str:
    if column == "period" and not len(names.periods):
        return "the model has no periods; list them, in order, in the setting `periods`"
    kind = column if column in ("good", "period") else "node"
    return f"the model has no {kind} {name!r}; {suggestion(name, names.of(column))}"


def _union(parts: Iterable[pd.Index]) -> pd.Index:
    first, *rest = [part.astype(str, copy=False) for part in parts]
    rest = [part for part in rest if len(part) and part is not first]
    return first.append(rest).unique() if rest else first


def _refuse_variants(
    found: pd.Index, tables: Tables, sources: list[tuple[str, str]], mend: str, faults: Faults
) -> None:
    folded = found.str.lower()
    for variant in found[folded.duplicated()][:50]:
        first = found[folded == variant.lower()][0]
        message = f"differs from {first!r} only in capitals; spell both alike or, {mend}"
        _refuse_name(variant, message, tables, sources, faults)


def _refuse_stray_nodes(
    nodes: pd.Index, known: int, tables: Tables, mend: str, faults: Faults
) -> None:
    """A slip in a name makes a hub that leads nowhere, or a market that no link reaches."""
    links, count = tables["links"], len(nodes)

    def codes(table: Table, column: str) -> np.ndarray:
        text = table.text(column)
        return np.append(nodes.get_indexer(text.categories), count)[text.codes]

    tail, head, both = codes(links, "from"), codes(links, "to"), links.flags("two_way")
    has_curves, leaves, arrives = np.zeros((3, count + 1), dtype=bool)
    for name in (*CURVE_TABLES, "processing"):
        has_curves[codes(tables[name], "node")] = True
    leaves[tail] = leaves[head[both]] = arrives[head] = arrives[tail[both]] = True
    ends, others = np.concatenate([tail, head]), np.concatenate([head, tail]).astype(float)
    one_neighbour = max_by(ends, others, count + 1, -1) == min_by(ends, others, count + 1)
    stray = np.where(has_curves, ~(leaves | arrives), one_neighbour | ~(leaves & arrives))[:count]
    stray[:known] = False
    if not stray.any() or stray.sum() * count > 200_000:
        return
    # Numbered names such as n12 and n13 are close to each other by design.
    worded = ~np.asarray(nodes.str.contains(r"\d"))
    anchors = nodes[worded & (leaves | arrives)[:count]]
    markets = nodes[worded & has_curves[:count]]
    for code in np.flatnonzero(stray & worded):
        name = nodes[code]
        for meant in anchors if has_curves[code] else markets:
            if meant.lower() != name.lower() and nearly(name.lower(), meant.lower()):
                what = (
                    "no link reaches it" if has_curves[code] else "it is a hub that leads nowhere"
                )
                message = f"{what}; did you mean {meant!r}? Or, {mend}"
                _refuse_name(name, message, tables, _NODE_SOURCES, faults)
                break


def _refuse_name(
    name: str, message: str, tables: Tables, sources: list[tuple[str, str]], faults: Faults
) -> None:
    for table, column in sources:
        text = tables[table].text(column)
        if name in text.categories:
            faults.rows(tables[table], text.codes == text.categories.get_loc(name), column, message)
