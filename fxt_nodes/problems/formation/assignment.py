"""Who takes which slot. An agent imports no scipy, so this stands in for its linear_sum_assignment."""

from __future__ import annotations

import numpy as np


def cheapest(cost: np.ndarray) -> np.ndarray:
    """Return a different column for each row, at the least total cost, by shortest augmenting paths."""
    rows, columns = cost.shape
    potential, holder, held = np.zeros(columns), np.full(columns, -1), np.full(rows, -1)
    for newcomer in range(rows):
        length, before = cost[newcomer] - potential, np.full(columns, newcomer)
        waiting = np.ones(columns, dtype=bool)
        while holder[column := int(np.argmin(np.where(waiting, length, np.inf)))] >= 0:
            waiting[column] = False
            reduced = cost[holder[column]] - potential
            onward = length[column] + reduced - reduced[column]
            shorter = waiting & (onward < length)
            length[shorter], before[shorter] = onward[shorter], holder[column]
        potential[~waiting] += length[~waiting] - length[column]
        while column >= 0:
            row = before[column]
            holder[column] = row
            held[row], column = column, held[row]
    return held
