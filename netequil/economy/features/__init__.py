"""The registry of an economy's features: a line for each folder here. New features go last."""

FOLDERS = (
    "taxes",
    "price_bounds",
    "balances",
)
