"""Calibration: a model whose equilibrium is the observed year."""
