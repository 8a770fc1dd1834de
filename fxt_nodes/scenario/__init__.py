"""The file users write: reading, checking, graphs, gains, splitting and imports."""
