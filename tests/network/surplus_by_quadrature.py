"""Changes in surplus from a model's tables and the reported prices alone, one curve at a time."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.integrate import quad
from scipy.optimize import brentq

SIGN = {"supply": 1, "demand": -1}


def integrate(function, points=(0.0, 1.0)):
    return sum(
        quad(function, low, high, epsabs=0, epsrel=1e-12, limit=400, full_output=True)[0]
        for low, high in pairwise(points)
    )


def rows_of(frame):
    rows = frame.to_dict("records")
    return [{name: cell for name, cell in row.items() if not pd.isna(cell)} for row in rows]


def place(row, good=None):
    return row["node"], good or row["good"], row.get("period")


def terms(row, stem):
    """A column and its cross terms, by market."""
    found = {place(row): row.get(stem, 0.0)}
    for name, value in row.items():
        if name.startswith(f"{stem}.") and value:
            found[place(row, name.split(".")[1])] = value
    return found


def gives_price(row):
    flat = "price" in row and not {"quantity", "quantity_function"} & row.keys()
    return flat or "price_intercept" in row or "price_function" in row


class Side:
    """One side of an equilibrium: its rows, and by market its local prices and its quantities."""

    def __init__(self, result, side):
        model = result.model
        self.rows = rows_of(getattr(model, side))
        self.x = result.tables()["curves"].query("table == @side").quantity.to_numpy()
        self.rate = {row["node"]: row.get("exchange_rate", 1.0) for row in rows_of(model.nodes)}
        self.reference = {place(row): row["price"] for row in self.rows if "price" in row}
        taxes = {place(row): row for row in rows_of(model.taxes)}
        bounds = {place(row): row for row in rows_of(model.price_bounds)}
        who = "producer" if side == "supply" else "consumer"
        self.price = {}
        self.rationed = {}
        for market in rows_of(result.prices):
            key = place(market)
            price = market["producer_price" if side == "supply" else "price"] * self.rate[key[0]]
            if side == "demand":
                price = min(price, bounds.get(key, {}).get("ceiling", np.inf))
                self.rationed[key] = market.get("rationed", 0.0)
            tax = taxes.get(key, {})
            wedge = price * tax.get(f"{who}_tax_rate", 0.0) + tax.get(f"{who}_tax", 0.0)
            self.price[key] = price - SIGN[side] * wedge
        self.total = dict.fromkeys(self.price, 0.0)
        for row, x in zip(self.rows, self.x, strict=True):
            self.total[place(row)] += x

    def quantity(self, row, price):
        """Of a curve that gives a quantity, where `price` gives each market's price."""
        if "quantity_function" in row:
            wanted = row["quantity_function"](price(place(row)))
        elif "quantity_intercept" in row:
            slopes = terms(row, "quantity_slope")
            wanted = row["quantity_intercept"] + sum(b * price(m) for m, b in slopes.items())
        else:
            reference = self.reference | {place(row): row.get("price")}
            moves = [(price(m) / reference[m], e) for m, e in terms(row, "elasticity").items() if e]
            if row.get("form") == "isoelastic":
                wanted = row["quantity"] * np.prod([max(r, 0.0) ** e for r, e in moves])
            else:
                wanted = row["quantity"] * (1 + sum(e * (r - 1) for r, e in moves))
        return min(max(wanted, 0.0), row.get("capacity", np.inf))

    def asked(self, row, x, total):
        """Of a curve that gives a price, where `total` gives each market's quantity."""
        if "price_function" in row:
            return row["price_function"](x)
        slopes = terms(row, "price_slope")
        own = slopes.pop(place(row)) * x
        others = sum(slope * total(market) for market, slope in slopes.items())
        return row.get("price_intercept", row.get("price")) + own + others

    def rationing_loss(self, market):
        """The area between demand and what is sold, from the ceiling up to where they meet."""
        rows = [row for row in self.rows if place(row) == market]
        sold = self.total[market] - self.rationed[market]

        def demand(row, own):
            if not gives_price(row):
                return self.quantity(row, lambda m: own if m == market else self.price[m])
            wanted = (own - self.asked(row, 0.0, self.total.get)) / row["price_slope"]
            return min(max(wanted, 0.0), row.get("capacity", np.inf))

        def unmet(own):
            return sum(demand(row, own) for row in rows) - max(sold, 1e-13 * self.total[market])

        ceiling = self.price[market]
        if unmet(1e12 * ceiling) > 0:
            return np.nan
        top = brentq(unmet, ceiling, 1e12 * ceiling, rtol=1e-15, maxiter=500)
        return integrate(unmet, np.geomspace(ceiling, top, 12))


def between(first, last, t):
    return lambda market: first[market] + t * (last[market] - first[market])


def row_change(old, new, number):
    row = old.rows[number]
    p0 = old.price[place(row)]
    p1 = new.price[place(row)]
    if not gives_price(row):
        return (p1 - p0) * integrate(lambda t: old.quantity(row, between(old.price, new.price, t)))
    x0 = old.x[number]
    x1 = new.x[number]
    mean = integrate(lambda t: old.asked(row, x0 + t * (x1 - x0), between(old.total, new.total, t)))
    return p1 * x1 - p0 * x0 - mean * (x1 - x0)


def surplus_change(base, result, side):
    """By node, at the base's exchange rates, for two results whose curves on that side agree."""
    old = Side(base, side)
    new = Side(result, side)
    change = dict.fromkeys(old.rate, 0.0)
    for number, row in enumerate(old.rows):
        change[row["node"]] += SIGN[side] * row_change(old, new, number)
    for at, sign in ((old, 1), (new, -1)):
        for market in (market for market, amount in at.rationed.items() if amount):
            change[market[0]] += sign * at.rationing_loss(market)
    return [change[node] / old.rate[node] for node in change]
