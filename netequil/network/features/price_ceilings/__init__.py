"""Prices above which consumers do not pay, and are rationed."""
