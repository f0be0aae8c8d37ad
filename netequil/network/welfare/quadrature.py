"""Means of functions along straight lines, for many lines at once."""

from collections.abc import Callable

import numpy as np

from netequil.arrays import Floats, Ints, rank_within, ratio, sum_by

# From the line of each panel, and points of shape (panels, nodes, coordinates), to their values.
Integrand = Callable[[Ints, Floats], Floats]

_TOLERANCE = 1e-12
_MOST_HALVINGS = 50
# A coordinate that starts at zero is followed down to this share of its change.
_FINEST = 1e-60


def _clenshaw_curtis(count: int) -> tuple[Floats, Floats]:
    """Nodes and weights on [0, 1]. The ends are nodes, so that no kink can hide beside them."""
    angle = np.linspace(0, np.pi, count)
    degree = np.arange(count)
    means = np.zeros(count)  # of the Chebyshev polynomials
    means[::2] = 1 / (1 - degree[::2] ** 2)
    return (1 - np.cos(angle)) / 2, np.linalg.solve(np.cos(np.outer(degree, angle)), means)


_NODES, _WEIGHTS = _clenshaw_curtis(17)
_ROUGH_WEIGHTS = _clenshaw_curtis(9)[1]  # of every other node


def mean_along(function: Integrand, start: Floats, end: Floats) -> Floats:
    """The mean of a function on each line from a row of `start` to that of `end`.

    A power of a price does most of its changing where the price is nearest zero, which may be on
    1e-27 of the line. So each half of a line is measured from its own end, at the share
    reach x expm1(u), where `reach` is the share on which some coordinate moves by its own size.
    Powers are smooth in u. Panels are halved until two rules agree, which finds the kinks.
    """
    count = len(start)
    origin = np.concatenate([start, end])
    move = np.concatenate([end - start, start - end])
    reach = np.clip(ratio(np.abs(origin), np.abs(move), 1.0).min(axis=1), _FINEST, 1.0)
    length = np.log1p(0.5 / reach)
    panels = np.ceil(length).astype(int)

    half = np.repeat(np.arange(2 * count), panels)
    width = (length / panels)[half]
    left = rank_within(half) * width
    total = np.zeros(count)
    settled_size = np.zeros(count)
    for halvings in range(_MOST_HALVINGS + 1):
        line = half % count
        share = reach[half, None] * np.expm1(left[:, None] + width[:, None] * _NODES)
        points = origin[half, None] + share[..., None] * move[half, None]
        values = function(line, points) * (share + reach[half, None]) * width[:, None]
        area = values @ _WEIGHTS
        error = np.abs(area - values[:, ::2] @ _ROUGH_WEIGHTS)
        panel_size = np.abs(values) @ _WEIGHTS
        size = settled_size + sum_by(line, panel_size, count)
        rough = (error > _TOLERANCE * size[line]) & (halvings < _MOST_HALVINGS)
        total += sum_by(line[~rough], area[~rough], count)
        settled_size += sum_by(line[~rough], panel_size[~rough], count)
        if not rough.any():
            break
        half = np.tile(half[rough], 2)
        left = np.concatenate([left[rough], (left + width / 2)[rough]])
        width = np.tile(width[rough] / 2, 2)
    return total
