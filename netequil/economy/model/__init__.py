"""From the tables of an economy, as given, to a valid `Spec`."""
