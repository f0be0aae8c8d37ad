"""The columns that the core's checker reads, or knows to have no bearing on an equilibrium."""

_CURVE = """node good period price_intercept price_slope quantity_intercept quantity_slope quantity
    price elasticity form price_function quantity_function capacity"""

CLAIMS = {
    "nodes": "node lon lat exchange_rate throughput geometry",
    "markets": "node good period price_intercept price_slope",
    "supply": f"{_CURVE} seller conduct",
    "demand": _CURVE,
    "links": """link from to good period mode two_way cost cost_per_km length_km route_cost
        cost_slope congestion congestion_power loss capacity total_capacity capacity_weight tariff
        tariff_rate export_tax export_tax_rate adjustment adjustment_slope owner geometry""",
    "limits": "name period where quantity weight over_tariff over_tariff_rate across_periods owner",
    "observed": "link from to good period flow",
    "lines": """mode two_way cost cost_per_km length_km capacity total_capacity removed owner
        geometry""",
}
