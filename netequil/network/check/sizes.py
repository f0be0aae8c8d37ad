"""The size of each market, against which its errors are measured.

A market's quantity is the most that it makes, uses or stores, or that its straight curves are
stated in. A hub's is what passes through it. Neither counts as less than the good's smallest
market, nor than a billionth of its largest. A price counts as no less than the lowest positive one
at which its good is made or used.
"""

import numpy as np

from netequil.arrays import Floats, Ints, max_by, min_by, sum_by
from netequil.network.check.reading import Reported, Volumes, gives_price, is_isoelastic
from netequil.tables.table import Table

_LEAST_SHARE = 1e-9
# Cargo in transit leaves its rounding error in a market, however small that is. But a flow round a
# cycle can be as large as a solver likes, and must not hide a real error.
_TRANSIT = 1e-4
_FREE = 1e-3  # a good that is free everywhere counts as this share of the dearest


class Sizes:
    """`price` and `quantity` are by market, and `least`, the least quantity, is by good.

    `holding` is the quantity where each trader produces, if that is a pool of its own.
    """

    def __init__(self, reported: Reported, leniency: float) -> None:
        """`leniency` multiplies each size, up to that of the good's largest market."""
        spec, reading = reported.spec, reported.reading
        held = reported.traders.held_market
        goods = spec.shape[1]
        good, count = spec.market_good, spec.market_count
        volumes = Volumes(reported)
        for feature in reading.features:
            feature.add_volumes(reported, volumes)

        stated = {side: stated_quantity(spec[side]) for side in ("supply", "demand")}
        produced = max_by(reading.supply_holding, stated["supply"], len(held))
        produced = np.maximum(produced, np.maximum(volumes.made, volumes.kept))
        own = max_by(spec.market(spec["demand"]), stated["demand"], count)
        own = np.maximum(own, np.maximum(volumes.used, volumes.kept_by_consumers))
        own = np.maximum(own, sum_by(held, produced, count))

        flow = np.abs(reported.column("flows", "flow")[reported.used])
        ends = spec.origin[reported.used], spec.destination[reported.used]
        through = np.maximum(*(max_by(end, flow, count) for end in ends))
        largest = max_by(good, own, goods)
        largest = np.where(largest > 0, largest, max_by(good, through, goods))
        through = np.minimum(through, 1e6 * largest[good])
        least = _LEAST_SHARE * largest
        smallest = np.maximum(_lowest_positive(good, own, largest), least)[good]
        quantity = np.where(own > 0, np.maximum(own, _TRANSIT * through), through)
        quantity = np.maximum(quantity, smallest)
        holding = quantity[held]
        if not spec.settings.transshipment:
            holding = np.where(produced > 0, np.maximum(produced, least[good[held]]), holding)

        producers = max_by(held, np.abs(reported.value), count)
        level = np.maximum(np.abs(reported.price), producers)
        bought = (volumes.used > 0) | spec.has_rows("markets")
        sold = sum_by(held, volumes.made, count) > 0
        traded = np.maximum(np.abs(reported.price) * bought, producers * sold)
        highest = max_by(good, traded, goods)
        highest = np.where(highest > 0, highest, max_by(good, level, goods))
        highest = np.where(highest > 0, highest, _FREE * highest.max())
        price = np.maximum(level, _lowest_positive(good, traded, highest)[good])

        def eased(size: Floats, most: Floats) -> Floats:
            return size if leniency == 1 else np.clip(most, size, leniency * size)

        most = np.maximum(largest, max_by(good, through, goods))
        self.price = eased(price, highest[good])
        self.quantity = eased(quantity, most[good])
        self.holding = eased(holding, most[good[held]])
        self.least = eased(least, most)


def stated_quantity(curves: Table) -> Floats:
    """The quantity from which each straight curve subtracts, and whose rounding it inherits."""
    if not ("quantity" in curves or "quantity_intercept" in curves):
        return np.zeros(len(curves))
    stated = np.fmax(np.abs(curves.numbers("quantity_intercept")), curves.numbers("quantity"))
    straight = ~is_isoelastic(curves) & ~gives_price(curves) & ~curves.filled("quantity_function")
    return np.where(straight, np.minimum(np.fmax(stated, 0.0), curves.numbers("capacity")), 0.0)


def _lowest_positive(good: Ints, values: Floats, highest: Floats) -> Floats:
    return np.minimum(min_by(good, np.where(values > 0, values, np.inf), len(highest)), highest)
