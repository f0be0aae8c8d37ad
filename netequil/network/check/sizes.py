"""The size of each market, against which its errors are measured.

A market's quantity is the most that it makes, uses or stores, or that its straight curves are
stated in. A hub's is what passes through it. Neither counts as less than the good's smallest
market, nor than `FLOOR` of its largest. A price counts as no less than the lowest positive one at
which its good is made or used.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from netequil.arrays import Floats, Ints, max_by, min_by, sum_by
from netequil.network.check.reading import gives_price, is_isoelastic
from netequil.tables.table import Table

if TYPE_CHECKING:
    from netequil.network.check.books import Books

FLOOR = 1e-9
# Cargo in transit leaves its rounding error in a market, however small that is. But a flow round a
# cycle can be as large as a solver likes, and must not hide a real error.
_TRANSIT = 1e-4
_FREE = 1e-3  # a good that is free everywhere counts as this share of the dearest


@dataclass(frozen=True)
class Sizes:
    price: Floats  # by market
    quantity: Floats  # by market
    holding: Floats  # the quantity where each trader produces, if that is a pool of its own
    least: Floats  # by good: the floor under these quantities


def sizes_of(books: "Books", leniency: float) -> Sizes:
    """`leniency` multiplies each size, up to that of the good's largest market."""
    spec, held, goods = books.spec, books.traders.held_market, books.spec.shape[1]
    good, count = spec.market_good, spec.market_count
    made, taken = _made_and_taken(books)
    made_here = sum_by(held, made, count)
    stated = {side: stated_quantity(spec[side]) for side in ("supply", "demand")}
    produced = np.maximum(made, max_by(books.supply_holding, stated["supply"], len(held)))
    produced = np.maximum(produced, np.abs(books.held("stock")))
    own = np.maximum(taken, max_by(spec.market(spec["demand"]), stated["demand"], count))
    own = np.maximum(own, np.abs(books.column("prices", "consumer_stock")))
    own = np.maximum(own, sum_by(held, produced, count))

    flow = np.abs(books.column("flows", "flow"))
    through = np.maximum(max_by(spec.origin, flow, count), max_by(spec.destination, flow, count))
    largest = max_by(good, own, goods)
    largest = np.where(largest > 0, largest, max_by(good, through, goods))
    through = np.minimum(through, 1e6 * largest[good])
    least = FLOOR * largest
    smallest = np.maximum(_lowest_positive(good, own, largest), least)[good]
    quantity = np.maximum(np.where(own > 0, np.maximum(own, _TRANSIT * through), through), smallest)
    holding = quantity[held]
    if not spec.settings.transshipment:
        holding = np.where(produced > 0, np.maximum(produced, least[good[held]]), holding)

    producers = max_by(held, np.abs(books.value), count)
    level = np.maximum(np.abs(books.price), producers)
    traded = np.maximum(
        np.abs(books.price) * ((taken > 0) | spec.has_rows("markets")),
        producers * (made_here > 0),
    )
    highest = max_by(good, traded, goods)
    highest = np.where(highest > 0, highest, max_by(good, level, goods))
    highest = np.where(highest > 0, highest, _FREE * highest.max())
    price = np.maximum(level, _lowest_positive(good, traded, highest)[good])

    def eased(size: Floats, most: Floats) -> Floats:
        return size if leniency == 1 else np.clip(most, size, leniency * size)

    most = np.maximum(largest, max_by(good, through, goods))
    return Sizes(
        price=eased(price, highest[good]),
        quantity=eased(quantity, most[good]),
        holding=eased(holding, most[good[held]]),
        least=eased(least, most),
    )


def stated_quantity(curves: Table) -> Floats:
    """The quantity from which each straight curve subtracts, and whose rounding it inherits."""
    stated = np.fmax(np.abs(curves.numbers("quantity_intercept")), curves.numbers("quantity"))
    straight = ~is_isoelastic(curves) & ~gives_price(curves) & ~curves.filled("quantity_function")
    return np.where(straight, np.minimum(np.nan_to_num(stated), curves.numbers("capacity")), 0.0)


def _made_and_taken(books: "Books") -> tuple[Floats, Floats]:
    """What is made, by holding, and what is used or traded along a map, by market."""
    spec, count = books.spec, len(books.traders.holder)
    public = books.traders.holding[0]
    made = sum_by(books.supply_holding, np.abs(books.quantities("supply")), count)
    taken = np.abs(books.market_total("demand")) + np.abs(books.market_total("markets"))
    stocked = np.flatnonzero(spec["storage"].numbers("opening_stock"))
    opening = spec["storage"].numbers("opening_stock")[stocked]
    made += sum_by(public[spec.market(spec["storage"])[stocked]], opening, count)
    for side in ("input", "output"):
        for good, amount in spec["processing"].by_good(side).items():
            volume = np.nan_to_num(amount) * np.abs(books.column("processes", "level"))
            market = spec.market(spec["processing"], good=good)
            if side == "input":
                taken += sum_by(market, volume, len(taken))
            else:
                made += sum_by(public[market], volume, count)
    return made, taken


def _lowest_positive(good: Ints, values: Floats, highest: Floats) -> Floats:
    lowest = min_by(good, np.where(values > 0, values, np.inf), len(highest))
    return np.minimum(lowest, highest)
