"""Carrying a good from a period to the next."""
