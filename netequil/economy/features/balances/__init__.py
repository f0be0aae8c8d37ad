"""Side constraints in value, each enforced by a premium."""
