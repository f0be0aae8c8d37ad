"""The derivatives of everything in a result with respect to one parameter."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats
from netequil.core.labels import labelled
from netequil.core.model import spec_of
from netequil.core.result import solution_of
from netequil.core.result_tables import Columns, Figures
from netequil.errors import InputError, Unsolved
from netequil.network.assemble import assemble
from netequil.network.equilibrium import Equilibrium
from netequil.network.solution import Solution
from netequil.network.tabulate import tabulate
from netequil.solving.methods import solve
from netequil.study.sensitivity.local import Local
from netequil.study.sensitivity.parameter import Parameter
from netequil.study.sensitivity.slopes import Moved, is_allowed, nudge, slope, slopes


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity:
    """Tables like a result's, holding derivatives for a rise in the parameter.

    Attributes
    ----------
    prices, flows, limits, welfare : DataFrame
        A blank is a figure that jumps, or a direction in which the model has no equilibrium.
    down : Sensitivity or None
        The derivatives from below, if a fall acts otherwise on the rows marked `one_sided`.

    Examples
    --------
    >>> result = ne.solve(ne.read(ne.example("lumber")))
    >>> ne.sensitivity(result, "links", "cost").one_sided
    False
    """

    prices: pd.DataFrame
    flows: pd.DataFrame
    limits: pd.DataFrame
    welfare: pd.DataFrame
    down: "Sensitivity | None" = None

    @property
    def one_sided(self) -> bool:
        return self.down is not None

    def tables(self) -> dict[str, pd.DataFrame]:
        own = {name: getattr(self, name) for name in ("prices", "flows", "limits", "welfare")}
        below = self.down.tables() if self.down else {}
        return own | {f"{name}_down": table for name, table in below.items()}

    def __repr__(self) -> str:
        return f"<Sensitivity{', one-sided' if self.one_sided else ''}>"


def sensitivity(
    result: Equilibrium, table: str, column: str, where: Mapping[str, Any] | None = None
) -> Sensitivity:
    """The derivatives of prices, flows, limits and welfare per unit added to a column.

    One factorisation at the solution gives them. Only at a tie is the model solved on each side.

    Parameters
    ----------
    result : Equilibrium
    table, column, where
        As in a scenario's `add`: any cost, duty, capacity or figure of a curve.

    Returns
    -------
    Sensitivity

    Examples
    --------
    >>> result = ne.solve(ne.read(ne.example("lumber")))
    >>> bool(ne.sensitivity(result, "links", "cost").welfare.total.sum() < 0)
    True
    """
    if not hasattr(result, "model"):
        raise InputError("sensitivities start from a result; solve the model first")
    parameter = Parameter(table, column, where or {})
    size = float(np.nanmax(np.abs(parameter.values(result.model)), initial=0.0))
    moved = partial(parameter.changed, result.model, "add")
    solution = solution_of(result)
    local = Local(assemble(solution.spec), solution.z)
    step = nudge(local, moved, size)

    same_ways = solution.spec.found_ways is None or not parameter.moves_ways
    up = down = _by_factors(solution, local, moved, step) if same_ways else None
    if up is None:
        up, down = (_by_solving(result, moved, sign * abs(step) / 10) for sign in (1, -1))
    elif not is_allowed(moved, -step):
        up, down = (up, _blank(up)) if step > 0 else (_blank(up), up)
    assert down is not None
    differs = {t: _differs(up[t], down[t], solution.numbers.get(t, {}), step) for t in up}
    one_sided = any(rows.any() for rows in differs.values())
    below = Sensitivity(**_frames(solution, down, differs)) if one_sided else None
    return Sensitivity(**_frames(solution, up, differs), down=below)


def _by_factors(here: Solution, local: Local, moved: Moved, step: float) -> Columns | None:
    found = slopes(local, moved, step)
    response = local.response(found.push, found.lower, found.upper) if found else None
    if found is None or response is None:
        return None
    dz, dF = response
    speed = np.abs(dz / local.scaling.z).max(initial=0.0)
    speed += np.abs(found.push / local.scaling.w).max(initial=0.0)
    if (np.abs(dF / local.scaling.w)[local.tied] > 1e-7 * speed).any():
        return None
    points = [here]
    for k, (model, assembly) in enumerate(zip(found.models, found.assemblies, strict=True), 1):
        z = local.on_bounds(assembly, local.z + k * step * dz)
        if not np.array_equal(z, assembly.affine.clip(z)):
            return None  # a bound is so near that the step crosses it
        points.append(Solution(spec_of(model), tabulate(spec_of(model), assembly, z)))
    return _rates(points, partial(slope, step=step))


def _by_solving(result: Equilibrium, moved: Moved, step: float) -> Columns:
    try:
        solved = [solve(moved(k * step), start=result) for k in (1, 2, 3)]
    except (InputError, Unsolved):
        return _blank(_rates([solution_of(result)], lambda values: values[0]))

    def one_sided(values: Sequence[Floats]) -> Floats:
        """The slope on that side, carried back to the start, tells a kink from a jump."""
        first, second = (values[2] - values[1]) / step, (values[3] - values[2]) / step
        rate = 2.5 * first - 1.5 * second
        noise = 1e-8 * np.nanmax(np.abs(values), initial=0.0) + np.abs(step * rate) / 10
        return np.where(np.abs(values[1] - step * rate - values[0]) > noise, np.nan, rate)

    return _rates([solution_of(own) for own in (result, *solved)], one_sided)


def _rates(points: Sequence[Solution], rate_of: Callable[[list[Floats]], Floats]) -> Columns:
    """`rate_of` gets each figure's values at the points, the first of which is the start."""
    rates = {}
    for name in ("prices", "flows", "limits"):
        columns = points[0].described[name].derivatives
        rates[name] = {c: rate_of([point.numbers[name][c] for point in points]) for c in columns}
    changes = [point.welfare.change_from(points[0].welfare) for point in points]
    accounts = changes[0].columns[1:]
    rates["welfare"] = {c: rate_of([own[c].to_numpy() for own in changes]) for c in accounts}
    return rates


def _blank(rates: Columns) -> Columns:
    return {name: {c: v * np.nan for c, v in columns.items()} for name, columns in rates.items()}


def _differs(up: Figures, down: Figures, levels: Figures, step: float) -> Any:
    """Which rows have other derivatives from below, beyond the error of the differences."""
    rows: Any = False
    largest = max(np.nanmax(np.abs([up[c], down[c]]), initial=0.0) for c in up)
    for column in up:
        size = np.nanmax(np.abs([up[column], down[column]]), initial=0.0) if levels else largest
        noise = 1e-5 * size + 1e-12 * np.abs(levels.get(column, 0.0)).max(initial=0.0) / abs(step)
        alike = np.isclose(up[column], down[column], rtol=0, atol=noise, equal_nan=up is down)
        rows = rows | ~alike
    return rows


def _frames(solution: Solution, rates: Columns, differs: Mapping[str, Any]) -> dict[str, Any]:
    frames = {}
    for name, columns in rates.items():
        labels = {"node": solution.spec.names.nodes} if name == "welfare" else solution.labels(name)
        frames[name] = labelled(labels, columns | {"one_sided": differs[name]})
    return frames
