"""An economy's conditions, laid out for the interior method."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from netequil.arrays import Floats, Sparse
from netequil.economy.assembly import Assembly
from netequil.economy.starts import settled
from netequil.solvers.budget import Budget
from netequil.solvers.interior.central_path import CentralPath, Course
from netequil.solvers.interior.newton import Pivoted, exact_points
from netequil.solvers.local_units import LocalUnits
from netequil.solvers.sequential import NCP
from netequil.solvers.threads import quietly
from netequil.solving.numeraire import numeraire_merit, scaling_at


def interior_points(
    assembly: Assembly, start: Floats, margin: float, budget: Budget, visited: list[Floats]
) -> Iterator[Floats]:
    """Each exact point that the end of the central path leads to, and last that end itself.

    The path begins at `start`, moved `margin` of each variable's unit away from its bounds. The
    prices at each step are added to `visited`.
    """
    scaling = scaling_at(assembly, start)
    lower, upper = assembly.affine.lower.copy(), assembly.affine.upper.copy()
    room = np.minimum(margin * scaling.z, (upper - lower) / 2)
    inside = lower + room, upper - room
    z = np.clip(settled(assembly, np.clip(start, *inside)), *inside)
    if not assembly.spec.opening:
        merit = numeraire_merit(assembly, z, scaling)
        numeraire = assembly.prices[merit.argmax()]
        lower[numeraire] = upper[numeraire] = z[numeraire]

    problem = NCP(assembly.value, assembly.jacobian, lower, upper).scaled(scaling)
    is_price = np.isin(np.arange(assembly.size), assembly.prices)
    on_curves = np.isin(np.arange(assembly.size), assembly.curve_rows)
    units = LocalUnits(np.full(assembly.size, 1e-3), is_price, exact=on_curves)
    z = z / scaling.z
    with np.errstate(all="ignore"):
        sizes = units.at(z, problem.F(z), problem.jacobian(z))
    positive = assembly.prices[assembly.positive]
    course = Course(
        start=z,
        weight=lambda _: 0.1 * sizes.z * sizes.w,
        room=lambda z, change: 1 / np.max(-change[positive] / z[positive], initial=1e-3),
        overshoot=0.5,
        patience=30,
    )

    def recorded(z: Floats) -> Sparse:
        visited.append((z * scaling.z)[assembly.prices])
        return problem.jacobian(z)

    path = CentralPath(replace(problem, jacobian=recorded), course, units, Pivoted)
    for guess in quietly(path.candidates(budget)):
        guess.z[positive] = path.z[positive]
        guess.held[positive] = path.bounds.fixed[positive]
        for z in quietly(exact_points(problem, guess, units, Pivoted, budget)):
            yield z * scaling.z
    yield path.z * scaling.z
