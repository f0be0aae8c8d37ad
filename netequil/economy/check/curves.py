"""The checker's own reading of `demand` and `supply`: each row's formula as it is written."""

import numpy as np

from netequil.arrays import Floats, ratio
from netequil.economy.model.cells import Cells
from netequil.economy.model.spec import Spec


class CurveRows:
    def __init__(self, spec: Spec, side: str, rates: Floats) -> None:
        """`rates` are the exchange rates, by market."""
        table = spec[side]
        self.market = spec.markets_of(side)
        self.rates = rates
        self.capacity = table.numbers("capacity")
        self.quantity = np.nan_to_num(table.numbers("quantity"))
        self.quantity_intercept = np.nan_to_num(table.numbers("quantity_intercept"))
        self.price_intercept = np.nan_to_num(table.numbers("price_intercept"))
        self.price_slope = table.numbers("price_slope")
        self.isoelastic = spec.names(side, "form") == "isoelastic"

        rows = np.arange(len(table))

        def with_own(column: str) -> Cells:
            cross = spec.amounts(side, column)
            own = rows, self.market, table.numbers(column)
            return Cells.of(cross.shape, cross.entries, own).nonzero()

        self.quantity_slopes = with_own("quantity_slope")
        self.elasticities = with_own("elasticity")
        stated: dict[int, float] = {}
        for name in (side, "supply" if side == "demand" else "demand"):
            for k in np.flatnonzero(spec[name].filled("price")):
                stated.setdefault(spec.markets_of(name)[k], spec.numbers(name, "price")[k])
        row, col, _ = self.elasticities.entries
        others = [stated.get(market, np.nan) for market in col]
        self.reference = np.where(col == self.market[row], table.numbers("price")[row], others)

        # By row: the price of its point, or where its line meets the axis; infinity if none.
        slope = self.quantity_slopes.at(rows, self.market)
        crossing = self.price_intercept + ratio(self.quantity_intercept, slope)
        local = np.fmax(table.numbers("price"), np.abs(crossing))
        self.named_prices = np.where(local > 0, local / rates[self.market], np.inf)

    def at(self, prices: Floats) -> tuple[Floats, Floats]:
        """By row: the quantity, and the size of the terms whose rounding errors it carries."""
        local = prices * self.rates
        powers = self.elasticities
        moved = local[powers.col] / self.reference
        factor = np.ones(len(self.market))
        np.multiply.at(factor, powers.row, moved**powers.data)
        curved = np.where(self.quantity > 0, self.quantity * factor, 0)
        terms = np.array([
            self.quantity * (1 - powers.row_sums()),
            self.quantity * powers.row_sums(powers.data * moved),
            self.quantity_intercept,
            self.quantity_slopes @ prices * self.rates[self.market],
            ratio(local[self.market], self.price_slope),
            -ratio(self.price_intercept, self.price_slope),
        ])  # fmt: skip
        wanted = np.where(self.isoelastic, curved, terms.sum(axis=0))
        quantity = np.clip(wanted, 0, self.capacity)
        gross = np.where(self.isoelastic, quantity, np.abs(terms).sum(axis=0))
        clipped = np.abs(wanted - quantity) > 1e-13 * gross
        return quantity, np.where(clipped, quantity, gross)
