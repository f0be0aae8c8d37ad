"""Whole economies: their schema, assembler, checker and result."""
