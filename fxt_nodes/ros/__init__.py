"""Thin nodes around the protocols, and the processes that host them."""
