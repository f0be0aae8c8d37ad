"""Which nodes and goods a model has, and the refusal of names that are not among them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from netequil.core.layout import Names
from netequil.links.columns import CURVE_TABLES
from netequil.links.reach import dead_ends
from netequil.tables.faults import Faults
from netequil.tables.spelling import nearly, suggestion
from netequil.tables.table import Table, Tables, coded, codes_among

_Sources = list[tuple[Table, str]]  # columns of names


def find_nodes(tables: Tables, naming: Sequence[str], listed: bool, faults: Faults) -> pd.Index:
    """With `listed`, the nodes table names every node. Otherwise the curves, the links and the
    tables in `naming` may add some."""
    stated = _union([tables["nodes"].text("node").categories])
    if listed:
        return stated
    sources = [(tables[name], "node") for name in CURVE_TABLES]
    sources += [(tables["links"], end) for end in ("from", "to")]
    sources += [(tables[name], "node") for name in naming]
    nodes = _union([stated, *(table.text(column).categories for table, column in sources)])
    mend = "if they are different nodes, list every node in a nodes table"
    _refuse_variants(nodes, sources, mend, faults)
    for name, words in _stray_nodes(nodes, len(stated), tables, [*CURVE_TABLES, *naming]):
        _refuse_name(name, f"{words} Or, {mend}", sources, faults)
    return nodes


def find_goods(tables: Tables, naming: Sequence[str], faults: Faults) -> pd.Index:
    """Those of the curves, and those in the columns NAME.GOOD of the tables in `naming`."""
    named = [tables[name].text("good").categories for name in CURVE_TABLES]
    for table in map(tables.__getitem__, naming):
        named += [pd.Index(table.keys(c.name)) for c in table.schema.columns if c.by_good]
    goods = _union(named)
    mend = "if they are different goods, list every good in the setting `goods`"
    _refuse_variants(goods, [(tables[name], "good") for name in CURVE_TABLES], mend, faults)
    if not len(goods):
        goods = _union([tables["links"].text("good").categories[:1]])
    return goods if len(goods) else pd.Index(["good"])


def recode(table: Table, names: Names, faults: Faults) -> Table:
    """Put the node, good and period columns on the model's own codes."""
    named = filter(table.schema.column, ("node", "from", "to", "good", "period"))
    recoded = {column: _on_known_codes(table, column, names, faults) for column in named}
    for stem in [column.name for column in table.schema.columns if column.by_good]:
        for good in [good for good in table.keys(stem) if good not in names.goods]:
            name = f"{stem}.{good}"
            header = table.origin.headers.get(name, name)
            faults.add(_unknown("good", good, names), table.origin.label, column=header)
            faults.set_aside(table, table.filled(name))
            recoded[name] = None
    return table.assign(recoded)


def _on_known_codes(table: Table, column: str, names: Names, faults: Faults) -> Any:
    text = table.text(column)
    known = names.of(column)
    if text.categories is known:
        return text
    codes = codes_among(known, text)
    unknown = (codes < 0) & (text.codes >= 0)

    def words(row: int) -> str:
        problem = _unknown(column, text[row], names)
        if table.schema.name != "observed":
            return problem
        option = f'where = {{{column} = {{not = "{text[row]}"}}}}'
        return f"{problem}; to leave it out, as a total must be, use the file option {option}"

    faults.unreadable(table, unknown, column, words)
    return coded(codes, known)


def _unknown(column: str, name: str, names: Names) -> str:
    if column == "period" and not len(names.periods):
        return "the model has no periods; list them, in order, in the setting `periods`"
    kind = column if column in ("good", "period") else "node"
    return f"the model has no {kind} {name!r}; {suggestion(name, names.of(column))}"


def _union(parts: Iterable[pd.Index]) -> pd.Index:
    first, *rest = [part.astype(str, copy=False) for part in parts]
    rest = [part for part in rest if len(part) and part is not first]
    return first.append(rest).unique() if rest else first


def _refuse_variants(found: pd.Index, sources: _Sources, mend: str, faults: Faults) -> None:
    folded = found.str.lower()
    for variant in found[folded.duplicated()][:50]:
        first = found[folded == variant.lower()][0]
        message = f"differs from {first!r} only in capitals; spell both alike or, {mend}"
        _refuse_name(variant, message, sources, faults)


def _stray_nodes(
    nodes: pd.Index, stated: int, tables: Tables, at_nodes: Sequence[str]
) -> Iterator[tuple[str, str]]:
    """A slip in a name makes a hub that leads nowhere, or a market that no link reaches."""
    links = tables["links"]
    count = len(nodes)
    tail, head = (codes_among(nodes, links.text(end), count) for end in ("from", "to"))
    both = links.flags("two_way")
    tail, head = np.append(tail, head[both]), np.append(head, tail[both])
    is_market, is_linked = np.zeros((2, count + 1), dtype=bool)
    for name in at_nodes:
        is_market[codes_among(nodes, tables[name].text("node"), count)] = True
    is_linked[tail] = is_linked[head] = True
    stray = (~is_linked | (~is_market & dead_ends(tail, head, count + 1)))[:count]
    stray[:stated] = False
    if not stray.any() or stray.sum() * count > 200_000:
        return
    # Numbered names such as n12 and n13 are close to each other by design.
    worded = ~np.asarray(nodes.str.contains(r"\d"))
    linked = nodes[worded & is_linked[:count]]
    markets = nodes[worded & is_market[:count]]
    for code in np.flatnonzero(stray & worded):
        name = nodes[code]
        what = "no link reaches it" if is_market[code] else "it is a hub that leads nowhere"
        for meant in linked if is_market[code] else markets:
            if meant.lower() != name.lower() and nearly(name.lower(), meant.lower()):
                yield name, f"{what}; did you mean {meant!r}?"
                break


def _refuse_name(name: str, message: str, sources: _Sources, faults: Faults) -> None:
    for table, column in sources:
        text = table.text(column)
        if name in text.categories:
            faults.rows(table, text.codes == text.categories.get_loc(name), column, message)
