"""Which classes of Asmuth, Eaves and Peterson each of a stack of small matrices belongs to."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from netequil.arrays import Floats, Mask

# Copositivity is co-NP-complete: the exact test visits every principal submatrix.
MOST_GOODS, _MOST_SUBMATRICES = 12, 2_000_000
_ZERO = 1e-11


@dataclass(frozen=True)
class Classes:
    """One flag a matrix. Where `undecided`, the others say only what has not been ruled out."""

    plus: Mask  # copositive-plus
    strict: Mask  # strictly copositive
    no_free_gain: Mask  # no f >= 0 has f.C f = 0 and c.f < 0
    undecided: Mask


def _normalised(matrices: Floats) -> tuple[Floats, Floats]:
    """Symmetric parts with a unit diagonal where it is not zero, so that units do not matter."""
    size = np.sqrt(np.abs(np.diagonal(matrices, axis1=1, axis2=2)))
    size = np.where(size > 0, size, 1.0)
    outer = size[:, :, None] * size[:, None, :]
    mirrored = matrices.transpose(0, 2, 1)
    symmetric = (matrices + mirrored) / 2
    symmetric[np.abs(symmetric) <= 1e-15 * np.abs(matrices)] = 0.0
    return symmetric / outer, size


def definiteness(matrices: Floats) -> tuple[Mask, Mask]:
    """Which matrices are positive semidefinite, and which positive definite."""
    S, _ = _normalised(matrices)
    lowest = np.linalg.eigvalsh(S)[:, 0]
    flat = np.diagonal(S, axis1=1, axis2=2) == 0
    return (lowest >= -_ZERO) & ~(flat[:, :, None] & (S != 0)).any(axis=(1, 2)), lowest > _ZERO


def classify(C: Floats, c: Floats) -> Classes:
    S, size = _normalised(C)
    c = c / size
    goods = C.shape[1]
    _, definite = definiteness(C)
    diagonal = np.diagonal(S, axis1=1, axis2=2)
    flat = diagonal == 0
    # Zeros of the form along an axis. Without negative entries there are no others.
    plus = (diagonal >= 0).all(axis=1) & ~(flat[:, :, None] & (S != 0)).any(axis=(1, 2))
    strict, no_gain = np.array([(diagonal > 0).all(axis=1), ~(flat & (c < 0)).any(axis=1)])
    hard = np.flatnonzero(~definite & (S < 0).any(axis=(1, 2)) & plus)

    undecided = np.zeros(len(C), dtype=bool)
    if goods > MOST_GOODS or len(hard) * 2**goods > _MOST_SUBMATRICES:
        undecided[hard] = True
        return Classes(plus, strict, no_gain, undecided)
    # Kaplan (2000): S is copositive unless a principal submatrix has a positive eigenvector with a
    # negative eigenvalue. Those with eigenvalue zero generate all the zeros of the form.
    for count in range(2, goods + 1) if len(hard) else ():
        for subset in map(np.array, combinations(range(goods), count)):
            values, vectors = np.linalg.eigh(S[np.ix_(hard, subset, subset)])
            vectors = vectors * np.sign(vectors[:, :1, :])
            positive = (vectors > 1e-9).all(axis=1)
            negative, zero = positive & (values < -_ZERO), positive & (np.abs(values) <= _ZERO)
            bends = (np.abs(S[hard][:, :, subset] @ vectors) > 1e-8).any(axis=1)
            costs = c[hard][:, None, subset]
            gains = (costs @ vectors)[:, 0] < -_ZERO * (np.abs(costs) @ np.abs(vectors))[:, 0]
            plus[hard] &= ~(negative | (zero & bends)).any(axis=1)
            strict[hard] &= ~(negative | zero).any(axis=1)
            no_gain[hard] &= ~(zero & gains).any(axis=1)
    return Classes(plus, strict, no_gain, undecided)
