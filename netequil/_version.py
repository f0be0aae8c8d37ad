__version__ = "0.2.0"


# The version of the files that this release writes: models, scenarios and results.
FORMAT = 1
