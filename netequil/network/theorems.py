"""Which of the three theorems of Asmuth, Eaves and Peterson (1977) covers a model.

They have only price/export maps and links. Their proofs rest on f.M f = h.A h + f.C f, and that
identity survives linear curves, hubs, capacities, losses and specific duties, since each adds only
a skew or a semidefinite block to M. Theorems 2 and 3 also need "nobody trades" to be feasible.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, diagonal_blocks, ratio
from netequil.core.registry import Use, unsupported
from netequil.network.copositivity import MOST_GOODS, classify, definiteness
from netequil.network.feature import Obstacle, features_of
from netequil.network.model.curves import Curves, Form, curves_of
from netequil.network.model.spec import Spec
from netequil.tables.spelling import listing

_Entries = tuple[Ints, Ints, Floats]  # of a matrix: rows, columns and values
_ALL = (1, 2, 3)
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


def theorems(spec: Spec) -> tuple[Theorem, ...]:
    sides = [curves_of(spec, side) for side in ("supply", "demand")]
    obstacles = [
        *_beyond_affine_networks(spec, sides),
        *(obstacle for feature in features_of(spec) for obstacle in feature.obstacles(spec)),
        *_maps(spec),
        *(obstacle for curves in sides for obstacle in _curves(spec, curves)),
        *_links(spec),
    ]
    found = []
    for number in _PROMISES:
        against = [o for o in obstacles if number in o.theorems and len(o.places)]
        certain = [_words(obstacle) for obstacle in against if obstacle.certain]
        doubts = [_words(obstacle) for obstacle in against if not obstacle.certain]
        untaught = unsupported(spec.features, cast(Use, f"theorem_{number}"))
        doubts += [f"it is not known to hold with {feature.name}" for feature in untaught]
        applies = False if certain else None if doubts else True
        found.append(Theorem(number, applies, tuple(certain or doubts)))
    return tuple(found)


def _words(obstacle: Obstacle) -> str:
    more = f" and {len(obstacle.places) - 4:,} more" if len(obstacle.places) > 4 else ""
    return f"{obstacle.words}: {listing(map(obstacle.name, obstacle.places[:4]))}{more}"


def _beyond_affine_networks(spec: Spec, sides: list[Curves]) -> Iterator[Obstacle]:
    by_value = (spec.duties.tariff_rate != 0) | (spec.duties.export_tax_rate != 0)
    by_value |= spec.duties_beyond_quota.tariff_rate != 0
    dutiable = np.flatnonzero(by_value & spec.may_carry)
    yield Obstacle(_ALL, "an ad valorem duty", dutiable, spec.link_name)
    congested = np.flatnonzero(spec.costs.is_curved & spec.may_carry)
    yield Obstacle(_ALL, "congestion that is not linear", congested, spec.link_name)
    for curves in sides:
        nonlinear = curves.market[curves.form >= Form.ISOELASTIC]
        yield Obstacle(_ALL, f"{curves.side} that is not linear", nonlinear, spec.market_name)
        # Cut off at zero, such a system is no longer an affine map from quantities to prices.
        crossed = curves.market[(curves.form == Form.DIRECT) & curves.has_cross]
        words = f"{curves.side} with cross-price terms"
        yield Obstacle(_ALL, words, crossed, spec.market_name, certain=False)
    strategic = spec.market(spec["supply"])[spec.traders.of_supply > 0]
    yield Obstacle(_ALL, "market power", strategic, spec.market_name)


def _definiteness(spec: Spec, markets: Ints, slopes: list[_Entries]) -> tuple[Ints, Ints]:
    """The sites (node x periods + period) whose matrix over these markets is not semidefinite,
    and those where it is, but is singular."""
    row, column, value = map(np.concatenate, zip(*slopes, strict=True))
    matrix = sp.csr_array((value, (row, column)), (spec.market_count, spec.market_count))
    site = (spec.market_node * spec.shape[2] + spec.market_codes[2])[markets]
    semidefinite, definite = np.ones((2, len(markets)), dtype=bool)
    for members, blocks in diagonal_blocks(matrix[markets][:, markets]):
        semidefinite[members.T], definite[members.T] = definiteness(blocks)
    indefinite = np.unique(site[~semidefinite])
    return indefinite, np.setdiff1d(site[~definite], indefinite)


def _site_name(spec: Spec, site: int) -> str:
    node, period = divmod(site, spec.shape[2])
    return f"node {spec.names.nodes[node]}{spec.names.timeline.during(period)}"


def _maps(spec: Spec) -> Iterator[Obstacle]:
    table = spec["markets"]
    market = spec.market(table)
    row, other, slope = spec.entries(table, "price_slope")
    slopes = [(market, market, table.numbers("price_slope")), (market[row], other, slope)]
    indefinite, singular = _definiteness(spec, market, slopes)
    name = partial(_site_name, spec)
    yield Obstacle(_ALL, "A is not positive semidefinite", indefinite, name)
    yield Obstacle((3,), "A is semidefinite but not positive definite", singular, name)
    # Theorem 2 stops a gain on the links; one within a node needs a flat curve or free disposal.
    local = spec.has_rows("supply") | spec.has_rows("demand") | spec.free_disposal[spec.market_good]
    local |= spec.active_markets.any()
    exposed = np.isin(singular // spec.shape[2], spec.market_node[market[local[market]]])
    words = "A is singular where goods can also be made or used"
    yield Obstacle((2,), words, singular[exposed], name)


def _curves(spec: Spec, curves: Curves) -> Iterator[Obstacle]:
    side = curves.side
    inverse = curves.form == Form.INVERSE
    # Flat supply is harmless unless it pays to take it.
    tempting = (curves.sign < 0) | (curves.intercept < curves.offset[curves.market])
    endless = curves.market[inverse & (curves.slope == 0) & np.isinf(curves.capacity) & tempting]
    yield Obstacle((2, 3), f"flat {side} without a capacity", endless, spec.market_name)
    forced = curves.fixed & (curves.intercept > 0)
    forced &= (curves.sign < 0) | ~spec.free_disposal[spec.market_good[curves.market]]
    words = f"fixed {side}, which may be impossible to place"
    yield Obstacle((2, 3), words, curves.market[forced], spec.market_name)

    cross = curves.cross.where(inverse)
    moved = curves.market[cross.row]
    several = np.bincount(curves.market, minlength=spec.market_count) > 1
    shared = several[cross.market] | several[moved]
    words = f"cross terms between markets with several rows of {side}"
    yield Obstacle(_ALL, words, np.unique(cross.market[shared]), spec.market_name, certain=False)

    single = spec.has_rows(side)[cross.market] & ~shared
    moved = moved[single]
    mover = cross.market[single]
    rows = np.isin(curves.market, np.append(moved, mover))
    market = curves.market[rows]
    own = np.where(inverse, curves.slope, ratio(1.0, curves.slope))[rows]
    slopes = [
        (market, market, curves.sign * own / curves.factor[market]),
        (moved, mover, curves.sign * cross.value[single] / curves.factor[moved]),
    ]
    indefinite, singular = _definiteness(spec, market, slopes)
    name = partial(_site_name, spec)
    yield Obstacle(_ALL, f"the slopes of {side} are not semidefinite", indefinite, name)
    yield Obstacle((2, 3), f"the slopes of {side} are singular", singular, name)


def _links(spec: Spec) -> Iterator[Obstacle]:
    links = spec["links"]
    # A good that the link does not carry must not count against it.
    rows = np.flatnonzero(spec.may_carry)
    C = sp.csr_array(spec.costs.jacobian() + sp.diags_array(links.numbers("adjustment_slope")))
    c = spec.fixed_link_cost[rows]
    plus, strict, no_gain, decided, semidefinite = np.ones((5, spec.edge_count), dtype=bool)
    for members, blocks in diagonal_blocks(C[rows][:, rows]):
        found = classify(blocks, c[members])
        edge = spec.edge[rows[members[:, 0]]]
        plus[edge[~found.plus]] = False
        strict[edge[~found.strict]] = False
        no_gain[edge[~found.no_free_gain]] = False
        decided[(hard := edge[found.undecided])] = False
        semidefinite[hard[~definiteness(blocks[found.undecided])[0]]] = False

    def name(edge: int) -> str:
        row = spec.edge_row[edge]
        link, tail, head = (links.cell(column, row) for column in ("link", "from", "to"))
        return f"link {link} ({tail} to {head})"

    yield Obstacle(_ALL, "C is not copositive-plus", np.flatnonzero(~plus), name)
    yield Obstacle((2,), "C is not strictly copositive", np.flatnonzero(plus & ~strict), name)
    words = "the cost is negative and does not rise with the flow"
    yield Obstacle((3,), words, np.flatnonzero(plus & ~no_gain), name)
    words = (
        f"C has negative entries, and the exact test stops at {MOST_GOODS} goods (fewer on a "
        "large network)"
    )
    yield Obstacle((1,), words, np.flatnonzero(~semidefinite), name, certain=False)
    yield Obstacle((2, 3), words, np.flatnonzero(~decided), name, certain=False)
