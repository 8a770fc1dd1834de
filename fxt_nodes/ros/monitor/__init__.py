"""Observing and directing a running team."""
