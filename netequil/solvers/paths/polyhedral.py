"""A piecewise-linear economy as arrays, and what a path method finds for it."""

from dataclasses import dataclass, field, replace

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Mask, Sparse, max_by, ratio, sum_by


@dataclass(frozen=True)
class Polyhedral:
    """Elken's Section II.3, with the activities of all households and firms side by side.

    Levels x lie between `lower` and `upper`, and `use @ x` is at most the sum of `holdings` (equal
    to it in the rows marked `exact`). A row is a good, or a constraint of one household or firm,
    whose right-hand side then belongs to that household or to the firm's owners. Household i has
    utility `utility[i] @ x`, and gets `shares[i, j]` of the rent on the bounds of activity j.
    """

    use: Sparse  # rows x activities
    holdings: Floats  # households x rows
    utility: Sparse  # households x activities
    shares: Sparse  # households x activities
    lower: Floats
    upper: Floats
    exact: Mask
    export: Floats  # by row: the bundle e that the auxiliary program maximises, worth 1
    unit: Floats  # by row: a typical amount, or 0 if it is to be inferred

    @property
    def households(self) -> int:
        return len(self.holdings)

    def scaled(self) -> tuple["Polyhedral", "Units"]:
        """The same economy with amounts, levels and utilities of order one."""
        entries = sp.coo_array(sp.vstack([self.utility, self.use]))
        entries.eliminate_zeros()
        m = self.households
        row, level = _units(entries, np.concatenate([np.zeros(m), self.unit]))
        per_level = sp.diags_array(level)
        export = self.export / row[m:]
        scaled = replace(
            self,
            use=sp.csc_array(sp.diags_array(1 / row[m:]) @ self.use @ per_level),
            holdings=self.holdings / row[m:],
            utility=sp.csc_array(sp.diags_array(1 / row[:m]) @ self.utility @ per_level),
            lower=self.lower / level,
            upper=self.upper / level,
            export=export / export.max(),
            unit=np.ones(len(export)),
        )
        return scaled, Units(row[:m], row[m:], level)


@dataclass(frozen=True)
class Units:
    utility: Floats
    row: Floats
    level: Floats


@dataclass
class Work:
    """The measures of Elken's Table 3.2, summed over all starts and approximations.

    A function evaluation is one household's budget. A Jacobian evaluation is m^2 derivatives.
    """

    cells: int = 0
    function_evaluations: int = 0
    jacobian_evaluations: float = 0.0
    lp_iterations: int = 0
    backward_steps: int = 0  # of the BCA
    restarts: int = 0  # paths begun again from a safer start
    approximations: int = 0
    tail_steps: int = 0  # Newton steps on the smooth conditions


@dataclass(frozen=True)
class Point:
    """Levels, row prices, utilities, and each household's cost of a unit of utility."""

    levels: Floats
    prices: Floats
    utilities: Floats
    weights: Floats
    violation: float  # of the piecewise-linear conditions, in scaled units
    # Where the path met each facet: the share of the way done, and the prices of the rows.
    progress: Floats = field(repr=False)
    path: Floats = field(repr=False)


def _units(entries: Sparse, known: Floats) -> tuple[Floats, Floats]:
    """Units spread from the rows that have them to their activities, and on to further rows."""
    rows, columns = entries.shape
    size, row, level = np.abs(entries.data), known.copy(), np.zeros(columns)
    while True:
        heaviest = max_by(entries.col, ratio(size, row[entries.row]), columns)
        level = np.where(level > 0, level, ratio(1.0, heaviest))
        usable = (level[entries.col] > 0) & (row[entries.row] == 0)
        if not usable.any():
            break
        logs = np.log(size[usable] * level[entries.col[usable]])
        count = sum_by(entries.row[usable], np.ones(len(logs)), rows)
        mean = ratio(sum_by(entries.row[usable], logs, rows), count)
        row = np.where(count > 0, np.exp(mean), row)
    # Powers of two lose no digits.
    row, level = (np.exp2(np.rint(np.log2(np.where(u > 0, u, 1.0)))) for u in (row, level))
    return row, level
