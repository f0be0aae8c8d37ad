"""Work that starts from files or ends in them: calibrating, sweeping and verifying."""
