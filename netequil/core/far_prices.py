"""Prices that lie so far from their curves' reference points that the curves say little there."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats, Mask
from netequil.tables.spelling import listing

FAR_OUTSIDE = "far outside the data"
_FAR, _RUNAWAY = 100.0, 1e8


@dataclass(frozen=True)
class Departures:
    """For some curves: the price that each meets, as a multiple of its reference price."""

    multiple: Floats
    isoelastic: Mask
    market_name: Callable[[int], str]

    def _beyond(self, factor: float) -> list[int]:
        """Farthest first. A straight curve may well meet a price of zero, or one near it."""
        with np.errstate(all="ignore"):
            powers = np.log10(self.multiple)
        distance = np.where(self.isoelastic & (self.multiple > 0), np.abs(powers), powers)
        far = np.flatnonzero(distance > np.log10(factor))
        return far[np.argsort(-distance[far], kind="stable")].tolist()

    def notes(self) -> list[str]:
        if not (far := self._beyond(_FAR)):
            return []
        names = list(dict.fromkeys(map(self.market_name, far[:1000])))
        others = f" So are those of {listing(names[1:], 3)}." if len(names) > 1 else ""
        return [
            f"The price of {names[0]} is {FAR_OUTSIDE}, at {self.multiple[far[0]]:.2g} "
            f"times its curve's reference price.{others} Read such a price as a shortage or a "
            "glut that the curves cannot describe, and not as a forecast."
        ]

    def runaway(self) -> str | None:
        """At a point that is no equilibrium: words for a price that was on its way out of reach."""
        if not (far := self._beyond(_RUNAWAY)):
            return None
        name = self.market_name(far[0])
        if self.multiple[far[0]] > 1:
            return (
                f"the price of {name} keeps rising, and still too little is offered there. Add "
                "supply or open a link, make the curves more elastic, or set a price ceiling"
            )
        return (
            f"the price of {name} keeps falling towards zero, and still too little is bought "
            "there. Add demand or an outlet, make the curves more elastic, or set a price floor"
        )
