"""The registry of a network's features: a line for each folder here.

Tables, and the variables of the problem, come in this order. New features go last.
"""

FOLDERS = (
    "taxes",
    "price_floors",
    "price_ceilings",
    "processing",
    "storage",
)
