"""The obstacles and the fence. In three dimensions an obstacle is a pillar."""

from __future__ import annotations

import math

import numpy as np

from fxt_nodes.problems.formation.geometry import Point, distances, points
from fxt_nodes.problems.formation.layout import Layout

_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


def sides(layout: Layout) -> list[tuple[Point, float]]:
    """Return each side of the fence as its outward normal n and the b for which the inside has n·x ≤ b."""
    half = len(layout.fence) // 2
    low = [((-x, -y, -z), -layout.fence[k]) for k, (x, y, z) in enumerate(_AXES[:half])]
    return low + [(axis, layout.fence[half + k]) for k, axis in enumerate(_AXES[:half])]


def clearances(layout: Layout, places: np.ndarray) -> np.ndarray:
    """Return the distance from each point to each obstacle and then to the fence. It is negative on the wrong side."""
    obstacles = points(layout.obstacles)
    fence = np.full(places.shape[:-1], math.inf)
    for normal, bound in sides(layout):
        fence = np.minimum(fence, bound - places @ normal)
    return np.concatenate([distances(places[..., :2], obstacles[:, :2]) - obstacles[:, 2], fence[..., None]], axis=-1)
