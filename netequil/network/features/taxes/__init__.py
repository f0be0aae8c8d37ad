"""Taxes and subsidies on a market's producers and consumers."""
