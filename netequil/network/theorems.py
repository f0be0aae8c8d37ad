"""Which of the three theorems of Asmuth, Eaves and Peterson (1977) covers a model.

The paper has only price/export maps and links. Its proofs rest on f.M f = h.A h + f.C f, and that
identity survives linear curves, hubs, capacities, losses and specific duties, since each adds only
a skew or a semidefinite block to M. Theorems 2 and 3 also need "nobody trades" to be feasible.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats, Ints, Mask, ratio
from netequil.network.copositivity import MOST_GOODS, classify, definiteness
from netequil.network.curves import Curves, Form, curves_of
from netequil.network.model.spec import Spec
from netequil.tables.spelling import listing

_PROMISES = {
    1: "Lemke's method finds an equilibrium or proves that there is none",
    2: "an equilibrium exists, and Lemke's method finds it",
    3: "an equilibrium exists, and Lemke's method finds it",
}


@dataclass(frozen=True)
class Theorem:
    """`applies` is True, False, or None where it could not be decided. `reasons` say why not."""

    number: int
    applies: bool | None
    reasons: tuple[str, ...]

    def __str__(self) -> str:
        if self.applies:
            return f"Theorem {self.number} applies: {_PROMISES[self.number]}."
        verdict = "could not be decided" if self.applies is None else "does not apply"
        return "\n  - ".join([f"Theorem {self.number} {verdict}:", *self.reasons])


@dataclass(frozen=True)
class _Obstacle:
    theorems: tuple[int, ...]
    words: str
    certain: bool = True


def theorems(spec: Spec) -> tuple[Theorem, ...]:
    sides = [curves_of(spec, side) for side in ("supply", "demand")]
    obstacles = [*_beyond_the_paper(spec, sides), *_nodes(spec, sides), *_links(spec)]
    found = []
    for number in _PROMISES:
        against = [obstacle for obstacle in obstacles if number in obstacle.theorems]
        certain = [obstacle for obstacle in against if obstacle.certain]
        applies = False if certain else None if against else True
        found.append(Theorem(number, applies, tuple(o.words for o in certain or against)))
    return tuple(found)


def _obstacle(
    numbers: tuple[int, ...],
    words: str,
    places: Ints,
    name: Callable[[int], str],
    certain: bool = True,
) -> Iterator[_Obstacle]:
    if len(places):
        more = f" and {len(places) - 4:,} more" if len(places) > 4 else ""
        yield _Obstacle(numbers, f"{words}: {listing(map(name, places[:4]))}{more}", certain)


def _beyond_the_paper(spec: Spec, sides: list[Curves]) -> Iterator[_Obstacle]:
    links, every, quota = spec["links"], (1, 2, 3), spec.limits.quota_of
    over_rate = np.append(np.nan_to_num(spec["limits"].numbers("over_tariff_rate")), 0.0)[quota]
    curved = (links.numbers("congestion") > 0) & (links.numbers("congestion_power") != 1)
    for words, rows in (
        (
            "an ad valorem duty",
            (links.numbers("tariff_rate") != 0)
            | (links.numbers("export_tax_rate") != 0)
            | (over_rate != 0),
        ),
        ("congestion that is not linear", curved),
    ):
        yield from _obstacle(
            every, words, np.flatnonzero(rows & (links.numbers("capacity") > 0)), spec.link_name
        )
    for curves in sides:
        nonlinear = curves.market[curves.form >= Form.ISOELASTIC]
        yield from _obstacle(
            every, f"{curves.side} that is not linear", nonlinear, spec.market_name
        )
        # Cut off at zero, such a system is no longer an affine map from quantities to prices.
        crossed = curves.market[(curves.form == Form.DIRECT) & curves.has_cross]
        yield from _obstacle(
            every, f"{curves.side} with cross-price terms", crossed, spec.market_name, False
        )
    strategic = spec.market(spec["supply"])[spec.traders.of_supply > 0]
    yield from _obstacle(every, "market power", strategic, spec.market_name)
    interest = np.flatnonzero(spec.by_market("storage", "interest"))
    yield from _obstacle(
        every, "interest on stocks, which acts as an ad valorem duty", interest, spec.market_name
    )

    # With these the problem stays monotone, but it may well have no solution.
    floors = np.flatnonzero(np.isfinite(spec.by_market("price_bounds", "floor")))
    yield from _obstacle(
        (2, 3), "a price floor, at which the state buys without limit", floors, spec.market_name
    )
    processing, storage = spec["processing"], spec["storage"]
    endless = np.flatnonzero(~processing.filled("capacity") & (processing.numbers("cost") < 0))
    yield from _obstacle(
        (2, 3),
        "a process with negative cost and no capacity",
        endless,
        lambda row: processing.cell("process", row),
    )
    paid = spec.market(storage)[~storage.filled("capacity") & (storage.numbers("cost") < 0)]
    yield from _obstacle(
        (2, 3), "storage with negative cost and no capacity", paid, spec.market_name
    )
    kept = np.flatnonzero(
        (spec.by_market("storage", "opening_stock") > 0) & ~spec.free_disposal[spec.market_good]
    )
    yield from _obstacle((2, 3), "an opening stock that must be used", kept, spec.market_name)


def _nodes(spec: Spec, sides: list[Curves]) -> Iterator[_Obstacle]:
    table, (_, goods, periods) = spec["markets"], spec.shape

    def place(market: int) -> str:
        node, _, period = (codes[market] for codes in spec.market_codes)
        return f"node {spec.names.nodes[node]}{spec.during(period)}"

    def blocks(market: Ints, entries: list[tuple[Ints, Ints, Floats]]) -> tuple[Ints, Mask, Mask]:
        """For each node with one of these markets: one of them, and its matrix's definiteness."""
        site = spec.market_node * periods + spec.market_codes[2]
        sites, first = np.unique(site[market], return_index=True)
        matrices = np.tile(np.eye(goods), (len(sites), 1, 1))
        own = spec.market_good[market]
        matrices[np.searchsorted(sites, site[market]), own, own] = 0.0
        for row, column, value in entries:
            np.add.at(
                matrices,
                (
                    np.searchsorted(sites, site[row]),
                    spec.market_good[row],
                    spec.market_good[column],
                ),
                value,
            )
        return market[first], *definiteness(matrices)

    market = spec.market(table)
    entries = [(market, market, table.numbers("price_slope"))]
    entries += [
        (market, spec.market(table, good=g), table.numbers(f"price_slope.{g}"))
        for g in table.by_good("price_slope")
    ]
    at, semidefinite, definite = blocks(market, entries)
    yield from _obstacle((1, 2, 3), "A is not positive semidefinite", at[~semidefinite], place)
    yield from _obstacle(
        (3,), "A is semidefinite but not positive definite", at[semidefinite & ~definite], place
    )
    # Theorem 2 stops a gain on the links; one within a node needs a flat curve or free disposal.
    local = spec.has_rows("supply") | spec.has_rows("demand") | spec.free_disposal[spec.market_good]
    local |= bool(len(spec["processing"]) or len(spec["storage"]))
    exposed = np.isin(spec.market_node[at], spec.market_node[market[local[market]]])
    yield from _obstacle(
        (2,),
        "A is singular where goods can also be made or used",
        at[semidefinite & ~definite & exposed],
        place,
    )

    for curves in sides:
        side, inverse = curves.side, curves.form == Form.INVERSE
        unlimited = inverse & (curves.slope == 0) & np.isinf(curves.capacity)
        # Flat supply is harmless unless it pays to take it.
        tempting = unlimited & (
            (curves.sign < 0) | (curves.intercept < curves.offset[curves.market])
        )
        yield from _obstacle(
            (2, 3), f"flat {side} without a capacity", curves.market[tempting], spec.market_name
        )
        forced = curves.fixed & (curves.intercept > 0)
        forced &= (curves.sign < 0) | ~spec.free_disposal[spec.market_good[curves.market]]
        yield from _obstacle(
            (2, 3),
            f"fixed {side}, which may be impossible to place",
            curves.market[forced],
            spec.market_name,
        )

        cross = curves.cross.where(inverse)
        several = np.bincount(curves.market, minlength=spec.market_count) > 1
        shared = several[cross.market] | several[curves.market[cross.row]]
        yield from _obstacle(
            (1, 2, 3),
            f"cross terms between markets with several rows of {side}",
            np.unique(cross.market[shared]),
            spec.market_name,
            False,
        )
        cross = curves.cross.where(inverse & ~several[curves.market])
        real = spec.has_rows(side)[cross.market] & ~several[cross.market]
        rows = np.isin(
            curves.market, np.concatenate([curves.market[cross.row[real]], cross.market[real]])
        )
        market, crossing = curves.market[rows], curves.market[cross.row[real]]
        slope = np.where(inverse, curves.slope, ratio(1.0, curves.slope))[rows]
        entries = [(market, market, curves.sign * slope / curves.factor[market])]
        entries.append(
            (
                crossing,
                cross.market[real],
                curves.sign * cross.value[real] / curves.factor[crossing],
            )
        )
        at, semidefinite, definite = blocks(market, entries)
        yield from _obstacle(
            (1, 2, 3), f"the slopes of {side} are not semidefinite", at[~semidefinite], place
        )
        yield from _obstacle(
            (2, 3), f"the slopes of {side} are singular", at[semidefinite & ~definite], place
        )


def _links(spec: Spec) -> Iterator[_Obstacle]:
    links, goods = spec["links"], spec.shape[1]
    good, edges = links.codes("good"), len(spec.edge_rows)
    C, c = np.zeros((edges, goods, goods)), np.zeros((edges, goods))
    C[spec.edge, good] = np.where(
        links.numbers("congestion_power") == 1, links.numbers("congestion"), 0
    )[:, None]
    C[spec.edge, good, good] += links.numbers("cost_slope") + links.numbers("adjustment_slope")
    for other in links.by_good("cost_slope"):
        C[spec.edge, good, spec.names.goods.get_loc(other)] += links.numbers(f"cost_slope.{other}")
    c[spec.edge, good] = sum(
        links.numbers(name) for name in ("cost", "export_tax", "tariff", "adjustment")
    )
    c[spec.edge, good] += links.numbers("cost_per_km") * links.numbers("length_km")
    # A good that the link does not carry must not count against it.
    carried = np.zeros((edges, goods), dtype=bool)
    carried[spec.edge, good] = links.numbers("capacity") > 0
    C = np.where(carried[:, :, None] & carried[:, None, :], C, np.eye(goods))

    def name(edge: int) -> str:
        row = spec.edge_rows[edge].max()
        return (
            f"link {links.cell('link', row)} ({links.cell('from', row)} to {links.cell('to', row)})"
        )

    found = classify(C, c)
    yield from _obstacle((1, 2, 3), "C is not copositive-plus", np.flatnonzero(~found.plus), name)
    yield from _obstacle(
        (2,), "C is not strictly copositive", np.flatnonzero(found.plus & ~found.strict), name
    )
    free_gain = np.flatnonzero(found.plus & ~found.no_free_gain)
    yield from _obstacle(
        (3,), "the cost is negative and does not rise with the flow", free_gain, name
    )
    semidefinite = definiteness(C[found.undecided])[0]
    hard = np.flatnonzero(found.undecided)
    words = (
        f"C has negative entries, and the exact test stops at {MOST_GOODS} goods (fewer on a "
        "large network)"
    )
    yield from _obstacle((1,), words, hard[~semidefinite], name, False)
    yield from _obstacle((2, 3), words, hard, name, False)
