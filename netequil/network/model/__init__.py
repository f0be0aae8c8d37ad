"""A valid network, and its reading for the assembler."""
