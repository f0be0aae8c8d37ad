"""A model's tables as the program that general solvers take, and those solvers.

It is written from the tables, and shares nothing with the assembler.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

from benchmarks.networks import Affine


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


def road_program(net: Affine) -> tuple[Any, np.ndarray, Any]:
    """Minimise x.P x / 2 + c.x over flows >= 0 and net exports, subject to E x = 0."""
    (links, goods), nodes = net.c.shape, len(net.a)
    places = np.concatenate([net.tail, net.head]), np.tile(np.arange(links), 2)
    incidence = sp.csr_array((np.repeat([1.0, -1.0], links), places), (nodes, links))
    E = sp.hstack([sp.kron(incidence, sp.eye_array(goods), "csr"), -sp.eye_array(net.a.size)])
    blocks = np.concatenate([net.C, net.A])
    P = sp.triu(
        sp.bsr_array((blocks, np.arange(len(blocks)), np.arange(len(blocks) + 1))), format="csc"
    )
    P.eliminate_zeros()
    return sp.csc_matrix(P), np.concatenate([net.c.ravel(), net.a.ravel()]), sp.csc_matrix(E)


def road_residual(net: Affine, flow: np.ndarray) -> float:
    """The paper's conditions, from the flows alone: the same yardstick for every solver."""
    flow, exports = flow.reshape(net.c.shape), np.zeros_like(net.a)
    np.add.at(exports, net.tail, flow)
    np.subtract.at(exports, net.head, flow)
    price = np.einsum("ijk,ik->ij", net.A, exports) + net.a
    gap = price[net.tail] + np.einsum("sjk,sk->sj", net.C, flow) + net.c - price[net.head]
    return float(np.abs(np.minimum(flow / np.abs(flow).max(0), gap / np.abs(price).max(0))).max())


def road_by_piqp(program: tuple[Any, np.ndarray, Any]) -> np.ndarray:
    """The flows."""
    import piqp

    P, c, E = program
    exports = E.shape[0]
    solver = piqp.SparseSolver()
    solver.setup(
        P, c, E, np.zeros(exports), x_l=np.repeat([0, -np.inf], [len(c) - exports, exports])
    )
    solver.solve()
    return solver.result.x[:-exports].copy()


def road_by_clarabel(program: tuple[Any, np.ndarray, Any]) -> np.ndarray:
    import clarabel

    P, c, E = program
    exports = E.shape[0]
    rows = sp.csc_matrix(sp.vstack([E, -sp.eye_array(len(c) - exports, len(c))]))
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    cones = [clarabel.ZeroConeT(exports), clarabel.NonnegativeConeT(len(c) - exports)]
    solution = clarabel.DefaultSolver(P, c, rows, np.zeros(rows.shape[0]), cones, settings).solve()
    return np.array(solution.x[:-exports])


def for_ipopt(tables: dict[str, Any]) -> Callable[[], np.ndarray]:
    """A call that finds the consumers' prices of `cases.world`, if it has no tariffs.

    It maximises the area between the curves, less freight. Building it is not part of the call.
    """
    import casadi

    supply, demand, links = (tables[name] for name in ("supply", "demand", "links"))
    markets, goods = len(supply), supply.good.nunique()
    # Home sales are further links, which cost nothing.
    ends = (
        np.append(links[end] * goods + links.good, np.arange(markets)) for end in ("from", "to")
    )
    leaving, arriving = (
        casadi.DM(sp.csc_matrix((np.ones(len(end)), (end, np.arange(len(end)))))) for end in ends
    )
    cost = np.append(links.cost, np.zeros(markets))
    made, used, flow = (casadi.MX.sym("x", size) for size in (markets, markets, len(cost)))

    def area(curves: pd.DataFrame, quantity: Any) -> Any:
        power = 1 + 1 / curves.elasticity.to_numpy()
        size, price = curves.quantity.to_numpy(), curves.price.to_numpy()
        return casadi.dot(casadi.DM(price * size / power), (quantity / size) ** casadi.DM(power))

    problem = {
        "x": casadi.vertcat(made, used, flow),
        "f": area(supply, made) - area(demand, used) + casadi.dot(casadi.DM(cost), flow),
        "g": casadi.vertcat(used - arriving @ flow, leaving @ flow - made),
    }
    options = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}
    solver = casadi.nlpsol("world", "ipopt", problem, options)
    start = np.concatenate([supply.quantity, demand.quantity, np.ones(len(cost))])
    return lambda: solver(x0=start, lbx=0, lbg=0, ubg=0)["lam_g"].full()[:markets, 0]
