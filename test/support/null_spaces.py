"""Random rank-deficient matrices, and their free unknowns in exact rational arithmetic."""

from fractions import Fraction

import numpy as np

FAMILIES = ("whole", "decimal", "scaled", "dense")


def deficient(rng, family):
    """Return rows of Fractions, which floats hold or print exactly. Sparse factors leave some unknowns determined."""
    width = int(rng.integers(2, 10))
    rank = int(rng.integers(1, width))
    height = int(rng.integers(max(rank, 2), width + 4))
    right = rng.integers(-9, 10, (rank, width)) * (rng.random((rank, width)) < (0.8 if family == "dense" else 0.3))
    rows = rng.integers(-9, 10, (height, rank)) @ right
    reach = {"decimal": 1, "scaled": 6}.get(family, 0)
    down, across = (rng.integers(-reach, reach + 1, count).tolist() for count in (height, width))
    return [[int(rows[i, j]) * Fraction(10) ** (down[i] + across[j]) for j in range(width)] for i in range(height)]


def rank_of(rows):
    rows, rank = [list(row) for row in rows], 0
    while rows:
        row = rows.pop()
        if (k := next((k for k, x in enumerate(row) if x), None)) is not None:
            rank += 1
            rows = [[x - other[k] / row[k] * y for x, y in zip(other, row, strict=True)] for other in rows]
    return rank


def free_unknowns(rows):
    """An unknown is free if its column depends on the others, so that the rank stays the same without it."""
    rank = rank_of(rows)
    return [k for k in range(len(rows[0])) if rank_of(row[:k] + row[k + 1 :] for row in rows) == rank]


def scenario(rows, partition="rows", **keys):
    """Return the system A x = 0, shared between two agents."""
    system = {"A": np.array(rows, dtype=float).tolist(), "b": [0.0] * len(rows)}
    return {
        "problem": "linear_equations",
        "graph": "path",
        "system": system,
        "agents": 2,
        "partition": partition,
    } | keys
