"""Conditions on routed links: cargo takes real ways, none is cheaper, and passages hold.

It takes the graph as given, but prices it from the lines by itself, and proves each distance.
"""

import numpy as np

from netequil.arrays import Floats, Ints, Mask, marked, min_by, sum_by
from netequil.gis.graph import ACCESS, LINE, TRANSFER
from netequil.gis.memory import remembered
from netequil.links.routing.trees import searched
from netequil.network.check.checker import Checker
from netequil.network.model.spec import Spec


class _Lines:
    def __init__(self, spec: Spec, rents: Floats) -> None:
        self.spec = spec
        self.graph = spec.line_graph.graph
        lines, links = spec["lines"], spec["links"]
        kind, feature = self.graph.kind, self.graph.feature
        stated = lines.filled("length_km")[feature] & (kind == LINE)
        part = lines.numbers("length_km")[feature] * self.graph.share
        self.km = np.where(stated, part, self.graph.length_km)
        self.has_rate = lines.filled("cost_per_km")[feature]
        self.rate = lines.numbers("cost_per_km")[feature]
        if (access := spec.settings.routes.get("access_cost_per_km")) is not None:
            self.has_rate[kind == ACCESS] = True
            self.rate[kind == ACCESS] = access
        fee = lines.numbers("cost")[feature] * self.graph.share
        self.fixed = np.where(kind == TRANSFER, spec.line_graph.fixed, fee)
        room = np.minimum(lines.numbers("capacity"), lines.numbers("total_capacity"))
        room = np.where(lines.flags("removed"), 0, room)
        self.room = np.where(kind == LINE, room[feature], np.inf)
        self.two_way = (kind != LINE) | lines.flags("two_way")[feature]
        self.start = spec.line_graph.market_of[links.codes("from")]
        self.end = spec.line_graph.market_of[links.codes("to")]
        periods = spec.shape[2]
        self.tolls = np.zeros((len(self.km), periods))
        self.tolls[spec.line_graph.passages] = rents.clip(0, 1e200).reshape(-1, periods)
        by_length = links.numbers("cost_per_km") * links.numbers("length_km")
        self.stated_freight = by_length + links.numbers("route_cost")

    def freight(self, rate: Floats | float, segment: Ints | slice = slice(None)) -> Floats:
        rate = np.where(self.has_rate[segment], self.rate[segment], rate)
        return rate * self.km[segment] + self.fixed[segment]

    def least(self, rows: Ints, gross: Floats, tolls: Floats) -> Floats:
        """For each row, the least of gross x freight + tolls over all ways."""
        links = self.spec["links"]
        found = np.empty(len(rows))
        period = np.maximum(links.codes("period")[rows], 0)
        tolled = (tolls.max(axis=0) > 0)[period]
        weight = tolled * links.numbers("capacity_weight")[rows] / gross
        terms = links.numbers("cost_per_km")[rows], weight, period * tolled
        left = np.ones(len(rows), bool)
        while left.any():
            rate, factor, time = (term[left.argmax()] for term in terms)
            alike = (terms[0] == rate) & (terms[1] == factor) & (terms[2] == time)
            # From all that ship at this rate, so that a search for fewer rows finds it done.
            routed = self.spec.routed
            origins = np.unique(self.start[routed[links.numbers("cost_per_km")[routed] == rate]])
            origin = np.searchsorted(origins, self.start[rows[alike]])
            distances = self._distances(self.freight(rate) + factor * tolls[:, time], origins)
            found[alike] = distances[origin, self.end[rows[alike]]]
            left = left & ~alike
        return gross * found

    def _distances(self, cost: Floats, origins: Ints) -> Floats:
        """From some markets to all. A way arrives at a copy of its market, and so passes none."""
        graph, markets = self.graph, len(self.graph.markets)
        is_open = self.room > 0

        def search() -> Floats:
            size = graph.stops + 2 * markets
            tail, head = (
                np.ravel([graph.tail, graph.head], "F"),
                np.ravel([graph.head, graph.tail], "F"),
            )
            head = head + markets * (head >= graph.stops)
            arcs = np.flatnonzero(np.ravel([is_open, is_open & self.two_way], "F") & (tail != head))
            arcs = arcs[np.argsort(tail[arcs], kind="stable")]
            tail, head, weight = tail[arcs], head[arcs], cost[arcs // 2]
            found = []
            for sources in np.array_split(
                graph.stops + origins, 1 + len(origins) * size // 4_000_000
            ):
                reached, _ = searched(tail, head, weight, size, sources)
                # The solver searches with the same code, so prove that no way is any shorter.
                for source, own in zip(sources, reached, strict=True):
                    is_proved = own[source] == 0 and (own[tail] + weight >= own[head]).all()
                    found.append(own[-markets:].copy() if is_proved else np.full(markets, -1e300))
            return np.array(found)

        key = ["check", self.spec.line_graph.graph_key, cost, is_open, self.two_way, origins]
        return remembered(key, search)


def _searched(
    spec: Spec, rents: Floats, beyond: Floats, quota: Ints
) -> tuple[_Lines, Floats, Floats]:
    """By routed row, the least freight. By row, the least with duty and tolls: within any quota,
    and beyond it, where the duty multiplies freight by `beyond`."""
    lines, rows = _Lines(spec, rents), spec.routed
    cheapest = lines.least(rows, np.ones(len(rows)), 0 * lines.tolls)
    rows = rows[np.isfinite(cheapest)]
    tiered = rows[quota[rows] >= 0]
    best = np.zeros((2, len(quota)))
    best[0, rows] = lines.least(rows, 1 + spec["links"].numbers("tariff_rate")[rows], lines.tolls)
    best[1, tiered] = lines.least(tiered, beyond[tiered], lines.tolls)
    del lines.spec  # which holds what is recalled, and would so keep itself alive
    return lines, cheapest, best


def check_routing(checker: Checker, P: Floats, Q: Floats) -> tuple[Floats, Floats, Floats]:
    """By row: the freight above the cheapest way's, the toll, and what cargo beyond a quota
    saves against those by a way of its own, since it pays another duty on its freight."""
    spec = checker.spec
    links = spec["links"]
    rows = spec.routed
    zero = checker.conditions.zero
    named = checker.on_link
    rents = checker.column("limits", "rent")[spec.limits.first_passage :]
    quota = checker.reading.coverage.quota_of
    within = 1 + links.numbers("tariff_rate")
    beyond = 1 + checker.reading.beyond_quota("over_tariff_rate")
    reads = "links", "lines", "nodes"
    lines, cheapest, best = spec.recalled(_searched, reads, np.nan_to_num(rents), beyond, quota)
    is_open = np.isfinite(cheapest)
    wrong = is_open != links.filled("length_km")[rows]
    zero(1.0 * wrong, 1.0, named("is wrongly open or shut", rows))
    rows, cheapest = rows[is_open], cheapest[is_open]
    base = lines.stated_freight
    P = np.maximum(P, base)
    zero(base[rows] - cheapest, P[rows], named("its freight is not that of the cheapest way", rows))

    detour, toll = checker.column("flows", "detour_cost"), checker.column("flows", "toll")
    tiered = rows[quota[rows] >= 0]
    saving = np.zeros(len(links))
    gap = within * (base + detour) + toll - best[0]
    zero(gap[rows], P[rows], named("given the tolls, another way is cheaper", rows))
    saving[tiered] = (beyond * (base + detour) + toll - best[1])[tiered]
    stray = np.abs(detour) + np.abs(toll)
    stray[rows] = np.maximum(-np.minimum(detour, toll), 0.0)[rows]
    zero(stray, P, named("its toll or detour_cost is misreported"))
    _check_ways(checker, lines, gross=np.array([within, beyond]), best=best, P=P, Q=Q)
    return detour, toll, saving


def _check_ways(
    checker: Checker, lines: _Lines, gross: Floats, best: Floats, P: Floats, Q: Floats
) -> None:
    spec = checker.spec
    links = spec["links"]
    named = checker.on_link
    zero = checker.conditions.zero
    if (found := _indices(checker, lines)) is None:
        words = "the ways do not follow the lines from origin to destination"
        zero(np.ones(1), 1.0, lambda _: words)
        return
    row, way, segment = found
    period = np.maximum(links.codes("period")[row[way]], 0)
    weight = links.numbers("capacity_weight")[row[way]]
    freight = sum_by(way, lines.freight(links.numbers("cost_per_km")[row[way]], segment), len(row))
    toll = sum_by(way, weight * lines.tolls[segment, period], len(row))
    km = sum_by(way, lines.km[segment], len(row))

    dearer = named("cargo takes a dearer way", row)
    flow, over = checker.column("ways", "flow"), checker.column("ways", "over_quota_flow")
    for tier, cargo in enumerate((flow - over, over)):
        gap = np.abs(gross[tier, row] * freight + toll - best[tier, row])
        checker.conditions.complementary(cargo, Q[row], gap, P[row], dearer)
    for column, cargo in (("flow", flow), ("over_quota_flow", over)):
        gap = sum_by(row, cargo, len(links)) - checker.column("flows", column)
        zero(gap[spec.routed], Q[spec.routed], named("its ways do not add up", spec.routed))
    # The row of a link in use describes one of its ways.
    shown = {"length_km": links.numbers("length_km"), **checker.numbers["flows"]}
    astray = np.zeros(len(row))
    inside = flow > over
    for column, actual, scale in (
        ("length_km", km, np.maximum(km, 1e-6)),
        ("detour_cost", freight - lines.stated_freight[row], P[row]),
        ("toll", toll, P[row]),
    ):
        gap = checker.column("ways", column) - actual
        zero(gap, scale, named(f"a way's {column} is misreported", row))
        if column in shown:
            astray += np.abs(shown[column][row] - actual) / np.maximum(scale, 1e-300)
    nearest = min_by(row[inside], astray[inside], len(links))[row[inside]]
    zero(nearest, 1.0, named("its row describes none of its ways", row[inside]))
    load = sum_by(segment * spec.shape[2] + period, weight * flow[way], lines.tolls.size)
    _check_passages(checker, lines, load.reshape(lines.tolls.shape), P, Q)


def _indices(checker: Checker, lines: _Lines) -> tuple[Ints, Ints, Ints] | None:
    """Each way's row, and each step's way and segment; None unless the steps join up."""
    graph = lines.graph
    steps = checker.numbers.get("way_steps")
    if steps is None or "ways" not in checker.numbers:
        return None
    given = checker.column("ways", "flows_row"), steps["way"], steps["segment"]
    sizes = len(lines.start), len(given[0]), len(lines.km)
    for values, size in zip(given, sizes, strict=True):
        if not ((values >= 1) & (values <= size) & (values == np.floor(values))).all():
            return None
    row, way, segment = (values.astype(np.int64) - 1 for values in given)
    first, last = np.diff(way, prepend=-1) != 0, np.diff(way, append=-1) != 0
    in_order = np.array_equal(way[first], np.arange(len(row)))
    if not (in_order and marked(checker.spec.routed, len(lines.start))[row].all()):
        return None
    forward: Mask = steps["direction"] > 0
    start = np.where(forward, graph.tail[segment], graph.head[segment])
    end = np.where(forward, graph.head[segment], graph.tail[segment])
    fine = start == np.where(first, graph.stops + lines.start[row[way]], np.roll(end, 1))
    fine &= np.where(last, end == graph.stops + lines.end[row[way]], end < graph.stops)
    fine &= (lines.room[segment] > 0) & (forward | lines.two_way[segment])
    return (row, way, segment) if fine.all() else None


def _check_passages(checker: Checker, lines: _Lines, load: Floats, P: Floats, Q: Floats) -> None:
    spec = checker.spec
    zero = checker.conditions.zero
    weight = spec["links"].numbers("capacity_weight")[spec.routed]
    toll_scale = (P[spec.routed][weight > 0] / weight[weight > 0]).max(initial=0.0)
    scale = (Q[spec.routed] * weight).max()
    excess = np.maximum(load.max(axis=1) - lines.room, 0.0)
    zero(excess, scale, lambda i: f"segment {i + 1} carries more than its capacity")

    first = spec.limits.first_passage
    name = checker.of_limit("passage", "toll", first)
    used = load[spec.line_graph.passages].ravel()
    room = np.repeat(lines.room[spec.line_graph.passages], spec.shape[2])
    toll = checker.column("limits", "rent")[first:]
    checker.conditions.complementary(toll, toll_scale, room - used, scale, name)
    for column, actual in (("used", used), ("quantity", room)):
        zero(checker.column("limits", column)[first:] - actual, scale, name)
