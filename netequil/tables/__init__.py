"""Typed, read-only tables: their schemas, their parsing, and the selection of rows."""
