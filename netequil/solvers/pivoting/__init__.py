"""Lemke's method in revised form, and the factorised basis under it."""
