"""Model, scenario and result files, in and out."""
