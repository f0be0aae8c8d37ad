"""`bca` and `hra` for models: each is cast as a piecewise-linear economy, solved and checked."""

from typing import Any

from netequil.solvers.budget import Budget


def solve_by_path(model: Any, method: str, start: Any, tol: float, budget: Budget) -> Any:
    from netequil.solving.paths.networks import solve_network_by_path

    return solve_network_by_path(model, method, start, tol, budget)
