"""`bca` and `hra` for models: each is stated as a piecewise-linear economy, and solved."""
