"""Prices at which the state buys whatever is offered."""
