"""Activities that turn goods into others at a node."""
