"""A network's tables: those of the core, and those that its features add."""

from netequil.core.registry import Registry
from netequil.links.columns import DEMAND, LIMITS, LINES, LINKS, NODES, SUPPLY
from netequil.network import features
from netequil.network.check.reading import CLAIMS
from netequil.network.feature import Feature
from netequil.network.model.schema import MARKETS, OBSERVED

REGISTRY: Registry[Feature] = Registry(
    package=features,
    before=(NODES, MARKETS, SUPPLY, DEMAND, LINKS, LIMITS),
    after=(OBSERVED, LINES),
    claims=CLAIMS,
)
