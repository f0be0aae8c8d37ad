"""Findings in how an economy hangs together: places that no link reaches, and like names."""

import numpy as np
import pandas as pd

from netequil.arrays import Mask
from netequil.economy.model.diagnosis import has_source
from netequil.economy.model.spec import Spec
from netequil.links.doubts import doubt_like_codes, near_name
from netequil.links.reach import doubt_dead_ends
from netequil.tables.faults import Faults
from netequil.tables.spelling import listing


def doubt_structure(spec: Spec, goods_listed: bool, file: str | None, faults: Faults) -> None:
    nodes = pd.Index(spec.nodes, dtype=str)
    if len(nodes) > 1 and len(alone := nodes[_settled(spec) & ~_linked(spec)]):
        message = f"no open link reaches {listing(alone)}"
        faults.notice("unreached_market", alone, message, file)
    if not len(spec["nodes"]):
        doubt_like_codes(nodes, "node", file, faults)
    if not goods_listed:
        doubt_like_codes(pd.Index(spec.goods, dtype=str), "good", file, faults)
    _goods_without_use(spec, file, faults)
    if len(spec["links"]):
        tail, head = (spec.rows_in("nodes", "links", end) for end in ("from", "to"))
        doubt_dead_ends(spec["links"], tail, head, ~_settled(spec), faults)


def doubt_stranded(before: Spec, after: Spec, scenario: str, faults: Faults) -> None:
    if not before.nodes:
        return
    linked = pd.Index(before.nodes)[_linked(before)]
    nodes = pd.Index(after.nodes, dtype=str)
    if len(stranded := nodes[nodes.isin(linked) & _settled(after) & ~_linked(after)]):
        message = f"cuts off {listing(stranded)}: no open link is left"
        faults.notice("stranded_market", stranded, message, f"scenario {scenario!r}")


def _linked(spec: Spec) -> Mask:
    """A key such as GOOD@NODE trades without a link, and then any node may be in touch."""
    if any("@" in column for table in spec.tables.values() for column in table.columns):
        return np.ones(len(spec.nodes), dtype=bool)
    is_open = spec.numbers("links", "capacity") > 0
    ends = [spec.rows_in("nodes", "links", end)[is_open] for end in ("from", "to")]
    carrier = spec.market(spec.settings.freight) // len(spec.goods)
    return np.isin(np.arange(len(spec.nodes)), np.append(ends, carrier))


def _settled(spec: Spec) -> Mask:
    """The nodes that a table other than `nodes` and `links` names."""
    named = [spec.row_nodes(name) for name in spec.tables if name != "nodes"]
    keys = {
        c.partition(".")[2] for table in spec.tables.values() for c in table.columns if "@" in c
    }
    named.append(np.array([spec.market(key) for key in keys]) // len(spec.goods))
    return np.isin(np.arange(len(spec.nodes)), np.concatenate(named))


def _goods_without_use(spec: Spec, file: str | None, faults: Faults) -> None:
    net = spec.amounts("activities", "net_output")
    markets = [net.col[net.data < 0], spec.markets_of("demand")]
    markets += [np.array(list(facts.sources)) for facts in spec.facts]
    keyed = ("households", "pieces", "sectors", "nests")
    keys = {key for name in keyed for c in ("weights", "shares") for key in spec[name].keys(c)}
    wanted = {key.partition("@")[0] for key in (*keys, spec.settings.freight)}
    goods = pd.Index(spec.goods, dtype=str)
    is_used = np.isin(np.arange(len(goods)), np.concatenate(markets) % len(goods))
    is_used |= goods.isin(wanted)
    is_there = has_source(spec).reshape(-1, len(goods)).any(axis=0)
    for good in goods[is_there & ~is_used][:20]:
        meant = near_name(good, goods[is_used])
        hint = f"; did you mean {meant!r}?" if meant else ""
        faults.notice("no_use", good, f"nobody wants or uses {good!r}{hint}", file)
