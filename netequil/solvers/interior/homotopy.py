"""From a nearby solution to the new one's active set, a change of the set at a time.

The point solves a problem whose q is off by the point's own error. That error is taken away along
a straight line, and each variable changes sides where it meets a bound, or where its row turns.
"""

import numpy as np

from netequil.arrays import Floats, Mask
from netequil.solvers.budget import Budget
from netequil.solvers.compiled import in_place
from netequil.solvers.interior.active_set import LinearSystem, Ordered, hold
from netequil.solvers.problem import violation
from netequil.solvers.result import Guess

_PATIENCE = 12  # changes beyond the pace that would just arrive
_NOISE = 1e-9  # a change that is smaller, over the whole way, is left to the finish


def follow(system: LinearSystem, data: Ordered, guess: Guess, budget: Budget, most: int) -> bool:
    """Move `guess` along. Returns whether it arrived within `most` changes."""
    q, lower, upper = data
    z, held = guess.z, guess.held
    value = system.times(z) + q
    lack = -np.sign(value) * violation(z, value, lower, upper)
    value += lack
    left = 1.0
    for changes in range(most + 1):
        if budget.spent() or changes > _PATIENCE + most * (1 - left):
            break
        hold(system, held)
        budget.iterations += 1
        change = system.solve(lack)
        rise = system.times(change) - lack
        length, turning = _first_change(z, change, value, rise, lower, upper, held, left)
        z += length * change
        if turning < 0:
            return True
        value += length * rise
        left -= length
        held[turning] ^= True
        value[turning] = 0.0
        if held[turning]:
            z[turning] = lower[turning] if change[turning] < 0 else upper[turning]
    return False


@in_place
def _first_change(
    z: Floats,
    change: Floats,
    value: Floats,
    rise: Floats,
    lower: Floats,
    upper: Floats,
    held: Mask,
    left: float,
) -> tuple[float, int]:
    """How far along that is, and whose it is; or -1 if there is none in what is `left`."""
    length, turning = left, -1
    for i in range(len(z)):
        low, high, own = lower[i], upper[i], z[i]
        sign = (1.0 if own == low else -1.0) * (low < high)
        free_room = own - low if change[i] < 0 else high - own
        room = sign * value[i] if held[i] else free_room
        speed = -sign * rise[i] if held[i] else abs(change[i])
        if (room < length * speed) & (speed * left > _NOISE):
            length, turning = max(room, 0.0) / speed, i
    return length, turning
