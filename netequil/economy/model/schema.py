"""An economy's tables: those of the core, and those that its features add."""

from netequil.core.registry import Registry
from netequil.economy import features
from netequil.economy.check.reading import CLAIMS
from netequil.economy.feature import Feature
from netequil.economy.model import columns

REGISTRY: Registry[Feature] = Registry(
    package=features,
    before=(columns.HOUSEHOLDS, columns.PIECES, *columns.PRODUCERS, columns.DEMAND, columns.SUPPLY),
    after=(columns.NODES, columns.LINKS),
    claims=CLAIMS,
)
SCHEMAS = REGISTRY.schemas
