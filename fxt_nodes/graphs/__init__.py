"""Graphs and their spectra."""
