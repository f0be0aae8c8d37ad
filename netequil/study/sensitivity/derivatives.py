"""The derivatives of everything in a result with respect to one parameter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats
from netequil.errors import InputError, Unsolved
from netequil.network.assembly import assemble
from netequil.network.check import Numbers
from netequil.network.equilibrium import Equilibrium
from netequil.network.labels import labels
from netequil.network.model.spec import Spec
from netequil.network.tabulate import tabulate
from netequil.network.welfare import Welfare
from netequil.solving import solve
from netequil.study.sensitivity.local import Local
from netequil.study.sensitivity.parameter import Parameter
from netequil.study.sensitivity.slopes import Moved, along, nudge, slope, slopes
from netequil.tables.table import plain

FIGURES = {
    "prices": ("price", "producer_price", "supply", "demand", "net_export"),
    "flows": ("flow", "unit_cost", "duty", "rent"),
    "limits": ("used", "rent"),
}
Rates = dict[str, dict[str, Floats]]


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity:
    """Tables like a result's, holding derivatives for a rise in the parameter.

    Where a row's `one_sided` is true, a fall acts otherwise, and `down` holds the derivatives from
    below. A blank is a figure that jumps, or a direction in which the model has no equilibrium.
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
        own = {name: getattr(self, name) for name in (*FIGURES, "welfare")}
        return own | {
            f"{name}_down": table
            for name, table in (self.down.tables() if self.down else {}).items()
        }

    def __repr__(self) -> str:
        return f"<Sensitivity{', one-sided' if self.one_sided else ''}>"


def sensitivity(
    result: Equilibrium, table: str, column: str, where: Mapping[str, Any] | None = None
) -> Sensitivity:
    """The derivatives of prices, flows, limits and welfare per unit added to a column.

    `table`, `where` and `column` are as in a scenario's `add`: any cost, duty, capacity or figure
    of a curve. One factorisation at the solution gives them. Only at a tie, where the two
    directions differ, is the model solved again on each side.
    """
    if not hasattr(result, "model"):
        raise InputError("sensitivities start from a result; solve the model first")
    parameter = Parameter(table, column, where or {})
    size = float(np.nanmax(np.abs(parameter.values(result.model)), initial=0.0))
    moved = partial(parameter.changed, result.model, "add")
    local = Local(assemble(result.model._spec), result._z)
    step = nudge(local, moved, size)

    same_ways = result.model._spec.found_ways is None or not parameter.moves_ways
    up = down = _by_factors(result, local, moved, step) if same_ways else None
    if up is None:
        up, down = (_by_solving(result, moved, sign * abs(step) / 10) for sign in (1, -1))
    elif not _is_allowed(moved, -step):
        up, down = (up, _blank(up)) if step > 0 else (_blank(up), up)
    assert down is not None
    differs = {
        name: _differs(up[name], down[name], result._numbers.get(name, {}), step) for name in up
    }
    spec = result.model._spec
    below = (
        Sensitivity(**_frames(spec, down, differs))
        if any(rows.any() for rows in differs.values())
        else None
    )
    return Sensitivity(**_frames(spec, up, differs), down=below)


def _is_allowed(moved: Moved, step: float) -> bool:
    try:
        moved(step)
    except InputError:
        return False
    return True


def _by_factors(result: Equilibrium, local: Local, moved: Moved, step: float) -> Rates | None:
    found = slopes(local, moved, step)
    response = local.response(found.push, found.lower, found.upper) if found else None
    if found is None or response is None:
        return None
    dz, dF = response
    speed = np.abs(dz / local.scaling.z).max(initial=0.0) + np.abs(
        found.push / local.scaling.w
    ).max(initial=0.0)
    if (np.abs(dF / local.scaling.w)[local.tied] > 1e-7 * speed).any():
        return None
    points = []
    for k, (model, assembly) in enumerate(zip(found.models, found.assemblies, strict=True), 1):
        z = along(local, assembly, k * step * dz)
        if not np.array_equal(z, assembly.affine.clip(z)):
            return None  # a bound is so near that the step crosses it
        points.append((model._spec, tabulate(model._spec, assembly, z)))
    here = result.model._spec, result._numbers
    return {
        name: {c: slope(v, step) for c, v in columns.items()}
        for name, columns in _series(result, [here, *points]).items()
    }


def _by_solving(result: Equilibrium, moved: Moved, step: float) -> Rates:
    here = result.model._spec, result._numbers
    try:
        solved = [solve(moved(k * step), start=result) for k in (1, 2, 3)]
    except (InputError, Unsolved):
        return _blank(
            {
                name: {c: v[0] for c, v in columns.items()}
                for name, columns in _series(result, [here]).items()
            }
        )
    rates: Rates = {}
    for name, columns in _series(
        result, [here, *((r.model._spec, r._numbers) for r in solved)]
    ).items():
        rates[name] = {}
        for column, values in columns.items():
            # The slope on that side, carried back to the start, tells a kink from a jump.
            first, second = (values[2] - values[1]) / step, (values[3] - values[2]) / step
            rate = 2.5 * first - 1.5 * second
            jump = (
                np.abs(values[1] - step * rate - values[0])
                > 1e-8 * np.nanmax(np.abs(values), initial=0.0) + np.abs(step * rate) / 10
            )
            rates[name][column] = np.where(jump, np.nan, rate)
    return rates


def _series(
    result: Equilibrium, points: Sequence[tuple[Spec, Numbers]]
) -> dict[str, dict[str, list[Floats]]]:
    series = {
        name: {c: [numbers[name][c] for _, numbers in points] for c in columns}
        for name, columns in FIGURES.items()
    }
    changes = [Welfare(*point).change_from(result._welfare) for point in points]
    return series | {
        "welfare": {c: [change[c].to_numpy() for change in changes] for c in changes[0].columns[1:]}
    }


def _blank(rates: Rates) -> Rates:
    return {
        name: {c: np.full(len(v), np.nan) for c, v in columns.items()}
        for name, columns in rates.items()
    }


def _differs(
    up: Mapping[str, Floats], down: Mapping[str, Floats], levels: Mapping[str, Floats], step: float
) -> Any:
    """Which rows have other derivatives from below, beyond the error of the differences."""
    rows: Any = False
    largest = max(np.nanmax(np.abs([up[c], down[c]]), initial=0.0) for c in up)
    for column in up:
        size = np.nanmax(np.abs([up[column], down[column]]), initial=0.0) if levels else largest
        noise = 1e-5 * size + 1e-12 * np.abs(levels.get(column, 0.0)).max(initial=0.0) / abs(step)
        rows = rows | ~np.isclose(
            up[column], down[column], rtol=0, atol=noise, equal_nan=up is down
        )
    return rows


def _frames(spec: Spec, rates: Rates, differs: Mapping[str, Any]) -> dict[str, Any]:
    frames = {}
    for name, columns in rates.items():
        names = (
            {"node": spec.names.nodes}
            if name == "welfare"
            else {k: plain(v) for k, v in labels(spec, name).items()}
        )
        frames[name] = pd.DataFrame(
            {**names, **{c: v + 0.0 for c, v in columns.items()}, "one_sided": differs[name]}
        )
    return frames
