"""Surplus under the curves, and the duties and rents that land on each node."""
