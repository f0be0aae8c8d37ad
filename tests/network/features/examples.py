"""For each feature, and each part of the core, a network in which all its columns matter."""

import netequil as ne


def line(node, intercept, slope, **more):
    return {"node": node, "price_intercept": intercept, "price_slope": slope, **more}


def trade(link=None, **more):
    """Two goods go from A to B."""
    tables = {
        "supply": [line("A", 10, 1, good="x"), line("A", 20, 2, good="y")],
        "demand": [line("B", 100, -2, good="x"), line("B", 120, -1, good="y")],
        "links": [{"from": "A", "to": "B", "cost": 6, **(link or {})}],
    }
    return ne.Network(**tables | more)


def taxes():
    producer = {"node": "A", "producer_tax": 2, "producer_tax_rate": 0.1}
    consumer = {"node": "B", "consumer_tax": 3, "consumer_tax_rate": 0.2}
    return trade(
        taxes=[row | {"good": "x", "period": 1} for row in (producer, consumer)], periods=2
    )


def price_floors():
    return trade(price_bounds=[{"node": "A", "good": "x", "period": 1, "floor": 50}], periods=2)


def price_ceilings():
    return trade(price_bounds=[{"node": "B", "good": "x", "period": 1, "ceiling": 35}], periods=2)


def processing():
    mill = {"node": "A", "period": 1, "input": {"x": 1}, "output": {"y": 0.8}}
    small = {"process": "small", "cost": 1, "capacity": 2}
    return trade(processing=[mill | small, mill | {"process": "large", "cost": 3}], periods=2)


def storage():
    store = {"good": "x", "period": 1, "cost": 1, "loss": 0.05, "interest": 0.1}
    return trade(
        periods=2,
        supply=[line("A", 10, 1, good="x", period=1), line("A", 20, 2, good="y")],
        storage=[
            store | {"node": "A", "opening_stock": 4},
            store | {"node": "B", "cost": 0.1, "interest": 0.01, "capacity": 3},
        ],
    )


def curves():
    point = {"quantity": 30, "price": 50, "form": "isoelastic"}
    return trade(
        nodes=[{"node": "A"}, {"node": "B", "exchange_rate": 1.2}],
        supply=[
            line("A", 10, 1, good="x", **{"price_slope.y": 0.1}),
            {"node": "A", "good": "y", "quantity_intercept": 2, "quantity_slope": 0.5},
            {"node": "B", "good": "y", "elasticity": 0.7, **point},
            {"node": "B", "good": "x", "price": 5, "capacity": 3},
        ],
        demand=[
            {"node": "B", "good": "x", "elasticity": -1.5, "elasticity.y": 0.2, **point},
            {"node": "B", "good": "y", "elasticity": -2, **point, "quantity": 90},
            {"node": "A", "good": "y", "quantity_intercept": 9, "quantity_slope": -0.1},
            line("A", 90, -3, good="x"),
            line("A", 200, -1, good="x", capacity=2),
        ],
    )


def net_export_maps():
    x, y = {"good": "x", "price_slope.y": 0.2}, {"good": "y", "price_slope.x": 0.2}
    markets = [
        line(node, price, 1, **own) for node, price in (("A", 10), ("B", 60)) for own in (x, y)
    ]
    return trade(supply=None, demand=None, markets=markets)


def link_costs():
    by_distance = {"cost_per_km": 0.01, "length_km": 200, "loss": 0.03}
    slopes = {"cost_slope": 0.1, "congestion": 0.01, "congestion_power": 1.5}
    link = {"from": "A", "to": "B", "cost": 6, **by_distance, **slopes}
    return trade(links=[link | {"good": "x", "cost_slope.y": 0.05}, link | {"good": "y"}])


def carriers_rent():
    return trade(
        {"cost_slope": 0.1, "congestion": 0.01, "congestion_power": 2},
        welfare={"congestion_rent": "split"},
    )


def duties():
    return trade({"tariff": 2, "tariff_rate": 0.1, "export_tax": 1, "export_tax_rate": 0.05})


def calibrated_links():
    return trade({"adjustment": -2, "adjustment_slope": 0.2})


def capacities():
    link = {"from": "A", "to": "B", "cost": 6, "total_capacity": 40}
    return trade(
        links=[link | {"good": "x", "capacity": 8}, link | {"good": "y", "capacity_weight": 2}]
    )


def throughput():
    return trade(nodes=[{"node": "A", "throughput": 30}, {"node": "B"}])


def limits():
    tiered = {"name": "x", "where": {"good": "x"}, "over_tariff": 4, "over_tariff_rate": 0.1}
    hard = {"name": "y", "where": {"good": "y"}, "weight": 2}
    return trade(limits=[tiered | {"quantity": 10}, hard | {"quantity": 30}])


def market_power():
    firms = [line("A", 10, 1, good="x", seller=name, conduct=0.8) for name in "pq"]
    return trade(supply=[*firms, line("A", 20, 2, good="y")])


def routes():
    canal = {"geometry": "LINESTRING (0 0, 1 0)", "cost": 1, "capacity": 10}
    second = {"geometry": "LINESTRING (0 0, 0.5 0.2, 1 0)", "cost": 2, "total_capacity": 10}
    cape = {"geometry": "LINESTRING (0 0, 0.5 1, 1 0)", "cost_per_km": 0.03, "length_km": 300}
    return trade(
        nodes=[{"node": "A", "lon": 0, "lat": 0}, {"node": "B", "lon": 1, "lat": 0}],
        links=None,
        routes={"lines": [canal, second, cape], "cost_per_km": 0.02, "where": {"from": "A"}},
    )


FEATURES = (taxes, price_floors, price_ceilings, processing, storage)
CORE = (curves, net_export_maps, link_costs, carriers_rent, duties, calibrated_links)
CORE += (capacities, throughput, limits, market_power, routes)
EXAMPLES = {example.__name__: example for example in (*FEATURES, *CORE)}
