"""The assembled problem as a standard LCP: z >= 0, M z + q >= 0, and the two complementary."""

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Sparse
from netequil.errors import InputError
from netequil.network.assemble import assemble, nonlinear_part
from netequil.network.model.spec import Spec
from netequil.solvers.problem import LCP


def standard_form(spec: Spec) -> tuple[Sparse, Floats]:
    """Flows come first: link by link, and good within link."""
    assembly = assemble(spec)
    if assembly.terms:
        raise InputError(f"the model has no single M and q, because of {nonlinear_part(spec)}")
    if spec.has_passages:
        raise InputError(
            "the model has no single M and q, because a capacity on its lines makes the ways of "
            "its routed links depend on the solution"
        )
    flows, shipment = assembly.variables(spec.traders.shipments_table, "flow")
    row = spec.traders.shipped_row[shipment]
    extra = np.arange(len(flows)) >= len(spec.traders.shipped_row)
    keys = spec["links"].codes("good")[row], spec.edge[row], spec.traders.shipper[shipment], extra
    flows = flows[np.lexsort(keys)]

    problem = assembly.affine
    market = spec.market(spec["markets"])
    exact = ~spec.free_disposal[spec.market_good[market]]
    exports = assembly.variables("curves", "quantity")[0][: len(market)][exact]
    prices = assembly.variables("prices", "price")[0][market[exact]]
    rest = np.ones(problem.size, dtype=bool)
    rest[flows] = rest[exports] = rest[prices] = False
    kept = np.concatenate([flows, np.flatnonzero(rest)])
    return _nonnegative(_without_maps(problem, kept, exports, prices))


def _without_maps(problem: LCP, kept: Ints, exports: Ints, prices: Ints) -> LCP:
    """Substitute h = B f and p = A h + a, which leaves M = B'A B + C and q = c + B'a.

    B is the node-link incidence matrix expanded by goods: outflow less inflow.
    """
    M = sp.csr_array(problem.M)
    B = -M[prices][:, kept]
    held = -problem.q[prices]
    A = M[exports][:, exports]
    price, level = A @ B + M[exports][:, kept], A @ held + problem.q[exports]
    pays, uses = M[kept][:, prices], M[kept][:, exports]
    matrix = M[kept][:, kept] + pays @ price + uses @ B
    constant = problem.q[kept] + pays @ level + uses @ held
    return LCP(matrix, constant, problem.lower[kept], problem.upper[kept])


def _nonnegative(problem: LCP) -> tuple[Sparse, Floats]:
    """Measure each z from a bound; split the free ones, and give upper bounds a multiplier."""
    lower, upper = problem.lower, problem.upper
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    identity = sp.eye_array(problem.size, format="csc")
    sign = sp.diags_array(np.where(has_upper & ~has_lower, -1.0, 1.0), shape=identity.shape)
    parts = sp.hstack([sign, -identity[:, ~has_lower & ~has_upper]], format="csr")
    base = np.where(has_lower, lower, np.where(has_upper, upper, 0.0))
    boxed = has_lower & has_upper
    caps = parts[boxed]
    M = sp.block_array([[parts.T @ problem.M @ parts, caps.T], [-caps, None]], format="csr")
    M.eliminate_zeros()
    M.sort_indices()
    return M, np.concatenate([parts.T @ (problem.M @ base + problem.q), (upper - lower)[boxed]])
