"""Elken's (1977) path methods for piecewise-linear economies.

`polyhedral` states the economy and `auxiliary` its linear program. `cell` reduces that program to
a few superbasic variables, and `tracing` follows a curve across a cell. `bilinear` (BCA) and
`retraction` (HRA) define the two curves, `newton_finish` ends them, and `driver` chooses their
starts.
`approximation` and `refinement` carry the methods over to smooth functions.
"""
