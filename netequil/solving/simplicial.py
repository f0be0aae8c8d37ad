"""Laying the simplex over an economy or a network, and the simplicial method on the latter."""

import numpy as np

from netequil.arrays import Floats
from netequil.economy.assembly import Assembly
from netequil.economy.excess import Excess
from netequil.errors import InputError
from netequil.solvers.sequential import NCP
from netequil.solvers.simplicial.box import Box
from netequil.solvers.simplicial.restarts import Chart, restarts
from netequil.solving.loop import Attempt, Attempts
from netequil.solving.network_run import NetworkRun
from netequil.solving.numeraire import scaling_at

# Pivots grow with about the cube of the prices on the simplex; past this a solve takes minutes.
MOST_GOODS = 80


def refuse_large(size: int) -> None:
    if size > MOST_GOODS:
        most = f"models with at most {MOST_GOODS} prices, rents and coupled quantities"
        raise InputError(f"simplicial solves {most}, and this one has {size:,}; use auto")


def chart_of(assembly: Assembly, start: Floats) -> tuple[Chart, Floats]:
    """With the units of its states. Only a closed economy's own chart is sure to converge."""
    spec, form = assembly.spec, assembly.form
    if not (spec.opening or assembly.added):
        return Excess(assembly, start), np.ones(assembly.size)
    lower, upper = assembly.affine.lower.copy(), assembly.affine.upper.copy()
    scaling = scaling_at(assembly, start)
    start = start.copy()
    lower[assembly.gift] = upper[assembly.gift] = start[assembly.gift] = 0.0
    # No equilibrium lies beyond these bounds, but a path can lose its way there.
    lower[assembly.incomes[spec.smooth]] = 0.0
    for own in assembly.added:
        upper[own.numbers] = own.most
    if not spec.opening:
        worth = (start * scaling.w)[assembly.prices] * (1 + assembly.positive)
        money = assembly.prices[np.argmax(worth[: spec.size])]
        lower[money] = upper[money] = start[money]
    if not len(assembly.incomes):  # no rent enters an income, so a capacity is only a bound
        upper[: len(spec["activities"])] = spec["activities"].numbers("capacity")
        upper[form.links] = spec["links"].numbers("capacity")
        idle = np.append(assembly.prices[form.capacities], assembly.pots)
        lower[idle] = upper[idle] = start[idle] = 0.0
    is_level = np.isin(np.arange(assembly.size), np.append(assembly.levels, assembly.lines))
    problem = NCP(assembly.value, assembly.jacobian, lower, upper).scaled(scaling)
    return Box(problem, scaling.z * scaling.w, is_level, start / scaling.z), scaling.z


def network_by_simplices(run: NetworkRun) -> Attempts:
    assembly = run.assembly
    unit = run.scaling.z
    movable = assembly.affine.lower < assembly.affine.upper
    refuse_large(int((assembly.is_price & movable).sum()))
    z = assembly.guess / unit if run.start is None else run.start
    chart = Box(run.conditions, unit * run.scaling.w, ~assembly.is_price, z)
    refuse_large(chart.size)
    yield Attempt("simplicial", None)  # a proof that there is none is far quicker than a search
    for found in restarts(chart, run.budget):
        yield Attempt("simplicial", found.state * unit)
        # The checker takes no rounding error for zero.
        tidy = np.where(np.abs(found.state) < 1 / found.grid, 0.0, found.state)
        yield Attempt("simplicial", tidy * unit)
