"""From the tables that a user gives to a valid, expanded, read-only model."""
