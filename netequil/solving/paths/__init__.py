"""`bca` and `hra` for models: each is cast as a piecewise-linear economy, solved and checked."""

from typing import Any

from netequil.network.network import Network
from netequil.solvers.budget import Budget


def solve_by_path(model: Any, method: str, start: Any, tol: float, budget: Budget) -> Any:
    if isinstance(model, Network):
        from netequil.solving.paths.networks import solve_network_by_path

        return solve_network_by_path(model, method, start, tol, budget)
    from netequil.solving.paths.economies import solve_economy_by_path

    return solve_economy_by_path(model, method, start, tol, budget)
