"""The values that a MATLAB function file returns, worked out without running it.

Data files are mostly matrices with a little arithmetic after them, and that much is evaluated here. Anything else
that is assigned becomes `Unknown`, which spreads to whatever is computed from it, so the caller can refuse just the
files whose useful part is in doubt. Code that could change any variable at all is refused at once.
"""
