"""Layers of lines as links, and the ways that routed links take along them."""
