"""The whole system that a team's shares make up."""

from __future__ import annotations

import numpy as np

from fxt_nodes.problems.interfaces import Team


def pseudo_inverse(matrix: np.ndarray) -> np.ndarray:
    return np.linalg.pinv(matrix, 1e-12)


def whole_system(team: Team, partition: str) -> tuple[np.ndarray, np.ndarray]:
    """Return A and b."""
    blocks, shares = zip(*(data.block() for data in team.data), strict=True)
    if partition == "rows":
        return np.vstack(blocks), np.concatenate(shares)
    return np.hstack(blocks), np.sum(shares, axis=0)
