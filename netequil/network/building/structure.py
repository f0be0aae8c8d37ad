"""Findings in how a network hangs together: markets and goods that nothing reaches."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from netequil.arrays import Ints, Mask, marked
from netequil.core.reuse import same
from netequil.links.columns import CURVE_TABLES
from netequil.links.doubts import doubt_like_codes, near_name
from netequil.links.reach import Reach, doubt_dead_ends
from netequil.network.model.spec import Spec
from netequil.tables.faults import Faults
from netequil.tables.spelling import listing

_LOPSIDED = 1.25


def doubt_structure(spec: Spec, file: str | None, faults: Faults) -> None:
    reach = _reach(spec)
    explained = _goods(spec, reach, faults)[spec.market_good]
    if spec.calibrating and len(spec["observed"]):  # those flows will become links
        explained[:] = True
    else:
        explained |= _unlinked_nodes(spec, reach, faults)[spec.market_node]
    for table, cut_off, words in (
        ("demand", reach.unsupplied, "no supply can reach its demand for {}"),
        ("supply", reach.unsold, "its supply of {} can reach no demand"),
    ):
        rows = (cut_off & ~explained)[spec.market(spec[table])]
        goods = spec[table].text("good")

        def message(row: int, words: str = words, goods: pd.Categorical = goods) -> str:
            return words.format(goods[row]) + "; check the links, and which way they run"

        faults.doubt_names("unreached_market", spec[table], rows, "node", message)
    _links_the_wrong_way(spec, reach, explained | reach.unsupplied | reach.unsold, faults)
    links = spec["links"]
    # A layer of roads has dead ends by nature.
    if not (spec.busy_nodes.all() or links.filled("geometry").any()):
        doubt_dead_ends(links, links.codes("from"), links.codes("to"), ~spec.busy_nodes, faults)
    if not spec.nodes_listed:
        doubt_like_codes(spec.names.nodes, "node", file, faults)
    if not spec.settings.goods:
        doubt_like_codes(spec.names.goods, "good", file, faults)


def _links_the_wrong_way(spec: Spec, reach: Reach, explained: Mask, faults: Faults) -> None:
    """A market whose figures make it an exporter, but whose links all lead in; or the reverse."""
    tables = spec["supply"], spec["demand"]
    if not all("quantity" in table for table in tables):
        return
    made, used = (spec.market_totals(spec.market(t), t.numbers("quantity")) for t in tables)
    leaves, arrives = reach.has_way_out, reach.has_way_in
    is_plain = ~(explained | spec.active_markets | spec.has_rows("markets"))
    for table, stuck, words in (
        (tables[0], (made > _LOPSIDED * used) & arrives & ~leaves, "a surplus, but no link out"),
        (tables[1], (used > _LOPSIDED * made) & leaves & ~arrives, "a deficit, but no link in"),
    ):
        rows = (stuck & is_plain)[spec.market(table)]
        message = f"has {words}; are `from` and `to` swapped, or should its links be two_way?"
        faults.doubt_names("unreached_market", table, rows, "node", message)


def doubt_stranded(before: Spec, after: Spec, scenario: str, faults: Faults) -> None:
    """The markets that a scenario cuts off, or adds without a link."""
    same_rows = all(len(before[name]) == len(after[name]) for name in after.tables)
    ends = ("origin", "destination", "may_carry")
    if same_rows and all(same(getattr(before, n), getattr(after, n)) for n in ends):
        return
    was = np.zeros(after.shape, dtype=bool)
    nodes = after.names.nodes.get_indexer(before.names.nodes)
    goods = after.names.goods.get_indexer(before.names.goods)
    kept = np.ix_(nodes >= 0, goods >= 0)
    was[np.ix_(nodes[nodes >= 0], goods[goods >= 0])] = _alone(before).reshape(before.shape)[kept]
    if len(stranded := np.flatnonzero(_alone(after) & ~was.ravel())):
        names = listing(map(after.market_name, stranded[:7]), 7)
        names += f" and {len(stranded) - 7:,} more" * (len(stranded) > 7)
        subjects = after.names.nodes[np.unique(after.market_node[stranded])]
        message = f"leaves {names} without an open link, or without one that serves it"
        faults.notice("stranded_market", subjects, message, f"scenario {scenario!r}")


def _alone(spec: Spec) -> Mask:
    reach = _reach(spec)
    return ((reach.source | reach.use) & ~reach.linked) | reach.unsupplied | reach.unsold


def _reach(spec: Spec) -> Reach:
    """A feature may carry goods between periods and turn one into another, so it counts as both."""
    both = spec.has_rows("markets") | spec.active_markets
    is_open = slice(None) if spec.may_carry.all() else spec.may_carry
    return Reach(
        origin=spec.origin[is_open],
        destination=spec.destination[is_open],
        source=both | spec.has_rows("supply"),
        use=both | spec.has_rows("demand"),
        passes_on=spec.settings.transshipment,
    )


def _any_by(group: Ints, marks: Mask, size: int) -> Mask:
    return marked(group[marks], size)


def _goods(spec: Spec, reach: Reach, faults: Faults) -> Mask:
    """Returns the goods that have no source or no use anywhere."""
    goods = spec.names.goods
    has_source = _any_by(spec.market_good, reach.source, len(goods))
    has_use = _any_by(spec.market_good, reach.use, len(goods))
    sound = has_source & has_use

    def words(table: str, problem: str) -> Callable[[int], str]:
        def message(row: int) -> str:
            good = spec[table].text("good")[row]
            meant = near_name(good, goods[sound]) or near_name(good, goods)
            return problem + (f"; did you mean {meant!r}?" if meant else "")

        return message

    for kind, table, lacking, problem in (
        ("no_source", "demand", ~has_source, "nothing supplies this good"),
        ("no_use", "supply", ~has_use, "nothing demands or uses this good"),
    ):
        rows = lacking[spec[table].codes("good")]
        faults.doubt_names(kind, spec[table], rows, "good", words(table, problem))
    if not spec.settings.goods:
        _rare_goods(spec, reach, sound, faults)
    return ~sound


def _rare_goods(spec: Spec, reach: Reach, sound: Mask, faults: Faults) -> None:
    """A slip that is copied from `supply` to `demand` makes a good that one node alone has."""
    goods = spec.names.goods
    at_nodes = (reach.source | reach.use).reshape(spec.shape).any(axis=2).sum(axis=0)
    common = goods[at_nodes > 1]
    for good in goods[sound & (at_nodes == 1)][:100]:
        if len(good) > 4 and (meant := near_name(good, common)):
            message = f"the good {good!r} is found at one node only; did you mean {meant!r}?"
            faults.notice("similar_names", good, message, spec["supply"].origin.label)


def _unlinked_nodes(spec: Spec, reach: Reach, faults: Faults) -> Mask:
    """Returns the nodes with markets that no open link touches, unless there is just one place."""
    count = spec.shape[0]
    unlinked = spec.busy_nodes & ~_any_by(spec.market_node, reach.linked, count)
    unlinked &= spec.busy_nodes.sum() > 1
    if unlinked.any() and not len(spec["links"]):
        names = spec.names.nodes[unlinked]
        message = f"the model has no links, so nothing is traded between {listing(names)}"
        faults.notice("unreached_market", names, message, None)
        return unlinked
    way = "route" if spec.routes else "link"
    message = f"no open {way} reaches this market, yet it counts in totals and in welfare"
    waiting = unlinked.copy()
    for table in [spec[name] for name in (*CURVE_TABLES, "nodes")]:
        faults.doubt_names("unreached_market", table, waiting[table.codes("node")], "node", message)
        waiting[table.codes("node")] = False
    return unlinked
