"""`bca` and `hra` for economies."""

import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Sparse
from netequil.economy.assembly import Assembly
from netequil.economy.causes import likely_cause
from netequil.economy.economy import Economy
from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.economy.form import reduce
from netequil.economy.model.spec import Spec
from netequil.economy.units import units_of
from netequil.errors import InputError, NoEquilibrium
from netequil.solvers.budget import Budget
from netequil.solvers.paths import tail
from netequil.solvers.paths.polyhedral import Work
from netequil.solvers.paths.refinement import Refinement
from netequil.solvers.sequential import NCP
from netequil.solving.economies import Run
from netequil.solving.failure import Failure, never_started, not_converged
from netequil.solving.numeraire import scaling_at
from netequil.solving.paths.economy_cast import EconomyCast
from netequil.solving.paths.record import counts


def solve_economy_by_path(
    model: Economy, method: str, start: Any, tol: float, budget: Budget
) -> EconomyEquilibrium:
    began, spec = time.perf_counter(), model._spec
    if cause := _misfit(spec):
        raise InputError(
            f"{method} solves closed economies in which everyone faces the same prices, and this "
            f"is not one because of {cause}; use slcp or auto"
        )
    run = Run(model, start, tol, budget)
    assembly = run.assembly
    cast = EconomyCast(assembly.form, units_of(spec), run.start[assembly.prices], run.warm)
    refinement, failures = Refinement(cast, method, budget), []
    for point in refinement.points():
        run.path += list(point.path[:, : spec.size])
        for z in _answers(assembly, cast, refinement.work):
            numbers, verdict = run.checked(z)
            if verdict.residual <= tol:
                trace = replace(run.trace(z), counts=counts(refinement.work), methods=(method,))
                work = time.perf_counter() - began, budget.pivots, budget.iterations
                return EconomyEquilibrium(
                    method, verdict.residual, tol, *work, model, numbers, trace
                )
            failures.append(Failure(method, "solved", verdict, numbers))
    if not budget.spent() and (words := run.proof_of_none()):
        raise NoEquilibrium(words, method)
    if not failures:
        raise never_started(method, budget.spent() or refinement.status)
    raise not_converged(failures, partial(likely_cause, model._spec), tol, budget)


def _misfit(spec: Spec) -> str | None:
    form = reduce(spec)
    causes = {
        str(spec.opening): spec.opening,
        "its taxes, duties or distorted valuations": len(form.wedges.pot) + form.leaf_rates.nnz,
        "its price bounds": len(spec["price_bounds"]),
        "its balances": len(spec["balances"]),
    }
    return next((cause for cause, holds in causes.items() if holds), None)


def _answers(assembly: Assembly, cast: EconomyCast, work: Work) -> Any:
    """The end of the path, and where the Newton tail leads from it; the likelier first."""
    z = np.zeros(assembly.size)
    z[assembly.levels], z[assembly.prices] = cast.levels, cast.prices
    if not cast.exact:
        z[assembly.prices] = np.where(assembly.positive, cast.centre, cast.prices)
    z[assembly.incomes] = assembly.form.endowment @ z[assembly.prices]
    if cast.exact:
        yield z
    if (polished := _polished(assembly, z, work)) is not None:
        yield polished
    if not cast.exact:
        yield z


@np.errstate(all="ignore")
def _polished(assembly: Assembly, z: Floats, work: Work) -> Floats | None:
    """Prices that cannot be zero move in proportion, and the most valuable good's is held."""
    logs = assembly.prices[assembly.positive]
    if not (z[logs] > 0).all() or not z[assembly.prices[: assembly.spec.size]].any():
        return None
    scaling = scaling_at(assembly, z)

    def unscaled(point: Floats) -> Floats:
        found = point * scaling.z
        found[logs] = z[logs] * np.exp(point[logs])
        return found

    def jacobian(point: Floats) -> Sparse:
        found, slope = unscaled(point), scaling.z.copy()
        slope[logs] = found[logs]
        return sp.diags_array(1 / scaling.w) @ assembly.jacobian(found) @ sp.diags_array(slope)

    start, lower, upper = (v / scaling.z for v in (z, assembly.affine.lower, assembly.affine.upper))
    start[logs], lower[logs] = 0.0, -np.inf
    numeraire = assembly.prices[(z * scaling.w)[assembly.prices[: assembly.spec.size]].argmax()]
    lower[numeraire] = upper[numeraire] = start[numeraire]
    problem = NCP(lambda x: assembly.value(unscaled(x)) / scaling.w, jacobian, lower, upper)
    found = tail.on_smooth(problem, start, work)
    return None if found is None else unscaled(found)
