"""Vectors. What a tick does to one point is done on tuples, which are several times quicker than arrays."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

Point = tuple[float, float, float]  # z is 0 on the ground
ZERO = (0.0, 0.0, 0.0)


def point(values: Sequence[float]) -> Point:
    return values[0], values[1], values[2] if len(values) > 2 else 0.0


def turned(a: Point, angle: float) -> Point:
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * a[0] - sin * a[1], sin * a[0] + cos * a[1], a[2]


def plus(a: Point, b: Point, times: float = 1.0) -> Point:
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]


def scaled(a: Point, times: float) -> Point:
    return times * a[0], times * a[1], times * a[2]


def dot(a: Point, b: Point) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def capped(a: Point, limit: float) -> Point:
    length = math.hypot(*a)
    limit *= 1 - 1e-15  # so that no other way of rounding the length finds it over the limit
    return a if length <= limit else scaled(a, limit / length)


def points(flat: Sequence[float]) -> np.ndarray:
    """Return a row for every three numbers."""
    return np.array(flat, dtype=float).reshape(-1, 3)


def all_turned(rows: np.ndarray, angle: float) -> np.ndarray:
    return np.column_stack(turned(tuple(rows.T), angle))


def distances(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """Return the distance from each of these points to each of those."""
    return np.linalg.norm(these[..., None, :] - those, axis=-1)


def tightest(places: np.ndarray, needs: np.ndarray, *, any_order: bool = False) -> tuple[int, int, float, float]:
    """Return the two places with the least to spare, their distance, and the distance that they need.

    ``needs`` has that for each pair of robots. With ``any_order``, any two robots may take any two places.
    """
    needs = np.where(np.eye(len(places), dtype=bool), 0.0, needs)
    needs = np.full(needs.shape, needs.max()) if any_order else needs
    apart = distances(places, places) + np.diag(np.full(len(places), math.inf))
    pair = divmod(int((apart - needs).argmin()), len(places))
    return *pair, float(apart[pair]), float(needs[pair])
