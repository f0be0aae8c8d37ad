"""Sweeps: one model solved for many values of some parameters, on any number of workers."""
