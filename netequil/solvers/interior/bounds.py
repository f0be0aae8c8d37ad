"""The finite bounds of a nonlinear problem, each with a gap and a dual."""

from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats, Ints, Mask
from netequil.solvers.compiled import compiled, in_place
from netequil.solvers.result import Guess

Pairs = tuple[Ints, Floats, Floats, Floats]  # by bound: its variable, sign, gap and dual


@dataclass(frozen=True)
class Bounds:
    """The finite bounds of the variables that are not `fixed`: the lower ones, then the upper."""

    at: Ints  # each bound's variable
    sign: Floats
    level: Floats
    fixed: Mask

    @classmethod
    def of(cls, lower: Floats, upper: Floats) -> "Bounds":
        fixed = lower == upper
        low, high = (np.flatnonzero(np.isfinite(bound) & ~fixed) for bound in (lower, upper))
        return cls(
            at=np.concatenate([low, high]).astype(np.uint32),
            sign=np.repeat([1.0, -1.0], [len(low), len(high)]),
            level=np.concatenate([lower[low], upper[high]]),
            fixed=fixed,
        )

    def gaps(self, z: Floats) -> Floats:
        return self.sign * (z[self.at] - self.level)

    def placed(self, z: Floats, gap: Floats) -> Floats:
        """z with each variable above a bound of zero at its gap, which keeps every digit."""
        from_zero = (self.level == 0) & (self.sign > 0)
        z[self.at[from_zero]] = gap[from_zero]
        return z

    def resting(self, z: Floats, holds: Mask) -> Guess:
        """z, with each variable on the bound that holds."""
        z, held = z.copy(), self.fixed.copy()
        z[self.at[holds]] = self.level[holds]
        held[self.at[holds]] = True
        return Guess(z, held)


@compiled
def shifted(base: Floats, at: Ints, gap: Floats, dual: Floats) -> Floats:
    shift = base.copy()
    for k in range(len(at)):
        shift[at[k]] += dual[k] / gap[k]
    return shift


@in_place
def directions(change: Floats, pairs: Pairs, target: Floats, moves: Floats) -> None:
    """Fill `moves` with the changes in gaps and duals that bring their products to `target`."""
    at, sign, gap, dual = pairs
    closing, falling = moves[0], moves[1]
    for k in range(len(at)):
        closing[k] = sign[k] * change[at[k]]
    for k in range(len(at)):
        falling[k] = (target[k] - dual[k] * closing[k]) / gap[k] - dual[k]
