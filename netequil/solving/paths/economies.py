"""`bca` and `hra` for economies."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Sparse
from netequil.core.registry import unsupported
from netequil.economy.assembly import Assembly
from netequil.economy.form import reduce
from netequil.economy.model.spec import Spec
from netequil.economy.units import units_of
from netequil.errors import InputError
from netequil.solvers.paths import newton_finish
from netequil.solvers.paths.polyhedral import Work
from netequil.solvers.paths.refinement import Refinement
from netequil.solvers.sequential import NCP
from netequil.solving.economy_methods import EconomyRun
from netequil.solving.loop import Attempt, Attempts
from netequil.solving.numeraire import scaling_at
from netequil.solving.paths.piecewise_economy import PiecewiseEconomy
from netequil.solving.paths.record import counts, stopped


def economy_by_path(method: str, run: EconomyRun) -> Attempts:
    if cause := _misfit(run.spec):
        raise InputError(
            f"{method} solves closed economies in which everyone faces the same prices, and this "
            f"is not one because of {cause}; use slcp or auto"
        )
    assembly = run.assembly
    prices = run.start[assembly.prices]
    piecewise = PiecewiseEconomy(assembly.form, units_of(run.spec), prices, near=run.warm)
    refinement = Refinement(piecewise, method, run.budget)
    for point in refinement.points():
        run.path += list(point.path[:, : run.spec.size])
        for z in _answers(assembly, piecewise, refinement.work):
            run.counts = counts(refinement.work)
            yield Attempt(method, z, "solved")
    yield stopped(method, refinement)


def _misfit(spec: Spec) -> str | None:
    form = reduce(spec)
    wedges = len(form.wedges.pot) + len(form.leaf_rates.data)
    causes = {
        str(spec.opening): spec.opening,
        "its taxes, duties or distorted valuations": wedges,
        **{f"its {feature.name}": True for feature in unsupported(spec.features, "path_methods")},
    }
    return next((cause for cause, holds in causes.items() if holds), None)


def _answers(assembly: Assembly, piecewise: PiecewiseEconomy, work: Work) -> Iterator[Floats]:
    """The end of the path, and where the Newton finish leads from it; the likelier first."""
    z = np.zeros(assembly.size)
    z[assembly.levels], z[assembly.prices] = piecewise.levels, piecewise.prices
    if not piecewise.exact:
        z[assembly.prices] = np.where(assembly.positive, piecewise.centre, piecewise.prices)
    z[assembly.incomes] = assembly.form.endowment @ z[assembly.prices]
    if piecewise.exact:
        yield z
    if (polished := _polished(assembly, z, work)) is not None:
        yield polished
    if not piecewise.exact:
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
        found = unscaled(point)
        slope = scaling.z.copy()
        slope[logs] = found[logs]
        return sp.diags_array(1 / scaling.w) @ assembly.jacobian(found) @ sp.diags_array(slope)

    start, lower, upper = (v / scaling.z for v in (z, assembly.affine.lower, assembly.affine.upper))
    start[logs] = 0.0
    lower[logs] = -np.inf
    numeraire = assembly.prices[(z * scaling.w)[assembly.prices[: assembly.spec.size]].argmax()]
    lower[numeraire] = upper[numeraire] = start[numeraire]
    problem = NCP(lambda x: assembly.value(unscaled(x)) / scaling.w, jacobian, lower, upper)
    found = newton_finish.on_smooth(problem, start, work)
    return None if found is None else unscaled(found)
