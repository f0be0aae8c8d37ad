"""Talman's (1990) simplicial restart algorithm, after Doup, van der Laan and Talman (1987)."""
