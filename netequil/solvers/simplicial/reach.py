"""Bounds that make production sets compact, without moving the equilibrium."""

import numpy as np

from netequil.arrays import Floats


class Reach:
    """Talman takes bounds beyond anything attainable. Tight ones need far fewer pivots, so these
    follow the levels. One that gets in the way is doubled for good, which can happen only so often.
    """

    def __init__(self, unit: Floats, levels: Floats) -> None:
        self.least, self.most = 0.03 * unit, 2 * np.maximum(unit, np.abs(levels))

    def follow(self, levels: Floats) -> bool:
        """Says whether any bound was in the way."""
        size = np.abs(levels)
        binding = size > 0.99 * self.most
        self.least = np.where(binding, 2 * self.most, self.least)
        self.most = np.maximum(np.maximum(self.most / 2, 2 * size), self.least)
        return bool(binding.any())
