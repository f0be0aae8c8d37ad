"""The product of two small column-major matrices, for which a call to BLAS would cost too much.

Every array needs `PADDING` numbers to spare at its end: a loop's last vector reaches past its rows,
and puts back what it found there.
"""

from typing import Any

import numpy as np

from netequil.arrays import Floats
from netequil.solvers.compiled import inlined
from netequil.solvers.lanes import LANES, first_of, less, load, store, zeros

PADDING = 16
TILE = 4  # columns


@inlined
def subtract_tile(
    a: Floats,
    b: Floats,
    lead: int,
    inner: int,
    c: Floats,
    lead_c: int,
    rows: int,
    columns: int,
    keep: bool,
) -> None:
    """c -= a b' on up to `TILE` columns, or c = -a b' unless `keep`."""
    for top in range(0, rows, 2 * LANES):
        c0 = c1 = c2 = c3 = d0 = d1 = d2 = d3 = zeros()
        for k in range(inner):
            upper, lower = load(a, k * lead + top), load(a, k * lead + top + LANES)
            at, one = np.uint64(k * lead), np.uint64(1)
            b0, b1, b2, b3 = b[at], b[at + one], b[at + one + one], b[at + one + one + one]
            c0, d0 = less(c0, upper, b0), less(d0, lower, b0)
            c1, d1 = less(c1, upper, b1), less(d1, lower, b1)
            c2, d2 = less(c2, upper, b2), less(d2, lower, b2)
            c3, d3 = less(c3, upper, b3), less(d3, lower, b3)
        _put(c, top, rows - top, c0, d0, keep)
        if columns > 1:
            _put(c, top + lead_c, rows - top, c1, d1, keep)
        if columns > 2:
            _put(c, top + 2 * lead_c, rows - top, c2, d2, keep)
        if columns > 3:
            _put(c, top + 3 * lead_c, rows - top, c3, d3, keep)


@inlined
def _put(c: Floats, at: int, rows: int, upper: Any, lower: Any, keep: bool) -> None:
    old = load(c, at)
    store(c, at, first_of(rows, less(old, upper, -1.0) if keep else upper, old))
    if rows > LANES:
        old = load(c, at + LANES)
        store(c, at + LANES, first_of(rows - LANES, less(old, lower, -1.0) if keep else lower, old))
