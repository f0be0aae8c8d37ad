"""Floors and ceilings on prices, in money or against an index."""
