"""Work that starts from files or ends in them: calibrating, sweeping, verifying and writing."""
