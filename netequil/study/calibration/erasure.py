"""Whether the year that balancing leaves is still the observed one.

Any figures can be made to add up, if need be by setting them all to zero. So each good is judged in
each period by how much of its flows, its supply and its demand had to move.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats, Ints, ratio, sum_by
from netequil.errors import Finding, InputError
from netequil.network.model.spec import Spec
from netequil.study.calibration.slips import Trade, likely_slip
from netequil.study.calibration.year import SIDES, Year

# Shares of a good's flows, supply or demand.
_ERASED = 0.5  # refused, whatever the cause
_DISTORTED = 0.1  # refused if a slip explains it, and otherwise noted
_SLIGHT = 0.01  # noted if a slip explains it
_MOST_NOTES = 5
_KIND = "imbalance"  # in `accept`, it makes a note of each refusal


@dataclass(frozen=True)
class _Movement:
    """Of the flows, the supply or the demand, by good and period."""

    figures: str
    observed: Floats
    balanced: Floats
    share: Floats


def refuse_erased(spec: Spec, seen: Year, year: Year) -> list[str]:
    """Returns notes on what moved far, but not too far."""
    movements = list(_movements(spec, seen, year))
    shares = np.max([movement.share for movement in movements], axis=0)
    faults = []
    notes = []
    furthest_first = np.argsort(-shares, kind="stable")
    for group in furthest_first[: (shares > _SLIGHT).sum()].tolist():
        share = shares[group]
        slip = likely_slip(_trade(spec, seen, group))
        if share > (_DISTORTED if slip else _ERASED) and _KIND not in spec.settings.accept:
            moved = _what_moved(spec, movements, group)
            words = f"the year cannot be reproduced, as balancing would move {moved}"
            label = spec["observed"].origin.label if slip else None
            faults.append(
                Finding(f"{words}. {slip or _advice(movements, group)}", label, kind=_KIND)
            )
        elif slip or share > _DISTORTED:
            moved = _what_moved(spec, movements, group)
            notes.append(f"Balancing moved {moved}. {slip or _advice(movements, group)}.")
    if faults:
        raise InputError(faults)
    if len(notes) > _MOST_NOTES:
        more = len(notes) - _MOST_NOTES
        notes[_MOST_NOTES:] = [f"{more:,} more goods or periods moved, but less far."]
    return notes


def _groups(spec: Spec, market: Ints) -> Ints:
    _, good, period = spec.market_codes
    return good[market] * spec.shape[2] + period[market]


def _movements(spec: Spec, seen: Year, year: Year) -> Iterator[_Movement]:
    count = spec.shape[1] * spec.shape[2]
    figures = {"flows": (spec.origin, np.nan_to_num(seen.flow), np.nan_to_num(year.flow))}
    figures |= {s: (spec.market(spec[s]), seen.quantity[s], year.quantity[s]) for s in SIDES}
    for name, (market, old, new) in figures.items():
        group = _groups(spec, market)
        observed = sum_by(group, old, count)
        share = ratio(sum_by(group, np.abs(new - old), count), observed)
        yield _Movement(name, observed, sum_by(group, new, count), share)


def _trade(spec: Spec, seen: Year, group: int) -> Trade:
    surplus = np.zeros(spec.shape[0])
    for side, sign in zip(SIDES, (1, -1), strict=True):
        market = spec.market(spec[side])
        own = _groups(spec, market) == group
        np.add.at(surplus, spec.market_node[market[own]], sign * seen.quantity[side][own])
    rows = np.flatnonzero(seen.flow > 0)
    rows = rows[_groups(spec, spec.origin[rows]) == group]
    tail, head = (spec["links"].codes(end)[rows] for end in ("from", "to"))
    kept = 1 - spec["links"].numbers("loss")[rows]
    return Trade(spec.names.nodes, surplus, tail, head, seen.flow[rows], kept)


def _what_moved(spec: Spec, movements: list[_Movement], group: int) -> str:
    most = max(movements, key=lambda movement: round(movement.share[group], 6))
    good, period = divmod(group, spec.shape[2])
    of_good = f" of {spec.names.goods[good]}" if spec.shape[1] > 1 else ""
    when = f" in {spec.names.periods[period]}" if spec.shape[2] > 1 else ""
    # What is left of an erased figure is rounding error.
    left = most.balanced[group] * (most.balanced[group] > 1e-9 * most.observed[group])
    totals = f"from {most.observed[group]:,.6g} to {left:,.6g} in all"
    return f"{most.share[group]:.0%} of the observed {most.figures}{of_good}{when} ({totals})"


def _advice(movements: list[_Movement], group: int) -> str:
    totals = [f"{own.figures} {own.observed[group]:,.6g}" for own in movements]
    shown = totals if movements[0].observed[group] else totals[1:]
    return (
        f"The observed totals are: {', '.join(shown)}. Check that they have the same units, year "
        "and countries, and that links and flows lead from where there is supply to where there "
        "is demand"
    )
