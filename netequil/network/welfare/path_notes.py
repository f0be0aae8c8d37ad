"""Notes that say where surplus depends on the path, and which path is taken."""

from collections.abc import Collection, Iterable

import numpy as np
import scipy.sparse as sp

from netequil.network.model.curves import Form
from netequil.network.welfare.surplus import Position
from netequil.tables.spelling import listing

_Paths = dict[tuple[Form, ...], str]
_OF_LEVELS: _Paths = {
    (Form.INVERSE,): "the straight line in quantities from zero",
    (Form.DIRECT,): "the straight line in prices from where all quantities vanish",
    (Form.ISOELASTIC,): "the ray on which all prices change in proportion",
}
_OF_CHANGES: _Paths = {
    (Form.INVERSE,): "the straight line between the two equilibria's quantities",
    (Form.DIRECT, Form.ISOELASTIC): "the straight line between the two equilibria's prices",
}


def level_notes(positions: Collection[Position]) -> list[str]:
    return _notes(positions, _OF_LEVELS, "Its level is measured along {}.")


def change_notes(positions: Collection[Position]) -> list[str]:
    words = "Its change is measured along {}, and is not the difference of their levels."
    return _notes(positions, _OF_CHANGES, words)


def _notes(positions: Collection[Position], paths: _Paths, words: str) -> list[str]:
    notes = []
    for forms, path in paths.items():
        found = (_asymmetric_nodes(at, form) for at in positions for form in forms)
        if nodes := dict.fromkeys(name for names in found for name in names):
            notes.append(
                f"Cross effects at {listing(list(nodes), 4)} are not symmetric, so surplus there "
                f"depends on the path. {words.format(path)}"
            )
    return notes


def _asymmetric_nodes(at: Position, form: Form) -> Iterable[str]:
    cross = at.curves.cross.where(at.curves.form == form)
    market = at.curves.market[cross.row]
    # Isoelastic cross effects that are symmetric at one set of prices are seldom so at another.
    if form != Form.ISOELASTIC:
        terms = sp.csr_array((cross.value, (market, cross.market)), (at.spec.market_count,) * 2)
        market = (abs(terms - terms.T) > 1e-9 * abs(terms)).nonzero()[0]
    return at.spec.names.nodes[np.unique(at.spec.market_node[market])]
