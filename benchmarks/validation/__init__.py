"""Published figures beside ours: `python -m benchmarks.validation` prints docs/validation.md."""
