"""Piecewise-linear stand-ins for smooth functions.

`tangent_planes` is the approximation of Elken's Appendix. The others are for refinement: they are
fine near a centre and ever coarser away from it, so that a few pieces serve at any accuracy.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats, Ints

# No quantity or price in an approximation is further than this logarithm from its centre's.
_LOG_REACH = 12.0
_FEW = 40  # a utility of more goods than this gets fewer steps for each


@dataclass(frozen=True)
class Steps:
    """Step k moves variable `of[k]` from its centre in `direction[k]`, by at most `length[k]`."""

    of: Ints
    direction: Floats
    length: Floats
    slope: Floats


def tangent_points(best: Floats, blend: float = 0.5) -> Floats:
    """The 2n points of Elken's Appendix: from `best` to each vertex and facet of the simplex."""
    n = len(best)
    corners = np.vstack([np.eye(n), (1 - np.eye(n)) / (n - 1)])
    return blend * best + (1 - blend) * corners


def tangent_planes(shares: Floats, elasticity: float, points: Floats) -> Floats:
    """The gradient at each point of the CES utility that is 1 at x = 1, with gradient `shares`.

    This utility has degree one, so each plane passes through the origin and touches along a whole
    ray. Elken's two levels of utility would therefore give the same planes.
    """
    logs = np.log(points)
    level = _log_mean(shares, logs, 1 - 1 / elasticity)
    return shares * np.exp((level[:, None] - logs) / elasticity)


def rings(first: float, reach: float, growth: float = 2.0) -> Floats:
    """Distances from a centre, from 0 to `reach`: in one ratio at first, and then a rising one."""
    found = [0.0, first]
    while found[-1] < reach:
        found.append(min(found[-1] * growth, reach))
        growth = min(growth * 1.3, 16.0) if len(found) > 4 else growth
    return np.array(found)


def cost_steps(
    marginal: Callable[[Floats], Floats], centre: Floats, spacing: Floats, low: Floats, high: Floats
) -> Steps:
    """Staircases for rising marginal costs. Row j of `spacing` has variable j's distances."""
    edges = np.hstack([centre[:, None] - spacing[:, :0:-1], centre[:, None] + spacing])
    edges = np.clip(edges, low[:, None], high[:, None])
    slope = marginal((edges[:, 1:] + edges[:, :-1]) / 2)
    length = np.diff(edges)
    of, k = np.nonzero((length > 0) & ~np.isnan(slope))
    return Steps(of, np.where(k < spacing.shape[1] - 1, -1.0, 1.0), length[of, k], slope[of, k])


def utility_steps(count: int, elasticity: float, width: float) -> Steps:
    """Staircases for `count` terms of a CES utility, each with marginal utility x^(-1/s).

    The centre is x = 1. The last step up has no end, so that the household is never satiated.
    """
    distance = rings(width / max(elasticity, 1.0), _LOG_REACH, 2.0 if count <= _FEW else 4.0)
    logs = np.concatenate([-distance[:0:-1], distance])  # of marginal utility, negated
    edges = np.exp(np.minimum(elasticity * logs, _LOG_REACH))
    edges[0], edges[-1] = 0.0, np.inf
    length, slope = np.diff(edges), np.exp(-(logs[1:] + logs[:-1]) / 2)
    direction, kept = np.where(logs[1:] <= 0, -1.0, 1.0), length > 1e-12
    of = np.repeat(np.arange(count), kept.sum())
    return Steps(of, *(np.tile(part[kept], count) for part in (direction, length, slope)))


def techniques(shares: Floats, elasticity: float, width: float) -> Floats:
    """Input mixes on a CES isoquant, one a row, as multiples of the mix with these cost shares.

    Each is the cheapest when one input's price has moved, by one of the `rings`.
    """
    n = len(shares)
    if n == 1 or elasticity == 0:
        return np.ones((1, n))
    steep = max(elasticity, 1.0)
    distance = rings(width / steep, _LOG_REACH / 2 / steep)[1:]
    moved = np.eye(n)[: 1 if n == 2 else n]
    logs = np.vstack([np.zeros(n), np.kron(np.concatenate([distance, -distance])[:, None], moved)])
    return np.exp(elasticity * (_log_mean(shares, logs, 1 - elasticity)[:, None] - logs))


def _log_mean(shares: Floats, logs: Floats, power: float) -> Floats:
    """The logarithm of the weighted power mean of each row, from the logarithms of its entries."""
    if abs(power) < 1e-7:
        return logs @ shares
    top = (power * logs).max(axis=1)
    return (top + np.log(np.exp(power * logs - top[:, None]) @ shares)) / power
