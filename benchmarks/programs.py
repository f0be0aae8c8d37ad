"""A model's tables as the program that general solvers take, and those solvers.

It is written from the tables, and shares nothing with the assembler.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp


class Program(NamedTuple):
    """Minimise slope.x^2 / 2 + cost.x, with 0 <= x <= upper and `balance` x >= `needed`."""

    slope: np.ndarray
    cost: np.ndarray
    upper: np.ndarray
    balance: Any
    needed: np.ndarray
    markets: list[tuple[str, str, int]]  # each row's node, good and period

    def objective(self, x: np.ndarray) -> float:
        return float(x @ (self.slope * x / 2 + self.cost))

    def bound(self, prices: np.ndarray) -> float:
        """What no plan can cost less than, by duality. It is the optimum at equilibrium prices."""
        loss = self.cost - self.balance.T @ prices
        turnover = np.abs(self.cost) + abs(self.balance).T @ prices
        loss[np.abs(loss) < 1e-11 * turnover] = 0.0  # or a rounding error would gain without end
        with np.errstate(divide="ignore", invalid="ignore"):
            best = np.where(loss < 0, np.minimum(-loss / self.slope, self.upper), 0.0)
        return float(best @ (self.slope * best / 2 + loss) + prices @ self.needed)


def program_of(tables: dict[str, Any]) -> Program:
    """For the columns that the generators in `industries` and `shapes` use."""
    periods = range(1, tables.get("periods", 1) + 1)
    goods = sorted({row.get("good", "good") for row in (*tables["supply"], *tables["demand"])})
    markets: dict[tuple[str, str, int], int] = {}
    columns, entries, fixed = [], [], []

    def market(*key: Any) -> int:
        return markets.setdefault(key, len(markets))

    def activity(row: dict, cost: float, slope: float, made: dict[int, float]) -> None:
        entries.extend((at, len(columns), amount) for at, amount in made.items())
        columns.append((slope, cost, row.get("capacity", np.inf)))

    def spelt_out(name: str) -> list[tuple[dict, str, int]]:
        return [
            (row, good, period)
            for row in tables.get(name, [])
            for good in ([row.get("good")] if "good" in row or name == "processing" else goods)
            for period in ([row["period"]] if "period" in row else periods)
        ]

    for name, sign in (("supply", 1), ("demand", -1)):
        for row, good, period in spelt_out(name):
            at = market(row["node"], good, period)
            if "quantity" in row:
                fixed.append((at, -sign * row["quantity"]))
            else:
                price = row.get("price_intercept", row.get("price"))
                activity(row, sign * price, sign * row.get("price_slope", 0.0), {at: sign})
    for row, good, period in spelt_out("links"):
        ends = {market(row["from"], good, period): -1, market(row["to"], good, period): 1}
        activity(row, row["cost"], 0.0, ends)
    for row, _, period in spelt_out("processing"):
        recipe = {good: -amount for good, amount in row["input"].items()} | row["output"]
        made = {market(row["node"], good, period): amount for good, amount in recipe.items()}
        activity(row, row.get("cost", 0.0), 0.0, made)
    for row, good, period in spelt_out("storage"):
        if period < periods[-1]:
            now, then = (market(row["node"], good, period + k) for k in (0, 1))
            activity(row, row["cost"], 0.0, {now: -1, then: 1 - row.get("loss", 0.0)})

    rows, at, amounts = zip(*entries, strict=True)
    balance = sp.csc_matrix((amounts, (rows, at)), (len(markets), len(columns)), dtype=float)
    needed = np.zeros(len(markets))
    for row, amount in fixed:
        needed[row] += amount
    return Program(*np.array(columns).T.copy(), balance, needed, list(markets))


def prices_in(program: Program, prices: pd.DataFrame) -> np.ndarray:
    """Our table of prices, in the order of the program's rows."""
    if "period" not in prices:
        prices = prices.assign(period=1)
    keyed = prices.assign(period=prices.period.astype(int)).set_index(["node", "good", "period"])
    return keyed.price.loc[program.markets].to_numpy()


def by_piqp(program: Program) -> np.ndarray:
    import piqp

    solver = piqp.SparseSolver()
    solver.setup(
        sp.diags(program.slope, format="csc"),
        program.cost,
        G=program.balance,
        h_l=program.needed,
        x_l=np.zeros(len(program.cost)),
        x_u=program.upper,
    )
    solver.solve()
    return solver.result.x.copy()


def by_highs(program: Program) -> np.ndarray:
    """For a linear program."""
    import highspy

    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = program.balance.shape
    lp.col_cost_, lp.col_upper_ = program.cost, program.upper
    lp.col_lower_ = np.zeros(lp.num_col_)
    lp.row_lower_, lp.row_upper_ = program.needed, np.full(lp.num_row_, np.inf)
    matrix = lp.a_matrix_
    matrix.start_, matrix.index_ = program.balance.indptr, program.balance.indices
    matrix.value_ = program.balance.data
    solver = highspy.Highs()
    solver.silent()
    solver.passModel(lp)
    solver.run()
    return np.array(solver.getSolution().col_value)
