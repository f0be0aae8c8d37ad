"""Solving a network: try a method's points until one passes, adding routes on the way."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial, wraps
from types import SimpleNamespace
from typing import Any

from netequil.errors import InputError, NoEquilibrium, NotConverged
from netequil.network.assembly import nonlinear_part
from netequil.network.causes import likely_cause
from netequil.network.diagnosis import explain
from netequil.network.equilibrium import Equilibrium
from netequil.network.network import Network
from netequil.solvers.budget import Budget
from netequil.solving.failure import Failure, not_converged
from netequil.solving.network_methods import Methods
from netequil.solving.network_run import MoreWays, Run

_MOST_ROUNDS = 200
# It takes a model, perhaps a method, and then a start, a tolerance and a budget.
Solver = Callable[..., Equilibrium]


def choosing_ways(solve: Solver) -> Solver:
    """Column generation: solve, add the ways that the tolls favour, and go on until none do."""

    @wraps(solve)
    def with_ways(model: Network, *arguments: Any) -> Equilibrium:
        *method, start, tol, budget = arguments
        began = time.perf_counter()
        for _ in range(_MOST_ROUNDS):
            try:
                result = solve(model, *method, start, tol, budget)
                return replace(result, seconds=time.perf_counter() - began)
            except MoreWays as more:
                if more.numbers is not None:
                    start = SimpleNamespace(model=model, _numbers=more.numbers, _workspace=None)
                model = Network._of(more.spec)
        raise NotConverged(
            f"No equilibrium was found: the routes had not settled after {_MOST_ROUNDS} rounds.",
            *method,
        )

    return with_ways


@choosing_ways
def solve_network(
    model: Network, method: str, start: Equilibrium | None, tol: float, budget: Budget
) -> Equilibrium:
    began, run = time.perf_counter(), Run(model, start, tol, budget)
    if method == "lemke" and run.assembly.terms:
        cause = nonlinear_part(model._spec)
        raise InputError(
            f"lemke solves affine models, and this is not one because of {cause}; use slcp or auto"
        )

    failures: list[Failure] = []
    methods = Methods(run)
    for result in getattr(methods, method)():
        name = methods.ran[-1]
        if result.certificate is not None:
            run.widen_past(result.certificate)
            raise NoEquilibrium(explain(model._spec, run.assembly, result.certificate), name)
        z = result.z * run.assembly.scaling.z
        numbers, verdict = run.checked(z)
        if verdict.residual <= tol:
            work = time.perf_counter() - began, budget.pivots, budget.iterations
            return Equilibrium(
                name,
                verdict.residual,
                tol,
                *work,
                model,
                numbers,
                z,
                run.workspace,
                tuple(methods.ran),
            )
        failures.append(Failure(name, result.status, verdict, numbers))
        if budget.spent():
            break
        if result.status != "solved" and (words := run.proof_of_none()):
            raise NoEquilibrium(words, name)
    raise not_converged(failures, partial(likely_cause, model._spec), tol, budget)
