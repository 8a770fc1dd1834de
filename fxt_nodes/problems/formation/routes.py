"""Shortest ways round discs that do not move, over a polygon drawn about each."""

from __future__ import annotations

import functools
import math

import numpy as np

from fxt_nodes.settings import Numbers

_CORNERS = 12
_RING = np.exp(1j * math.tau / _CORNERS * np.arange(_CORNERS))
_BERTH = 0.25  # of the room that a robot keeps, by which a route stays further out still
Disc = tuple[complex, float]


def _open(starts: np.ndarray, ends: np.ndarray, discs: tuple[Disc, ...]) -> np.ndarray:
    """Say for each start and each end whether the line between misses every disc. One that leaves a disc does."""
    line = ends - starts[:, None]
    square = np.maximum(abs(line) ** 2, 1e-18)
    clear = np.ones(line.shape, dtype=bool)
    for centre, radius in discs:
        toward = (centre - starts)[:, None]
        along = (toward * line.conj()).real / square
        clear &= (along <= 0) | (along >= 1) | (abs(toward - along * line) >= radius)
    return clear


def in_sight(start: complex, end: complex, discs: tuple[Disc, ...]) -> bool:
    line = end - start
    for centre, radius in discs if line else ():
        relative = (centre - start) / line
        if 0 < relative.real < 1 and abs(relative.imag * line) < radius:
            return False
    return True


class Roadmap:
    """Points are complex numbers. A disc's radius is the nearest that a robot's centre may come."""

    def __init__(self, discs: tuple[Disc, ...], fence: Numbers, keep: float) -> None:
        self._discs = discs
        stretch = 1 / math.cos(math.pi / _CORNERS)
        corners = np.array([centre + (radius + _BERTH * keep) * stretch * _RING for centre, radius in discs]).ravel()
        if fence:
            high = fence[len(fence) // 2 :]
            x, y = (
                np.clip(part, fence[k] + keep, high[k] - keep) for k, part in enumerate((corners.real, corners.imag))
            )
            corners = x + 1j * y
        for centre, radius in discs:
            corners = corners[abs(corners - centre) > radius]
        self._corners = corners
        self._lengths = np.where(_open(corners, corners, discs), abs(corners - corners[:, None]), np.inf)
        self._centres, self._radii = np.array([centre for centre, _ in discs]), np.array([size for _, size in discs])

    def _seen_from(self, place: complex) -> np.ndarray:
        """Return the distance to each corner, or infinity where it is hidden."""
        lines = self._corners - place
        relative = (self._centres - place)[:, None] / np.where(lines == 0, 1e-9, lines)
        hidden = (relative.real > 0) & (relative.real < 1) & (abs(relative.imag * lines) < self._radii[:, None])
        return np.where(hidden.any(axis=0), np.inf, abs(lines))

    def remaining(self, end: complex) -> np.ndarray:
        """Return the length of the way from each corner to ``end``."""
        lengths = self._seen_from(end)
        while not np.array_equal(shorter := (self._lengths + lengths).min(axis=1, initial=np.inf), lengths):
            lengths = shorter
        return lengths

    def way(self, start: complex, remaining: np.ndarray, near: float, left: complex = 0j) -> tuple[complex, float]:
        """Return the corner to head for, which is not the one within ``near``, and the length of the whole way.

        A way that sets off to the side that ``left`` points to counts as longer by its length. That only chooses among
        corners which are nearer to the end than ``start`` is, so that following it gets there.
        """
        first = self._seen_from(start)
        totals = np.where(first < near, np.inf, first + remaining)
        if not totals.size:
            return start, math.inf
        leftward = ((self._corners - start) * left.conjugate()).real > 0
        # Of corners in one line, the farthest is taken.
        costs = totals + abs(left) * leftward - 1e-6 * np.minimum(first, 1e3)
        best = int(np.argmin(np.where(remaining < totals.min(), costs, np.inf)))
        return complex(self._corners[best]), float(totals[best])


roadmap = functools.lru_cache(maxsize=16)(Roadmap)
