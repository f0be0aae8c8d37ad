"""Every condition of equilibrium, recomputed from a model's tables and the reported numbers."""

import numpy as np

from netequil.core.conditions import Verdict
from netequil.core.registry import loaded
from netequil.core.result_tables import Numbers
from netequil.network import features
from netequil.network.check.balances import check_balances
from netequil.network.check.checker import Checker
from netequil.network.check.markets import (
    check_curves,
    check_maps,
    check_prices_after_tax,
    check_sales,
    check_totals,
)
from netequil.network.check.shipping import check_shipping
from netequil.network.model.spec import Spec


def check(spec: Spec, numbers: Numbers, leniency: float = 1.0) -> Verdict:
    """Errors are measured against each market's own size, times `leniency`: see `sizes`."""
    # An overflow or a NaN is not an accident here: it counts as an infinite violation.
    with np.errstate(all="ignore"):
        checker = Checker(spec, numbers, leniency)
        check_maps(checker)
        check_curves(checker, "supply")
        check_curves(checker, "demand")
        check_prices_after_tax(checker)
        check_totals(checker)
        check_sales(checker)
        check_shipping(checker)
        for feature in loaded(features, "check"):
            feature.check(checker)
        check_balances(checker)
    return checker.conditions.verdict()
