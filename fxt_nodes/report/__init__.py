"""Reference solutions, error, settling time, tables and plots."""
