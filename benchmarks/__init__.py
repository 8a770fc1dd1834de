"""Measurements, each beside its baseline in the same run. Start them with ``make bench``."""
