"""`verify`: saved results, held to the checker again."""

import os

from netequil.core.model import require_model
from netequil.economy.economy import Economy
from netequil.files.saved import read_results
from netequil.network.network import Network
from netequil.solvers.problem import tolerance
from netequil.solving.saved import SavedResults, verify_saved


def verify(
    model: Network | Economy, results: SavedResults | str | os.PathLike[str], *, tol: float = 1e-9
) -> float:
    """Check saved results against a model, as a solve checks its own, and return the residual.

    Raises `NotConverged`, naming what is wrong, if they are not its equilibrium or if any figure
    or claim in them is false; and `InputError` if their tables, columns or rows are not its own.
    """
    require_model(model)
    saved = results if isinstance(results, SavedResults) else read_results(results)
    return verify_saved(model, saved, tolerance(tol))
