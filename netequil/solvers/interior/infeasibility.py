"""Turning a path that does not converge into a proof of infeasibility.

With a little damping a monotone problem always has a solution. If the undamped one has none, that
solution runs off along a certificate as the damping falls, and its active set shows which.
"""

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats
from netequil.solvers.budget import Budget
from netequil.solvers.certificate import certificate_from
from netequil.solvers.interior.active_set import hold
from netequil.solvers.interior.barrier import Barrier
from netequil.solvers.interior.system import System
from netequil.solvers.problem import LCP, narrow
from netequil.solvers.result import Guess

_DAMPINGS = (1e-5, 1e-7)


def find_certificate(
    problem: LCP, system: System, last: Guess, guess: Floats, budget: Budget
) -> Floats | None:
    proof = _along(problem, system, last)
    if proof is None and not system.symmetric:
        # Ad valorem duties bend the path away from the certificate. The balances of goods do not
        # contain them, so look for a shortage in a monotone problem that has only those.
        balances, is_price = _balances(problem, system), system.rank >= system.count
        plain = System(balances.M, is_price, np.ones(problem.size))
        plain.use(system.factor_team)
        shortage = _when_damped(balances, plain, guess, budget)
        proof = (
            None
            if shortage is None
            else certificate_from(problem, np.where(is_price, shortage, 0.0))
        )
    return _when_damped(problem, system, guess, budget) if proof is None else proof


def _when_damped(problem: LCP, system: System, guess: Floats, budget: Budget) -> Floats | None:
    q, lower, upper, guess = (
        v[system.order] for v in (problem.q, problem.lower, problem.upper, guess)
    )
    for damping in _DAMPINGS:
        for candidate in Barrier(system, q, lower, upper, guess, damping, 1 / damping).milestones(
            budget
        ):
            if (proof := _along(problem, system, candidate)) is not None:
                return proof
    return None


def _along(problem: LCP, system: System, guess: Guess) -> Floats | None:
    """Proximal steps on an active set that has no solution drift along a null vector."""
    if not np.isfinite(guess.z).all():
        return None
    held, (q, lower, upper) = (
        guess.held,
        (v[system.order] for v in (problem.q, problem.lower, problem.upper)),
    )
    hold(system, held)
    drift = system.solve(-system.times(np.where(held, guess.z, 0.0)) - q)
    for _ in range(8):
        for _ in range(4):
            drift -= system.solve(system.times(drift))
        proof = certificate_from(problem, drift[system.rank])
        # Where many cycles gain, the drift may run some of their links backwards. Leave those out.
        backwards = np.isfinite(np.where(drift < 0, lower, upper))
        backwards &= np.abs(drift) > 1e-9 * np.abs(drift).max()
        if proof is not None or not backwards.any():
            break
        held, drift = held | backwards, np.where(backwards, 0.0, drift)
        hold(system, held)
    return proof


def _balances(problem: LCP, system: System) -> LCP:
    """The least activity that meets the rows of the prices."""
    is_price = system.rank >= system.count
    prices, activities = (sp.diags_array(mask.astype(float)) for mask in (is_price, ~is_price))
    H = prices @ problem.M @ activities
    M = narrow(sp.csc_array(activities + H - H.T))
    M.eliminate_zeros()
    M.sort_indices()
    return LCP(M, np.where(is_price, problem.q, 0.0), problem.lower, problem.upper)
