"""`verify`: saved results, held to the checker again."""

from netequil.core.model import require_model
from netequil.economy.economy import Economy
from netequil.files.paths import PathLike
from netequil.files.results import read_results
from netequil.network.network import Network
from netequil.solvers.problem import tolerance
from netequil.solving.saved import SavedResults, verify_saved


def verify(
    model: Network | Economy, results: SavedResults | PathLike, *, tol: float = 1e-9
) -> float:
    """Check saved results against a model, as a solve checks its own.

    Raises `NotConverged`, naming what is wrong, if they are not its equilibrium or if any figure
    or claim in them is false; and `InputError` if their tables, columns or rows are not its own.

    Parameters
    ----------
    model : Network or Economy
    results : SavedResults, str or path
    tol : float
        The largest residual that passes.

    Returns
    -------
    float
        The residual.

    Examples
    --------
    >>> model = ne.read(ne.example("lumber"))
    >>> ne.write(ne.solve(model), "results")
    >>> bool(ne.verify(model, "results") <= 1e-9)
    True
    """
    require_model(model)
    saved = results if isinstance(results, SavedResults) else read_results(results)
    return verify_saved(model, saved, tolerance(tol))
