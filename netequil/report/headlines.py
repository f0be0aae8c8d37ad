"""The few figures that open a report, in words."""

import re
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from netequil.arrays import Floats, ratio

# A heading, a figure, and a line beneath it.
Card = tuple[str, str, str]
_SIZES = {"thousand": 1e3, "million": 1e6, "billion": 1e9, "trillion": 1e12}
_NEXT_SIZE = dict(pairwise(_SIZES))


def figure(value: float, signed: bool = False) -> str:
    if not np.isfinite(value):
        return "n/a"
    if value == 0:
        return "0"
    decimals = int(np.clip(3 - np.floor(np.log10(abs(value))), 0, 9))
    style = ".3g" if not 1e-6 < abs(value) < 1e15 else f",.{decimals}f"
    text = f"{value:{'+' * signed}{style}}"
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def amount(value: float, unit: str) -> str:
    """In words that read well: 30,000 thousand tonnes is 30 million tonnes."""
    size, _, rest = unit.partition(" ")
    if size in _NEXT_SIZE and rest and abs(value) >= 1000:
        return amount(value / 1000, f"{_NEXT_SIZE[size]} {rest}")
    return f"{figure(value)} {unit}".strip()


def money_unit(units: Mapping[str, str], typical: float) -> tuple[float, str]:
    """A factor and a name for price x quantity, such as million dollars for thousand tonnes."""
    quantity = re.fullmatch(rf"(?:({'|'.join(_SIZES)}) )?(.+?)s?", units.get("quantity", ""))
    price = re.fullmatch(r"(.+?)(?: an? | per | ?/ ?)(.+)", units.get("price", ""))
    if not (quantity and price and quantity[2] == price[2] and price[1].split()[0] not in _SIZES):
        both = len(units) == 2
        return 1.0, f"{units['quantity']} x {units['price']}" if both else "price x quantity"
    size = _SIZES.get(quantity[1], 1.0)
    for word, worth in reversed(_SIZES.items()):
        if typical * size >= 10 * worth:
            return size / worth, f"{word} {price[1]}"
    return size, price[1]


def _mean_price(markets: pd.DataFrame, price: str, weight: str) -> float:
    weights = markets[weight] if markets[weight].sum() > 0 else markets[price].notna() * 1.0
    return (markets[price] * weights).sum() / weights.sum() if weights.sum() else np.nan


def percent_change(old: Floats | float, new: Floats | float) -> Floats:
    return 100 * ratio(np.subtract(new, old), np.abs(np.asarray(old)), np.nan)


def _signed_percent(value: float) -> str:
    if value >= 1e4:  # a percentage that long is hard to read, and overflows its card
        return f"x {1 + value / 100:.3g}"
    return "n/a" if np.isnan(value) else f"{value:+.1f}%" if abs(value) >= 0.05 else "0.0%"


def level_cards(markets: pd.DataFrame, units: Mapping[str, str]) -> list[Card]:
    """`markets` are the rows of `prices` for one good, at nodes that have a market."""
    by_price = markets.sort_values("price", kind="stable")
    low, high = by_price.iloc[0], by_price.iloc[-1]
    mean = _mean_price(markets, "price", "demand")
    return [
        ("Mean price to buyers", figure(mean), units.get("price", "")),
        ("Lowest price", figure(low.price), low.node),
        ("Highest price", figure(high.price), high.node),
        ("Net exports", figure(markets.net_export.clip(lower=0).sum()), units.get("quantity", "")),
    ]


def limit_cards(limits: pd.DataFrame, units: Mapping[str, str]) -> list[Card]:
    """The toll or quota rent that is worth most, if any limit binds."""
    if not (worth := limits.rent * limits.used).gt(0).any():
        return []
    top = limits.loc[worth.idxmax()]
    return [(f"Toll or rent: {top['name']}", figure(top.rent), units.get("price", ""))]


def change_cards(markets: pd.DataFrame, units: Mapping[str, str]) -> list[Card]:
    """`markets` are the rows of a comparison's `prices` for one good and scenario."""
    old, new = (_mean_price(markets, price, "demand_base") for price in ("price_base", "price"))
    was, now = (markets[name].clip(lower=0).sum() for name in ("net_export_base", "net_export"))

    def moved(heading: str, before: float, after: float, unit: str) -> Card:
        words = f"{figure(before)} to {figure(after)} {unit}"
        return heading, _signed_percent(float(percent_change(before, after))), words

    cards = [moved("Mean price to buyers", old, new, units.get("price", ""))]
    for heading, sign in (("Largest rise", 1), ("Largest fall", -1)):
        change = (sign * markets.price_change_percent).fillna(0.0)
        top = markets.loc[change.idxmax()]
        if change.max() >= 0.05:
            words = f"{top.node}, to {figure(top.price)}"
            cards.append((heading, _signed_percent(top.price_change_percent), words))
    return [*cards, moved("Net exports", was, now, units.get("quantity", ""))]
