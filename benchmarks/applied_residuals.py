"""How far a result is from an equilibrium of an `applied` model, market by market.

It uses the generator's own tables and the result's public ones, and no code of the package. It
works every quantity out again from the prices, and measures each error against the terms of its own
condition, with no floor from any other market.
"""

from collections import defaultdict

import numpy as np
import pandas as pd

PRICE_TAKERS = "(price takers)"


def residual(spec: dict, tables: dict[str, pd.DataFrame]) -> float:
    conditions = _Network if spec["kind"] == "network" else _Economy
    errors = np.array(list(conditions(spec, tables).errors()))
    return float(np.where(np.isnan(errors), np.inf, errors).max())


def _gap(terms: list[float]) -> float:
    """The sum of some terms, over the largest."""
    return sum(terms) / (max(map(abs, terms), default=0.0) or 1.0)


def _activity(level: float, costs_less_gains: list[float], capacity: float = np.inf) -> float:
    """No gain unless at its capacity, and no loss unless at exactly zero."""
    if level < 0 or level > capacity * (1 + 1e-12):
        return np.inf
    loss = _gap(costs_less_gains)
    return max(loss if level > 0 else 0.0, -loss if level < capacity * (1 - 1e-12) else 0.0)


def _market(price: float, inflows_less_outflows: list[float]) -> float:
    """No shortage, and no surplus unless the price is exactly zero."""
    return _activity(price, inflows_less_outflows)


def _rows(table: pd.DataFrame | None) -> list[dict]:
    """Without the blank cells."""
    records = [] if table is None else table.to_dict("records")
    return [{key: cell for key, cell in row.items() if cell == cell} for row in records]


def _place(row: dict, node: str = "node") -> tuple:
    return row[node], row["good"], int(row.get("period", 1))


class _Network:
    """A pool is a trader's goods at a place: `made` there, or `arrived`; or the consumers'."""

    def __init__(self, spec: dict, tables: dict[str, pd.DataFrame]) -> None:
        self.spec = spec
        self.results = {name: _rows(table) for name, table in tables.items()}
        self.periods = range(1, spec.get("periods", 1) + 1)
        self.rate = dict(zip(spec["nodes"].node, spec["nodes"].exchange_rate, strict=True))
        self.taxes = {(row["node"], row["good"]): row for row in _rows(spec.get("taxes"))}
        self.markets = {_place(row): row for row in self.results["prices"]}
        self.has_power = "sellers" in tables
        self.holdings = {
            (row.get("seller", PRICE_TAKERS), _place(row)): row
            for row in self.results["sellers" if self.has_power else "prices"]
        }
        self.price = {("consumers", place): row["price"] for place, row in self.markets.items()}
        for (seller, place), row in self.holdings.items():
            self.price[self.arrived(seller, place)] = row.get("marginal_revenue", row.get("price"))
            self.price[self.made(seller, place)] = row["producer_price"]
        self.balance = defaultdict(list)

    def arrived(self, seller: str, place: tuple) -> tuple:
        return ("arrived", seller, place) if self.has_power else ("consumers", place)

    def made(self, seller: str, place: tuple) -> tuple:
        return self.arrived(seller, place) if self.spec["transshipment"] else (seller, place)

    def errors(self):
        self.demand = {}
        self.add_curves("supply", 1)
        self.add_curves("demand", -1)
        yield from self.links()
        yield from self.sales()
        yield from self.floors()
        yield from self.processing()
        yield from self.storage()
        for pool, terms in self.balance.items():
            yield _market(self.price[pool], terms)

    def move(self, level, source, sink, kept=1.0):
        self.balance[source].append(-level)
        self.balance[sink].append(kept * level)

    def add_curves(self, side: str, sign: int) -> None:
        rows = _rows(self.spec[side])
        reference = {(row["node"], row["good"]): row["price"] for row in rows}
        for row in rows:
            for period in [int(row["period"])] if "period" in row else self.periods:
                place = row["node"], row["good"], period
                seller = row.get("seller", PRICE_TAKERS)
                moves = [(self.after_tax(side, seller, place) / row["price"], row["elasticity"])]
                for good in self.spec["goods"]:
                    if cross := row.get(f"elasticity.{good}"):
                        other = self.after_tax(side, seller, (row["node"], good, period))
                        moves.append((other / reference[row["node"], good], cross))
                pool = self.made(seller, place) if sign > 0 else ("consumers", place)
                if row["form"] == "isoelastic":
                    parts = [np.prod([np.float64(ratio) ** power for ratio, power in moves])]
                else:
                    parts = [1.0, *(slope * (ratio - 1) for ratio, slope in moves)]
                    parts = parts if sum(parts) > 0 else []
                self.balance[pool] += [sign * row["quantity"] * part for part in parts]
                self.demand[place] = row, row["quantity"] * sum(parts)

    def after_tax(self, side: str, seller: str, place: tuple) -> float:
        pool = self.made(seller, place) if side == "supply" else ("consumers", place)
        return self.price[pool] * self.per_unit_of_price(side, place)

    def per_unit_of_price(self, side: str, place: tuple) -> float:
        taxes = self.taxes.get(place[:2], {})
        kept, paid = 1 - taxes.get("producer_tax_rate", 0), 1 + taxes.get("consumer_tax_rate", 0)
        return self.rate[place[0]] * (kept if side == "supply" else paid)

    def links(self):
        links = {(row["from"], row["to"], row["good"]): row for row in _rows(self.spec["links"])}
        quotas = {tuple(row["where"].values()): row for row in self.spec.get("limits", ())}
        rents = {(row["name"], int(row.get("period", 1))): row for row in self.results["limits"]}
        within_quota = defaultdict(list)
        for row in self.results["shipments" if self.has_power else "flows"]:
            link, seller = (
                links[row["from"], row["to"], row["good"]],
                row.get("seller", PRICE_TAKERS),
            )
            source = self.made(seller, _place(row, "from"))
            sink = self.arrived(seller, _place(row, "to"))
            self.move(row["flow"], source, sink)
            if link.get("capacity") == 0:
                yield np.inf if row["flow"] else 0.0
                continue
            at_border = [
                self.price[source] * (1 + link.get("export_tax_rate", 0)),
                link.get("export_tax", 0),
                link["cost"],
            ]
            over = row.get("over_quota_flow", 0.0)
            legs = [(row["flow"] - over, link["tariff_rate"], 0.0)]
            if quota := quotas.get((row["to"], row["good"])):
                key = quota["name"], _place(row, "to")[2]
                legs = [(*legs[0][:2], rents[key]["rent"]), (over, quota["over_tariff_rate"], 0.0)]
                within_quota[key] += [-row["flow"], over]
            elif over:
                yield np.inf
            for level, duty, rent in legs:
                landed = [part * (1 + duty) for part in at_border]
                yield _activity(level, [*landed, rent, -self.price[sink]])
        sizes = {quota["name"]: quota["quantity"] for quota in quotas.values()}
        for key, used in within_quota.items():
            yield _market(rents[key]["rent"], [sizes[key[0]], *used])

    def sales(self):
        supply = _rows(self.spec["supply"])
        conduct = {(row.get("seller"), row["good"]): row.get("conduct", 0) for row in supply}
        for (seller, place), row in self.holdings.items():
            made, arrived = self.made(seller, place), self.arrived(seller, place)
            if made != arrived:
                self.move(row["home_sales"], made, arrived)
                yield _activity(row["home_sales"], [self.price[made], -self.price[arrived]])
            if self.has_power:
                curve, bought = self.demand[place]
                price = self.price["consumers", place]
                if curve["form"] == "isoelastic":
                    slope = price / bought / curve["elasticity"]
                else:
                    slope = curve["price"] / curve["quantity"] / curve["elasticity"]
                    slope /= self.per_unit_of_price("demand", place)
                markup = -conduct.get((seller, place[1]), 0) * slope * row["sales"]
                self.move(row["sales"], arrived, ("consumers", place))
                yield _activity(row["sales"], [self.price[arrived], markup, -price])

    def floors(self):
        for row in _rows(self.spec.get("price_bounds")):
            for period in self.periods:
                place = row["node"], row["good"], period
                pool, bought = self.made(PRICE_TAKERS, place), self.markets[place]["purchased"]
                self.balance[pool].append(-bought)
                yield _activity(bought, [self.price[pool], -row["floor"] / self.rate[row["node"]]])

    def processing(self):
        levels = {row["node"]: row["level"] for row in self.results.get("processes", ())}
        for row in _rows(self.spec.get("processing")):
            node, terms = row["node"], [row["cost"] / self.rate[row["node"]]]
            for pool, amount in (
                (("consumers", (node, "beans", 1)), -row["input.beans"]),
                (self.made(PRICE_TAKERS, (node, "meal", 1)), row["output.meal"]),
                (self.made(PRICE_TAKERS, (node, "oil", 1)), row["output.oil"]),
            ):
                self.balance[pool].append(amount * levels[node])
                terms.append(-amount * self.price[pool])
            yield _activity(levels[node], terms, row["capacity"])

    def storage(self):
        for row in _rows(self.spec.get("storage")):
            places = [(row["node"], row["good"], period) for period in self.periods]
            stores = {"stock": [self.made(PRICE_TAKERS, place) for place in places]}
            if not self.spec["transshipment"]:
                stores["consumer_stock"] = [("consumers", place) for place in places]
            self.balance[stores["stock"][0]].append(row["opening_stock"])
            kept, cost = 1 - row["loss"], row["cost"] / self.rate[row["node"]]
            for column, pools in stores.items():
                for place, now, later in zip(places, pools, pools[1:], strict=False):
                    stock = self.markets[place][column]
                    self.move(stock, now, later, kept)
                    held = (1 + row["interest"]) * self.price[now]
                    yield _activity(stock, [held, cost, -kept * self.price[later]])


class _Economy:
    def __init__(self, spec: dict, tables: dict[str, pd.DataFrame]) -> None:
        self.spec = spec
        self.results = {name: _rows(table) for name, table in tables.items()}
        self.price = {(r.get("node"), r["good"]): r["price"] for r in self.results["prices"]}
        self.nests = {nest["name"]: nest for nest in spec["nests"]}
        self.taxes = {tax["payer"]: tax for tax in spec.get("taxes", ())}
        self.balance = defaultdict(list)
        self.revenue = defaultdict(float)  # duties by node, and taxes under "all"

    def tax_rate(self, agent: dict, good: str) -> float:
        tax = self.taxes.get(agent["name"], {})
        return tax.get("rate", 0.0) if tax.get("good", good) == good else 0.0

    def unit_cost(self, agent: dict, ces: dict) -> tuple[float, list[tuple[str, float]]]:
        """And the goods in one unit."""
        parts = {}
        for key in ces["weights"]:
            if key in self.nests:
                parts[key] = self.unit_cost(agent, self.nests[key])
            else:
                price = self.price[agent.get("node"), key]
                parts[key] = np.float64(price * (1 + self.tax_rate(agent, key))), [(key, 1.0)]
        weights, s = ces["weights"], ces["elasticity"]
        cost = sum(weights[key] * parts[key][0] ** (1 - s) for key in parts) ** (1 / (1 - s))
        return cost, [
            (good, amount * weights[key] * (cost / paid) ** s)
            for key, (paid, goods) in parts.items()
            for good, amount in goods
        ]

    def buy(self, agent: dict, bundle: list[tuple[str, float]], units: float) -> None:
        for good, amount in bundle if units else ():
            market = agent.get("node"), good
            self.balance[market].append(-amount * units)
            self.revenue["all"] += amount * units * self.price[market] * self.tax_rate(agent, good)

    def errors(self):
        levels = {row["activity"]: row["level"] for row in self.results["activities"]}
        for sector in self.spec["sectors"]:
            cost, bundle = self.unit_cost(sector, sector)
            level, market = levels[sector["name"]], (sector.get("node"), *sector["output"])
            self.buy(sector, bundle, level / sector["productivity"])
            self.balance[market].append(level)
            yield _activity(level, [cost / sector["productivity"], -self.price[market]])
        flows = {(r["from"], r["to"], r["good"]): r["flow"] for r in self.results.get("flows", ())}
        for link in self.spec.get("links", ()):
            source, sink = (link["from"], link["good"]), (link["to"], link["good"])
            flow, kept = flows[link["from"], link["to"], link["good"]], 1 - link["loss"]
            duty = link["tariff_rate"] * self.price[source]
            self.balance[source].append(-flow)
            self.balance[sink].append(kept * flow)
            self.revenue[link["to"]] += duty * flow
            yield _activity(flow, [self.price[source], duty, -kept * self.price[sink]])
        yield from self.households()
        for market, terms in self.balance.items():
            yield _market(self.price[market], terms)

    def households(self):
        incomes = {row["household"]: row["income"] for row in self.results["households"]}
        shares_at = defaultdict(float)
        for household in self.spec["households"]:
            cost, bundle = self.unit_cost(household, household)
            self.buy(household, bundle, incomes[household["name"]] / cost)
            shares_at[household.get("node")] += household["revenue_share"]
        for household in self.spec["households"]:
            node, share = household.get("node"), household["revenue_share"]
            earned = [share * self.revenue["all"], share / shares_at[node] * self.revenue[node]]
            for good, amount in household["endowment"].items():
                self.balance[node, good].append(amount)
                earned.append(amount * self.price[node, good])
            yield abs(_gap([*earned, -incomes[household["name"]]]))
