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
from netequil.core.labels import labelled, stacked_frames
from netequil.core.model import spec_of
from netequil.core.result import solution_of
from netequil.errors import InputError, NoEquilibrium, NotConverged
from netequil.network.assemble import assemble
from netequil.network.equilibrium import Equilibrium
from netequil.network.network import Network
from netequil.network.tabulate import tabulate
from netequil.solvers.budget import Progress
from netequil.solving.methods import solve
from netequil.study.sensitivity.local import Local
from netequil.study.sensitivity.parameter import Parameter
from netequil.study.sensitivity.slopes import slopes

# As shares of the range: how far past a change the next stretch is sampled (nearer changes count
# as one), and the longest step along a curved stretch.
_PAST = 1e-7
_CURVED_STEP = 1 / 16
_MOST_POINTS = 20_000
_EVENT_COLUMNS = ["value", "what", "event", "link", "from", "to", "node", "good"]


@dataclass(frozen=True, repr=False, eq=False)
class Trace:
    """The equilibrium at each `value` where something changes, and at both ends.

    Attributes
    ----------
    events : DataFrame
        A route `opens` or `closes`, a limit `binds` or `eases`, a curve `starts` or `stops`.
    prices, flows, welfare : DataFrame
        Between values an affine model moves in a straight line, unless the parameter is a rate or
        a slope. Where flows jump, a second point follows just after the first.
    beyond : str or None
        Why the path ended early, if it did.

    Examples
    --------
    >>> path = ne.trace(ne.read(ne.example("lumber")), "links", "tariff", to=1000)
    >>> path.flows[path.flows.value == 1000].flow.sum().item()
    0.0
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
        first, last = self.prices.value.iloc[[0, -1]]
        return f"<Trace: {len(self.events)} events from {first:g} to {last:g}>"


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
    """Follow the equilibrium as a column goes from one value to another.

    Parameters
    ----------
    model : Network
    table, column, where
        As in a scenario's `set`.
    to, start : float
        The last value and the first, which is by default the column's value now.
    progress : callable, optional

    Returns
    -------
    Trace

    Examples
    --------
    >>> path = ne.trace(ne.read(ne.example("lumber")), "links", "tariff", to=1000)
    >>> "closes" in set(path.events.event)
    True
    """
    parameter = Parameter(table, column, where or {})
    now = np.unique(parameter.values(model, "set"))
    if start is None and (len(now) != 1 or np.isnan(now[0])):
        words = "is blank or differs between those rows; give the value to start from"
        raise InputError(f"{column} {words}")
    start = float(now[0]) if start is None else start
    if not all(isinstance(v, int | float) and np.isfinite(v) for v in (start, to)) or start == to:
        raise InputError(f"the path needs two different finite values; it got {start!r} and {to!r}")
    last = spec_of(parameter.changed(model, "set", to))
    if len(last.routed) and parameter.moves_ways and (last.has_passages or table != "links"):
        words = "moves the routes themselves, so use a sweep with a grid of its values"
        raise InputError(f"{column} {words}")
    path = _Path(model, parameter, start, to)
    path.follow(progress)
    first = path.points[0][1]

    def stacked(table_of: Any) -> pd.DataFrame:
        parts = {path.value(share): table_of(result) for share, result in path.points}
        return stacked_frames(parts, "value")

    summary = first.summary() | {"residual": max(result.residual for _, result in path.points)}
    welfare = solution_of(first).welfare
    return Trace(
        events=pd.concat(path.events, ignore_index=True),
        prices=stacked(lambda result: result.prices),
        flows=stacked(lambda result: result.flows),
        welfare=stacked(lambda result: solution_of(result).welfare.change_from(welfare)),
        beyond=path.beyond,
        _summary=summary,
    )


class _Path:
    """Positions are shares of the way from the first value to the last."""

    def __init__(self, model: Network, parameter: Parameter, start: float, end: float) -> None:
        self.model = model
        self.parameter = parameter
        self.start = start
        self.end = end
        first = solve(self.at(0.0))
        self.model = first.model
        self.points = [(0.0, first)]
        self.events = [_events(first, first, start)]
        self.beyond: str | None = None

    def value(self, share: float) -> float:
        return self.end if share == 1 else self.start + share * (self.end - self.start)

    def at(self, share: float) -> Network:
        return self.parameter.changed(self.model, "set", self.value(share))

    def follow(self, progress: Progress | None) -> None:
        share, before = self.points[0]
        while share < 1:
            if len(self.points) > 50 and share - self.points[-50][0] < 100 * _PAST:
                words = f"cannot get past {self.value(share):.10g}; use a sweep with a grid"
                raise NotConverged(f"The path {words}.")
            if len(self.points) > _MOST_POINTS:
                words = f"has over {_MOST_POINTS:,} stretches; trace a shorter range"
                raise NotConverged(f"The path {words}.")
            probe = min(share + _PAST, 1.0)
            corner = self.points[-1][1]
            try:
                after = solve(self.at(probe), start=corner)
            except NoEquilibrium as error:
                self.beyond = f"Past {self.value(share):.10g}: {error}"
                return
            self.model = after.model
            end, last = self._stretch(probe, after)
            if spec_of(last.model).found_ways is not spec_of(self.model).found_ways:
                # A way that was not yet known came to pay on this stretch: go over it again.
                self.model = last.model
                continue
            self.events.append(_events(before, after, self.value(share)))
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
        solution = solution_of(result)
        z = solution.z
        first = local = Local(assemble(solution.spec), z)
        limit = 1.0
        for turn in range(30):
            step = 1e-4 if share < 0.5 else -1e-4
            found = slopes(local, lambda moved, share=share: self.at(share + moved), step)  # type: ignore[misc]
            if found and turn == 0:
                first = local = local.past_ties(found.push, found.lower, found.upper)
            response = local.response(found.push, found.lower, found.upper) if found else None
            if found is None or response is None:
                break
            dz, dF = response
            moved = found.assemblies[0].affine.M
            if turn == 0 and (local.assembly.terms or (moved != local.assembly.affine.M).nnz):
                limit = min(share + _CURVED_STEP, 1.0)
            room = _room(local, dz - found.lower, found.upper - dz, dF, first=turn == 0)
            move = min(room, limit - share)
            if abs(move) <= 1e-13:
                break
            share = limit if move == limit - share else share + move
            local = first.continued(assemble(spec_of(self.at(share))), z + move * dz)
            z = local.z
        model = self.at(share)
        # Starting from the path's own point keeps to this stretch where several equilibria meet.
        z = local.assembly.affine.clip(local.z)
        numbers = tabulate(spec_of(model), local.assembly, z)
        start: Any = replace(solution, spec=spec_of(model), numbers=numbers, z=np.zeros(0))
        return share, solve(model, start=start)


def _events(before: Equilibrium, after: Equilibrium, value: float) -> pd.DataFrame:
    """What differs in kind between two nearby equilibria."""
    old, new = solution_of(before), solution_of(after)
    parts = [pd.DataFrame(columns=_EVENT_COLUMNS).astype(str).astype({"value": float})]
    for name, table in new.described.items():
        for column, event in table.events.items():
            was, now = (at.numbers.get(name, {}).get(column, np.zeros(1)) > 0 for at in (old, new))
            changed = was != now
            if column in ("supply", "demand"):  # a net exporter turning importer is no event
                changed &= ~new.spec.has_rows("markets")
            if len(rows := np.flatnonzero(changed)):
                begins = np.broadcast_to(now, changed.shape)[rows]
                words = np.where(begins, event.begins, event.ends)
                named = labelled(new.labels(name), {}, rows)
                parts.append(named.assign(value=value, what=event.what, event=words))
    return pd.concat(parts, ignore_index=True)


def _jumps(before: Equilibrium, after: Equilibrium) -> bool:
    for table, column in (("flows", "flow"), ("prices", "price"), ("prices", "supply")):
        old, new = (solution_of(own).numbers[table][column] for own in (before, after))
        if np.abs(new - old).max(initial=0.0) > 1e-4 * np.abs(old).max(initial=0.0) > 0:
            return True
    return False


def _room(local: Local, rise: Floats, headroom: Floats, dF: Floats, first: bool) -> float:
    """How far the parameter can go before a free variable meets a bound, or a resting one gains."""
    upper = local.assembly.affine.upper
    unit = local.scaling
    resting = (local.at_lower | local.at_upper) & (local.assembly.affine.lower < upper)
    side = np.where(local.at_lower, 1.0, -1.0)

    def scaled(above_lower: Floats, below_upper: Floats, row: Floats) -> Floats:
        gaps = (np.array([above_lower, below_upper]) / unit.z)[:, local.free]
        return np.append(gaps, (side * row / unit.w)[resting])

    distance = scaled(local.z - local.assembly.affine.lower, upper - local.z, local.value)
    rate = scaled(rise, headroom, dF)
    closing = rate < -1e-9 * max(1.0, np.abs(rate).max(initial=0.0))
    room = float(np.min(distance[closing] / -rate[closing], initial=np.inf))
    return max(room, 0.0) if first else room
