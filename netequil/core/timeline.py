"""Which period follows which. Nothing else may assume that it is the next in the list."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netequil.arrays import Index, Ints, Mask


@dataclass(frozen=True, eq=False)
class Timeline:
    periods: pd.Index  # empty in a model without time, which counts as one period
    parent: Ints  # by period: the one that it follows, or -1 for the first

    @classmethod
    def in_order(cls, periods: Sequence[str]) -> "Timeline":
        return cls(pd.Index(periods), np.arange(max(len(periods), 1)) - 1)

    def __len__(self) -> int:
        return len(self.parent)

    @property
    def is_first(self) -> Mask:
        return self.parent < 0

    def during(self, period: Index) -> str:
        return f" in period {self.periods[period]}" if len(self.periods) and period >= 0 else ""
