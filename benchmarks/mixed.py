"""Seeded random networks that mix every feature, and are built to have an equilibrium.

Three things ensure one. Every cycle of links, processes and stores costs something and loses
something or nothing, or else meets a capacity or a rising adjustment, so no plan gains without
limit. Demand that never falls to zero has a supply at home that never runs out, so no market needs
a link or an open line. And a price floor is set only where all supply has a capacity or rises.
"""

from itertools import combinations, pairwise, permutations
from typing import Any

import numpy as np

FEATURES = (
    *("isoelastic", "steps", "fixed", "cross", "functions", "maps", "congestion", "slopes"),
    *(
        "tariffs",
        "export_taxes",
        "taxes",
        "bans",
        "quotas",
        "tariff_quotas",
        "bounds",
        "currencies",
    ),
    *("bilateral", "losses", "capacities", "shared", "throughput", "modes", "hubs"),
    *("processing", "storage", "power", "routes", "calibrated"),
)
# These draw from streams of their own, so a seed's other draws are the same with or without them.
_STREAMS = {"routes": 2, "calibrated": 3}
Row = dict[str, Any]


def mixed_model(seed: int, only: tuple[str, ...] | None = None) -> dict[str, Any]:
    """The tables and settings of a `Network`. Each feature is in about two models of five."""
    return _Maker(seed, only).model()


class _Maker:
    def __init__(self, seed: int, only: tuple[str, ...] | None) -> None:
        self.random = random = np.random.default_rng(seed)
        self.streams = {f: np.random.default_rng([seed, number]) for f, number in _STREAMS.items()}
        drawn = (f for f in FEATURES if self.streams.get(f, random).random() < 0.4)
        self.on = set(drawn if only is None else only)
        self.markets = [f"n{i}" for i in range(random.integers(2, 8))]
        self.hubs = [f"h{i}" for i in range(random.integers(1, 4))] if "hubs" in self.on else []
        self.goods = [
            f"g{i}" for i in range(random.integers(1 + bool(self.on & {"cross", "processing"}), 4))
        ]
        self.price = {good: 10 ** random.uniform(1, 2.5) for good in self.goods}
        self.size = {good: 10 ** random.uniform(1, 3) for good in self.goods}
        self.rate = {
            node: 10 ** random.uniform(-1, 2) if self.some("currencies") else 1.0
            for node in self.markets
        }
        # Market power needs plain demand curves, so it gets the last good to itself.
        self.cartel = self.goods[-1] if "power" in self.on else None
        self.open_goods = [good for good in self.goods if good != self.cartel]
        self.tables: dict[str, list[Row]] = {}
        # A stream of its own, so that a seed's other draws are the same with or without them.
        self.cartel_floors = np.random.default_rng([seed, 1])

    def some(self, feature: str, chance: float = 0.4) -> bool:
        return feature in self.on and self.random.random() < chance

    def between(self, low: float, high: float) -> float:
        return float(self.random.uniform(low, high))

    def pick(self, options: list[Any]) -> Any:
        return options[self.random.integers(len(options))]

    def add(self, table: str, **row: Any) -> None:
        self.tables.setdefault(table, []).append(row)

    def model(self) -> dict[str, Any]:
        periods = int(self.random.integers(2, 5)) if "storage" in self.on else 0
        for node in self.markets:
            self.curves(node, periods)
        self.links()
        self.limits()
        self.activities(periods)
        for node in self.markets + self.hubs:
            throughput = (
                max(self.size.values()) * self.between(0.1, 1) if self.some("throughput") else None
            )
            self.add(
                "nodes",
                node=node,
                exchange_rate=self.rate.get(node),
                throughput=throughput,
                bloc=self.pick(["east", "west"]),
            )
        rules = {
            "congestion_rent": self.pick(["none", "split"]),
            "quota_rent": self.pick(["importer", "exporter", "n0"]),
        }
        settings: Row = {"goods": self.goods, "periods": periods or None, "welfare": rules}
        # A harvest may be more than anyone wants, so it must be possible to throw it away.
        settings["free_disposal"] = True if periods else None
        if "routes" in self.on:
            self.random = self.streams["routes"]
            settings["routes"] = self.routes()
        if "calibrated" in self.on:
            self.random = self.streams["calibrated"]
            self.adjustments()
        return {**self.tables, **settings, "transshipment": "bilateral" not in self.on}

    def curves(self, node: str, periods: int) -> None:
        points = {
            good: (
                self.size[good] * 10 ** self.between(-1, 0.5),
                self.price[good] * self.rate[node] * self.between(0.6, 1.6),
            )
            for good in self.goods
        }
        if self.some("cross") and len(self.open_goods) > 1:
            self.system(node, points)
        else:
            for good in self.open_goods:
                self.market(node, good, *points[good], periods)
        if self.cartel:
            quantity, price = points[self.cartel]
            where = {"node": node, "good": self.cartel}
            seller = self.pick(["big", "small", None])
            conduct = {"big": 1.0, "small": 0.4, None: None}[seller]
            self.add(
                "supply",
                **where,
                seller=seller,
                conduct=conduct,
                **self.line(quantity, 0.7 * price, 1),
            )
            curved = {
                "quantity": quantity,
                "price": price,
                "elasticity": -self.between(1.3, 3),
                "form": "isoelastic",
            }
            self.add(
                "demand",
                **where,
                **(curved if self.some("isoelastic") else self.line(quantity, price, -1)),
            )
            if "bounds" in self.on and self.cartel_floors.random() < 0.3:
                self.add("price_bounds", **where, floor=price * self.cartel_floors.uniform(0.5, 1))
        for good in self.goods:
            if self.some("taxes"):
                share = self.price[good] * self.rate[node]
                rates = {
                    f"{who}_tax_rate": self.between(-0.1, 0.3) for who in ("producer", "consumer")
                }
                self.add(
                    "taxes",
                    node=node,
                    good=good,
                    **rates,
                    **{
                        self.pick(["producer_tax", "consumer_tax"]): share
                        * self.between(-0.05, 0.1)
                    },
                )

    def line(self, quantity: float, price: float, sign: int) -> Row:
        elasticity = sign * 10 ** self.between(-0.8, 0.5)
        slope = elasticity * quantity / price
        return self.pick([
            {"quantity": quantity, "price": price, "elasticity": elasticity},
            {"quantity_intercept": quantity - slope * price, "quantity_slope": slope},
            {"price_intercept": price - quantity / slope, "price_slope": 1 / slope},
        ])  # fmt: skip

    def market(self, node: str, good: str, quantity: float, price: float, periods: int) -> None:
        where = {"node": node, "good": good}
        if self.some("maps", 0.3) and "bilateral" not in self.on and good == self.goods[0]:
            self.add("markets", **where, price_intercept=price, price_slope=price / quantity)
        made = quantity * 10 ** self.between(-0.5, 0.5)
        curved = {"price": price, "form": "isoelastic"}
        if self.some("isoelastic"):
            self.add(
                "supply", **where, **curved, quantity=made, elasticity=10 ** self.between(-1, 0.4)
            )
        elif self.some("functions", 0.3):
            self.add(
                "supply",
                **where,
                quantity=made,
                price_function=lambda x: price * (0.5 + 0.3 * x / made + 0.2 * (x / made) ** 3),
            )
        else:
            self.add("supply", **where, **self.line(made, price, 1))
        if self.some("steps"):
            for step in range(self.random.integers(1, 4)):
                self.add(
                    "supply",
                    **where,
                    price=price * (0.4 + 0.3 * step),
                    capacity=made * self.between(0.1, 0.5),
                )
        if periods and self.random.random() < 0.6:
            self.add("supply", **where, period=1, quantity=made * self.between(0.5, 2))

        if self.some("isoelastic"):
            self.add(
                "demand",
                **where,
                **curved,
                quantity=quantity,
                elasticity=-(10 ** self.between(-0.9, 0.4)),
            )
        elif self.some("fixed"):
            self.add("demand", **where, quantity=quantity)
        elif self.some("functions", 0.3):
            self.add(
                "demand",
                **where,
                price=price,
                quantity_function=lambda p: quantity * np.exp(1 - p / price),
            )
        else:
            self.add(
                "demand",
                **where,
                **self.line(quantity, price, -1),
                capacity=2 * quantity if self.some("capacities") else None,
            )
        if self.some("bounds", 0.3):
            self.add(
                "price_bounds",
                **where,
                **self.pick(
                    [
                        {"floor": price * self.between(0.7, 1.2)},
                        {"ceiling": price * self.between(0.7, 1.2)},
                    ]
                ),
            )

    def system(self, node: str, points: dict[str, tuple[float, float]]) -> None:
        """Curves whose cross effects are weaker than their own, and not symmetric."""
        curved = False
        for side, sign in (("supply", 1), ("demand", -1)):
            way = self.pick(
                ["price", "linear", "isoelastic" if "isoelastic" in self.on else "linear"]
            )
            for good in self.open_goods:
                (quantity, price), own = points[good], sign * self.between(0.4, 2)
                row = {
                    other: own if other == good else -own * self.between(-0.1, 0.3)
                    for other in self.open_goods
                }
                if way == "price":
                    slopes = {
                        other: value * price / points[other][0] for other, value in row.items()
                    }
                    self.add(
                        side,
                        node=node,
                        good=good,
                        price_intercept=price * (1 - sum(row.values())),
                        price_slope=slopes,
                    )
                else:
                    self.add(
                        side,
                        node=node,
                        good=good,
                        quantity=quantity,
                        price=price,
                        elasticity=row,
                        form=way,
                    )
            curved |= way == "isoelastic"
        # In a glut a price falls to zero, where an isoelastic cross effect is not defined.
        for good in self.open_goods if curved else []:
            self.add("price_bounds", node=node, good=good, floor=points[good][1] * 0.2)

    def links(self) -> None:
        nodes = self.markets + self.hubs
        for tail in nodes:
            for head in nodes:
                if tail != head and (self.random.random() < 0.5 or (tail, head) == ("n0", "n1")):
                    for mode in ("road", "rail") if self.some("modes") else ("road",):
                        shared = (
                            sum(self.size.values()) * self.between(0.02, 0.3)
                            if self.some("shared")
                            else None
                        )
                        for good in self.goods:
                            self.link(
                                {
                                    "from": tail,
                                    "to": head,
                                    "mode": mode,
                                    "good": good,
                                    "total_capacity": shared,
                                }
                            )

    def link(self, row: Row) -> None:
        price, size = self.price[row["good"]], self.size[row["good"]]
        row["cost"] = price * self.between(0.02, 0.2)
        power = self.pick([0.5, 1, 2, 4])
        options = {
            "slopes": {"cost_slope": price / size * self.between(0.01, 0.5)},
            "congestion": {
                "congestion": 0.2 * price / sum(self.size.values()) ** power,
                "congestion_power": power,
            },
            "tariffs": self.pick(
                [{"tariff": price * self.between(0, 0.2)}, {"tariff_rate": self.between(0, 0.4)}]
            ),
            "export_taxes": self.pick(
                [
                    {"export_tax": row["cost"] * self.between(-0.9, 2)},
                    {"export_tax_rate": self.between(0, 0.2)},
                ]
            ),
            "losses": {"loss": self.between(0, 0.1)},
            "capacities": {"capacity": size * self.between(0.02, 0.5)},
            "shared": {"capacity_weight": self.between(0.5, 2)},
        }
        for feature, columns in options.items():
            if self.some(feature):
                row.update(columns)
        if self.some(
            "export_taxes", 0.1
        ):  # a subsidy by value could pay for a cycle, so it is capped
            row.update(export_tax_rate=-self.between(0, 0.15), capacity=size * self.between(0.1, 1))
        if self.some("bans", 0.15):
            row["capacity"] = 0
        self.add("links", **row)

    def routes(self) -> Row:
        """Place the nodes, give some routes terms of their own, and return the `routes` setting."""
        nodes = [
            row
            for row in self.tables["nodes"]
            if row["node"] in self.markets or self.random.random() < 0.5
        ]
        centre = [self.between(-170, 170), self.between(-50, 50)]
        junctions = centre + self.random.uniform(-10, 10, (len(nodes) + self.pick([1, 2, 3]), 2))
        for row, junction in zip(nodes, junctions, strict=False):
            inland = self.pick([0, 0.3]) * self.random.uniform(-1, 1, 2)
            row["lon"], row["lat"] = (junction + inland).tolist()
        for tail, head in permutations([row["node"] for row in nodes], 2):
            if self.random.random() < 0.6 or (tail, head) == ("n0", "n1"):
                for good in self.goods:
                    self.link({"from": tail, "to": head, "mode": "routed", "good": good})
        # A line charges every good alike, so its costs are in proportion to the cheapest.
        price = min(self.price.values())
        routes = {
            "lines": self.lines(junctions, price),
            "cost": price * self.between(0.005, 0.05),
            "cost_per_km": price * self.between(0.005, 0.04) / 1000,
            "pairs": self.pick(["all", "all", "listed"]),
            "junctions": self.pick(["ends", "vertices", "crossings"]),
        }
        if "modes" in self.on:
            routes["transfer_cost"] = price * self.between(0, 0.02)
        return routes

    def lines(self, junctions: np.ndarray, price: float) -> list[Row]:
        """A ring through the junctions and a few short cuts, so most passages have a detour."""
        ring = list(pairwise([*range(len(junctions)), 0]))
        chords = [
            (one, other)
            for one, other in combinations(range(len(junctions)), 2)
            if (one, other) not in ring and (other, one) not in ring and self.random.random() < 0.2
        ]
        lines = []
        for one, other in ring + chords:
            course = ", ".join(f"{lon} {lat}" for lon, lat in junctions[[one, other]])
            line: Row = {"passage": f"passage {one}-{other}", "geometry": f"LINESTRING ({course})"}
            terms = [
                (0.5, "capacity", sum(self.size.values()) * 10 ** self.between(-2, -0.5)),
                (0.08, "capacity", 0.0),
                (0.3, "cost", price * self.between(0, 0.04)),
                (0.3, "cost_per_km", price * self.between(0, 0.06) / 1000),
                (0.3, "owner", self.pick(self.markets)),
                (0.1, "two_way", False),
            ]
            line |= {name: value for chance, name, value in terms if self.random.random() < chance}
            if "modes" in self.on:
                line["mode"] = self.pick(["sea", "sea", "canal"])
            lines.append(line)
        return lines

    def adjustments(self) -> None:
        """As calibration leaves them: rising through a used link's flow, or a constant penalty."""
        for row in self.tables["links"]:
            price, size = self.price[row["good"]], self.size[row["good"]]
            kind = self.pick(["used", "used", "unused", "plain"])
            if kind == "used":  # this may be below zero by enough to pay for a cycle, for a while
                flow = size * self.between(0.02, 0.5)
                slope = price / flow / self.between(2, 20)
                row["adjustment"] = price * self.between(-0.15, 0.15) - slope * flow
                row["adjustment_slope"] = slope
            elif kind == "unused":
                row["adjustment"] = price * self.between(0, 0.3)

    def limits(self) -> None:
        for end, feature in (("from", "quotas"), ("to", "tariff_quotas")):
            for node in dict.fromkeys(link[end] for link in self.tables["links"]):
                if self.some(feature):
                    goods = [
                        good for good in self.goods if self.random.random() < 0.6
                    ] or self.goods
                    row = {
                        "where": {end: node, "good": goods},
                        "weight": {goods[0]: self.between(0.5, 2)},
                    }
                    if feature == "tariff_quotas":
                        row["over_tariff_rate"] = self.between(0.4, 0.7)
                        row["over_tariff"] = self.pick([0, 0.1]) * min(self.price.values())
                    self.add(
                        "limits",
                        name=f"{feature} {node}",
                        quantity=self.size[goods[0]] * self.between(0, 0.3),
                        **row,
                    )

    def activities(self, periods: int) -> None:
        for node in self.markets:
            if self.some("processing", 0.5) and len(self.goods) > 1:
                raw, *products = self.goods
                outputs = {
                    good: self.between(0.6, 1.6)
                    * self.price[raw]
                    / self.price[good]
                    / len(products)
                    for good in products
                }
                cost = self.price[raw] * self.rate[node] * self.between(0.02, 0.2)
                capacity = self.pick([None, self.size[raw] * self.between(0.05, 0.5)])
                self.add(
                    "processing",
                    process="mill",
                    node=node,
                    input={raw: 1},
                    output=outputs,
                    cost=cost,
                    capacity=capacity,
                )
            for good in self.goods if periods else ():
                if self.random.random() < 0.6:
                    size = self.size[good]
                    terms = {
                        "loss": self.between(0, 0.03),
                        "interest": self.between(0, 0.03),
                        "capacity": self.pick([None, size * 0.2]),
                    }
                    cost = self.price[good] * self.rate[node] * self.between(0.005, 0.03)
                    self.add(
                        "storage",
                        node=node,
                        good=good,
                        cost=cost,
                        opening_stock=self.pick([None, size * 0.3]),
                        **terms,
                    )
