"""A network's conditions as those of the least total cost, with each cost a curve of one variable.

Only a model whose conditions have such a form is an economy with quasi-linear households.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NoReturn

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from netequil.arrays import Floats, Ints, Mask, Sparse, diagonal_blocks, max_by, membership, min_by
from netequil.core.registry import require_support
from netequil.core.terms import call
from netequil.errors import InputError
from netequil.network.assembly.problem import Assembly
from netequil.network.feature import features_of
from netequil.network.model.curves import Curves, Form, curves_of
from netequil.network.model.spec import Spec

_ASYMMETRIC = "cross effects that are not symmetric"


@dataclass
class Surplus:
    """Minimise the cost of levels x, subject to `delivery @ x + stock` >= 0 (= 0 where `exact`).

    The marginal cost of level j is constant[j] + slope[j] x[j], or a function in `curved`. Levels
    and rows are the assembly's, followed by the sums that costs depend on and their definitions.
    """

    delivery: Sparse
    stock: Floats
    exact: Mask
    row_unit: Floats
    constant: Floats
    slope: Floats
    lower: Floats
    upper: Floats
    unit: Floats
    # Solving a system of demands for its prices mixes the rows. For a good that is not bought, the
    # others then see its choke price in place of its price; `spill @ gaps` is the error made.
    spill: Sparse
    curved: list[tuple[Ints, Callable[[Floats], Floats]]] = field(default_factory=list)

    def add_sums(self, weights: Sparse, slope: Any, lower: float) -> Ints:
        """New levels equal to `weights @ x`."""
        count = weights.shape[0]
        before = len(self.unit)
        weights = sp.csr_array(weights)
        weights.resize(count, before)
        blocks = [[self.delivery, None], [-weights, sp.eye_array(count)]]
        self.delivery = sp.block_array(blocks, format="csc")
        unit = abs(weights) @ self.unit
        added = {"stock": 0.0, "exact": True, "row_unit": unit, "unit": unit, "constant": 0.0}
        for name, values in (added | {"slope": slope, "lower": lower, "upper": np.inf}).items():
            setattr(self, name, np.append(getattr(self, name), np.broadcast_to(values, count)))
        return before + np.arange(count)


class LeastCost:
    """`surplus()` raises InputError, naming the cause, for a model that has no such form."""

    def __init__(self, spec: Spec, assembly: Assembly, method: str) -> None:
        self.spec = spec
        self.assembly = assembly
        self.method = method
        self.prices = np.flatnonzero(assembly.is_price)
        self.levels = np.flatnonzero(~assembly.is_price)
        self.level_of = np.cumsum(~assembly.is_price) - 1
        variables, rows = assembly.variables("curves", "quantity")
        self.curve_levels = self.level_of[variables[np.argsort(rows)]]

    def refuse(self, cause: str) -> NoReturn:
        fits = "slcp" if self.assembly.terms else "lemke"
        words = "solves a network as an economy of price takers, and this one has no such form"
        raise InputError(f"{self.method} {words} because of {cause}; use {fits} or auto")

    def surplus(self) -> Surplus:
        self._refuse_wedges()
        affine, scaling = self.assembly.affine, self.assembly.scaling
        levels = self.levels
        prices = self.prices
        M = sp.csr_array(affine.M)
        if M[prices][:, prices].nnz:
            self.refuse(_ASYMMETRIC)
        delivery, valuation = M[prices][:, levels], -M[levels][:, prices]
        lower, upper = affine.lower[levels], affine.upper[levels]
        sides = [curves_of(self.spec, side) for side in ("supply", "demand")]
        curved = self._nonlinear_curves(sides)
        plain = lower < upper
        for which, _ in curved:
            plain[which] = False

        # Each row is turned so that it reads: marginal cost, less the worth of what is delivered.
        turn = self._inverse_forms(sides, delivery, valuation, plain)
        valuation, slopes = turn @ valuation, turn @ M[levels][:, levels]
        constant = turn @ affine.q[levels] + slopes @ np.where(lower < upper, 0.0, lower)
        slopes = sp.csr_array(slopes @ sp.diags_array(1.0 * (lower < upper)))
        valuation += sp.diags_array(1.0 * ~plain) @ delivery.T
        traffic, strength, power = self._congestion(lower < upper)
        per_row, per_level = self._discounts(delivery, valuation, slopes, traffic)

        form = Surplus(
            delivery=sp.csc_array(sp.diags_array(per_row) @ delivery),
            stock=per_row * affine.q[prices],
            exact=np.isinf(affine.lower[prices]),
            row_unit=per_row * scaling.w[prices],
            constant=per_level * constant,
            slope=np.zeros(len(levels)),
            lower=lower,
            upper=upper,
            unit=scaling.z[levels],
            spill=sp.diags_array(per_level) @ (turn - sp.diags_array(turn.diagonal())),
        )
        form.curved = [(j, _times(cost, per_level[j])) for j, cost in curved]
        self._separate(form, sp.csr_array(sp.diags_array(per_level) @ slopes))
        if traffic.shape[0]:
            strength = strength * (traffic @ per_level) / traffic.sum(axis=1)
            sums = form.add_sums(traffic, 0.0, 0.0)
            form.curved.append((sums, _times(lambda flow: flow ** power[:, None], strength)))
        return form

    def _refuse_wedges(self) -> None:
        spec = self.spec
        require_support(spec.features, "path_methods", self.method, "use auto")
        if spec.traders.any_power:
            self.refuse("market power")
        for rate in (spec.duties.tariff_rate, spec.duties.export_tax_rate):
            if (dutiable := (rate != 0) & spec.may_carry).any():
                self.refuse(f"the ad valorem duty on {spec.link_name(dutiable.argmax())}")
        if spec.duties_beyond_quota.tariff_rate.any():
            self.refuse("the ad valorem duty beyond a quota")
        for cause in filter(None, (feature.path_obstacle(spec) for feature in features_of(spec))):
            self.refuse(cause)

    def _nonlinear_curves(self, sides: list[Curves]) -> list[tuple[Ints, Any]]:
        found: list[tuple[Ints, Any]] = []
        for curves in sides:
            rows = np.flatnonzero(curves.form >= Form.ISOELASTIC)
            if curves.has_cross[rows].any():
                market = self.spec.market_name(curves.market[rows[curves.has_cross[rows]][0]])
                self.refuse(f"{_ASYMMETRIC}, in the isoelastic {curves.side} of {market}")
            if len(rows):
                levels = self.curve_levels[self.spec.curve_rows(curves.side)[rows]]
                found.append((levels, _marginal_cost(curves, rows)))
        return found

    def _inverse_forms(
        self, sides: list[Curves], delivery: Sparse, valuation: Sparse, plain: Mask
    ) -> Sparse:
        """Rows that give quantities in terms of several prices are solved for those prices."""
        turn = sp.csr_array(sp.diags_array(1.0 * plain))
        for curves in sides:
            levels = self.curve_levels[self.spec.curve_rows(curves.side)]
            levels = levels[(curves.form == Form.DIRECT) & curves.has_cross & plain[levels]]
            if not len(levels):
                continue
            own = sp.csc_array(delivery)[:, levels]
            mix = sp.csr_array(valuation[levels] @ own)
            if len(np.unique(own.indices)) < len(levels) or mix.nnz != valuation[levels].nnz:
                self.refuse(f"{_ASYMMETRIC}, in {curves.side}")
            for members, blocks in diagonal_blocks(mix):
                if not (np.linalg.cond(blocks) < 1e12).all():
                    self.refuse(f"{curves.side} curves that cannot be solved for their prices")
                change = np.linalg.inv(blocks) - np.eye(blocks.shape[1])
                rows, columns = np.broadcast_arrays(members[:, :, None], members[:, None, :])
                places = levels[rows.ravel()], levels[columns.ravel()]
                turn += sp.csr_array((change.ravel(), places), shape=turn.shape)
        return turn

    def _congestion(self, open_: Mask) -> tuple[Sparse, Floats, Floats]:
        """For each link with nonlinear congestion: the flows on it, its strength and its power."""
        spec = self.spec
        flows, shipments = self.assembly.variables("flows", "flow")
        flows, row = self.level_of[flows], spec.traders.shipped_row[shipments]
        flows, row = flows[open_[flows]], row[open_[flows]]
        power = spec.costs.power[row]
        strength = (spec.costs.congestion * spec.costs.is_curved)[row]
        edge = spec.edge[row]
        count = spec.edge_count
        slowed = max_by(edge, strength, count) > 0
        found = []
        for values in (strength, power):
            most = max_by(edge, values, count)
            if (uneven := slowed & (most != min_by(edge, values, count)))[edge].any():
                link = spec.link_name(row[uneven[edge].argmax()], with_good=False)
                self.refuse(f"{_ASYMMETRIC}, in the congestion of {link}")
            found.append(most[slowed])
        traffic = sp.csr_array((np.ones(len(row)), (edge, flows)), (count, len(self.levels)))
        return traffic[slowed], found[0], found[1]

    def _discounts(
        self, delivery: Sparse, valuation: Sparse, slopes: Sparse, traffic: Sparse
    ) -> tuple[Floats, Floats]:
        """Factors that put all rows in present value, if a feature charges interest."""
        rows = len(self.prices)
        logs = np.zeros(sum(delivery.shape))
        discounting = (feature.discounting(self.spec) for feature in features_of(self.spec))
        if uneven := next(filter(None, discounting), None):
            pairs = sp.coo_array(delivery.T.multiply(valuation))
            gap = np.log(np.abs(pairs.data)) - 2 * np.log(np.abs(delivery[pairs.col, pairs.row]))
            tied = sp.coo_array(abs(slopes) + traffic.T @ traffic)
            heads = np.concatenate([pairs.col, rows + tied.col])
            tails = rows + np.concatenate([pairs.row, tied.row])
            logs = _potentials(heads, tails, np.append(gap, np.zeros(tied.nnz)), len(logs))
        per_row, per_level = np.exp(logs[:rows]), np.exp(logs[rows:])
        delivered = delivery.T @ sp.diags_array(per_row)
        valued = sp.diags_array(per_level) @ valuation
        if len(_unequal(valued, delivered, abs(delivered).max(axis=1))):
            self.refuse(uneven or _ASYMMETRIC)
        return per_row, per_level

    def _separate(self, form: Surplus, slopes: Sparse) -> None:
        """Write costs with symmetric cross effects as sums of squares."""
        scaled = sp.csr_array(sp.diags_array(form.unit) @ slopes @ sp.diags_array(form.unit))
        if len(rows := _unequal(scaled, scaled.T, abs(scaled).max(axis=1))):
            self.refuse(f"{_ASYMMETRIC}, in {self._name(rows[0])}")
        size = len(form.unit)
        for members, blocks in diagonal_blocks(scaled):
            values, vectors = np.linalg.eigh(blocks)
            noise = 1e-12 * np.abs(values).max(axis=1, keepdims=True)
            if (falling := (values < -noise).any(axis=1)).any():
                name = self._name(members[falling.argmax(), 0])
                self.refuse(f"marginal costs that fall, or benefits that rise, in {name}")
            if blocks.shape[1] == 1:
                form.slope[members[:, 0]] = values[:, 0] / form.unit[members[:, 0]] ** 2
                continue
            block, k = np.nonzero(values > noise)
            weights = vectors[block, :, k] / form.unit[members[block]]
            places = np.repeat(np.arange(len(k)), blocks.shape[1]), members[block].ravel()
            sums = sp.csr_array((weights.ravel(), places), (len(k), size))
            form.add_sums(sums, values[block, k], -np.inf)

    def _name(self, level: Any) -> str:
        spec = self.spec
        for table in ("markets", "supply", "demand"):
            if len(rows := np.flatnonzero(self.curve_levels[spec.curve_rows(table)] == level)):
                what = "market for" if table == "markets" else f"{table} of"
                return f"the {what} {spec.market_name(spec.market(spec[table])[rows[0]])}"
        flows, shipments = self.assembly.variables("flows", "flow")
        row = spec.traders.shipped_row[shipments[self.level_of[flows] == level][0]]
        return f"the cost of {spec.link_name(row)}"


def _marginal_cost(curves: Curves, rows: Ints) -> Callable[[Floats], Floats]:
    """A function from quantities (a line of them for each of `rows`) to costs in market money.

    Demand's marginal cost is its price, negated.
    """
    form, market = curves.form[rows], curves.market[rows, None]
    curved = form == Form.ISOELASTIC
    quantity, price, elasticity = (
        column[rows[curved], None] for column in (curves.quantity, curves.price, curves.slope)
    )

    def cost(x: Floats) -> Floats:
        local = np.empty(x.shape)
        local[curved] = price * (x[curved] / quantity) ** (1 / elasticity)
        for k in np.flatnonzero(~curved):
            function = curves.functions[rows[k]]
            direct = form[k] == Form.PRICE_FUNCTION
            price_at: Any = call if direct else partial(_price, sign=curves.sign)
            local[k] = [price_at(function, q) for q in x[k]]
        return curves.sign * (local - curves.offset[market]) / curves.factor[market]

    return cost


def _price(quantity_at: Any, quantity: float, sign: int) -> float:
    """The price at which a rising (sign 1) or falling curve gives `quantity`, by bisection.

    It is infinite if no price is high enough, and zero or less if none is low enough.
    """
    low, high = -60.0, 60.0  # the inverse hyperbolic sine of the price, in units of 1e-9
    for _ in range(56):
        middle = (low + high) / 2
        gap = sign * (call(quantity_at, 1e-9 * np.sinh(middle)) - quantity)
        # Many curves mean nothing at negative prices, so the search goes there only from zero.
        too_low = gap < 0 or (np.isnan(gap) and middle <= 0)
        low, high = (middle, high) if too_low else (low, middle)
    return np.inf if high == 60 else float(1e-9 * np.sinh(high))


def _times(cost: Callable[[Floats], Floats], factor: Floats) -> Callable[[Floats], Floats]:
    return lambda x: factor[:, None] * cost(x)


def _unequal(first: Sparse, second: Sparse, size: Sparse) -> Ints:
    """The rows in which two matrices differ by more than rounding error in `size`."""
    gap = sp.coo_array(first - second)
    return gap.row[np.abs(gap.data) > 1e-9 * size.toarray().ravel()[gap.row]]


def _potentials(heads: Ints, tails: Ints, gaps: Floats, size: int) -> Floats:
    """The u that makes u[heads] - u[tails] as near to `gaps` as can be."""
    incidence = (membership(heads, size) - membership(tails, size)).T
    laplacian = incidence.T @ incidence
    grounded = np.zeros(size)
    grounded[np.unique(connected_components(laplacian)[1], return_index=True)[1]] = 1.0
    return spsolve(sp.csc_array(laplacian + sp.diags_array(grounded)), incidence.T @ gaps)
