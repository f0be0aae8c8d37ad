"""The auxiliary linear program (Elken's II.3.1), and the utility levels that it starts from."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Mask, Sparse
from netequil.solvers.budget import Budget
from netequil.solvers.paths.polyhedral import Polyhedral, Work
from netequil.solvers.paths.tracing import Lost
from netequil.solvers.problem import narrow

# How far below its utility without trade a household starts, as a share of that utility.
_BELOW = 0.02
_BASIC, _AT_UPPER = 1, 2  # as HiGHS numbers them
Range = tuple[Floats, Floats]  # lower and upper limits


@dataclass(frozen=True)
class Program:
    """Maximise cost . x subject to A x = b and lower <= x <= upper, where A = [I | D].

    The first rows are utility[i] . x - t[i] = utilities[i], negated, so the first variables are
    the slacks t and the first row prices are the weights lambda. The last variable is the exports.
    """

    A: Sparse
    D: Sparse
    b: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    holdings: Floats  # Elken's C: its rows sum to b
    shares: Sparse

    @classmethod
    def of(cls, economy: Polyhedral, utilities: Floats) -> "Program":
        m, exports = economy.households, sp.csc_array(economy.export[:, None])
        D = sp.block_array([[-economy.utility, None], [economy.use, exports]], format="csc")
        rows = D.shape[0]
        holdings = np.hstack([np.diag(-utilities), economy.holdings])
        cost = np.zeros(sum(D.shape))
        cost[-1] = economy.export.sum()  # which makes the average price one
        shares = [sp.csc_array((m, rows)), economy.shares, sp.csc_array((m, 1))]
        room = np.where(economy.exact, 0.0, np.inf)
        return cls(
            A=narrow(sp.hstack([sp.eye_array(rows, format="csc"), D], format="csc")),
            D=D,
            b=holdings.sum(axis=0),
            cost=cost,
            lower=np.concatenate([np.zeros(rows), economy.lower, [-np.inf]]),
            upper=np.concatenate([np.full(m, np.inf), room, economy.upper, [np.inf]]),
            holdings=holdings,
            shares=sp.hstack(shares, format="csc"),
        )


class Simplex:
    """Solves the auxiliary programs of one economy, each from the basis of the one before."""

    def __init__(self, budget: Budget, work: Work) -> None:
        self.budget, self.work, self.last = budget, work, None

    def optimum(self, program: Program) -> tuple[Mask, Mask]:
        """Which variables are basic, and which rest at their upper bound."""
        rows = len(program.b)
        sides = program.b - program.upper[:rows], program.b - program.lower[:rows]
        bounds = program.lower[rows:], program.upper[rows:]
        start = self.last if np.isfinite(program.lower[0]) else None  # unless utilities are free
        highs = _maximise(program.cost[rows:], program.D, sides, bounds, self.budget, start)
        if (status := _status(highs)) != "solved":
            raise Lost(self.budget.spent() or status)
        self.work.lp_iterations += highs.getInfo().simplex_iteration_count
        self.last = basis = highs.getBasis()
        state = np.array([s.value for s in (*basis.row_status, *basis.col_status)])
        at_upper = state == _AT_UPPER
        at_upper[:rows] = False
        return state == _BASIC, at_upper


def safe_utilities(economy: Polyhedral, budget: Budget) -> Floats:
    """Just under what each household reaches alone, with its part of the firms (Elken's II.3.5).

    At any prices it can afford more than this, which is what the convergence proofs need. A
    household that cannot survive alone has no such level; it starts at zero.
    """
    utility, shares = economy.utility.toarray(), economy.shares.toarray()
    enjoyed, utilities = (utility != 0).any(axis=0), np.zeros(economy.households)
    finite = np.isfinite([economy.lower, economy.upper])
    limits = np.where(finite, [economy.lower, economy.upper], 0.0)
    for i, holding in enumerate(economy.holdings):
        lower, upper = np.where(finite, limits * shares[i], [economy.lower, economy.upper])
        mine = np.flatnonzero((lower < upper) & (~enjoyed | (utility[i] != 0)))
        sides = np.where(economy.exact, holding, -np.inf), holding
        bounds = lower[mine], upper[mine]
        highs = _maximise(utility[i, mine], economy.use[:, mine], sides, bounds, budget)
        if _status(highs) == "solved":
            utilities[i] = highs.getInfo().objective_function_value
    return utilities - _BELOW * np.maximum(np.abs(utilities), 0.01)


def utility_for(economy: Polyhedral, x: Floats, prices: Floats, change: Floats) -> Floats:
    """Each household's utility if, at these prices, it spent `change` more than it does on x.

    It takes its cheapest ways of gaining utility first, and gives up its dearest first.
    """
    cost, gains = prices @ economy.use, economy.utility.toarray()
    levels = gains @ x
    for i in np.flatnonzero(change):
        own, way = np.flatnonzero(gains[i]), np.sign(change[i])
        gain = gains[i, own]
        room = np.where(way * gain > 0, (economy.upper - x)[own], (x - economy.lower)[own])
        rate = cost[own] / gain
        order = np.argsort(way * rate)
        order = order[rate[order] > 1e-6 * np.abs(change[i])]  # near zero, a price is no guide
        rate, room = rate[order], np.maximum(room * np.abs(gain), 0.0)[order]
        spent = np.minimum(np.cumsum(rate * room), abs(change[i]))
        levels[i] += way * (np.diff(spent, prepend=0.0) / rate).sum()
    return levels


def _maximise(
    cost: Floats, D: Sparse, sides: Range, bounds: Range, budget: Budget, start: Any = None
) -> Any:
    import highspy

    highs, D = highspy.Highs(), narrow(sp.csc_array(D))
    options: dict[str, Any] = {
        "output_flag": False,
        "solver": "simplex",
        "presolve": "off",  # it costs more than it saves on steps, which are parallel columns
        "primal_feasibility_tolerance": 1e-9,
        "dual_feasibility_tolerance": 1e-9,
        "small_matrix_value": 1e-12,
        "time_limit": max(budget.seconds_left, 0.0),
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = D.shape
    lp.col_cost_, lp.sense_ = cost, highspy.ObjSense.kMaximize
    (lp.row_lower_, lp.row_upper_), (lp.col_lower_, lp.col_upper_) = sides, bounds
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = D.indptr, D.indices, D.data
    highs.passModel(lp)
    if start is not None:
        highs.setBasis(start)
    highs.run()
    if _status(highs) != "solved":  # the dual simplex method gives up more easily than the primal
        highs.clearSolver()
        highs.setOptionValue("presolve", "on")
        highs.setOptionValue("simplex_strategy", 4)
        highs.run()
    return highs


def _status(highs: Any) -> str:
    name = highs.getModelStatus().name
    return "solved" if name == "kOptimal" else "stalled" if name == "kUnknown" else "no_start"
