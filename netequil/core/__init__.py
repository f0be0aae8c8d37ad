"""What networks and economies share: the model, its numbering, its features and its results."""
