"""Descriptions of the tables of results. Comparisons, traces and reports all go by them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from netequil.arrays import Floats

# The number columns of one table of results; of each; and the same while they are being filled.
Figures = Mapping[str, Floats]
Numbers = Mapping[str, Figures]
Columns = dict[str, dict[str, Floats]]


class Event(NamedTuple):
    """What a trace calls it when a figure leaves zero, and when it returns there."""

    what: str
    begins: str = "starts"
    ends: str = "stops"


@dataclass(frozen=True)
class ResultTable:
    """Words about a row may use its labels, and `{market}` or `{route}` for its name in full."""

    name: str
    source: str | None = None  # the model's table, if there is a row for each of its rows
    labels: tuple[str, ...] = ()  # the columns of the source that name a row
    row_name: str = "{market}"
    leading: tuple[str, ...] = ()  # the figures that come first
    compared: tuple[str, ...] = ()  # those that a comparison sets side by side
    amounts: tuple[str, ...] = ()  # those that are zero, and not blank, in a row that is absent
    derivatives: tuple[str, ...] = ()  # those that `sensitivity` reports
    # By figure: the flag of `Uniqueness` that it counts towards; its event in a trace; and the
    # words for its part in a plan that gains without limit.
    ties: Mapping[str, str] = field(default_factory=dict)
    events: Mapping[str, Event] = field(default_factory=dict)
    gains: Mapping[str, str] = field(default_factory=dict)


def described(tables: Iterable[ResultTable]) -> dict[str, ResultTable]:
    """By name. A later description of the same table adds to its ties, events and gains."""
    found: dict[str, ResultTable] = {}
    for table in tables:
        first = found.setdefault(table.name, table)
        found[table.name] = replace(
            first,
            ties={**first.ties, **table.ties},
            events={**first.events, **table.events},
            gains={**first.gains, **table.gains},
        )
    return found
