"""Two short ways through exchange economies, from Elken's Chapter II."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from netequil.arrays import Floats
from netequil.errors import InputError
from netequil.solvers.paths.tracing import Lost, cross
from netequil.solvers.pivoting.interface import lemke
from netequil.solvers.problem import tolerance, vector


@dataclass(frozen=True)
class ExchangeResult:
    """`prices` sum to 1. `status` is `solved` only if `residual` is within the tolerance.

    Attributes
    ----------
    status : str
    prices : (goods,) ndarray
    residual : float
    steps : int
        Pivots, or steps along the curve.
    allocation : (traders, goods) ndarray, from `linear_exchange` only
    path : (steps + 1, goods) ndarray of prices, from `price_homotopy` only

    Examples
    --------
    >>> linear_exchange([[1, 3]], [[1, 1]]).prices.round(6)
    array([0.25, 0.75])
    """

    status: str
    prices: Floats
    residual: float
    steps: int
    allocation: Floats | None = field(default=None, repr=False)
    path: Floats | None = field(default=None, repr=False)


def linear_exchange(
    utility: ArrayLike, endowment: ArrayLike, *, tol: float = 1e-9
) -> ExchangeResult:
    """Equilibrium of traders with linear utilities, by one call of `lemke` (Eaves 1975).

    Parameters
    ----------
    utility, endowment : (traders, goods) array_like >= 0
    tol : float
        The largest relative error in a market, a budget or a trader's choice.

    Returns
    -------
    ExchangeResult
        There is no equilibrium if some group owns goods that only outsiders want, and wants
        nothing of theirs; the status is then `infeasible` or `ray`.

    Examples
    --------
    >>> linear_exchange([[1, 3], [2, 1]], [[1, 0], [0, 1]]).allocation.round(6).tolist()
    [[0.0, 1.0], [1.0, 0.0]]
    """
    U, W = _traders(utility, endowment)
    tol = tolerance(tol)
    supply, wanted = W.sum(axis=0), U.any(axis=0)
    worth, owned = (U * supply)[:, wanted], (W / supply)[:, wanted]
    worth /= worth.max(axis=1, keepdims=True)
    m, n = worth.shape
    buyer, good = np.nonzero(worth)
    k = np.arange(len(good))
    of_good = sp.csc_array((np.ones(len(k)), (good, k)), (n, len(k)))
    of_buyer = sp.csc_array((np.ones(len(k)), (buyer, k)), (m, len(k)))
    gain = sp.csc_array((worth[buyer, good], (k, buyer)), (len(k), m))
    # The variables are each good's value less one, each trader's cost of utility, and spending.
    # The rows say that no good is oversold, no income unspent, and no bargain better than that.
    blocks = [
        [sp.eye_array(n), None, -of_good],
        [sp.csc_array(-owned), None, of_buyer],
        [of_good.T, -gain, None],
    ]
    q = np.concatenate([np.ones(n), -owned.sum(axis=1), np.ones(len(k))])
    found = lemke(sp.block_array(blocks), q, covering="paper")

    prices, allocation = np.zeros(len(supply)), np.zeros(U.shape)
    prices[wanted] = (1 + found.z[:n]) / supply[wanted]
    bought = np.flatnonzero(wanted)[good]
    allocation[buyer, bought] = found.z[n + m :] / prices[bought]
    prices /= prices.sum()
    best = (U[:, wanted] / prices[wanted]).max(axis=1)
    gaps = [
        (allocation.sum(axis=0) / supply - 1)[wanted],
        (allocation - W) @ prices / (supply @ prices),
        ((U * allocation).sum(axis=1) / best - W @ prices) / (supply @ prices),
    ]
    residual = float(np.abs(np.concatenate(gaps)).max())
    status = "solved" if residual <= tol else found.status.replace("solved", "stalled")
    return ExchangeResult(status, prices, residual, found.pivots, allocation=allocation)


def _traders(utility: Any, endowment: Any) -> tuple[Floats, Floats]:
    try:
        U, W = np.array(utility, dtype=float), np.array(endowment, dtype=float)
    except (TypeError, ValueError):
        raise InputError("utility and endowment must be matrices of numbers") from None
    if U.ndim != 2 or U.shape != W.shape or not U.size:
        shapes = f"{U.shape} and {W.shape}"
        raise InputError(f"utility and endowment must both be traders by goods, not {shapes}")
    if not (np.isfinite(U) & np.isfinite(W) & (U >= 0) & (W >= 0)).all():
        raise InputError("utility and endowment must be finite, and zero or more")
    if not U.any(axis=1).all():
        raise InputError(f"trader {U.any(axis=1).argmin()} wants nothing; give it some utility")
    if not W.any(axis=0).all():
        raise InputError(f"nobody owns good {W.any(axis=0).argmin()}; leave it out")
    return U, W


def price_homotopy(
    excess_demand: Callable[[Floats], ArrayLike],
    start: ArrayLike,
    *,
    jacobian: Callable[[Floats], ArrayLike] | None = None,
    tol: float = 1e-9,
) -> ExchangeResult:
    """Equilibrium of a smooth exchange economy, by the homotopy of Elken's Section II.1.

    With the first good as numeraire, it follows theta f(p) = (1 - theta) (p - start) from theta = 0
    to 1: a price adjustment that begins as tatonnement and ends as Newton's method. It arrives from
    almost any positive `start` if every good is in excess demand when it is nearly free.

    Parameters
    ----------
    excess_demand : callable, which takes and returns a (goods,) array
    start : (goods,) array_like of positive prices
    jacobian : callable, optional
        Returns the (goods, goods) derivative. By default, finite differences.
    tol : float
        The largest excess demand, as a share of the largest at `start` or of 1.

    Returns
    -------
    ExchangeResult

    Examples
    --------
    >>> price_homotopy(lambda p: [0.25, 0.75] * (p.sum() / p) - 1, [1, 1]).prices.round(6)
    array([0.25, 0.75])
    """
    start, tol = vector(start, "start"), tolerance(tol)
    if len(start) < 2 or not (np.isfinite(start) & (start > 0)).all():
        raise InputError("start must hold a positive price for each of two or more goods")
    first = vector(excess_demand(start / start[0]), "the excess demand at start", len(start))
    if not np.isfinite(first).all():
        raise InputError("the excess demand at start must be finite")
    curve = _PriceCurve(excess_demand, jacobian, start / start[0], first)
    z, status = np.zeros(len(start)), "stalled"
    with np.errstate(all="ignore"):  # a trial step may leave the function's domain
        try:
            z, _ = cross(curve, z, np.eye(len(z))[-1], longest=1.0)
            for _ in range(2):
                value, slopes = curve.system(np.append(z[:-1], 1.0))
                z[:-1] -= np.linalg.lstsq(slopes[:-1, :-1], value[:-1], rcond=None)[0]
        except (Lost, np.linalg.LinAlgError) as error:
            z, status = curve.visited[-1], getattr(error, "status", status)
        left = np.abs(np.asarray(excess_demand(curve.prices(z)), dtype=float)).max()
    residual = float(left / max(np.abs(first).max(), 1.0))
    path = np.array([curve.prices(point) for point in (*curve.visited, z)])
    path /= path.sum(axis=1, keepdims=True)
    status = "solved" if residual <= tol else status
    return ExchangeResult(status, path[-1], residual, len(path) - 1, path=path)


class _PriceCurve:
    """A `tracing.Piece`. Its coordinates are the logarithms of price / start, and then theta."""

    def __init__(self, demand: Any, jacobian: Any, start: Floats, first: Floats) -> None:
        self.demand, self.jacobian, self.start = demand, jacobian, start
        # Excess demands are measured in value, so that the path does not depend on units.
        self.worth = start[1:] / (np.abs(first * start).max() or 1.0)
        self.visited: list[Floats] = []

    def prices(self, z: Floats) -> Floats:
        return self.start * np.exp(np.append(0.0, z[:-1]))

    def _excess(self, p: Floats) -> Floats:
        return self.worth * np.asarray(self.demand(p), dtype=float)[1:]

    def system(self, z: Floats) -> tuple[Floats, Floats]:
        p, theta, n = self.prices(z), z[-1], len(z) - 1
        if self.jacobian is not None:
            slopes = self.worth[:, None] * np.asarray(self.jacobian(p), dtype=float)[1:, 1:]
        else:
            steps = np.diag(1e-5 * p)[1:]
            changes = [self._excess(p + step) - self._excess(p - step) for step in steps]
            slopes = np.transpose(changes) / (2e-5 * p[1:])
        f, pull, matrix = self._excess(p), np.expm1(z[:-1]), np.zeros((n + 1, n + 1))
        matrix[:n, :n] = theta * slopes * p[1:] - (1 - theta) * np.diag(1 + pull)
        matrix[:n, n] = f + pull
        return np.append(theta * f - (1 - theta) * pull, 0.0), matrix

    def facet(self, facet: int, z: Floats) -> tuple[float, Floats]:
        return 1 - z[-1], np.append(np.zeros(len(z) - 1), -1.0)

    def first_facet(self, z: Floats, way: Floats, lenient: bool) -> tuple[float, int]:
        if not self.visited or self.visited[-1] is not z:
            self.visited.append(z)
        room = max(1 - z[-1], 0.0) + 1e-9 * lenient
        return (room / way[-1] if way[-1] > 0 else np.inf), 0  # the one facet is theta = 1
