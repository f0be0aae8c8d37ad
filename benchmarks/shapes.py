"""Made-up models over several periods. Each function returns tables for `ne.Network`."""

from typing import Any

import numpy as np


def crushing(countries: int = 60, periods: int = 12, decades: float = 4, seed: int = 0) -> Any:
    """Seeds are harvested in a few periods, stored, shipped, and crushed into meal and oil.

    Sizes span `decades` powers of ten. Each country trades with its four nearest neighbours.
    """
    random = np.random.default_rng(seed)
    size, place = 10 ** random.uniform(5 - decades, 5, countries), random.random((countries, 2))
    distance = np.linalg.norm(place[:, None] - place, axis=2)
    supply, demand, processing, storage = [], [], [], []
    for node in range(countries):
        crop, harvest = size[node] * random.lognormal(0, 0.8), random.integers(periods)
        for period in range(periods):
            here = {"node": f"c{node}", "period": period + 1}
            picked = crop * (4 if (period - harvest) % periods < periods / 6 else 0.2)
            supply.append(here | {"good": "seed", **_line(picked, 400, random.uniform(0.2, 1))})
            for good, share, price in (("meal", 0.8, 380), ("oil", 0.18, 900), ("seed", 0.1, 420)):
                eaten = size[node] * share * random.lognormal(0, 0.2)
                line = _line(eaten, price, -random.uniform(0.1, 0.6))
                demand.append(here | {"good": good, **line})
        recipe = {"input": {"seed": 1}, "output": {"meal": 0.79, "oil": 0.19}}
        mill = {"cost": random.uniform(25, 60), "capacity": size[node] * random.uniform(0.5, 2)}
        processing.append({"process": "crush", "node": f"c{node}", **recipe, **mill})
        for good, cost, loss in (("seed", 3, 0.005), ("oil", 8, 0.0)):
            store = {"cost": cost, "loss": loss, "capacity": size[node] * random.uniform(0.5, 5)}
            storage.append({"node": f"c{node}", "good": good, **store})
    nearest = np.argsort(distance, axis=1)[:, 1:5]
    pairs = {(a, int(b)) for a in range(countries) for b in nearest[a]}
    links = [
        {"from": f"c{a}", "to": f"c{b}", "cost": 5 + 80 * distance[a, b]}
        for a, b in sorted(pairs | {(b, a) for a, b in pairs})
    ]
    tables = {"supply": supply, "demand": demand, "processing": processing, "storage": storage}
    return {"periods": periods, "links": links, **tables}


def coal(mines: int = 30, markets: int = 40, periods: int = 10, seed: int = 0) -> Any:
    """Mines and ports that invest and deplete, stated at one node, as COALMOD-World can be.

    Every place, capacity and period is a good, every decision a process, and costs are discounted.
    """
    random = np.random.default_rng(seed)
    supply, demand, processing = [], [], []
    discount = 1.1 ** (-5.0 * np.arange(periods))

    def process(cost: float, used: dict, made: dict, **more: float) -> None:
        name = f"p{len(processing)}"
        processing.append({"process": name, "cost": cost, "input": used, "output": made, **more})

    def capacity(name: str, first: float, cost: float, decay: float) -> None:
        for t in range(periods):
            supply.append({"good": f"{name} {t}", "price": 0.0, "capacity": first * decay**t})
            later = {f"{name} {k}": decay ** (k - t - 1) for k in range(t + 1, periods)}
            if later:
                process(cost * discount[t], {}, later, capacity=first * random.uniform(0.3, 1))

    output = 10 ** random.uniform(0.5, 3.2, mines)
    wanted = output.sum() * 20 * random.dirichlet(np.full(markets, 0.5)) + 5
    for mine, size in enumerate(output):
        cost, energy = random.uniform(15, 70), random.uniform(17, 27)
        near = random.choice(markets, 2, replace=False)
        freight, rail = random.uniform(8, 30, markets), random.uniform(3, 25, 2)
        capacity(f"mine {mine}", size, random.uniform(40, 120), 0.85)
        capacity(f"port {mine}", size * random.uniform(0.1, 0.6), random.uniform(20, 60), 1.0)
        supply.append({"good": f"reserve {mine}", "price": 0.0, "capacity": size * 8})
        for t, d in enumerate(discount):
            dug, ready = f"coal {mine} {t}", {f"ready {mine} {t}": 1}
            supply.append({"good": dug, "price_intercept": d * cost, "price_slope": d * 25 / size})
            process(0.0, {dug: 1, f"mine {mine} {t}": 1, f"reserve {mine}": 1}, ready)
            for market, fare in zip(near, rail, strict=True):
                process(d * fare, ready, {f"energy {market} {t}": energy})
            for market in range(markets if mine % 2 else 0):
                shipped = ready | {f"port {mine} {t}": 1}
                process(d * freight[market], shipped, {f"energy {market} {t}": energy})
    for market, size in enumerate(wanted):
        price, growth = random.uniform(2, 5), random.uniform(0.85, 1.15)
        for t, d in enumerate(discount):
            line = _line(size * growth**t, d * price, -random.uniform(0.1, 0.6))
            demand.append({"good": f"energy {market} {t}", **line})
    tables = {"supply": supply, "demand": demand, "processing": processing}
    return {name: [row | {"node": "world"} for row in rows] for name, rows in tables.items()}


def _line(quantity: float, price: float, elasticity: float) -> dict[str, float]:
    slope = price / quantity / elasticity
    return {"price_intercept": price - slope * quantity, "price_slope": slope}
