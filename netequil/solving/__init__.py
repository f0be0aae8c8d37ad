"""Choosing a method for a model, running it, and holding its answer to the checker."""
