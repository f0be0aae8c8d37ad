"""The checker: recomputes every equilibrium condition from a model's tables and reported numbers.

It reads the tables by itself, so a mistake in the assembler's reading cannot pass here.
"""

import numpy as np

from netequil.conditions import Verdict
from netequil.network.check.activities import check_processing, check_storage
from netequil.network.check.balances import check_balances
from netequil.network.check.books import Books, Numbers
from netequil.network.check.markets import (
    check_curves,
    check_maps,
    check_price_bounds,
    check_prices_after_tax,
    check_sales,
)
from netequil.network.check.shipping import check_shipping
from netequil.network.model.spec import Spec

__all__ = ["Numbers", "check"]


def check(spec: Spec, numbers: Numbers, leniency: float = 1.0) -> Verdict:
    """Errors are measured against each market's own size, times `leniency`: see `sizes`."""
    # An overflow or a NaN is not an accident here: it counts as an infinite violation.
    with np.errstate(all="ignore"):
        books = Books(spec, numbers, leniency)
        check_maps(books)
        check_curves(books, "supply")
        check_curves(books, "demand")
        check_prices_after_tax(books)
        check_price_bounds(books)
        check_sales(books)
        check_shipping(books)
        check_processing(books)
        check_storage(books)
        check_balances(books)
    return books.conditions.verdict()
