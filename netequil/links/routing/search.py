"""A search for the cheapest ways along the lines, and what it finds."""

from dataclasses import dataclass

from netequil.arrays import Floats, Sparse


@dataclass(frozen=True)
class Search:
    """What a shipper weighs: its own cost per kilometre, and a toll on each passage."""

    rate: float
    tolls: Floats


@dataclass(frozen=True)
class Measures:
    """Of one way for each pair. The length is NaN where there is no way."""

    length_km: Floats
    route_cost: Floats
    crossed: Sparse  # (pairs, passages)
