"""The path of the equilibrium as one parameter moves, from one change of active set to the next.

On each stretch the same variables rest on their bounds. A ratio test on the tangent gives the end
of the stretch: at once if the path is straight, and by Newton's method if it is curved, as it is
for an ad valorem rate. Every point reported is a checked equilibrium.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats
from netequil.errors import InputError, NoEquilibrium, NotConverged
from netequil.network.assembly import assemble
from netequil.network.equilibrium import Equilibrium
from netequil.network.network import Network
from netequil.network.tabulate import tabulate
from netequil.solvers.budget import Progress
from netequil.solving import solve
from netequil.study.sensitivity.events import events_between
from netequil.study.sensitivity.local import Local
from netequil.study.sensitivity.parameter import Parameter
from netequil.study.sensitivity.slopes import slopes

# As shares of the range: how far past a change the next stretch is sampled (nearer changes count
# as one), and the longest step along a curved stretch.
_PAST, _CURVED_STEP = 1e-7, 1 / 16
_MOST_POINTS = 20_000


@dataclass(frozen=True, repr=False, eq=False)
class Trace:
    """The equilibrium at each `value` where something changes, and at both ends.

    `events` says what changes: a route `opens` or `closes`, a capacity or limit `binds` or `eases`,
    a curve `starts` or `stops`. Between values an affine model moves in a straight line, unless the
    parameter is a rate or a slope. Where flows jump, a second point follows just after the first.
    `beyond` says why the path ended early, if it did.
    """

    events: pd.DataFrame
    prices: pd.DataFrame
    flows: pd.DataFrame
    welfare: pd.DataFrame  # the change from the start
    beyond: str | None
    _summary: dict[str, Any]

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in ("events", "prices", "flows", "welfare")}

    def summary(self) -> dict[str, Any]:
        """That of the first point, with the worst residual of them all."""
        return self._summary | {"kind": "trace", "events": len(self.events), "beyond": self.beyond}

    def __repr__(self) -> str:
        return (
            f"<Trace: {len(self.events)} events from {self.prices.value.iloc[0]:g} to "
            f"{self.prices.value.iloc[-1]:g}>"
        )


def trace(
    model: Network,
    table: str,
    column: str,
    where: Mapping[str, Any] | None = None,
    *,
    to: float,
    start: float | None = None,
    progress: Progress | None = None,
) -> Trace:
    """Follow the equilibrium as a column goes from `start` (by default its value now) `to` another.

    `table`, `where` and `column` are as in a scenario's `set`.
    """
    parameter = Parameter(table, column, where or {})
    now = np.unique(parameter.values(model, "set"))
    if start is None and (len(now) != 1 or np.isnan(now[0])):
        raise InputError(
            f"{column} is blank or differs between those rows; give the value to start from"
        )
    start = float(now[0]) if start is None else start
    if not all(isinstance(v, int | float) and np.isfinite(v) for v in (start, to)) or start == to:
        raise InputError(f"the path needs two different finite values; it got {start!r} and {to!r}")
    last = parameter.changed(model, "set", to)._spec
    if len(last.routed) and parameter.moves_ways and (last.has_passages or table != "links"):
        raise InputError(
            f"{column} moves the routes themselves, so use a sweep with a grid of its values"
        )
    path = _Path(model, parameter, start, to)
    path.follow(progress)
    first = path.points[0][1]

    def stacked(table_of: Any) -> pd.DataFrame:
        parts = {path.value(share): table_of(result) for share, result in path.points}
        return pd.concat(parts, names=["value"]).reset_index(level=0).reset_index(drop=True)

    summary = first.summary() | {"residual": max(result.residual for _, result in path.points)}
    welfare = stacked(lambda result: result._welfare.change_from(first._welfare))
    return Trace(
        pd.concat(path.events, ignore_index=True),
        stacked(lambda r: r.prices),
        stacked(lambda r: r.flows),
        welfare,
        path.beyond,
        summary,
    )


class _Path:
    """Positions are shares of the way from the first value to the last."""

    def __init__(self, model: Network, parameter: Parameter, start: float, end: float) -> None:
        self.model, self.parameter, self.start, self.end = model, parameter, start, end
        first = solve(self.at(0.0))
        self.model = first.model
        self.points, self.events = [(0.0, first)], [events_between(first, first, start)]
        self.beyond: str | None = None

    def value(self, share: float) -> float:
        return self.end if share == 1 else self.start + share * (self.end - self.start)

    def at(self, share: float) -> Network:
        return self.parameter.changed(self.model, "set", self.value(share))

    def follow(self, progress: Progress | None) -> None:
        share, before = self.points[0]
        while share < 1:
            if len(self.points) > 50 and share - self.points[-50][0] < 100 * _PAST:
                raise NotConverged(
                    f"The path cannot get past {self.value(share):.10g}; use a sweep with a grid."
                )
            if len(self.points) > _MOST_POINTS:
                raise NotConverged(
                    f"The path has over {_MOST_POINTS:,} stretches; trace a shorter range."
                )
            probe, corner = min(share + _PAST, 1.0), self.points[-1][1]
            try:
                after = solve(self.at(probe), start=corner)
            except NoEquilibrium as error:
                self.beyond = f"Past {self.value(share):.10g}: {error}"
                return
            self.model = after.model
            end, last = self._stretch(probe, after)
            if last.model._spec.found_ways is not self.model._spec.found_ways:
                # A way that was not yet known came to pay on this stretch: go over it again.
                self.model = last.model
                continue
            self.events.append(events_between(before, after, self.value(share)))
            if _jumps(corner, after):
                self.points.append((probe, after))
            share = end
            if share > self.points[-1][0]:
                self.points.append((share, last))
            before = after
            if progress:
                progress(f"{self.parameter.column} = {self.value(share):.6g}", share)

    def _stretch(self, share: float, result: Equilibrium) -> tuple[float, Equilibrium]:
        """The far end of the stretch that `result` is on."""
        first = local = Local(assemble(result.model._spec), result._z)
        limit, z = 1.0, result._z
        for turn in range(30):
            step = 1e-4 if share < 0.5 else -1e-4
            found = slopes(local, lambda moved, share=share: self.at(share + moved), step)  # type: ignore[misc]
            if found and turn == 0:
                first = local = local.past_ties(found.push, found.lower, found.upper)
            response = local.response(found.push, found.lower, found.upper) if found else None
            if found is None or response is None:
                break
            dz, dF = response
            if turn == 0 and (
                local.assembly.terms
                or (found.assemblies[0].affine.M != local.assembly.affine.M).nnz
            ):
                limit = min(share + _CURVED_STEP, 1.0)
            move = min(
                _room(local, dz - found.lower, found.upper - dz, dF, turn == 0), limit - share
            )
            if abs(move) <= 1e-13:
                break
            share = limit if move == limit - share else share + move
            local = first.continued(assemble(self.at(share)._spec), z + move * dz)
            z = local.z
        model = self.at(share)
        # Starting from the path's own point keeps to this stretch where several equilibria meet.
        z = local.assembly.affine.clip(local.z)
        near = replace(result, model=model, _numbers=tabulate(model._spec, local.assembly, z))
        return share, solve(model, start=near)


def _jumps(before: Equilibrium, after: Equilibrium) -> bool:
    for table, column in (("flows", "flow"), ("prices", "price"), ("prices", "supply")):
        old, new = before._numbers[table][column], after._numbers[table][column]
        if np.abs(new - old).max(initial=0.0) > 1e-4 * np.abs(old).max(initial=0.0) > 0:
            return True
    return False


def _room(local: Local, rise: Floats, headroom: Floats, dF: Floats, first: bool) -> float:
    """How far the parameter can go before a free variable meets a bound, or a resting one gains."""
    lower, upper, unit = local.assembly.affine.lower, local.assembly.affine.upper, local.scaling
    resting, side = (
        (local.at_lower | local.at_upper) & (lower < upper),
        np.where(local.at_lower, 1.0, -1.0),
    )
    distance = np.concatenate(
        [
            ((local.z - lower) / unit.z)[local.free],
            ((upper - local.z) / unit.z)[local.free],
            (side * local.value / unit.w)[resting],
        ]
    )
    rate = np.concatenate(
        [
            (rise / unit.z)[local.free],
            (headroom / unit.z)[local.free],
            (side * dF / unit.w)[resting],
        ]
    )
    closing = rate < -1e-9 * max(1.0, np.abs(rate).max(initial=0.0))
    room = float(np.min(distance[closing] / -rate[closing], initial=np.inf))
    return max(room, 0.0) if first else room
