"""How the assembled conditions move with a parameter.

The assembler is the one statement of the conditions, so this asks it, at two nearby values.
Differences of second order are exact for all that enters linearly, and good to 1e-9 otherwise.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats
from netequil.core.model import spec_of
from netequil.errors import InputError
from netequil.network.assemble import assemble
from netequil.network.assembly.problem import Assembly
from netequil.network.network import Network
from netequil.study.sensitivity.local import Local

# The model with a number added to the parameter.
Moved = Callable[[float], Network]
_NUDGE = 2e-5


def slope(values: Sequence[Floats], step: float) -> Floats:
    """From values at 0, `step` and twice that."""
    with np.errstate(invalid="ignore"):
        return (4 * (values[1] - values[0]) - (values[2] - values[0])) / (2 * step)


@dataclass(frozen=True)
class Slopes:
    models: list[Network]  # at one step and at two
    assemblies: list[Assembly]
    push: Floats
    lower: Floats
    upper: Floats


def is_allowed(moved: Moved, step: float) -> bool:
    try:
        moved(step)
    except InputError:
        return False
    return True


def nudge(local: Local, moved: Moved, size: float) -> float:
    """A step, in whichever direction is allowed, that moves the scaled conditions by about 2e-5."""
    step = _NUDGE * (size or 1.0)
    if not is_allowed(moved, step):
        step = -step
    for _ in range(3):
        other = assemble(spec_of(moved(step)))
        if other.affine.size != len(local.z):
            break
        change = np.subtract(_state(other, local.z), _state(local.assembly, local.z))
        effect = np.abs(change / [local.scaling.w, local.scaling.z, local.scaling.z]).max()
        if _NUDGE / 30 < effect < _NUDGE * 30:
            break
        better = step * (_NUDGE / effect if effect else 1e3)
        if not is_allowed(moved, 2 * better):
            break
        step = better
    return step


def slopes(local: Local, moved: Moved, step: float) -> Slopes | None:
    """None if the change gives the problem other variables, as opening a closed link can."""
    models = [moved(step), moved(2 * step)]
    assemblies = [assemble(spec_of(model)) for model in models]
    if any(assembly.affine.size != len(local.z) for assembly in assemblies):
        return None
    states = [_state(assembly, local.z) for assembly in (local.assembly, *assemblies)]
    push, lower, upper = (slope(parts, step) for parts in zip(*states, strict=True))
    return Slopes(models, assemblies, push, lower, upper)


def _state(assembly: Assembly, z: Floats) -> tuple[Floats, Floats, Floats]:
    bounds = assembly.affine.lower, assembly.affine.upper
    lower, upper = (np.where(np.isinf(bound), 0.0, bound) for bound in bounds)
    return assembly.value(z), lower, upper
